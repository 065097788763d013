"""Divide a shapes graph into what a source checks, what pySHACL does, and what nothing can."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cose_sparql.formats.shapes_graph import SH, ShapesGraph, is_its_own_target
from cose_sparql.model.checks import Check, Demand, Focus, Path
from cose_sparql.model.conditions import ALWAYS
from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.terms import RDF_TYPE, Term, is_iri, is_literal, text_of
from cose_sparql.model.violations import Unchecked
from cose_sparql.sparql.templates import can_write
from cose_sparql.validation.constraints import (
    ACCESSORIES,
    PARAMETERS,
    CannotPushError,
    Constraints,
    UnknownPatternError,
)

NESTING = ("property", "node", "not", "qualifiedValueShape")
NESTING_LISTS = ("and", "or", "xone")


@dataclass(frozen=True)
class Rule:
    """One constraint of one shape, as a check."""

    check: Check
    shape: Term
    parameter: str
    value: Term


@dataclass(frozen=True)
class Remainder:
    """The part of a targeted shape that is left to pySHACL."""

    shape: Term
    foci: tuple[Focus, ...] | None
    """None if no source can find them."""
    pushed: frozenset[tuple[str, Term]] = frozenset()
    """The parameters that rules cover already."""


@dataclass
class Plan:
    shapes: ShapesGraph
    constraints: Constraints
    rules: list[Rule] = field(default_factory=list)
    remainders: list[Remainder] = field(default_factory=list)
    unchecked: list[Unchecked] = field(default_factory=list)


@contextmanager
def reading(shape: Term) -> Iterator[None]:
    try:
        yield
    except (ValueError, RecursionError) as error:
        problem = error if isinstance(error, ValueError) else "its sh:path contains itself"
        raise InputError(f"The shape {shape} is not well formed: {problem}.") from None


def plan_validation(shapes: ShapesGraph, hierarchy: Hierarchy) -> Plan:
    plan = Plan(shapes, Constraints(shapes, hierarchy))
    targeted = [shape for shape in shapes if _has_targets(shapes, shape)]
    if not targeted:
        raise InputError(
            "The shapes have no target, such as sh:targetClass, so nothing is checked."
        )
    for shape in targeted:
        if not shapes.is_true(shape, "deactivated"):
            with reading(shape):
                _add_shape(plan, shape)
    plan.unchecked += _unknown_terms(plan, targeted)
    return plan


def _has_targets(shapes: ShapesGraph, shape: Term) -> bool:
    named = (predicate.startswith(SH + "target") for predicate in shapes.about(shape))
    return any(named) or is_its_own_target(shapes.all(shape, RDF_TYPE, ""))


def targets_of(shapes: ShapesGraph, shape: Term) -> list[Term]:
    """Its target classes, the implicit one included."""
    return [
        *shapes.all(shape, "targetClass"),
        *[shape] * is_its_own_target(shapes.all(shape, RDF_TYPE, "")),
    ]


def _foci(plan: Plan, shape: Term) -> tuple[Focus, ...]:
    shapes = plan.shapes
    classes = {c for cls in targets_of(shapes, shape) for c in plan.constraints.subclasses(cls)}
    foci = [Focus(Path(RDF_TYPE), tuple(sorted(classes)))] if classes else []
    for name, inverse in (("targetSubjectsOf", False), ("targetObjectsOf", True)):
        for predicate in shapes.all(shape, name):
            if not is_iri(predicate):
                raise ValueError(f"its sh:{name} must be an IRI, not {predicate}")
            foci.append(Focus(Path(text_of(predicate), inverse)))
    if nodes := shapes.all(shape, "targetNode"):
        foci.append(Focus(nodes=tuple(nodes)))
    return tuple(foci)


def _add_shape(plan: Plan, shape: Term) -> None:
    try:
        foci = _foci(plan, shape)
    except CannotPushError:
        plan.remainders.append(Remainder(shape, None))
        return
    parameters, pushed = set(plan.constraints.parameters(shape)), set()
    if all(is_iri(node) and can_write(text_of(node)) for focus in foci for node in focus.nodes):
        for name, value in sorted(parameters):
            try:
                plan.rules += [r for focus in foci for r in _rules(plan, focus, shape, name, value)]
            except CannotPushError:
                continue
            pushed.add((name, value))
    if foci and pushed != parameters:
        plan.remainders.append(Remainder(shape, foci, frozenset(pushed)))


def _rules(plan: Plan, focus: Focus, shape: Term, name: str, value: Term) -> list[Rule]:
    shapes, constraints = plan.shapes, plan.constraints
    if name != "property":
        try:
            return _rule(focus, *constraints.demand(shape, name, value), shape, name, value)
        except UnknownPatternError as error:
            plan.unchecked.append(Unchecked(shape, str(error)))
            return []
    if shapes.is_true(value, "deactivated"):
        return []
    with reading(value):
        if is_literal(value) or not shapes.all(value, "path"):
            raise ValueError("a property shape needs a sh:path")
        if constraints.path(shape) is not None:
            raise CannotPushError
        parameters = list(constraints.parameters(value))
        only_nests = all(_is_nested(plan, *pair) for pair in parameters)
        if only_nests and (instances := _instances(focus, constraints.path(value))):
            return [rule for pair in parameters for rule in _nested(plan, instances, value, *pair)]
        return [rule for pair in parameters for rule in _rules(plan, focus, value, *pair)]


def _is_nested(plan: Plan, name: str, value: Term) -> bool:
    """Whether a parameter is a property shape, sh:closed, or a shape with nothing but sh:closed."""
    if name != "node":
        return name in ("property", "closed")
    said = {predicate.removeprefix(SH) for predicate in plan.shapes.about(value)}
    return said == {"closed", "ignoredProperties"}


def _instances(focus: Focus, path: Path | None) -> Focus | None:
    """Shapes for another type predicate go from a class to its instances, and constrain those."""
    if not (focus.nodes and path and path.inverse):
        return None
    return Focus(Path(path.predicate), tuple(map(text_of, focus.nodes)))


def _nested(plan: Plan, instances: Focus, holder: Term, name: str, value: Term) -> list[Rule]:
    if name == "node":
        # Reported as the inner results, which name the instance and the predicate.
        return _nested(plan, instances, value, "closed", plan.shapes.all(value, "closed")[0])
    if name == "closed":
        return _rule(instances, None, plan.constraints.closed(holder), holder, name, value)
    # The holder's path is in the focus by now, so no shape stands above this one.
    return _rules(plan, instances, "", name, value)


def _rule(
    focus: Focus, path: Path | None, demand: Demand, shape: Term, name: str, value: Term
) -> list[Rule]:
    return [] if demand == ALWAYS else [Rule(Check(focus, path, demand), shape, name, value)]


def nested_shapes(shapes: ShapesGraph, name: str, value: Term) -> list[Term]:
    return [value] if name in NESTING else shapes.items(value) if name in NESTING_LISTS else []


def _unknown_terms(plan: Plan, targeted: list[Term]) -> Iterator[Unchecked]:
    """Those of SHACL's extensions, and misspelt ones, in the shapes that are in use."""
    shapes, seen, waiting = plan.shapes, set(), list(targeted)
    while waiting:
        if (shape := waiting.pop()) in seen or shapes.is_true(shape, "deactivated"):
            continue
        seen.add(shape)
        with reading(shape):
            for name, value in plan.constraints.parameters(shape):
                waiting += nested_shapes(shapes, name, value)
        for predicate in shapes.about(shape).keys() - plan.constraints.custom:
            name = predicate.removeprefix(SH)
            if name != predicate and name not in PARAMETERS and name not in ACCESSORIES:
                yield Unchecked(shape, f"sh:{name} is no part of SHACL Core or SHACL-SPARQL")
    for node in shapes:
        if shapes.all(node, "entailment"):
            yield Unchecked(node, "sh:entailment is not applied")
