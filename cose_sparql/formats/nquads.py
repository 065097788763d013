"""Canonical N-Quads lines: the one form in which all triples enter the product.

Most lines of real dumps are canonical already. A pattern proves that, and a split at the spaces
reads them. Every other line goes through pyoxigraph, which rewrites or rejects it.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pyoxigraph as ox

from cose_sparql.formats.reading import MAX_NESTING, Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import (
    LANGUAGE_TAG,
    NOT_IN_IRI,
    RDF,
    SCHEME,
    XSD_STRING,
    is_absolute_iri,
    literal,
)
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
_NO_STATEMENT = re.compile(r'[ \t]*(?:VERSION[ \t]*"1\.[\w\-]+"[ \t]*)?(?:#.*)?', re.DOTALL)
_BLANKS_AND_COMMENTS = re.compile(rb"\n(?:[ \t\n]*\n|[ \t]*#[^\n]*\n)++")
_LAST_NODE = re.compile(r"(?:<[^<>\s]*>|_:[^\s<>]+?)(?=\s*\.\s*(?:#[^\"]*)?$)")
_REIFIES = f"<{RDF}reifies>"
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"|(<<)')

Quad = tuple[str, str, str, str]
"""Subject, predicate, object and graph, which is "" for the default graph."""

BAD_IRI = "an IRI is relative or holds a character that no IRI may hold"
ESCAPED_DELIMITER = r"\\(?:u|U0000)00(?:3[Ee]|5[Cc])"
"""Puts `>` or a backslash into an IRI. pyoxigraph writes those raw, so the line changes meaning."""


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


def checked_terms(quad: ox.Quad) -> Quad:
    """Write a quad's terms one by one, for input that may hold anything. Raises SyntaxError."""
    graph = quad.graph_name
    return (
        _checked(quad.subject),
        _checked(quad.predicate),
        _checked(quad.object),
        "" if isinstance(graph, ox.DefaultGraph) else _checked(graph),
    )


def _checked(term: ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple) -> str:
    if isinstance(term, ox.NamedNode):
        if not is_absolute_iri(value := term.value):
            raise SyntaxError(f"{BAD_IRI}: {value[:200]!r}")
        return f"<{value}>"
    if isinstance(term, ox.BlankNode):
        return f"_:{term.value if is_label(term.value) else label_for(term.value)}"
    if isinstance(term, ox.Triple):
        return (
            f"<<( {_checked(term.subject)} {_checked(term.predicate)} {_checked(term.object)} )>>"
        )
    language = term.language
    if language is None:
        _checked(term.datatype)
        return str(term)
    if not language:  # xml:lang="" takes an outer element's language away.
        return literal(term.value)
    if not LANGUAGE_TAG.fullmatch(language):
        raise SyntaxError(f"{language[:200]!r} is not a language tag")
    text, _, tag = str(term).rpartition("@")
    return f"{text}@{tag.lower()}"


def is_label(label: str) -> bool:
    """Whether N-Quads can write it. JSON-LD, RDF/XML and RDF Patch allow more."""
    try:
        return ":" not in label and ox.BlankNode(label).value == label
    except ValueError:
        return False


def label_for(text: str) -> str:
    return "x" + hashlib.sha256(text.encode()).hexdigest()[:32]


def as_line(quad: Quad) -> str:
    return f"{' '.join(filter(None, quad))} .\n"


def split_written(line: str) -> Quad | None:
    """The terms of a line that pyoxigraph wrote, or None if it let a bad IRI through.

    pyoxigraph runs in its lenient mode, because real dumps hold IRIs that are legal N-Triples
    but break finer rules, and `rdf:langString` literals with no tag. That mode checks no IRI.
    """
    terms = _WRITTEN.fullmatch(line)
    return (terms[1], terms[2], terms[3], terms[4] or "") if terms else None


def is_statement(line: str) -> bool:
    return not _NO_STATEMENT.fullmatch(line)


def without_blank_lines(text: bytes) -> bytes:
    """Take the empty lines and the comments out of whole lines."""
    if text.startswith((b"<", b"_")):  # Nearly always, and then nothing need be copied.
        return _BLANKS_AND_COMMENTS.sub(b"\n", text)
    return _BLANKS_AND_COMMENTS.sub(b"\n", b"\n" + text)[1:]


def parse_statement(line: str, syntax: ox.RdfFormat, base: str | None = None) -> list[Quad]:
    """Raises SyntaxError."""
    if (
        line.count("<<") > MAX_NESTING
        and _STRING_OR_BRACKET.findall(line).count("<<") > MAX_NESTING
    ):
        raise SyntaxError(f"triple terms are nested more than {MAX_NESTING} deep")
    try:
        parsed = list(ox.parse(line + "\n", syntax, base_iri=base, lenient=True))
    except MemoryError:
        raise SyntaxError("a term is too long") from None
    if not re.search(ESCAPED_DELIMITER, line):
        text = (ox.serialize(parsed, format=ox.RdfFormat.N_QUADS) or b"").decode()
        quads = [split_written(quad) for quad in text.split("\n")[:-1]]
        if len(quads) == len(parsed) and None not in quads:
            return [quad for quad in quads if quad]
    return [checked_terms(quad) for quad in parsed]


def parse_with_quoted_triples(line: str, base: str | None) -> list[Quad]:
    """Read a line of RDF-star as Turtle reads it: `<< s p o >>` is a node that reifies the triple.

    That node's label follows from the line, so the same line in a change file finds it again.
    """
    try:
        quads = parse_statement(line, ox.RdfFormat.TURTLE, base)
    except SyntaxError:
        if not (graph := _LAST_NODE.search(line)):
            raise
        quads = parse_statement(
            f"{graph[0]} {{ {line[: graph.start()]} }}", ox.RdfFormat.TRIG, base
        )
    reifiers = [s for s, p, _, _ in quads if p == _REIFIES and s[0] == "_" and s not in line]
    numbers = {reifier: f"_:\0{number}" for number, reifier in enumerate(reifiers)}

    def renamed(term: str) -> str:
        return re.sub(r"_:\w+", lambda label: numbers.get(label[0], label[0]), term)

    numbered = [[renamed(term) for term in quad] for quad in quads]
    label = label_for(repr(numbered))
    named = ([term.replace("\0", f"{label}-") for term in quad] for quad in numbered)
    return [(s, p, o, g) for s, p, o, g in named]


def has_quoted_triple(line: str) -> bool:
    if "<<" not in line:
        return False
    found = _STRING_OR_BRACKET.finditer(line)
    return any(token[1] and not line.startswith("(", token.end()) for token in found)


def _parse_line(line: str, base: str | None) -> list[Quad]:
    # Files that were joined with `cat` keep their byte-order marks.
    line = line.removeprefix("\ufeff")
    if not is_statement(line):
        return []
    try:
        return parse_statement(line, ox.RdfFormat.N_QUADS)
    except SyntaxError as error:
        if has_quoted_triple(line):
            return parse_with_quoted_triples(line, base)
        if not (base and str(error.msg).startswith(BAD_IRI)):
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
    """Each statement's quads, or for a bad line its text and what is wrong with it."""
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
