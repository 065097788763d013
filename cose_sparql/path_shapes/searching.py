"""The rules of one target, found length by length."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.paths import Head, Rule, Steps, Target
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.settings import Mining, least_support
from cose_sparql.sources.walks import PathCounts

_HEADS_AT_A_TIME = 32
_BYTES_PER_HEAD = 400


class Candidates(Protocol):
    def after(
        self, target: Target, paths: Sequence[Steps], least: int, longer: bool
    ) -> Iterable[Head]:
        """These paths with a class at their end, and if `longer`, with one more step.

        Those that fewer than `least` entities can walk may be left out.
        """


def tail_first(head: Head) -> tuple[str, Steps]:
    """An order in which heads that share their products stand together."""
    return head.end_class or "", head.path[::-1]


def find_rules(
    target: Target,
    size: int,
    candidates: Candidates,
    counts: PathCounts,
    settings: Mining,
    budget: Budget,
) -> Iterator[Rule]:
    """Only a path with too little support is not extended, which by Lemma 1 loses nothing. Head
    coverage can rise again with a further step, so it only filters."""
    least = max(settings.min_support, least_support(settings.min_confidence, size))
    paths: list[Steps] = [()]
    seen = 0
    for length in range(settings.max_length + 1):
        heads = []
        for head in candidates.after(target, paths, least, length < settings.max_length):
            heads.append(head)
            seen += 1
            budget.hold("the candidates", seen * _BYTES_PER_HEAD * settings.max_cardinality)
        heads.sort(key=tail_first)
        paths = []
        for start in range(0, len(heads), _HEADS_AT_A_TIME):
            budget.check_time()
            some = heads[start : start + _HEADS_AT_A_TIME]
            found = zip(some, counts.supports(target, some, settings.max_cardinality), strict=True)
            frequent = {head: supports for head, supports in found if supports[0] >= least}
            paths += [head.path for head in frequent if head.end_class is None]
            everywhere = counts.supports(None, [*frequent], settings.max_cardinality)
            for (head, supports), anyone in zip(frequent.items(), everywhere, strict=True):
                for count, (support, reach) in enumerate(zip(supports, anyone, strict=True), 1):
                    is_the_target = (head, count) == (Head((target.step or "",)), 1)
                    if support < least or is_the_target:
                        continue
                    if support > reach:
                        raise changed_meanwhile()
                    if support / reach >= settings.min_head_coverage:
                        yield Rule(*target, *head, count, support, support / size, support / reach)


def changed_meanwhile() -> MeasurementError:
    return MeasurementError("The data changed while path shapes were measured. Run it again.")
