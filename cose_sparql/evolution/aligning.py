"""Find a log's triples on a server, which has its own blank node labels and rewrites literals."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from cose_sparql.model.blank_matching import match_by_content
from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import (
    XSD,
    Term,
    Triple,
    datatype_of,
    has_blank,
    is_blank,
    is_literal,
    literal,
    text_of,
)

_LOG_MARK = "_:logged."
"""No server's label starts like this."""
_ROUNDED = (XSD + "float", XSD + "double")
_SOME_TYPE = "urn:cose:value"


class Aligned(NamedTuple):
    triples: set[Triple]
    """The server's, with those of the log as the steps have them."""
    steps: list[Changes]
    is_applied: bool
    """Whether the server stands after the log. Otherwise it stands before it."""
    belied: int
    """The logged triples that the server holds or lacks against the log's word."""


def align(server: Iterable[Triple], log: Sequence[Changes]) -> Aligned:
    held = {(s, p, _by_value(o)) for s, p, o in server}
    steps = [Changes(_marked(step.added), _marked(step.removed)) for step in log]
    first = _left_by(step.inverted() for step in reversed(steps))
    last = _left_by(steps)
    before, after = _with_labels_of(first, held), _with_labels_of(last, held)
    agreeing = len((last - first) & after) + len((first - last) - before)
    is_applied = 2 * agreeing >= len(first ^ last)
    triples, due = (after, last) if is_applied else (before, first)
    logged = {triple for step in steps for triple in (*step.added, *step.removed)}
    return Aligned(triples, steps, is_applied, len((triples & logged) ^ due))


def _by_value(term: Term) -> Term:
    if not (is_literal(term) and term.endswith(">")):
        return term
    text = text_of(term)
    text = {"true": "1", "false": "0"}.get(text, text).replace("+00:00", "Z")
    with suppress(ValueError, ArithmeticError):
        # Virtuoso prints six digits of a double.
        rounded = f"{float(text):.6g}" if datatype_of(term) in _ROUNDED else text
        text = str(Decimal(rounded).normalize())
    return literal(text, _SOME_TYPE)


def _marked(triples: Iterable[Triple]) -> list[Triple]:
    def mark(term: Term) -> Term:
        return _LOG_MARK + term[2:] if is_blank(term) else term

    return [(mark(s), p, _by_value(mark(o))) for s, p, o in triples]


def _left_by(steps: Iterable[Changes]) -> set[Triple]:
    present: set[Triple] = set()
    for step in steps:
        present.difference_update(step.removed)
        present.update(step.added)
    return present


def _with_labels_of(logged: set[Triple], held: set[Triple]) -> set[Triple]:
    """Blank nodes are matched by what a transaction sees of them, which is no literal's value."""

    def masked(triple: Triple) -> Triple:
        return (*triple[:2], literal("")) if is_literal(triple[2]) else triple

    if not (wanted := set(filter(has_blank, logged))):
        return held
    own = set(filter(has_blank, held))
    unmatched = match_by_content(set(map(masked, own)), set(map(masked, wanted)))
    lacking = set(unmatched.added)
    return (held - own).union(unmatched.removed, (t for t in wanted if masked(t) not in lacking))
