"""Have pySHACL judge what no source can, on the neighbourhoods of the focus nodes."""

from collections.abc import Collection, Iterable, Iterator

import pyshacl
import rdflib
from pyshacl.errors import ReportableRuntimeError
from rdflib.namespace import SH as SHACL

from cose_sparql.formats.rdflib_terms import from_rdflib, quiet_rdflib, to_rdflib_graph
from cose_sparql.formats.shapes_graph import SH
from cose_sparql.model.errors import InputError, TooLargeError
from cose_sparql.model.terms import COSE, RDF_TYPE, Term, Triple, iri, is_iri, text_of
from cose_sparql.model.violations import Unchecked, Violation
from cose_sparql.progress import bar
from cose_sparql.sources.base import Graph
from cose_sparql.validation.constraints import TARGETS
from cose_sparql.validation.neighbourhoods import Neighbourhoods, reach_of
from cose_sparql.validation.planning import Plan, Remainder, reading, targets_of
from cose_sparql.validation.pushing import message_of

_FOCUS_NODES_AT_ONCE = 5000
_STAND_IN = iri(COSE + "remainder")
_TARGETS = {iri(SH + name) for name in (*TARGETS, "target")}
_TYPE = iri(RDF_TYPE)
_COMPANIONS = {"closed": "ignoredProperties", "pattern": "flags"}
"""pySHACL refuses these without the parameter that they belong to."""


def run_remainders(graph: Graph, plan: Plan) -> Iterator[Violation | Unchecked]:
    judge, nearby = _Judge(plan), Neighbourhoods(graph)
    with bar("Validating with pySHACL", len(plan.remainders), "shape") as advance:
        for remainder in plan.remainders:
            try:
                yield from _run(remainder, plan, judge, nearby)
            except TooLargeError as error:
                left = {*plan.constraints.parameters(remainder.shape)} - remainder.pushed
                names = sorted({f"sh:{n} {v}" if n == "property" else f"sh:{n}" for n, v in left})
                reason = str(error).rstrip(".")
                yield Unchecked(remainder.shape, f"{', '.join(names)}: {reason}")
            advance(1)


def _run(
    remainder: Remainder, plan: Plan, judge: "_Judge", nearby: Neighbourhoods
) -> Iterator[Violation]:
    shape = remainder.shape
    with reading(shape):
        reach = reach_of(plan, remainder)
    if reach.anywhere:
        targets = [(p, o) for s, p, o in plan.shapes.triples if s == shape and p in _TARGETS]
        targets += [(iri(SH + "targetClass"), cls) for cls in targets_of(plan.shapes, shape)]
        yield from judge.violations(remainder, targets, nearby.whole_graph)
        return
    nodes = sorted({node for focus in remainder.foci or () for node in nearby.members(focus)})
    for start in range(0, len(nodes), _FOCUS_NODES_AT_ONCE):
        batch = nodes[start : start + _FOCUS_NODES_AT_ONCE]
        targets = [(iri(SH + "targetNode"), node) for node in batch]
        yield from judge.violations(remainder, targets, nearby.around(batch, reach))


class _Judge:
    """Only a stand-in has targets, so other shapes count only where they are referred to."""

    def __init__(self, plan: Plan) -> None:
        self._shapes = shapes = plan.shapes
        implicit = {shape for shape in shapes if shape in targets_of(shapes, shape)}
        self._untargeted = to_rdflib_graph(
            (s, p, o)
            for s, p, o in shapes.triples
            if p not in _TARGETS and not (p == _TYPE and s in implicit)
        )

    def violations(
        self, remainder: Remainder, targets: Iterable[tuple[Term, Term]], data: Collection[Triple]
    ) -> list[Violation]:
        said = [
            (iri(predicate), value)
            for predicate, values in self._shapes.about(remainder.shape).items()
            for value in values
            if (predicate.removeprefix(SH), value) not in remainder.pushed
        ]
        idle = {iri(SH + _COMPANIONS[name]) for name, _ in remainder.pushed if name in _COMPANIONS}
        own = [(p, o) for p, o in said if p not in {*_TARGETS, *idle, _TYPE}]
        stand_in = to_rdflib_graph((_STAND_IN, p, o) for p, o in (*own, *targets))
        self._untargeted += stand_in
        try:
            with quiet_rdflib():
                report = _validate(to_rdflib_graph(data), self._untargeted, remainder.shape)
        finally:
            self._untargeted -= stand_in
        results = report.objects(None, SHACL.result)
        return [self._violation(report, result, remainder.shape) for result in results]

    def _violation(self, report: rdflib.Graph, result: rdflib.term.Node, own: Term) -> Violation:
        def term(name: str) -> Term | None:
            value = report.value(result, SHACL[name])
            return None if value is None else from_rdflib(value)

        focus, shape, path = term("focusNode") or "", term("sourceShape") or own, term("resultPath")
        shape = own if shape == _STAND_IN else shape
        if path and not is_iri(path):
            path = next(map(self._shapes.written_path, self._shapes.all(shape, "path")), None)
        component, severity, message = (
            text_of(term(name) or '""')
            for name in ("sourceConstraintComponent", "resultSeverity", "resultMessage")
        )
        if (given := message_of(self._shapes, shape)) and "{" not in given:
            message = given  # pySHACL lists it in all its languages.
        return Violation(focus, path, term("value"), component, shape, severity, message)


def _validate(data: rdflib.Graph, shapes: rdflib.Graph, shape: Term) -> rdflib.Graph:
    try:
        report = pyshacl.validate(data, shacl_graph=shapes, inplace=True)[1]
        if not isinstance(report, rdflib.Graph):
            raise report
    except MemoryError:
        raise
    except Exception as error:  # A bad query or pattern raises what its parser raises.
        said = error.message if isinstance(error, ReportableRuntimeError) else error
        problem = " ".join(str(said).split())[:300]
        raise InputError(f"pySHACL cannot use the shape {shape}: {problem}") from error
    return report
