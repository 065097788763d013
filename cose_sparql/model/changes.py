"""The triples that differ between two versions."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from cose_sparql.model.terms import Triple, has_blank

Basis = Literal["compared", "compared without blank nodes", "logged"]


@dataclass(frozen=True)
class ChangeCounts:
    """A triple is modified when its subject and predicate lost one value and gained another."""

    added: int = 0
    modified: int = 0
    deleted: int = 0
    basis: Basis = "compared"
    """How the figures were found. Those that are only "logged" may count void lines."""

    @property
    def lines(self) -> int:
        return self.added + 2 * self.modified + self.deleted

    @classmethod
    def of(cls, gained: int, lost: int, modified: int, basis: Basis) -> "ChangeCounts":
        return cls(gained - modified, modified, lost - modified, basis)


@dataclass
class Changes:
    """Triples to remove and to add, each term as its N-Triples text."""

    # Lists, not sets: Virtuoso rounds doubles as it prints them, so two values can read alike.
    added: list[Triple] = field(default_factory=list)
    removed: list[Triple] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.added) + len(self.removed)

    def inverted(self) -> "Changes":
        return Changes(self.removed, self.added)

    def without_blanks(self) -> "Changes":
        return Changes(
            *([t for t in side if not has_blank(t)] for side in (self.added, self.removed))
        )

    def counts(self, basis: Basis = "compared") -> ChangeCounts:
        gained = Counter(triple[:2] for triple in self.added)
        lost = Counter(triple[:2] for triple in self.removed)
        return ChangeCounts.of(len(self.added), len(self.removed), (gained & lost).total(), basis)
