"""Choose few classes that together cover all of a property's values."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.psi import ClassCounts

# The search for disjoint classes is quadratic in those it has chosen.
_LONGEST_SEARCH = 50


class TypedValues(NamedTuple):
    """The values of one cell that have a class."""

    total: int
    by_class: dict[str, int]


class ClassCover:
    """Ψ does not say which value has which classes, so each rule here is a proof from counts."""

    def __init__(
        self, counts: ClassCounts, hierarchy: Hierarchy, knows_overlaps: bool = True
    ) -> None:
        self._knows_overlaps = knows_overlaps
        self._counts = counts
        self._hierarchy = hierarchy
        self._implied: dict[str, frozenset[str]] = {}
        self._specific: dict[frozenset[str], str] = {}
        self._always_with: dict[str, list[str]] = defaultdict(list)
        for (one, other), shared in counts.shared.items():
            if shared == counts.entities[one]:
                self._always_with[one].append(other)
            if shared == counts.entities[other]:
                self._always_with[other].append(one)

    def choose(self, cells: Sequence[TypedValues]) -> list[str]:
        cells = [cell for cell in cells if cell.by_class]
        seen = {cls for cell in cells for cls in cell.by_class}
        if len(seen) <= 1:
            return list(seen)
        if covering := frozenset(seen.intersection(*map(self._covering_alone, cells))):
            if covering not in self._specific:
                self._specific[covering] = self._most_specific(covering)
            return [self._specific[covering]]
        needed = {cls for cell in cells for cls in self._cover(cell)}
        # Each of these may stand for its subclasses by now, so only a declared superclass can
        # stand for it in turn.
        return self._widest(needed, self._hierarchy.ancestors)

    def covers(self, classes: set[str], cell: TypedValues) -> bool:
        """Whether the counts prove that each of these values has one of the classes."""
        within = {
            c: n for c, n in cell.by_class.items() if not classes.isdisjoint(self.implied_by(c))
        }
        if len(within) == len(cell.by_class):
            return True
        return self._disjoint_cover(TypedValues(cell.total, within), len(within)) is not None

    def implied_by(self, cls: str) -> frozenset[str]:
        """The classes that a validator finds on every instance of `cls`."""
        if cls not in self._implied:
            asserted = [cls, *self._always_with.get(cls, ())]
            self._implied[cls] = frozenset().union(*map(self._hierarchy.ancestors, asserted))
        return self._implied[cls]

    def _generality(self, cls: str) -> tuple[int, int, str]:
        return -len(self._hierarchy.ancestors(cls)), self._counts.entities[cls], cls

    def _most_specific(self, classes: frozenset[str]) -> str:
        wider = {
            above
            for cls in classes
            for above in self.implied_by(cls) & classes
            if cls not in self.implied_by(above)
        }
        return min(classes - wider or classes, key=self._generality)

    def _covering_alone(self, cell: TypedValues) -> frozenset[str]:
        on_every_value = (cls for cls, values in cell.by_class.items() if values == cell.total)
        above_all = frozenset.intersection(*map(self.implied_by, cell.by_class))
        return above_all.union(*map(self.implied_by, on_every_value))

    def _cover(self, cell: TypedValues) -> Collection[str]:
        widest = self._widest(cell.by_class, self.implied_by)
        disjoint = self._disjoint_cover(cell, len(widest))
        return widest if disjoint is None else disjoint

    def _disjoint_cover(self, cell: TypedValues, most: int) -> set[str] | None:
        """Classes with no instance in common cover all values when their counts add up to all."""
        if not self._knows_overlaps:
            return None
        chosen: set[str] = set()
        covered = 0
        for cls in sorted(cell.by_class, key=lambda c: (-cell.by_class[c], self._generality(c))):
            if not any(self._counts.in_common(cls, other) for other in chosen):
                chosen.add(cls)
                covered += cell.by_class[cls]
                if covered == cell.total:
                    return chosen
                if len(chosen) >= min(most, _LONGEST_SEARCH):
                    break
        return None

    def _widest(self, classes: Iterable[str], above: Callable[[str], frozenset[str]]) -> list[str]:
        """Leave out each class that has one above it that stays."""
        kept: set[str] = set()
        for cls in sorted(classes, key=lambda c: (len(above(c)), self._generality(c))):
            if above(cls).isdisjoint(kept):
                kept.add(cls)
        return sorted(kept)
