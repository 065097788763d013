"""The questions that would complete a graph, one step along a path at a time (section 3.7.1)."""

from collections.abc import Sequence

from cose_sparql.model.paths import Rule, Suggestion, is_inverse, property_of
from cose_sparql.model.terms import iri
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.sources.walks import Gap, PathCounts

BYTES_PER_SUGGESTION = 700


def suggestions_for(
    rules: Sequence[Rule], counts: PathCounts, type_predicate: str, budget: Budget
) -> list[Suggestion]:
    """A question that several rules raise is asked once, for the first of them."""
    asked: dict[tuple[str | None, ...], Suggestion] = {}
    for rule in rules:
        budget.check_time()
        for gap in counts.gaps(rule):
            one = _suggestion(gap, rule, type_predicate)
            asked.setdefault((one.entity, one.subject, one.predicate, one.object), one)
        size = len(asked) * BYTES_PER_SUGGESTION
        budget.hold("the suggestions", size, "raise --suggest-confidence")
    # Depth first: the questions about one entity and one branch stand together.
    return sorted(asked.values(), key=lambda one: (one.entity, one.rule.path))


def _suggestion(gap: Gap, rule: Rule, type_predicate: str) -> Suggestion:
    if gap.depth == len(rule.path):
        return Suggestion(
            gap.entity, gap.node, iri(type_predicate), iri(rule.end_class or ""), rule
        )
    step = rule.path[gap.depth]
    subject, value = (None, gap.node) if is_inverse(step) else (gap.node, None)
    return Suggestion(gap.entity, subject, iri(property_of(step)), value, rule)
