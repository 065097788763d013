"""Read documents into a table of quads."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import pyoxigraph as ox

from cose_sparql.formats import nquads, syntaxes
from cose_sparql.formats.conversion import converter_for
from cose_sparql.formats.documents import Document, documents_in, rereadable
from cose_sparql.formats.finding import STANDARD_INPUT, nothing_to_read
from cose_sparql.formats.jsonld_expansion import Expander
from cose_sparql.formats.nquads import Faults, Quad
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.text import as_utf8, whole_lines
from cose_sparql.model.errors import InputError
from cose_sparql.progress import bar
from cose_sparql.sources.contexts import Contexts
from cose_sparql.sources.files.database import Database, check_count, sql_text

_SMALLEST_BULK_BYTES = 100_000
"""Below this, DuckDB's set-up for a statement costs more than parsing in Python."""
_MOST_PENDING_BYTES = 16 * 2**20
_PARSED_AT_ONCE = 2**20
"""Characters of the lines that are not canonical."""
_ENOUGH_BAD_LINES = 1000
"""The lines of a chunk come in any order, and the first bad one is to be named."""
_SEPARATOR = "\x01"
_NO_QUADS = "SELECT 0 AS part, '' AS s, '' AS p, '' AS o, '' AS g LIMIT 0"

Run = tuple[int, bytes]
OnBadLines = Callable[[list[Run], dict[str, str]], None]


def each_document(files: Sequence[str], extensions: Iterable[str]) -> Iterator[Document]:
    sizes = [0 if file == STANDARD_INPUT else Path(file).stat().st_size for file in files]
    wanted, found = set(extensions), False
    with bar("Reading", sum(sizes), "B") as advance:
        for file in files:
            with rereadable(file) as stream:
                for document in documents_in(file, stream, wanted, advance, len(files) > 1):
                    found = True
                    yield document
    if files and not found:
        raise nothing_to_read(files[0], wanted, [])


class Loader:
    """Fills a table (part, s, p, o, g). `part` says which document or row a quad came from."""

    chunk_bytes = 32 * 2**20

    def __init__(self, db: Database, reading: Reading) -> None:
        self._db = db
        self._reading = reading
        self._pending: list[tuple[str, ...]] = []
        self._pending_bytes = 0
        self._expander = Expander(Contexts(reading).load)
        self._table = db.table(_NO_QUADS)

    def table(self) -> str:
        if self._pending:
            with self._db.relation_of(("part", *"spog"), self._pending) as rows:
                self._db.rows(f"INSERT INTO {self._table} FROM {rows}")
            self._pending, self._pending_bytes = [], 0
        return self._table

    def take(self) -> str:
        """Hand over the table, and go on with an empty one."""
        taken, self._table = self.table(), self._db.table(_NO_QUADS)
        return taken

    def add(self, part: int, quad: Quad) -> None:
        self._pending.append((str(part), *quad))
        self._pending_bytes += sum(map(len, quad))
        if self._pending_bytes >= _MOST_PENDING_BYTES:
            self.table()

    def load(self, document: Document, part: int) -> None:
        faults = Faults(document.name, self._reading)

        def text() -> Iterator[bytes]:
            return as_utf8(document.blocks(), document.name, self._reading.encoding)

        syntax = syntaxes.syntax_of(next(text(), b""), document.extension, faults)
        if syntax == syntaxes.LINES:
            runs = whole_lines(text(), document.name)
            self._load_runs(runs, part, self._reading.base, partial(_report, faults))
        elif syntax is not None or not self._try_as_lines(text(), part, faults):
            faults = Faults(document.name, self._reading)
            self._convert(document, syntax or ox.RdfFormat.TRIG, part, faults)
        self._finished(faults)

    def _convert(self, document: Document, syntax: ox.RdfFormat, part: int, faults: Faults) -> None:
        base = self._reading.base or document.iri
        converter = converter_for(document, syntax, base, faults, self._expander)

        def report(_runs: list[Run], bad: dict[str, str]) -> None:
            for problem in bad.values():
                is_telling = problem.startswith(nquads.BAD_IRI)
                converter.report_bad_term(problem if is_telling else nquads.BAD_IRI)

        self._load_runs(((0, lines) for lines in converter.lines()), part, None, report)

    def _finished(self, faults: Faults) -> None:
        faults.warn_of_skipped()

    def _chunks(self, runs: Iterable[Run]) -> Iterator[list[Run]]:
        """Each is in the table before the next is asked for."""
        chunk, size = [], 0
        for run in runs:
            chunk.append(run)
            size += len(run[1])
            if size >= self.chunk_bytes:
                yield chunk
                chunk, size = [], 0
        if chunk:
            yield chunk

    def _try_as_lines(self, text: Iterator[bytes], part: int, faults: Faults) -> bool:
        """Read a text with no telling name that starts like N-Triples, as some Turtle does too.

        Return False if it is to be read as Turtle. A chunk that was handed on by then held whole
        triples only, so it does no harm that they come again.
        """

        def runs() -> Iterator[Run]:
            for run in whole_lines(text, faults.name):
                # Turtle gives their nodes other labels, so these must not be loaded twice.
                if _has_quoted_triple(run[1]) and not self._has_named_graph(part):
                    raise InputError(f"{faults.name} is Turtle.")
                yield run

        def report(chunk: list[Run], bad: dict[str, str]) -> None:
            if any(map(syntaxes.is_more_than_lines, bad)):
                _report(Faults(faults.name, Reading()), chunk, bad)
            _report(faults, chunk, bad)

        try:
            self._load_runs(runs(), part, self._reading.base, report)
        except InputError:
            if self._has_named_graph(part):
                raise
            # Lines within a graph's braces or a long string may have passed for triples.
            self._forget(part)
            return False
        return True

    def _forget(self, part: int) -> None:
        self._db.rows(f"DELETE FROM {self.table()} WHERE part = {part}")

    def _has_named_graph(self, part: int) -> bool:
        named = f"SELECT count(*) FROM {self.table()} WHERE part = {part} AND g != ''"
        return bool(self._db.value(named))

    def _load_runs(
        self, runs: Iterable[Run], part: int, base: str | None, on_bad_lines: OnBadLines
    ) -> None:
        for chunk in self._chunks(runs):
            texts = [nquads.without_blank_lines(text) for _, text in chunk]
            found = self._load_other_lines(self._load_plain_lines(texts, part), part, base)
            bad = dict(islice(found, None if self._reading.lenient else _ENOUGH_BAD_LINES))
            if bad:
                on_bad_lines(chunk, bad)

    def _load_other_lines(
        self, text: str, part: int, base: str | None
    ) -> Iterator[tuple[str, str]]:
        """Yield each bad line with what is wrong with it."""
        for lines in _portions(text):
            for parsed in nquads.parse_lines(lines, base):
                if len(parsed) == 2:
                    yield parsed
                else:
                    self.add(part, parsed)

    def _load_plain_lines(self, texts: list[bytes], part: int) -> str:
        """Load the lines that are canonical as they stand, and return the others."""
        size = sum(map(len, texts))
        if not size or size < _SMALLEST_BULK_BYTES or any(map(_upsets_csv, texts)):
            return b"".join(texts).decode()
        given, loaded = sum(text.count(b"\n") for text in texts), 0
        triple, quad = map(_is_plain, (nquads.PLAIN_TRIPLE, nquads.PLAIN_QUAD))
        with self._db.uncounted_relation_in(texts, ["line"], _SEPARATOR) as lines:
            for plain, graph, tail in (
                (triple, "''", "2"),
                (quad, "words[-2]", "3 + length(words[-2])"),
            ):
                # Only an object can hold spaces, and most hold none.
                spaced = f"line[length(words[1]) + length(words[2]) + 3 : -({tail}) - 1]"
                loaded += self._db.value(f"""
                    INSERT INTO {self._table}
                    SELECT {part}, words[1], words[2],
                           CASE WHEN words[3][1] = '"' THEN {spaced} ELSE words[3] END, {graph}
                    FROM (SELECT line, string_split(line, ' ') AS words FROM {lines} WHERE {plain})
                """)
                if loaded == given:
                    return ""
            others: str = self._db.value(f"""
                SELECT coalesce(string_agg(line || chr(10), ''), '') FROM {lines}
                WHERE NOT ({triple} OR {quad})
            """)
        check_count("lines", given, loaded + others.count("\n"))
        return others


def _portions(text: str) -> Iterator[list[str]]:
    """Split whole lines a part at a time, since many short strings take much memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", min(start + _PARSED_AT_ONCE, len(text) - 1))
        yield text[start:end].split("\n")
        start = end + 1


def _has_quoted_triple(text: bytes) -> bool:
    return b"<<" in text and any(map(nquads.has_quoted_triple, text.decode().split("\n")))


def _is_plain(pattern: str) -> str:
    redundant = sql_text(nquads.REDUNDANT_DATATYPE)
    return f"(regexp_full_match(line, {sql_text(pattern)}) AND NOT contains(line, {redundant}))"


def _upsets_csv(text: bytes) -> bool:
    return _SEPARATOR.encode() in text or b"\0" in text or text.startswith(codecs.BOM_UTF8)


def _report(faults: Faults, chunk: list[Run], bad: dict[str, str]) -> None:
    for first, text in chunk:
        for number, line in enumerate(text.decode().split("\n"), first):
            if problem := bad.get(line) or bad.get(line.removeprefix("\ufeff")):
                faults.report(number, problem)
