"""Shapes, apart from any syntax."""

import re
from dataclasses import dataclass
from functools import lru_cache

from cose_sparql.model.prefixes import WELL_KNOWN, short_hash, split
from cose_sparql.model.terms import RDF_TYPE


@dataclass(frozen=True)
class Alternative:
    """One type that a property's values may have."""

    type: str
    """"class IRI", "datatype IRI", or "kind" and one of IRI, BlankNode and Triple."""
    support: int
    confidence: float
    node_kind: str | None = None
    """For a class: "IRI" or "BlankNode" when all its instances are that."""
    subclass: str | None = None
    """The subclass that the figures are about, when only subclass instances need this type."""


@dataclass(frozen=True)
class PropertyShape:
    path: str
    support: int
    confidence: float
    min_count: int
    max_count: int
    alternatives: tuple[Alternative, ...]
    """Every value matches one of these. With none, any value is allowed."""
    observed: tuple[Alternative, ...]
    """All types that meet the thresholds, with those that the alternatives make redundant."""


@dataclass(frozen=True)
class NodeShape:
    target_class: str
    support: int
    properties: tuple[PropertyShape, ...]
    targets_subclasses: bool = True
    """Whether the instances of subclasses are focus nodes too, as with `sh:targetClass`."""


@dataclass(frozen=True)
class ShapeSet:
    node_shapes: tuple[NodeShape, ...]
    type_predicate: str = RDF_TYPE


def shape_iri(*iris: str) -> str:
    """The name of a class's shape, or of its shape for a property.

    The hash is always there, so a namesake that arrives later renames nothing.
    """
    return WELL_KNOWN["shape"] + "-".join([*map(_word, iris), short_hash(*iris, length=10)])


@lru_cache(maxsize=2**14)
def _word(iri: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", split(iri.rstrip("/#"))[1])[:40] or "_"
