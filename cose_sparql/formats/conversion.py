"""Turn the syntaxes that are not line-based into N-Quads lines, one for each quad."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import pyoxigraph as ox

from cose_sparql.formats import jsonld, screening
from cose_sparql.formats.documents import Document
from cose_sparql.formats.jsonld_expansion import Expander
from cose_sparql.formats.nquads import BAD_IRI, Faults, Quad, as_line, checked_terms, problem_in
from cose_sparql.formats.rdfxml import Rewriter
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

BATCH_BYTES = 2 * 2**20
_NAMED_KEYS = 5


def converter_for(
    document: Document, syntax: ox.RdfFormat, base: str, faults: Faults, expander: Expander
) -> "Converter":
    if syntax == ox.RdfFormat.JSON_LD:
        return _JsonLd(document, syntax, base, faults, expander)
    return (_RdfXml if syntax == ox.RdfFormat.RDF_XML else _Turtle)(document, syntax, base, faults)


class _Stream(io.RawIOBase):
    """Blocks as a file."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = iter(blocks)
        self._block = io.BytesIO()

    def read(self, size: int | None = -1, /) -> bytes:
        while not (data := self._block.read(size)):
            block = next(self._blocks, None)
            if block is None:
                break
            self._block = io.BytesIO(block)
        return data


class Converter:
    """Reads one document with pyoxigraph, whose lenient mode checks no term."""

    _recovers = False
    """Whether the parser finds the next statement after an error."""

    def __init__(self, document: Document, syntax: ox.RdfFormat, base: str, faults: Faults) -> None:
        self._document = document
        self._syntax = syntax
        self._faults = faults
        self._base = base

    def lines(self) -> Iterator[bytes]:
        """Runs of whole lines. The caller reports one that it cannot read to `report_bad_term`."""
        raise NotImplementedError

    def report_bad_term(self, problem: str = BAD_IRI) -> None:
        line = None
        if not (self._faults.skipped and self._faults.reading.lenient):
            line = self._line_of_first_fault()
        self._faults.report(line, problem)

    def _text(self) -> Iterator[bytes]:
        document = self._document
        return as_utf8(document.blocks(), document.name, self._faults.reading.encoding)

    def _counted_text(self) -> Iterator[bytes]:
        for block in self._text():
            self._document.allowance.read_text(len(block))
            yield block

    def _for_parser(self, text: Iterator[bytes]) -> Iterator[bytes]:
        return text

    def _parser(self, blocks: Iterable[bytes]) -> Iterator[ox.Quad]:
        return ox.parse(_Stream(blocks), self._syntax, base_iri=self._base, lenient=True)  # type: ignore[arg-type]

    def _quads(self, parser: Iterator[ox.Quad]) -> Iterator[ox.Quad]:
        last_line = None
        while True:
            try:
                yield from parser
            except SyntaxError as error:
                line = error.lineno or self._line_of_first_fault()
                if line != last_line or not self._recovers:
                    self._faults.report(line, problem_in(error), self._recovers)
                last_line = line
            except MemoryError:
                self._faults.report(self._line_of_first_fault(), screening.TOO_LONG, False)
            else:
                return

    def _checked(self, quads: Iterable[ox.Quad]) -> Iterator[Quad]:
        for quad in quads:
            try:
                yield checked_terms(quad)
            except SyntaxError as error:
                self.report_bad_term(problem_in(error))

    def _batches(self, quads: Iterable[Quad]) -> Iterator[bytes]:
        lines, size = [], 0
        for line in map(as_line, quads):
            lines.append(line)
            size += len(line)
            if size >= BATCH_BYTES:
                self._document.allowance.spell_out(size, len(lines))
                yield "".join(lines).encode()
                lines, size = [], 0
        if lines:
            self._document.allowance.spell_out(size, len(lines))
            yield "".join(lines).encode()

    def _line_of_first_fault(self) -> int | None:
        """Parse again, a line at a time, for the faults that come without a position."""
        reached, ended = 1, 0

        def lines() -> Iterator[bytes]:
            nonlocal reached, ended
            for block in self._text():
                for line in block.splitlines(True):
                    reached = ended + 1
                    ended += line.endswith(b"\n")
                    yield line

        try:
            for quad in self._parser(self._for_parser(lines())):
                checked_terms(quad)
        except (SyntaxError, MemoryError):
            return reached
        return None


class _Turtle(Converter):
    _recovers = True

    def lines(self) -> Iterator[bytes]:
        needs_care = screening.check_turtle(self._text(), self._faults)
        quads = self._quads(self._parser(self._counted_text()))
        if needs_care:
            yield from self._batches(self._checked(quads))
            return
        while True:
            batch, text = _written_batch(quads)
            if not batch:
                return
            if text.count(b"\n") == len(batch) and b"\r" not in text:
                self._document.allowance.spell_out(len(text), len(batch))
                yield text
            else:  # An IRI holds a line break.
                yield from self._batches(self._checked(batch))


def _written_batch(quads: Iterator[ox.Quad]) -> tuple[list[ox.Quad], bytes]:
    """Take quads until their text is long enough, and let pyoxigraph write them."""
    batch, text = [], io.BytesIO()

    def taken() -> Iterator[ox.Quad]:
        for quad in quads:
            batch.append(quad)
            yield quad
            if text.tell() >= BATCH_BYTES:
                return

    ox.serialize(taken(), text, ox.RdfFormat.N_QUADS)
    return batch, text.getvalue()


class _RdfXml(Converter):
    def lines(self) -> Iterator[bytes]:
        parser = self._parser(self._for_parser(self._counted_text()))
        return self._batches(self._checked(self._quads(parser)))

    def _for_parser(self, text: Iterator[bytes]) -> Iterator[bytes]:
        return Rewriter(self._text, self._base, self._faults).rewritten(text)


class _JsonLd(Converter):
    """pyoxigraph alone is fast, but it loads no context, misapplies scoped ones, and makes
    properties of the keys that no context maps. A document with any of those is expanded first.
    """

    def __init__(
        self,
        document: Document,
        syntax: ox.RdfFormat,
        base: str,
        faults: Faults,
        expander: Expander,
    ) -> None:
        super().__init__(document, syntax, base, faults)
        self._expander = expander

    def lines(self) -> Iterator[bytes]:
        with jsonld.opened(self._counted_text(), self._faults) as text:
            jsonld.foresee(text, self._document.allowance)
            shortened = jsonld.Shortened(text, self._faults)
            is_plain = jsonld.has_only_plain_contexts(text) and not jsonld.has_false_keyword(text)
            with tempfile.TemporaryFile() as lines:
                if is_plain and self._read_directly(shortened, lines):
                    lines.seek(0)
                    yield from iter(lambda: b"".join(lines.readlines(BATCH_BYTES)), b"")
                    return
            document = jsonld.parsed(text, self._faults)
        yield from self._read_expanded(document)

    def _read_directly(self, text: jsonld.Shortened, lines: IO[bytes]) -> bool:
        """Return False at the first fault, which may lie in a part that expansion leaves out."""
        quads = map(checked_terms, self._parser(text.blocks()))
        try:
            lines.writelines(self._batches(map(text.restored, quads)))
        except SyntaxError:
            return False
        return True

    def _read_expanded(self, document: object) -> Iterator[bytes]:
        expanded = self._expander.expand(document, self._document.iri, self._base, self._faults)
        text, is_empty = jsonld.Shortened(expanded.text, self._faults), True
        # Without a base, so that an IRI which a context left relative stays a fault.
        parser = ox.parse(_Stream(text.blocks()), self._syntax, lenient=True)  # type: ignore[arg-type]
        quads = (quad for quad in self._quads(parser) if not quad.predicate.value.startswith("_:"))
        for batch in self._batches(map(text.restored, self._checked(quads))):
            is_empty = False
            yield batch
        if expanded.unmapped:
            named = ", ".join(repr(key[:60]) for key in expanded.unmapped[:_NAMED_KEYS])
            (notices.warning if is_empty else notices.info)(
                "%s: JSON-LD leaves out %s that no context maps to an IRI, such as %s.",
                *(self._document.name, so_many(len(expanded.unmapped), "key"), named),
            )

    def _line_of_first_fault(self) -> int | None:
        """The parser reads a whole object before it finds a fault, so no line is known."""
        return None
