"""What the paper's pipeline keeps beside Ψ: the shapes that stand, and what is open about them."""

from dataclasses import dataclass, field

from cose_sparql.model.diff import ConflictType, wider_aspects
from cose_sparql.model.prefixes import short_hash
from cose_sparql.model.psi import CellKey, Psi
from cose_sparql.model.shapes import PropertyShape
from cose_sparql.model.terms import Term


@dataclass(frozen=True)
class Side:
    shape: PropertyShape
    support: int
    confidence: float
    significance: float


@dataclass(frozen=True)
class Conflict:
    """A delta shape that was not significant enough to change the shape that stands."""

    target_class: str
    path: str
    types: tuple[ConflictType, ...]
    aspects: tuple[str, ...]
    """What the proposed shape allows and the standing one does not."""
    standing: Side
    proposed: Side
    examples: tuple[Term, ...]
    since: int
    """The number of the version that raised it."""

    @property
    def id(self) -> str:
        return short_hash(self.target_class, self.path)


@dataclass(frozen=True)
class Refusal:
    """What the user decided against."""

    aspects: tuple[str, ...]
    shape: PropertyShape
    """As it would have become."""

    def answers(self, proposed: PropertyShape) -> set[str]:
        """The aspects in which a later proposal goes no further."""
        return set(self.aspects) - wider_aspects(self.shape, proposed)


@dataclass(frozen=True)
class Inconsistency:
    """Sampled entities that fail a merged shape."""

    target_class: str
    path: str
    constraint: str
    """Such as MinCount or Class."""
    entities: int
    examples: tuple[Term, ...]


@dataclass(frozen=True)
class Merged:
    standing: dict[CellKey, PropertyShape] = field(default_factory=dict)
    """Without figures, which Ψ supplies. Empty in a version with exact shapes."""
    conflicts: dict[CellKey, Conflict] = field(default_factory=dict)
    refused: dict[CellKey, Refusal] = field(default_factory=dict)
    inconsistencies: tuple[Inconsistency, ...] = ()


@dataclass(frozen=True)
class Content:
    """All that a state holds for one version, besides its description."""

    psi: Psi
    merged: Merged = field(default_factory=Merged)
