"""Value constraints: what all values of a property have in common, beyond their type."""

import math
import re
import struct
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import takewhile
from typing import Any

from cose_sparql.model.terms import (
    INTEGER_TYPES,
    XSD,
    Term,
    datatype_of,
    is_literal,
    literal,
    text_of,
)

FACETS = ("languages", "ranges", "lengths", "patterns", "enumerations", "inverse", "closed")

# Most specific first. They keep to what SPARQL, DuckDB and Python all read alike, and have a
# `$` only at the end.
STRING_PATTERNS = (
    "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$",
    "^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
    "^[0-9]+$",
    "^[+-]?[0-9]+([.][0-9]+)?$",
    "^https?://",
    "^[^@ ]+@[^@ ]+[.][^@ ]+$",
    "^[A-Z0-9]+$",
)
LONGEST_ENUMERATION = 10
BEYOND_16_BITS = "[\U00010000-\U0010ffff]"

_DOUBLE, _FLOAT = XSD + "double", XSD + "float"
FLOATING = frozenset({_DOUBLE, _FLOAT})
NUMBERS = INTEGER_TYPES | FLOATING | {XSD + "decimal"}
DATES = frozenset({XSD + "date", XSD + "dateTime"})
# The forms that every validator can put in order.
NUMBER_FORM = "^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$"
ZONE_FORM = "(Z|[+-][0-9]{2}:[0-9]{2})"
DATE_FORM = (
    "^[0-9]{4}-[0-9]{2}-[0-9]{2}"
    f"(T([01][0-9]|2[0-3]):[0-9]{{2}}:[0-9]{{2}}([.][0-9]{{1,6}})?{ZONE_FORM}?)?$"
)
_WIDEST_ZONE = timedelta(hours=14)

Rank = tuple[str, Decimal | datetime]
"""A scale, and a place on it. Places on different scales have no order."""
Outer = Callable[..., Any]
"""`min` for lower bounds, and `max` for upper ones."""


def current_rules(facets: Collection[str]) -> int:
    """The edition of the rules for these facets. Counts from an earlier one must not be built on.

    The second changed three facets, so that they hold under Jena too.
    """
    return 1 if {"ranges", "lengths", "patterns"}.isdisjoint(facets) else 2


def rank_of(term: Term) -> Rank | None:
    if not term.startswith('"'):
        return None
    text, datatype = text_of(term), datatype_of(term)
    try:
        if datatype in NUMBERS and re.fullmatch(NUMBER_FORM, text):
            number = Decimal(float(text)) if datatype in FLOATING else Decimal(text)
            whole = datatype not in INTEGER_TYPES or re.fullmatch("[+-]?[0-9]+", text)
            return ("number", number) if whole and number.is_finite() else None
        if datatype == XSD + "date" and re.fullmatch(DATE_FORM, text):
            return "date", datetime.combine(date.fromisoformat(text), datetime.min.time())
        if datatype in DATES and "T" in text and re.fullmatch(DATE_FORM, text):
            moment = datetime.fromisoformat(text)
            return ("moment", moment.astimezone(UTC)) if moment.tzinfo else ("local time", moment)
    except (ValueError, OverflowError):
        pass
    return None


def as_bound(term: Term) -> Term | None:
    """One spelling for each value, so that it does not matter which of two equals was found.

    A floating zero keeps its sign, because Jena puts -0.0 below 0.
    """
    if (rank := rank_of(term)) is None:
        return None
    datatype, place = datatype_of(term), rank[1]
    if isinstance(place, datetime):
        return term if rank[0] == "date" else literal(place.isoformat(), datatype)
    if datatype in FLOATING:
        return literal(repr(float(place)), datatype)
    if place == place.to_integral_value():
        return literal(f"{place.to_integral_value():f}" if place else "0", XSD + "integer")
    return literal(f"{place:f}".rstrip("0"), datatype)


def _common_namespace(one: str, other: str) -> str | None:
    """What two IRIs start with, up to its last separator. Engines agree only about ASCII."""
    alike = takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))
    start = re.match(r"[!-~]*[/#:]", "".join(character for character, _ in alike))
    return start[0] if start and not re.fullmatch("https?:/*", start[0]) else None


@dataclass(frozen=True)
class ValueConstraints:
    """None means that there is no such constraint."""

    languages: tuple[str, ...] | None = None
    unique_languages: bool = False
    minimum: Term | None = None
    maximum: Term | None = None
    min_length: int | None = None
    max_length: int | None = None
    """Counted in UTF-16 units, as Jena does. That is never less than the number of characters."""
    patterns: tuple[str, ...] = ()
    """All that every value matches, the most specific first."""
    namespace: str | None = None
    enumeration: tuple[Term, ...] | None = None

    @property
    def pattern(self) -> str | None:
        if self.namespace:
            return "^" + re.sub(r"[.?*+()\[\]{}^$|\\]", r"\\\g<0>", self.namespace)
        return self.patterns[0] if self.patterns else None

    def widened(self, other: "ValueConstraints") -> "ValueConstraints":
        """The tightest constraints that allow the values of both."""
        enumeration = _union(self.enumeration, other.enumeration)
        lengths = [self.min_length, other.min_length, self.max_length, other.max_length]
        known = [length for length in lengths if length is not None]
        return ValueConstraints(
            _union(self.languages, other.languages),
            self.unique_languages and other.unique_languages,
            outer_bound(self.minimum, other.minimum, min),
            outer_bound(self.maximum, other.maximum, max),
            None if None in lengths[:2] else min(known),
            None if None in lengths[2:] else max(known),
            tuple(pattern for pattern in self.patterns if pattern in other.patterns),
            _common_namespace(self.namespace or "", other.namespace or ""),
            enumeration if len(enumeration or ()) <= LONGEST_ENUMERATION else None,
        )


def language_of(term: Term) -> str:
    suffix = term[term.rfind('"') + 1 :] if term.startswith('"') else ""
    return suffix[1:].partition("--")[0] if suffix.startswith("@") else ""


def _union(one: tuple[str, ...] | None, other: tuple[str, ...] | None) -> tuple[str, ...] | None:
    return None if one is None or other is None else tuple(sorted({*one, *other}))


def outer_bound(one: Term | None, other: Term | None, outer: Outer) -> Term | None:
    """The bound that allows what both allow. None if they have no order."""
    if one is None or other is None:
        return None
    bounds = [one, other]
    if not all(map(_is_float, bounds)):
        bounds = [_at_either_precision(bound, outer) for bound in bounds]
    first, second = map(rank_of, bounds)
    if first is None or second is None or first[0] != second[0]:
        return None
    # Among equals the text decides, which puts -0.0 first.
    return str(outer(zip((first, second), bounds, strict=True))[1])


def allows_more(new: Term | None, old: Term | None, outer: Outer) -> bool:
    """Whether a bound has moved outwards. The same place in another datatype is no move."""
    if old is None or new == old:
        return False
    if (both := outer_bound(new, old, outer)) is None:
        return True
    return rank_of(both) not in (rank_of(old), rank_of(_at_either_precision(old, outer)))


def _is_float(term: Term) -> bool:
    return is_literal(term) and datatype_of(term) == _FLOAT


def _at_either_precision(bound: Term, outer: Outer) -> Term:
    """An xsd:float as a double, for comparison with other datatypes. Any other bound stays.

    Jena rounds a float to 32 bits, as XML Schema says, and pySHACL to 64. The outer one suits both.
    """
    if not (_is_float(bound) and rank_of(bound)):
        return bound
    double = float(text_of(bound))
    try:
        (single,) = struct.unpack("<f", struct.pack("<f", double))
    except OverflowError:
        single = math.copysign(math.inf, double)
    return literal(repr(outer(double, single)), _DOUBLE)


def compare(value: Term, bound: Term) -> int | None:
    """Below, at or above 0 as the value is below, at or above the bound. None with no order."""
    datatype, text = datatype_of(value), text_of(value)
    if datatype == XSD + "date":
        value = literal(re.sub(f"{ZONE_FORM}$", "", text), datatype)
    mine, theirs = rank_of(value), rank_of(bound)
    if datatype in FLOATING and re.fullmatch("[+-]?INF", text):
        mine = "number", Decimal(text)
    if mine is None or theirs is None:
        return None
    if mine[0] == theirs[0]:
        return (mine > theirs) - (mine < theirs)
    if {mine[0], theirs[0]} != {"moment", "local time"}:
        return None
    assert isinstance(mine[1], datetime)
    assert isinstance(theirs[1], datetime)
    gap = mine[1].replace(tzinfo=None) - theirs[1].replace(tzinfo=None)
    return None if abs(gap) <= _WIDEST_ZONE else 1 if gap > timedelta() else -1
