"""Shapes, apart from any syntax."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from cose_sparql.model.estimates import Interval
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.prefixes import WELL_KNOWN, short_hash, split
from cose_sparql.model.psi import CellKey, split_type
from cose_sparql.model.terms import RDF_TYPE

UNCONSTRAINED = ValueConstraints()


@dataclass(frozen=True)
class Alternative:
    """One type that a property's values may have."""

    type: str
    """"class IRI", "datatype IRI", or "kind" and a node kind such as IRI or BlankNode."""
    support: int = 0
    confidence: float = 0.0
    node_kind: str | None = None
    """For a class: "IRI" or "BlankNode" when all its instances are that."""
    subclass: str | None = None
    """The subclass that the figures are about, when only subclass instances need this type."""
    interval: Interval | None = None
    """Around the confidence, if the figures are estimates."""

    @property
    def node_kinds(self) -> frozenset[str]:
        sort, name = split_type(self.type)
        if sort == "class":
            return frozenset([self.node_kind] if self.node_kind else ["IRI", "BlankNode"])
        return frozenset(["Literal" if sort == "datatype" else name])


@dataclass(frozen=True)
class PropertyShape:
    path: str
    support: int
    confidence: float
    min_count: int
    max_count: int | None
    alternatives: tuple[Alternative, ...]
    """Every value matches one of these. With none, any value is allowed."""
    observed: tuple[Alternative, ...] = ()
    """All types that meet the thresholds, with those that the alternatives make redundant."""
    values: ValueConstraints = field(default=UNCONSTRAINED)
    inverse: bool = False
    """Whether the values are the subjects that point at the focus node."""
    interval: Interval | None = None
    moved: bool = False
    """Whether it is an estimate, because the data changed while it was counted."""


@dataclass(frozen=True)
class NodeShape:
    target_class: str
    support: int
    """0 where a schema gives no counts. The figures of the properties then mean nothing."""
    properties: tuple[PropertyShape, ...]
    targets_subclasses: bool = True
    """Whether the instances of subclasses are focus nodes too, as with `sh:targetClass`."""
    ignored: tuple[str, ...] | None = None
    """For a closed shape: the properties that it allows beside its own."""
    sample: int | None = None
    """How many entities were looked at, if not all."""
    bounded: bool = False
    """Whether those are the ones that a server found first, and no uniform sample."""
    moved: bool = False
    """Whether the data changed while its size or one of its properties was counted."""

    @property
    def estimated(self) -> bool:
        return self.sample is not None or self.moved


@dataclass(frozen=True)
class ShapeSet:
    node_shapes: tuple[NodeShape, ...]
    type_predicate: str = RDF_TYPE
    approximate: bool = False
    """Whether they were merged from slices of lines, which lose what is split across them."""

    @property
    def estimated(self) -> bool:
        return self.approximate or any(node.estimated for node in self.node_shapes)


def forward_shapes(shapes: ShapeSet) -> Iterator[tuple[CellKey, PropertyShape]]:
    for node in shapes.node_shapes:
        yield from (((node.target_class, s.path), s) for s in node.properties if not s.inverse)


def shape_iri(cls: str, shape: PropertyShape | None = None) -> str:
    """The name of a class's shape, or of its shape for a property.

    The hash is always there, so a namesake that arrives later renames nothing.
    """
    iris = [cls, shape.path, *["inverse"] * shape.inverse] if shape else [cls]
    return WELL_KNOWN["shape"] + "-".join([*map(word_for, iris), short_hash(*iris, length=10)])


@lru_cache(maxsize=2**14)
def word_for(iri: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", split(iri.rstrip("/#"))[1])[:40] or "_"
