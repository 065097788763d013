"""Validate a graph: in full, or from the results of an earlier version and the changes since."""

from dataclasses import dataclass

from cose_sparql.continuous.trail import Trail, read_trail, start_trail
from cose_sparql.formats.shapes_graph import ShapesGraph
from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.prefixes import WELL_KNOWN
from cose_sparql.model.terms import is_iri, text_of
from cose_sparql.model.versions import Version
from cose_sparql.model.violations import Unchecked, Violation
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph, RemoteGraph
from cose_sparql.state.base import State
from cose_sparql.state.records import digest_of
from cose_sparql.validation.planning import Plan, plan_validation, targets_of
from cose_sparql.validation.pushing import run_rules
from cose_sparql.validation.rechecking import affected_nodes, narrowed

_NOTE = "validation"
_MOST_KEPT = 100_000


@dataclass(frozen=True)
class Outcome:
    pushed: tuple[Violation, ...]
    delegated: tuple[Violation, ...]
    unchecked: tuple[Unchecked, ...]
    rechecked: int | None
    """The nodes that an update affected, if only those were checked."""


@dataclass(frozen=True)
class _Kept:
    shapes: str
    version: int
    violations: tuple[Violation, ...]


def validate_graph(
    graph: Graph, shapes: ShapesGraph, earlier: tuple[tuple[Violation, ...], Trail] | None = None
) -> Outcome:
    graph.totals()  # What `confirm_unchanged` compares with.
    plan = plan_validation(shapes, Hierarchy(graph.hierarchy()))
    if any(shapes.all(node, "imports", WELL_KNOWN["owl"]) for node in shapes):
        notices.warning("owl:imports is not followed. Name imported shapes with --shapes too.")
    if not earlier:
        _warn_of_empty_targets(graph, plan)
    nodes = affected_nodes(graph, plan.rules, earlier[1]) if earlier else None
    if earlier and nodes is not None:
        pushed = {violation for violation in earlier[0] if violation.focus not in nodes}
        pushed.update(run_rules(graph, shapes, narrowed(graph, plan.rules, nodes)))
    else:
        pushed = set(run_rules(graph, shapes, plan.rules))
    delegated: set[Violation | Unchecked] = set()
    if plan.remainders:
        # Imported here because rdflib and pySHACL are slow to load.
        from cose_sparql.validation.delegating import run_remainders

        delegated.update(run_remainders(graph, plan))
    if not graph.confirm_unchanged():
        changed = "The data changed while it was being validated"
        if not (isinstance(graph, RemoteGraph) and graph.is_live):
            raise MeasurementError(
                f"{changed}. Run again, validate a copy with --via download, or accept that with "
                "--live."
            )
        notices.warning("%s, so each constraint was checked at a moment of its own.", changed)
    return Outcome(
        tuple(pushed),
        tuple(one for one in delegated if isinstance(one, Violation)),
        tuple(sorted({*plan.unchecked, *(one for one in delegated if isinstance(one, Unchecked))})),
        None if nodes is None else len(nodes),
    )


def _warn_of_empty_targets(graph: Graph, plan: Plan) -> None:
    """A misspelt class has no instance, and so conforms to anything."""
    shapes = plan.shapes
    targets = {cls for shape in shapes for cls in targets_of(shapes, shape) if is_iri(cls)}
    if not targets:
        return
    # The instances of a blank subclass are not counted, so it may have some.
    present, hierarchy = (
        {BLANK_CLASS, *graph.count_classes().entities},
        Hierarchy(graph.hierarchy()),
    )
    empty = sorted(c for c in targets if present.isdisjoint(hierarchy.descendants(text_of(c))))
    if empty:
        notices.warning(
            "Found %s with no instance, such as %s.",
            so_many(len(empty), "target class", "target classes"),
            empty[0],
        )


def validate_version(graph: Graph, shapes: ShapesGraph, state: State, version: Version) -> Outcome:
    """`graph` is that version. The results are kept for the next one."""
    digest, kept, trail = digest_of(shapes.triples), state.read(_NOTE, _Kept), read_trail(state)
    earlier = None
    leads_here = trail and trail.since < trail.through == version.number
    if kept and trail and leads_here and (kept.shapes, kept.version) == (digest, trail.since):
        earlier = kept.violations, trail
    outcome = validate_graph(graph, shapes, earlier)
    if len(outcome.pushed) <= _MOST_KEPT:
        state.write(_NOTE, _Kept(digest, version.number, outcome.pushed))
        start_trail(state, version.number)
    return outcome
