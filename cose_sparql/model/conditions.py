"""Conditions on one node. A source searches for the nodes that fail one, and `holds` judges."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from cose_sparql.model.facets import compare, language_of
from cose_sparql.model.terms import Term, datatype_of, node_kind_of, text_of

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Kind:
    kinds: frozenset[str]


@dataclass(frozen=True)
class Datatype:
    """Whether or not the literal is well formed."""

    iri: str


@dataclass(frozen=True)
class Linked:
    """The node has one of these IRIs as a value. That is how it has a class."""

    predicate: str
    objects: tuple[str, ...]


@dataclass(frozen=True)
class Listed:
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Languages:
    ranges: tuple[str, ...]


@dataclass(frozen=True)
class Matches:
    pattern: str
    ignore_case: bool = False
    starts_with_year: bool = False
    """Virtuoso prints those before year 1 with a digit too few."""


@dataclass(frozen=True)
class Length:
    relation: Literal["<=", ">="]
    characters: int


@dataclass(frozen=True)
class Bound:
    relation: Literal["<", "<=", ">", ">="]
    term: Term


@dataclass(frozen=True)
class AllOf:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Not:
    part: "Condition"


Condition = (
    Kind | Datatype | Linked | Listed | Languages | Matches | Length | Bound | AllOf | AnyOf | Not
)
ALWAYS, NEVER = AllOf(()), AnyOf(())
IsLinked = Callable[[Term, Linked], bool]


def all_of(parts: Iterable[Condition]) -> Condition:
    flat = dict.fromkeys(p for one in parts for p in (one.parts if type(one) is AllOf else [one]))
    if NEVER in flat:
        return NEVER
    return next(iter(flat)) if len(flat) == 1 else AllOf(tuple(flat))


def any_of(parts: Iterable[Condition]) -> Condition:
    """Links through one predicate become one, so that many classes take a single lookup."""
    flat = dict.fromkeys(p for one in parts for p in (one.parts if type(one) is AnyOf else [one]))
    if ALWAYS in flat:
        return ALWAYS
    links: dict[str, set[str]] = {}
    for part in flat:
        if isinstance(part, Linked):
            links.setdefault(part.predicate, set()).update(part.objects)
    merged: list[Condition] = [part for part in flat if not isinstance(part, Linked)]
    merged += [Linked(predicate, tuple(sorted(objects))) for predicate, objects in links.items()]
    return merged[0] if len(merged) == 1 else AnyOf(tuple(merged))


def atoms(condition: Condition) -> Iterator[Condition]:
    match condition:
        case AllOf(parts) | AnyOf(parts):
            for part in parts:
                yield from atoms(part)
        case Not(part):
            yield from atoms(part)
        case _:
            yield condition


def links_in(condition: Condition) -> list[Linked]:
    return [atom for atom in atoms(condition) if isinstance(atom, Linked)]


def for_kind(condition: Condition, kind: str) -> Condition:
    """What is left to ask of a node of this kind.

    Engines differ on literals. For those the result may fail where the condition holds, and never
    the other way round, so that a search finds all that `holds` would reject.
    """
    match condition:
        case AllOf(parts):
            return all_of(for_kind(part, kind) for part in parts)
        case AnyOf(parts):
            return any_of(for_kind(part, kind) for part in parts)
        case Not(part):
            is_plain = all(isinstance(atom, Kind | Datatype | Linked) for atom in atoms(part))
            inner = for_kind(part, kind) if is_plain or kind != "Literal" else ALWAYS
            return NEVER if inner == ALWAYS else ALWAYS if inner == NEVER else Not(inner)
        case Kind(kinds):
            return ALWAYS if kind in kinds else NEVER
        case Listed(terms):
            alike = tuple(term for term in terms if node_kind_of(term) == kind != "BlankNode")
            return Listed(alike) if alike else NEVER
    return condition if kind in _kinds_that_can_meet(condition) else NEVER


def _kinds_that_can_meet(atom: Condition) -> tuple[str, ...]:
    if isinstance(atom, Linked):
        return "IRI", "BlankNode"
    return ("IRI", "Literal") if isinstance(atom, Matches | Length) else ("Literal",)


def holds(condition: Condition, node: Term, is_linked: IsLinked = lambda *_: False) -> bool:
    match condition:
        case AllOf(parts):
            return all(holds(part, node, is_linked) for part in parts)
        case AnyOf(parts):
            return any(holds(part, node, is_linked) for part in parts)
        case Not(part):
            return not holds(part, node, is_linked)
        case Kind(kinds):
            return node_kind_of(node) in kinds
        case Listed(terms):
            return node in terms
        case _ if node_kind_of(node) not in _kinds_that_can_meet(condition):
            return False
        case Linked():
            return is_linked(node, condition)
        case Datatype(iri):
            return datatype_of(node) == iri
        case Languages(ranges):
            tag = language_of(node)
            return bool(tag) and any(r == "*" or f"{tag}-".startswith(f"{r}-") for r in ranges)
        case Matches(pattern, ignore_case):
            # Python's own `$` also matches before a last line break.
            strict = re.sub(r"(?<!\\)((?:\\\\)*)\$\Z", r"\1\\Z", pattern)
            return bool(re.search(strict, text_of(node), re.IGNORECASE * ignore_case))
        case Length(relation, characters):
            return bool(_OPERATORS[relation](len(text_of(node)), characters))
        case Bound(relation, term):
            order = compare(node, term)
            return order is not None and bool(_OPERATORS[relation](order, 0))
