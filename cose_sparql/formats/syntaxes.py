"""Tell a document's syntax, and turn the syntaxes that are not line-based into N-Quads."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import pyoxigraph as ox

from cose_sparql.formats import screening
from cose_sparql.formats.nquads import (
    BAD_IRI,
    Faults,
    is_statement,
    parse_statement,
    problem_in,
    split_written,
    written,
)
from cose_sparql.formats.reading import MAX_LINE_BYTES

Text = Callable[[], Iterator[bytes]]
"""Gives a document's UTF-8 from the start, each time it is called."""

LINES = ox.RdfFormat.N_QUADS
BY_EXTENSION = {
    **dict.fromkeys((".nt", ".nts", ".ntriples", ".nq", ".nqs", ".nquads"), LINES),
    **dict.fromkeys((".ttl", ".ttls", ".turtle", ".n3"), ox.RdfFormat.TURTLE),
    **dict.fromkeys((".rdf", ".rdfxml", ".owl", ".rdfs"), ox.RdfFormat.RDF_XML),
    **dict.fromkeys((".trig", ".trigs"), ox.RdfFormat.TRIG),
    **dict.fromkeys((".jsonld", ".json-ld"), ox.RdfFormat.JSON_LD),
}

_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w.\-:]+\s+[\w.\-:]+\s*=)")
_HTML = re.compile(r"(?is)\s*(?:<\?xml[^>]*>\s*)?<(?:!DOCTYPE\s+html|html[\s>])")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_DIRECTIVE = re.compile(r"(?i)\s*@?(?:prefix|base)\s")
_XML_DECLARATION = re.compile(rb"\A(\s*)<\?xml[^>]*\?>")
_BATCH = 20_000


def syntax_of(head: bytes, extension: str, faults: Faults) -> ox.RdfFormat | None:
    """By content where that leaves no doubt, else by extension. None: lines, or else TriG."""
    start = head[:65_536].decode(errors="ignore")
    if _HTML.match(start):
        faults.report(None, "this is a web page, not RDF", skippable=False)
    if _XML.match(start):
        return ox.RdfFormat.RDF_XML
    if _JSON.match(start):
        return ox.RdfFormat.JSON_LD
    named = BY_EXTENSION.get(extension)
    if named in (ox.RdfFormat.TURTLE, ox.RdfFormat.TRIG):
        return named
    statements = list(islice(filter(is_statement, re.split("[\r\n]", start)), 200))
    if len(statements) > 1 and _DIRECTIVE.match(statements[0]):
        return ox.RdfFormat.TRIG
    if named == LINES:
        return LINES
    return None if statements and _is_line(statements[0]) else ox.RdfFormat.TRIG


def _is_line(statement: str) -> bool:
    try:
        return bool(parse_statement(statement, LINES))
    except SyntaxError:
        return False


class _Stream(io.RawIOBase):
    """Blocks as a file."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = iter(blocks)
        self._block = io.BytesIO()
        self._lines_ended = 0
        self.line = 1
        """Where the current block starts."""

    def read(self, size: int | None = -1, /) -> bytes:
        while not (data := self._block.read(size)):
            block = next(self._blocks, None)
            if block is None:
                break
            self._block = io.BytesIO(block)
            self.line = self._lines_ended + 1
            self._lines_ended += block.count(b"\n")
        return data


class Converter:
    """Reads one document with pyoxigraph."""

    def __init__(self, text: Text, syntax: ox.RdfFormat, base: str, faults: Faults) -> None:
        self._text = text
        self._syntax = syntax
        self._base = base
        self._faults = faults
        # After an error, the Turtle parser finds the next statement. The others cannot.
        self._recovers = syntax in (ox.RdfFormat.TURTLE, ox.RdfFormat.TRIG)

    def lines(self) -> Iterator[bytes]:
        """Runs of canonical lines. The caller checks their IRIs, and calls `report_bad_iri`."""
        screening.check(self._blocks, self._syntax, self._faults)
        quads = self._quads()
        while batch := written(islice(quads, _BATCH)):
            yield batch

    def report_bad_iri(self) -> None:
        line = None
        if not (self._faults.skipped and self._faults.reading.lenient):
            line = self._line_of_first_fault()
        self._faults.report(line, BAD_IRI)

    def _blocks(self) -> Iterator[bytes]:
        blocks = self._text()
        head = next(blocks, b"")
        if self._syntax == ox.RdfFormat.RDF_XML:
            # The text is UTF-8 by now, whatever the declaration says.
            head = _XML_DECLARATION.sub(lambda old: b"\n" * old[0].count(b"\n"), head)
        yield head
        yield from blocks

    def _parse(self, stream: _Stream) -> Iterator[ox.Quad]:
        return ox.parse(stream, self._syntax, base_iri=self._base, lenient=True)  # type: ignore[arg-type]

    def _quads(self) -> Iterator[ox.Quad]:
        parser = self._parse(_Stream(self._blocks()))
        last_line = None
        while True:
            try:
                yield from parser
            except SyntaxError as error:
                line = error.lineno or self._line_of_first_fault()
                if line != last_line or not self._recovers:
                    self._faults.report(line, _explained(problem_in(error)), self._recovers)
                last_line = line
            except MemoryError:
                too_long = f"a term is longer than {MAX_LINE_BYTES // 2**20} MiB"
                self._faults.report(self._line_of_first_fault(), too_long, skippable=False)
            else:
                return

    def _line_of_first_fault(self) -> int | None:
        """Parse again, a line at a time, for the faults that come without a position."""
        stream = _Stream(line for block in self._blocks() for line in block.splitlines(True))
        try:
            for quad in self._parse(stream):
                if not split_written(written([quad]).decode()[:-1]):
                    return stream.line
        except (SyntaxError, MemoryError):
            return stream.line
        return None


def _explained(problem: str) -> str:
    if "remote context" in problem.lower() or "LoadDocumentCallback" in problem:
        return "it names a remote @context, and reading fetches nothing. Put the context inline"
    return problem
