"""What to count, and which of it to keep as shapes."""

from dataclasses import dataclass
from typing import Literal

from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import Edges, Hierarchy
from cose_sparql.model.terms import RDF_TYPE

Strategy = Literal["auto", "incremental", "full"]
"""How an update reaches the next version. The result is the same."""


@dataclass(frozen=True)
class Selection:
    """The settings that Ψ depends on."""

    type_predicate: str = RDF_TYPE
    classes: tuple[str, ...] = ()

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

    def admit(self, support: int, entities: int) -> bool:
        return support >= self.min_support and support / entities >= self.min_confidence

    def overridden(
        self, min_support: int | None, min_confidence: float | None, tolerance: float | None
    ) -> "Thresholds":
        return Thresholds(
            self.min_support if min_support is None else min_support,
            self.min_confidence if min_confidence is None else min_confidence,
            self.tolerance if tolerance is None else tolerance,
        )
