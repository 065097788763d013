"""Canonical N-Quads lines: the one form in which all triples enter the product.

Most lines of real dumps are canonical already. A pattern proves that, and a split at the spaces
reads them. Every other line goes through pyoxigraph, which rewrites or rejects it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyoxigraph as ox

from cose_sparql.formats.reading import MAX_NESTING, Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import NOT_IN_IRI, SCHEME, XSD_STRING
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

# These patterns are run by both Python and DuckDB, so they keep to what both understand.
_IRI = f"<{SCHEME}[^{NOT_IN_IRI}]*>"
_PLAIN_LABEL = r"_:[A-Za-z0-9_]+(?:-[A-Za-z0-9_]*)*"
_PLAIN_TEXT = r'"(?:[^"\\\x00-\x1f\x7f' + "\ufffe\uffff" + r']|\\["\\nrtbf])*"'
_PLAIN_LITERAL = rf"{_PLAIN_TEXT}(?:@[a-z]+(?:-[a-z0-9]+)*|\^\^{_IRI})?"
_NODE = f"(?:{_IRI}|{_PLAIN_LABEL})"

PLAIN_TRIPLE = rf"{_NODE} {_IRI} (?:{_NODE}|{_PLAIN_LITERAL}) \."
PLAIN_QUAD = rf"{_NODE} {_IRI} (?:{_NODE}|{_PLAIN_LITERAL}) {_NODE} \."
REDUNDANT_DATATYPE = f'"^^<{XSD_STRING}>'
"""A plain line is canonical unless it holds this."""

_ANY_NODE = f"(?:{_IRI}|_:[^ ]+)"
_ANY_LITERAL = rf'"(?:[^"\\]|\\.)*+"(?:@[a-z0-9\-]+|\^\^{_IRI})?'
_WRITTEN = re.compile(
    rf"({_ANY_NODE}) ({_IRI}) ((?:<<\( {_ANY_NODE} {_IRI} )*(?:{_ANY_NODE}|{_ANY_LITERAL})"
    rf"(?: \)>>)*)(?: ({_ANY_NODE}))? \."
)
_NO_STATEMENT = re.compile(r"[ \t]*(?:#.*)?", re.DOTALL)
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"|(<<)')

Quad = tuple[str, str, str, str]
"""Subject, predicate, object and graph, which is "" for the default graph."""

BAD_IRI = "an IRI is relative or holds a character that no IRI may hold"


@dataclass
class Faults:
    """What happens to a document's bad lines: an error, or with `lenient` a count."""

    name: str
    reading: Reading
    skipped: int = 0
    first: str = ""

    def report(self, line: int | None, problem: str, skippable: bool = True) -> None:
        message = f"{self.name}, line {line}: {problem}" if line else f"{self.name}: {problem}"
        if not (skippable and self.reading.lenient):
            raise InputError(message.rstrip(".") + ".")
        self.skipped += 1
        self.first = self.first or message

    def warn_of_skipped(self) -> None:
        if self.skipped:
            notices.warning("Skipped %s. The first: %s", so_many(self.skipped, "fault"), self.first)


def problem_in(error: SyntaxError) -> str:
    """A parser's message without the position, which is that within a batch."""
    problem = re.sub(r"^Parser error (?:at|between) line[^:]*: ", "", str(error.msg))
    return problem if len(problem) <= 300 else problem[:300] + "…"


def written(quads: Iterable[ox.Quad]) -> bytes:
    return ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""


def split_written(line: str) -> Quad | None:
    """The terms of a line that pyoxigraph wrote, or None if it let a bad IRI through.

    pyoxigraph runs in its lenient mode, because real dumps hold IRIs that are legal N-Triples
    but break finer rules, and `rdf:langString` literals with no tag. That mode checks no IRI.
    """
    terms = _WRITTEN.fullmatch(line)
    return (terms[1], terms[2], terms[3], terms[4] or "") if terms else None


def is_statement(line: str) -> bool:
    return not _NO_STATEMENT.fullmatch(line)


def parse_statement(line: str, syntax: ox.RdfFormat, base: str | None = None) -> list[Quad]:
    """Raises SyntaxError."""
    if (
        line.count("<<") > MAX_NESTING
        and _STRING_OR_BRACKET.findall(line).count("<<") > MAX_NESTING
    ):
        raise SyntaxError(f"triple terms are nested more than {MAX_NESTING} deep")
    try:
        text = written(ox.parse(line + "\n", syntax, base_iri=base, lenient=True)).decode()
    except MemoryError:
        raise SyntaxError("a term is too long") from None
    quads = [split_written(quad) for quad in text.split("\n")[:-1]]
    if None in quads:
        raise SyntaxError(BAD_IRI)
    return [quad for quad in quads if quad]


def _parse_line(line: str, base: str | None) -> list[Quad]:
    # Files that were joined with `cat` keep their byte-order marks.
    line = line.removeprefix("\ufeff")
    try:
        return parse_statement(line, ox.RdfFormat.N_QUADS)
    except SyntaxError as error:
        if error.msg != BAD_IRI or not base:
            raise
    # N-Triples has no relative IRIs, so only a base that the user gave makes them legal.
    resolved = _IRI_OUTSIDE_STRINGS.sub(lambda found: _resolved(found, base), line)
    return parse_statement(resolved, ox.RdfFormat.N_QUADS)


_IRI_OUTSIDE_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*+"|(<[^<> ]*>)')


def _resolved(found: re.Match[str], base: str) -> str:
    if not found[1]:
        return found[0]
    return parse_statement(f"{found[1]} a {found[1]} .", ox.RdfFormat.TURTLE, base)[0][0]


def parse_lines(lines: list[str], base: str | None) -> Iterator[Quad | tuple[str, str]]:
    """Each statement's terms, or for a bad line its text and what is wrong with it."""
    statements = [line for line in lines if is_statement(line)]
    if quads := _parse_at_once(statements):
        yield from quads
        return
    for line in statements:
        try:
            yield from _parse_line(line, base)
        except SyntaxError as error:
            yield line, problem_in(error)


def _parse_at_once(statements: list[str]) -> list[Quad] | None:
    try:
        quads = parse_statement("\n".join(statements), ox.RdfFormat.N_QUADS)
    except SyntaxError:
        return None
    return quads if len(quads) == len(statements) else None
