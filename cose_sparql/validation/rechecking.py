"""After an update, keep each rule to the focus nodes whose result may have changed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from cose_sparql.continuous.trail import Trail
from cose_sparql.model.checks import Check, Closed, Count, Focus, Path
from cose_sparql.model.conditions import Condition, links_in
from cose_sparql.model.terms import SUBCLASS_OF, Term, iri, iri_of
from cose_sparql.sources.base import Graph, Values
from cose_sparql.validation.planning import Rule


def _links(check: Check) -> set[str]:
    conditions = links_in(check.demand) if isinstance(check.demand, Condition) else []
    return {link.predicate for link in conditions}


def _paths(check: Check) -> set[Path]:
    return set(filter(None, (check.focus.path, check.path)))


def affected_nodes(graph: Graph, rules: Sequence[Rule], trail: Trail) -> set[Term] | None:
    """None if they cannot be told from the others."""
    checks = [rule.check for rule in rules]
    paths = {path for check in checks for path in _paths(check)}
    links = {predicate for check in checks for predicate in _links(check)}
    read = links | {path.predicate for path in paths} | {SUBCLASS_OF}
    reads_all = any(isinstance(check.demand, Closed) for check in checks)
    if any(reads_all or predicate in read for predicate in trail.recounted):
        return None
    if any(p == iri(SUBCLASS_OF) for _, p, _ in trail.triples):
        return None
    nodes = {s for s, _, _ in trail.triples}
    nodes |= {o for _, p, o in trail.triples if Path(iri_of(p), True) in paths}
    # A value that changed its class may now fail the shape of whatever points at it.
    retyped = {s for s, p, _ in trail.triples if iri_of(p) in links}
    if not all(map(graph.can_name, nodes)):
        return None
    leading = {check.path for check in checks if check.path and _links(check)}
    if forward := [path.predicate for path in leading if not path.inverse]:
        nodes |= {s for s, _ in graph.links_to(retyped, forward)}
    pairs = [(node, iri(path.predicate)) for path in leading if path.inverse for node in retyped]
    nodes |= {o for values in graph.values_of(pairs).values() for o in values}
    return nodes if all(map(graph.can_name, nodes)) else None


def narrowed(graph: Graph, rules: Sequence[Rule], nodes: set[Term]) -> list[Rule]:
    chosen = Focus(nodes=tuple(sorted(nodes)))

    @cache
    def values(path: Path) -> Values:
        return graph.values_of([(node, iri(path.predicate)) for node in nodes])

    @cache
    def within(focus: Focus) -> Focus:
        if focus.path is None or not nodes:
            found = nodes.intersection(focus.nodes)
        elif focus.objects:
            objects = set(map(iri, focus.objects))
            found = {s for (s, _), held in values(focus.path).items() if objects.intersection(held)}
        else:
            [having] = graph.suspects([Check(chosen, focus.path, Count(most=0))])
            found = {hit.node for hit in having}
        return Focus(nodes=tuple(sorted(found)))

    return [
        replace(rule, check=replace(rule.check, focus=within(rule.check.focus)))
        for rule in rules
        if within(rule.check.focus).nodes
    ]
