"""What to count, and which of it to keep as shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Literal, TypeVar, get_args

from cose_sparql.model.errors import InputError
from cose_sparql.model.estimates import Scale
from cose_sparql.model.facets import FACETS
from cose_sparql.model.hierarchy import Edges, Hierarchy
from cose_sparql.model.terms import RDF_TYPE

Strategy = Literal["auto", "incremental", "full"]
"""How an update reaches the next version. The result is the same."""

UNNAMED = "default"
"""The name of the target that has none of its own."""

ALL_GRAPHS = "*"
"""In place of a graph's name: the default graph and every named graph of data."""

MethodName = Literal["exact", "tss", "fs", "ns"]


def named_only(graphs: Sequence[str]) -> tuple[str, ...]:
    """The graphs' IRIs, or none where all graphs are meant."""
    return () if ALL_GRAPHS in graphs else tuple(graphs)


@dataclass(frozen=True)
class Selection:
    """The settings that Ψ depends on."""

    type_predicate: str = RDF_TYPE
    classes: tuple[str, ...] = ()
    facets: tuple[str, ...] = ()
    sample: int | None = None
    """The most entities of a class that are looked at."""
    seed: int = 0

    def __post_init__(self) -> None:
        for facet in set(self.facets) - set(FACETS):
            raise InputError(f"There is no facet {facet!r}. Choose from all, {', '.join(FACETS)}.")
        if self.sample is not None and not self.sample >= 1:
            raise InputError(f"A sample has at least 1 entity, not {self.sample}.")
        if self.sample is not None and self.facets:
            raise InputError("Facets hold for all values, so --facets cannot go with --sample.")

    @property
    def follows_hierarchy(self) -> bool:
        """SHACL knows subclasses only of the classes that `rdf:type` assigns."""
        return self.type_predicate == RDF_TYPE

    def includes(self, cls: str) -> bool:
        return not self.classes or cls in self.classes

    def counted_classes(self, edges: Edges) -> frozenset[str] | None:
        """The classes whose properties Ψ holds, or None for all.

        A chosen class's shape also targets the instances of its subclasses, so they count too.
        """
        if not self.classes:
            return None
        return frozenset().union(*map(Hierarchy(edges).descendants, self.classes))


@dataclass(frozen=True)
class Thresholds:
    """How much evidence a constraint needs. The defaults keep all, which makes shapes sound."""

    min_support: int = 0
    min_confidence: float = 0.0
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        if not self.min_support >= 0:
            raise InputError(f"The minimum support must be 0 or more, not {self.min_support}.")
        if not 0 <= self.min_confidence <= 1:
            raise InputError(
                f"The minimum confidence must be from 0 to 1, not {self.min_confidence}."
            )
        if not 0 <= self.tolerance < 1:
            raise InputError(f"The tolerance must be from 0 to below 1, not {self.tolerance}.")

    def admit(self, support: int, scale: Scale) -> bool:
        return (
            scale.up(support) >= self.min_support and support / scale.counted >= self.min_confidence
        )


@dataclass(frozen=True)
class Method:
    """How an update arrives at its shapes: from Ψ alone, or through the paper's pipeline."""

    name: MethodName = "exact"
    alpha: float = 0.15
    k_min: int = 5000
    seed: int = 0
    support_weight: float = 1.0
    confidence_weight: float = 1.0
    full_every: int = 0
    validate: int = 0
    """How many entities of each class are validated after the merge."""
    ontology: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.name not in get_args(MethodName):
            raise InputError(f"The method is exact, tss, fs or ns, not {self.name!r}.")
        if not 0 <= self.alpha <= 1:
            raise InputError(f"alpha must be from 0 to 1, not {self.alpha}.")
        for name in ("k_min", "support_weight", "confidence_weight"):
            if not 0 < (value := getattr(self, name)) < inf:
                raise InputError(f"{name.replace('_', '-')} must be above 0, not {value}.")
        for name in ("full_every", "validate"):
            if not (value := getattr(self, name)) >= 0:
                raise InputError(f"{name.replace('_', '-')} must be 0 or more, not {value}.")


Settings = TypeVar("Settings", Selection, Thresholds, Method)


def overridden(settings: Settings, **given: Any) -> Settings:
    """With those of the values that are not None."""
    return replace(settings, **{name: value for name, value in given.items() if value is not None})
