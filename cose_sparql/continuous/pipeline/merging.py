"""Phase 6, shapes merging and conflict resolution."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, cached_property

from cose_sparql.model.derive import Derivation
from cose_sparql.model.diff import Difference, conflict_types
from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.merged import Conflict, Merged, Refusal, Side
from cose_sparql.model.psi import CellKey, split_type
from cose_sparql.model.settings import Method
from cose_sparql.model.shapes import PropertyShape, forward_shapes
from cose_sparql.model.standing import Standing, excess, widened, with_figures, without_figures


def significance(support: int, confidence: float, most_support: int, method: Method) -> float:
    weighted = (
        method.support_weight * support / most_support + method.confidence_weight * confidence
    )
    return weighted / (method.support_weight + method.confidence_weight)


@dataclass(frozen=True)
class Evidence:
    delta: Derivation
    delta_shapes: Standing
    exact: Derivation
    ontology: Hierarchy


class Merger:
    def __init__(
        self, standing: Standing, before: Merged, evidence: Evidence, method: Method, number: int
    ) -> None:
        """`standing` has the figures of the version before."""
        self._standing = dict(standing)
        self._before = before
        self._evidence = evidence
        self._method = method
        self._number = number
        self._conflicts: dict[CellKey, Conflict] = {}
        self._delta_usages = cache(evidence.delta.usages)
        self._exact_usages = cache(evidence.exact.usages)
        self._current = dict(forward_shapes(with_figures(self._bare(), evidence.exact)))
        supports = [shape.support for shape in standing.values()]
        supports += [self._in_delta(cls, s) for (cls, _), s in evidence.delta_shapes.items()]
        self._most_support = max([1, *supports])
        self.outcomes: Counter[str] = Counter()
        """Delta shapes by outcome, and conflicts by outcome and type, as "resolved class"."""

    def merge(self) -> Merged:
        for key, proposed in sorted(self._evidence.delta_shapes.items()):
            self.outcomes[self._merge_one(key, proposed)] += 1
        self._carry_open_conflicts()
        return Merged(self._bare(), self._conflicts, self._before.refused)

    def _bare(self) -> dict[CellKey, PropertyShape]:
        return {key: without_figures(shape) for key, shape in self._standing.items()}

    def _merge_one(self, key: CellKey, proposed: PropertyShape) -> str:
        standing, is_bare = self._standing.get(key), self._method.name == "ns"
        if is_bare:  # A few triples of an entity say nothing about what it lacks.
            proposed = replace(proposed, min_count=standing.min_count if standing else 0)
        if standing is None:
            self._standing[key] = proposed
            return "distinct"
        found = excess(standing, proposed, self._delta_usages(key[0])[key[1]], self._evidence.delta)
        refusal = self._before.refused.get(key, Refusal((), standing))
        answered = refusal.answers(proposed) if found else set()
        found = [d for d in found if d.aspect not in answered]
        if not found:
            self._standing[key] = self._opened(key, proposed, [])
            return "overlapping"
        old, new = self._sides(key, standing, proposed)
        outweighs = new.significance > old.significance
        # Where the user has said no once, only the user says yes.
        accepted = [
            d
            for d in found
            if d.aspect not in refusal.aspects
            and (outweighs or self._is_related(d.aspect, standing))
        ]
        left_open = [d for d in found if d not in accepted]
        if accepted and not outweighs and "class" not in conflict_types(left_open):
            self.outcomes["settled by hierarchy"] += 1
        self._standing[key] = self._opened(key, proposed, accepted)
        if left_open:
            aspects, types = tuple(d.aspect for d in left_open), conflict_types(left_open)
            old = replace(old, shape=without_figures(self._standing[key]))
            new = replace(new, shape=without_figures(widened(old.shape, proposed, aspects)))
            self._conflicts[key] = Conflict(*key, types, aspects, old, new, (), self._number)
        outcome = "unresolved" if left_open else "resolved"
        self.outcomes.update(f"{outcome} {name}" for name in conflict_types(left_open or found))
        return outcome

    def _opened(
        self, key: CellKey, proposed: PropertyShape, accepted: list[Difference]
    ) -> PropertyShape:
        """A sample misses rare types, so the standing ones stay while Ψ has them."""
        shape = widened(self._standing[key], proposed, [d.aspect for d in accepted])
        vanished = self._vanished(key)
        left = tuple(one for one in shape.alternatives if one.type not in vanished)
        return replace(shape, alternatives=left or shape.alternatives)

    def _vanished(self, key: CellKey) -> set[str]:
        current = self._current[key].alternatives if key in self._current else ()
        supported = {alternative.type for alternative in current if alternative.support}
        return {alternative.type for alternative in self._standing[key].alternatives} - supported

    def _in_delta(self, cls: str, shape: PropertyShape) -> int:
        """The support as it was counted, not as it is estimated for the whole class."""
        return round(shape.confidence * self._evidence.delta.psi.counted(cls))

    def _sides(
        self, key: CellKey, standing: PropertyShape, proposed: PropertyShape
    ) -> tuple[Side, Side]:
        def side(shape: PropertyShape, support: int, confidence: float) -> Side:
            score = significance(support, confidence, self._most_support, self._method)
            return Side(shape, support, confidence, score)

        # A shape that no value meets any more has nothing left to weigh.
        holds = not standing.alternatives or len(self._vanished(key)) < len(standing.alternatives)
        listed, now = standing.values.enumeration, proposed.values.enumeration
        holds = holds and not (listed and now and set(listed).isdisjoint(now))
        old = side(standing, standing.support * holds, standing.confidence * holds)
        return old, side(proposed, self._in_delta(key[0], proposed), proposed.confidence)

    def _is_related(self, aspect: str, standing: PropertyShape) -> bool:
        sort, cls = split_type(aspect)
        allowed = (split_type(alternative.type) for alternative in standing.alternatives)
        return sort == "class" and any(
            other != cls and self._evidence.ontology.are_related(cls, other)
            for other_sort, other in allowed
            if other_sort == "class"
        )

    @cached_property
    def narrower(self) -> dict[CellKey, list[Difference]]:
        """After the merge: the shapes that the data fails, and in what."""
        exact = self._evidence.exact
        found = {
            key: excess(self._standing[key], shape, self._exact_usages(key[0])[key[1]], exact)
            for key, shape in forward_shapes(exact.shapes)
            if key in self._standing
        }
        return {key: differences for key, differences in found.items() if differences}

    def _carry_open_conflicts(self) -> None:
        """One stays open while the data still holds what it proposed."""
        for key in self._before.conflicts.keys() & self.narrower.keys():
            earlier, standing = self._before.conflicts[key], self._standing[key]
            usages = self._exact_usages(key[0])[key[1]]
            present = {d.aspect for d in self.narrower[key]}.union(*(u.admitted for u in usages))
            still = excess(standing, earlier.proposed.shape, usages, self._evidence.exact)
            if still := [d for d in still if d.aspect in present and d.aspect in earlier.aspects]:
                self._conflicts[key] = _joined(earlier, still, self._conflicts.get(key), standing)


def _joined(
    earlier: Conflict, still: list[Difference], raised: Conflict | None, standing: PropertyShape
) -> Conflict:
    if raised is None:
        return replace(
            earlier,
            aspects=tuple(difference.aspect for difference in still),
            types=conflict_types(still),
            standing=replace(earlier.standing, shape=without_figures(standing)),
        )
    more = [difference.aspect for difference in still if difference.aspect not in raised.aspects]
    shape = without_figures(widened(raised.proposed.shape, earlier.proposed.shape, more))
    return replace(
        raised,
        aspects=(*raised.aspects, *more),
        types=tuple(dict.fromkeys([*raised.types, *conflict_types(still)])),
        proposed=replace(raised.proposed, shape=shape),
        since=earlier.since,
    )
