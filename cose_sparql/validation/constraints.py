"""SHACL's constraints as demands that a source can check (SHACL, section 4)."""

import re
from collections.abc import Iterator

from cose_sparql.formats.shapes_graph import SH, ShapesGraph
from cose_sparql.model import conditions
from cose_sparql.model.checks import Closed, Count, Demand, Path, UniqueLanguages
from cose_sparql.model.conditions import ALWAYS, Condition, all_of, any_of
from cose_sparql.model.facets import rank_of
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.lexical import well_formed
from cose_sparql.model.terms import RDF_TYPE, Term, datatype_of, is_iri, is_literal, text_of
from cose_sparql.sparql.templates import can_write

TARGETS = ("targetClass", "targetNode", "targetSubjectsOf", "targetObjectsOf")
_BOUNDS = {"minInclusive": ">=", "minExclusive": ">", "maxInclusive": "<=", "maxExclusive": "<"}
_ON_VALUES = {
    *("class", "datatype", "nodeKind", "minLength", "maxLength", "pattern", "languageIn", "in"),
    *("not", "and", "or", "node", *_BOUNDS),
}
PARAMETERS = _ON_VALUES | {
    *("minCount", "maxCount", "uniqueLang", "hasValue", "closed", "xone", "sparql", "property"),
    *("equals", "disjoint", "lessThan", "lessThanOrEquals", "qualifiedValueShape"),
}
"""One for each constraint component of SHACL Core and SHACL-SPARQL."""
ACCESSORIES = {
    *("path", "flags", "ignoredProperties", "message", "severity", "deactivated", "prefixes"),
    *("qualifiedMinCount", "qualifiedMaxCount", "qualifiedValueShapesDisjoint", "declare"),
    *("name", "description", "order", "group", "defaultValue", *TARGETS),
}
_NODE_KINDS = {"IRI", "BlankNode", "Literal"}
# What the regular expressions of SPARQL engines, DuckDB and Python do not all read alike.
_UNPORTABLE = re.compile(r"\\[^dswS\W]|\(\?|[*+?}]\+|\[\[|\[\^?]|-\[|&&|\{,|\{[0-9,]*[0-9]{3}")
_DEEPEST = 20


class UnknownPatternError(Exception):
    """The pattern is legal, and neither Python nor pySHACL can run it."""


class CannotPushError(Exception):
    """This constraint is left to pySHACL."""


class Constraints:
    def __init__(self, shapes: ShapesGraph, hierarchy: Hierarchy) -> None:
        self._shapes = shapes
        self._hierarchy = hierarchy
        self.custom = {
            text_of(path)
            for node in shapes
            for parameter in shapes.all(node, "parameter")
            for path in filter(is_iri, shapes.all(parameter, "path"))
        }
        """The parameters of the components that the shapes graph declares itself."""

    def parameters(self, shape: Term) -> Iterator[tuple[str, Term]]:
        """SHACL's by their names, and custom ones by their IRIs."""
        for predicate, values in self._shapes.about(shape).items():
            name = predicate.removeprefix(SH)
            if name in PARAMETERS or predicate in self.custom:
                yield from ((name, value) for value in values)

    def path(self, shape: Term) -> Path | None:
        if (path := self._shapes.one(shape, "path")) is None:
            return None
        inverse = None if is_iri(path) else self._shapes.one(path, "inversePath")
        if not is_iri(step := inverse or path):
            raise CannotPushError
        return Path(_iri(step, "path"), bool(inverse))

    def subclasses(self, cls: Term) -> tuple[str, ...]:
        below = self._hierarchy.descendants(_iri(cls, "class"))
        if BLANK_CLASS in below:
            raise CannotPushError
        return tuple(sorted(below))

    def demand(self, shape: Term, name: str, value: Term) -> tuple[Path | None, Demand]:
        """What a constraint asks, and of the values on which path."""
        path = self.path(shape)
        match name, path:
            case "minCount", Path():
                return path, Count(least=_number(value, name))
            case "maxCount", Path():
                return path, Count(most=_number(value, name))
            case "uniqueLang", Path():
                return path, UniqueLanguages() if self._shapes.is_true(shape, name) else ALWAYS
            case "closed", None:
                return None, self.closed(shape)
            case "hasValue", Path(predicate, False) if is_iri(value):
                return None, conditions.Linked(predicate, (text_of(value),))
        return path, self._condition(shape, name, value, 0)

    def closed(self, shape: Term) -> Demand:
        if not self._shapes.is_true(shape, "closed"):
            return ALWAYS
        ignored = self._shapes.one(shape, "ignoredProperties")
        paths = [self._shapes.one(one, "path") for one in self._shapes.all(shape, "property")]
        allowed = [*filter(None, paths), *(self._shapes.items(ignored) if ignored else ())]
        return Closed(tuple(sorted({text_of(term) for term in allowed if is_iri(term)})))

    def _condition(self, shape: Term, name: str, value: Term, depth: int) -> Condition:
        match name:
            case "class":
                return conditions.Linked(RDF_TYPE, self.subclasses(value))
            case "datatype":
                datatype = _iri(value, name)
                return all_of([conditions.Datatype(datatype), well_formed(datatype)])
            case "nodeKind":
                kinds = frozenset(_iri(value, name).removeprefix(SH).split("Or"))
                if not kinds <= _NODE_KINDS:
                    raise ValueError(f"{value} is no node kind")
                return conditions.Kind(kinds)
            case "minLength":
                return conditions.Length(">=", _number(value, name))
            case "maxLength":
                return conditions.Length("<=", _number(value, name))
            case "pattern":
                return _pattern(value, self._shapes.one(shape, "flags"))
            case "languageIn":
                tags = self._shapes.items(value)
                return conditions.Languages(tuple(text_of(tag).lower() for tag in tags))
            case "in":
                return _listed(self._shapes.items(value))
            case "hasValue" if self.path(shape) is None:
                return _listed([value])
            case "not":
                return conditions.Not(self._conforming(value, depth))
            case "node":
                return self._conforming(value, depth)
            case "and" | "or":
                members = [self._conforming(one, depth) for one in self._shapes.items(value)]
                return all_of(members) if name == "and" else any_of(members)
            case _ if name in _BOUNDS and rank_of(value):
                return conditions.Bound(_BOUNDS[name], value)  # type: ignore[arg-type]
        raise CannotPushError

    def _conforming(self, shape: Term, depth: int) -> Condition:
        """That a node conforms to a whole shape."""
        if self._shapes.is_true(shape, "deactivated"):
            return ALWAYS
        if depth > _DEEPEST:
            raise CannotPushError
        path, parts = self.path(shape), []
        for name, value in self.parameters(shape):
            if path is None and name == "property":
                parts.append(self._conforming(value, depth + 1))
            elif path is None:
                parts.append(self._condition(shape, name, value, depth + 1))
            elif name == "hasValue" and is_iri(value) and not path.inverse:
                parts.append(conditions.Linked(path.predicate, (text_of(value),)))
            else:
                raise CannotPushError
        return all_of(parts)


def _iri(value: Term, name: str) -> str:
    if is_literal(value):
        raise ValueError(f"its sh:{name} must be an IRI, not {value}")
    if not is_iri(value):
        raise CannotPushError
    return text_of(value)


def _number(value: Term, name: str) -> int:
    if not (is_literal(value) and re.fullmatch(r"\+?[0-9]{1,18}", text_of(value))):
        raise ValueError(f"its sh:{name} must be a whole number of 0 or more, not {value}")
    return int(text_of(value))


def _listed(terms: list[Term]) -> Condition:
    if not all(is_iri(t) or (is_literal(t) and can_write(datatype_of(t))) for t in terms):
        raise CannotPushError
    return conditions.Listed(tuple(terms))


def _pattern(value: Term, flags: Term | None) -> Condition:
    pattern, letters = text_of(value), text_of(flags) if flags else ""
    try:
        re.compile(pattern)
    except re.error as error:
        if re.search(r"\\[pPiIcC]", pattern):
            raise UnknownPatternError(
                f"sh:pattern {value} uses a class that only XPath has"
            ) from None
        raise ValueError(f"its sh:pattern cannot be read ({error})") from None
    if letters not in ("", "i") or _UNPORTABLE.search(pattern):
        raise CannotPushError
    return conditions.Matches(pattern, bool(letters))
