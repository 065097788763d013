"""Read documents into a table of quads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from cose_sparql.formats import nquads, syntaxes
from cose_sparql.formats.documents import Document, documents_in, rereadable
from cose_sparql.formats.finding import STANDARD_INPUT, nothing_to_read
from cose_sparql.formats.nquads import Faults, Quad
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.text import as_utf8, whole_lines
from cose_sparql.model.errors import InputError
from cose_sparql.progress import bar
from cose_sparql.sources.files.database import Database, sql_text

_SMALLEST_BULK_BYTES = 100_000
"""Below this, DuckDB's set-up for a statement costs more than parsing in Python."""
_MOST_PENDING = 100_000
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
        self._table = db.table(_NO_QUADS)

    def table(self) -> str:
        if self._pending:
            with self._db.relation_of(("part", *"spog"), self._pending) as rows:
                self._db.rows(f"INSERT INTO {self._table} FROM {rows}")
            self._pending.clear()
        return self._table

    def take(self) -> str:
        """Hand over the table, and go on with an empty one."""
        taken, self._table = self.table(), self._db.table(_NO_QUADS)
        return taken

    def add(self, part: int, quad: Quad) -> None:
        self._pending.append((str(part), *quad))
        if len(self._pending) >= _MOST_PENDING:
            self.table()

    def load(self, document: Document, part: int) -> None:
        faults = Faults(document.name, self._reading)

        def text() -> Iterator[bytes]:
            return as_utf8(document.blocks(), document.name, self._reading.encoding)

        syntax = syntaxes.syntax_of(next(text(), b""), document.extension, faults)
        if syntax is None:
            syntax = self._try_as_lines(text(), part, document.name)
        elif syntax == syntaxes.LINES:
            self._load_runs(whole_lines(text(), document.name), part, partial(_report, faults))
        if syntax != syntaxes.LINES:
            converter = syntaxes.Converter(text, syntax, self._reading.base or document.iri, faults)

            def report_bad_iris(_runs: list[Run], bad: dict[str, str]) -> None:
                for _ in bad:
                    converter.report_bad_iri()

            runs = ((0, lines) for lines in converter.lines())
            self._load_runs(runs, part, report_bad_iris)
        self._finished(faults)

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

    def _try_as_lines(self, text: Iterator[bytes], part: int, name: str) -> ox.RdfFormat:
        """For a text with no telling name that starts like N-Triples, as some Turtle does too."""
        faults = Faults(name, self._reading)
        try:
            self._load_runs(whole_lines(text, name), part, partial(_report, faults))
        except InputError:
            if self._db.value(
                f"SELECT count(*) FROM {self.table()} WHERE part = {part} AND g != ''"
            ):
                raise
            # What was loaded stands again in the second reading, and a graph is a set.
            return ox.RdfFormat.TRIG
        self._finished(faults)
        return syntaxes.LINES

    def _load_runs(self, runs: Iterable[Run], part: int, on_bad_lines: OnBadLines) -> None:
        for chunk in self._chunks(runs):
            bad = {}
            others = self._load_plain_lines([text for _, text in chunk], part)
            for parsed in nquads.parse_lines(others, self._reading.base):
                if len(parsed) == 2:
                    bad[parsed[0]] = parsed[1]
                else:
                    self.add(part, parsed)
            if bad:
                on_bad_lines(chunk, bad)

    def _load_plain_lines(self, texts: list[bytes], part: int) -> list[str]:
        """Load the lines that are canonical as they stand, and return the others."""
        if sum(map(len, texts)) < _SMALLEST_BULK_BYTES or any(map(_upsets_csv, texts)):
            return b"".join(texts).decode().split("\n")
        left = sum(text.count(b"\n") for text in texts)
        triple, quad = map(_is_plain, (nquads.PLAIN_TRIPLE, nquads.PLAIN_QUAD))
        with self._db.relation_in(texts, ["line"], _SEPARATOR) as lines:
            for plain, graph, tail in (
                (triple, "''", "2"),
                (quad, "words[-2]", "3 + length(words[-2])"),
            ):
                # Only an object can hold spaces, and most hold none.
                spaced = f"line[length(words[1]) + length(words[2]) + 3 : -({tail}) - 1]"
                left -= self._db.value(f"""
                    INSERT INTO {self._table}
                    SELECT {part}, words[1], words[2],
                           CASE WHEN words[3][1] = '"' THEN {spaced} ELSE words[3] END, {graph}
                    FROM (SELECT line, string_split(line, ' ') AS words FROM {lines} WHERE {plain})
                """)
                if not left:
                    return []
            others = self._db.rows(f"SELECT line FROM {lines} WHERE NOT ({triple} OR {quad})")
        return [line for (line,) in others]


def _is_plain(pattern: str) -> str:
    redundant = sql_text(nquads.REDUNDANT_DATATYPE)
    return f"(regexp_full_match(line, {sql_text(pattern)}) AND NOT contains(line, {redundant}))"


def _upsets_csv(text: bytes) -> bool:
    return _SEPARATOR.encode() in text or b"\0" in text


def _report(faults: Faults, chunk: list[Run], bad: dict[str, str]) -> None:
    for first, text in chunk:
        for number, line in enumerate(text.decode().split("\n"), first):
            if problem := bad.get(line) or bad.get(line.removeprefix("\ufeff")):
                faults.report(number, problem)
