"""For an audit: the stored path shapes, measured again on the latest version.

SciPy is imported only to measure on files; a server counts for itself.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from cose_sparql.extras import require_extra
from cose_sparql.model.paths import Rule, Target, TargetKind, property_of
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.terms import Term
from cose_sparql.model.versions import Version
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.searching import changed_meanwhile, tail_first
from cose_sparql.path_shapes.storing import StoredRule, read_rules, write_rules
from cose_sparql.sources.base import Graph
from cose_sparql.sources.walks import PathCounts, Walks, followed_hierarchy
from cose_sparql.state.base import State

_EXAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class Remeasured:
    key: str
    """Ten hexadecimal digits that follow from the target and the demand, not from the figures."""
    target: str
    """The IRI of a class, or of a property if `target_kind` is subjects or objects."""
    target_kind: TargetKind
    properties: tuple[str, ...]
    """The IRIs along the path, for `--ignore-property`."""
    description: str
    """Such as "each ex:Mint has at least 1 ex:in/skos:broader of class ex:Region"."""
    stored_version: str
    stored_support: int
    stored_confidence: float
    support: int
    confidence: float
    """1 for a target that has no entities left, since none of them misses the shape."""
    entities: int
    """Of the target, now. So `entities - support` miss the shape."""
    has_fallen: bool
    examples: tuple[Term, ...]
    """Up to five that miss it. They cost a query, so only a fallen shape has them."""
    query: str
    """SPARQL that lists all who miss it. Like the examples, only for a fallen shape."""


def remeasure(
    state: State, graph: Graph, drop: float = 0.0, memory: str | None = None
) -> list[Remeasured]:
    """Measure every stored rule on `graph`, the latest version's. Nothing is stored.

    A shape has fallen if its confidence is lower than the stored one, by `drop` at least.
    `memory` is `Reading.memory`.
    """
    by_target: dict[Target, list[StoredRule]] = defaultdict(list)
    for stored in read_rules(state):
        by_target[stored.rule.focus].append(stored)
    if not by_target:
        return []
    from cose_sparql.sources.endpoint.path_counts import listing_query

    rules, walks = [one.rule for group in by_target.values() for one in group], graph.walks()
    budget = Budget(memory)
    counts = walks.counts_in_place(budget.check_time) or _matrices(graph, walks, rules, budget)
    names = Prefixes(iri for rule in rules for iri in rule.iris)
    query = partial(
        listing_query,
        type_predicate=walks.type_predicate,
        hierarchy=followed_hierarchy(walks.type_predicate, graph.hierarchy),
        graphs=state.stored_versions()[-1].origin.graphs,
    )
    return [
        measured
        for group in by_target.values()
        for measured in _measured(group, counts, drop, names, query)
    ]


def _matrices(graph: Graph, walks: Walks, rules: Sequence[Rule], budget: Budget) -> PathCounts:
    require_extra("paths")
    from cose_sparql.path_shapes.matrices import Matrices

    steps = {step for rule in rules for step in (*rule.path, rule.focus.step) if step}
    most, advice = max(rule.min_count for rule in rules), "store fewer rules with `cose paths`"
    return Matrices(graph, walks, set(map(property_of, steps)), most, budget, advice)


def _measured(
    group: Sequence[StoredRule],
    counts: PathCounts,
    drop: float,
    names: Prefixes,
    query: Callable[[Rule], str],
) -> Iterator[Remeasured]:
    target, most = group[0].rule.focus, max(one.rule.min_count for one in group)
    size, heads = counts.size(target), sorted({one.rule.head for one in group}, key=tail_first)
    supports = dict(zip(heads, counts.supports(target, heads, most), strict=True))
    who = ("each " if target.kind == "class" else "each of the ") + target.described(names.name)
    for stored in group:
        rule = stored.rule
        if (support := supports[rule.head][rule.min_count - 1]) > size:
            raise changed_meanwhile()
        confidence = support / size if size else 1.0
        fall = round(rule.confidence - confidence, 9)
        has_fallen = fall > 0 and fall >= drop
        yield Remeasured(
            key=rule.key,
            target=rule.target,
            target_kind=rule.target_kind,
            properties=tuple(map(property_of, rule.path)),
            description=f"{who} has {rule.demand(names.name)}",
            stored_version=stored.version,
            stored_support=rule.support,
            stored_confidence=rule.confidence,
            support=support,
            confidence=confidence,
            entities=size,
            has_fallen=has_fallen,
            examples=tuple(g.entity for g in counts.gaps(rule, _EXAMPLES)) if has_fallen else (),
            query=query(rule) if has_fallen else "",
        )


def accept_figures(state: State, figures: Mapping[str, Sequence[int]], version: Version) -> None:
    """Store present figures in place of the old ones, so that later falls count from those.

    `figures` has the `support` and the `entities` that `remeasure` gave for `version`, by `key`.
    Keys that are no longer stored are passed over.
    """
    stored = read_rules(state) if figures else []

    def accepted(one: StoredRule) -> StoredRule:
        if one.rule.key not in figures:
            return one
        support, entities = figures[one.rule.key]
        confidence = support / entities if entities else one.rule.confidence
        return StoredRule(replace(one.rule, support=support, confidence=confidence), version.label)

    if (after := [*map(accepted, stored)]) != stored:
        write_rules(state, after)
