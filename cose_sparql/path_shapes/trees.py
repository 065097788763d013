"""From the rules of a target to what a person reads: those that say something, and their tree."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.paths import Rule, Steps, Tree
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.settings import least_support
from cose_sparql.sources.walks import PathCounts

_RULES_AT_A_TIME = 16


def by_confidence(rule: Rule) -> tuple[object, ...]:
    return -rule.support, len(rule.path), rule.path, rule.end_class or "", rule.min_count


def _implications(rules: Sequence[Rule], hierarchy: Hierarchy) -> Iterator[tuple[Rule, Rule]]:
    """Pairs of a rule and one that it implies. Where a cycle of subclasses makes two rules imply
    each other, only one way counts."""
    by_path: dict[Steps, list[Rule]] = defaultdict(list)
    for rule in rules:
        by_path[rule.path].append(rule)
    for rule in rules:
        starts = (rule.path[:length] for length in range(1, len(rule.path) + 1))
        for other in (other for start in starts for other in by_path.get(start, ())):
            if rule.implies(other, hierarchy) and (
                not other.implies(rule, hierarchy) or by_confidence(rule) < by_confidence(other)
            ):
                yield rule, other


def without_implied(rules: Sequence[Rule], hierarchy: Hierarchy) -> list[Rule]:
    """A weaker rule stays if more entities meet it, because its confidence is then news."""
    pairs = _implications(rules, hierarchy)
    implied = {weaker for stronger, weaker in pairs if weaker.support == stronger.support}
    return [rule for rule in rules if rule not in implied]


def greedy_tree(
    rules: Sequence[Rule],
    size: int,
    confidence: float,
    counts: PathCounts,
    hierarchy: Hierarchy,
    budget: Budget,
) -> Tree | None:
    """Each rule in turn, the most confident first, joins if the tree keeps this confidence."""
    least, support = least_support(confidence, size), size
    waiting = sorted((rule for rule in rules if rule.support >= least), key=by_confidence)
    branches = [rule for rule in waiting if rule.support == size]
    # The branches that cost no entity need not be asked about again.
    narrowing: list[Rule] = []
    for start in range(len(branches), len(waiting), _RULES_AT_A_TIME):
        budget.check_time()
        some, left = waiting[start : start + _RULES_AT_A_TIME], -1
        for rule, meeting in zip(some, counts.overlap(narrowing, some), strict=True):
            if (remaining := (left & meeting).bit_count()) >= least:
                branches.append(rule)
                narrowing += [rule] * (remaining < support)
                left, support = left & meeting, remaining
    if not branches:
        return None
    implied = {weaker for _, weaker in _implications(branches, hierarchy)}
    needed = tuple(rule for rule in branches if rule not in implied)
    return Tree(*branches[0].focus, needed, support, support / size)
