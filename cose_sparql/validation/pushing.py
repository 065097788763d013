"""Run the rules where the data is."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cose_sparql.continuous.offenders import confirmed, depends_on_graph
from cose_sparql.formats.shapes_graph import SH, ShapesGraph
from cose_sparql.model.checks import Check, Closed, Count, Hit, UniqueLanguages
from cose_sparql.model.conditions import Condition, all_of
from cose_sparql.model.facets import language_of
from cose_sparql.model.terms import Term, is_literal, node_kind_of, text_of, written_iri
from cose_sparql.model.violations import Violation
from cose_sparql.sources.base import Graph
from cose_sparql.validation.planning import Rule

_PROBLEMS = {
    "class": "The value is no instance of {}.",
    "datatype": "The value is no well-formed literal of {}.",
    "nodeKind": "The value does not have the node kind {}.",
    "minCount": "The number of values is {found}, and must be at least {}.",
    "maxCount": "The number of values must be at most {}.",
    "uniqueLang": "Several values have the language {found}.",
    "closed": "The shape is closed, and does not allow this property.",
    "hasValue": "The value {} is missing.",
    "in": "The value is not one of those listed.",
    "languageIn": "The value is in none of the listed languages.",
    "pattern": "The value does not match {}.",
    "or": "The value meets none of the alternatives.",
    "and": "The value does not meet all of the listed shapes.",
    "not": "The value conforms to a shape that it must not conform to.",
}


def run_rules(graph: Graph, shapes: ShapesGraph, rules: Sequence[Rule]) -> Iterator[Violation]:
    """One search serves all conditions on a path. Most find nothing, and then that is all."""
    groups: dict[object, list[Rule]] = defaultdict(list)
    for rule in rules:
        check = rule.check
        sort = Condition if isinstance(check.demand, Condition) else type(check.demand)
        groups[check.focus, check.path, sort, rule.shape].append(rule)
    searches = [_joint_check(group) for group in groups.values()]
    undecided = []
    for group, search, hits in zip(
        groups.values(), searches, graph.suspects(searches), strict=True
    ):
        kinds = {node_kind_of(hit.value) for hit in hits if hit.value}
        for rule in group:
            demand = rule.check.demand
            if isinstance(demand, Count):
                failing = [hit for hit in hits if _is_outside(hit, demand)]
            elif rule.check != search and _needs_own_search(demand, kinds):
                undecided.append(rule)
                continue
            else:
                failing = confirmed(rule.check, hits)
            yield from _violations(shapes, rule, failing)
    for rule, hits in zip(undecided, graph.suspects([r.check for r in undecided]), strict=True):
        yield from _violations(shapes, rule, confirmed(rule.check, hits))


def _joint_check(group: Sequence[Rule]) -> Check:
    first, demands = group[0].check, [rule.check.demand for rule in group]
    if counts := [demand for demand in demands if isinstance(demand, Count)]:
        most = min((count.most for count in counts if count.most is not None), default=None)
        return Check(first.focus, first.path, Count(max(count.least for count in counts), most))
    if conditions := [demand for demand in demands if isinstance(demand, Condition)]:
        return Check(first.focus, first.path, all_of(conditions))
    return first


def _needs_own_search(demand: object, kinds: set[str]) -> bool:
    return isinstance(demand, Condition) and any(depends_on_graph(demand, kind) for kind in kinds)


def _is_outside(hit: Hit, count: Count) -> bool:
    # A search for any value at all does not count them.
    size = int(hit.detail or 1)
    return size < count.least or (count.most is not None and size > count.most)


def _violations(shapes: ShapesGraph, rule: Rule, hits: Sequence[Hit]) -> Iterator[Violation]:
    if not hits:
        return
    name, demand = rule.parameter, rule.check.demand
    component = f"{SH}{name[0].upper()}{name[1:]}ConstraintComponent"
    severity, message = severity_of(shapes, rule.shape), message_of(shapes, rule.shape)
    own_path = next(map(shapes.written_path, shapes.all(rule.shape, "path")), None)
    about = text_of(rule.value) if is_literal(rule.value) else rule.value
    problem = _PROBLEMS.get(name, f"The value does not meet sh:{name} {{}}.")
    has_value = not (isinstance(demand, Count | UniqueLanguages) or name == "hasValue")
    for hit in hits:
        path = written_iri(hit.detail) if isinstance(demand, Closed) else own_path
        text = message or problem.format(about, found=hit.detail)
        value = hit.value if has_value else None
        yield Violation(hit.node, path, value, component, rule.shape, severity, text)


def severity_of(shapes: ShapesGraph, shape: Term) -> str:
    return next(map(text_of, shapes.all(shape, "severity")), SH + "Violation")


def message_of(shapes: ShapesGraph, shape: Term) -> str | None:
    """The shape's own, in English or no language if it has several."""
    messages = sorted(
        filter(is_literal, shapes.all(shape, "message")),
        key=lambda message: language_of(message)[:2] not in ("", "en"),
    )
    return text_of(messages[0]) if messages else None
