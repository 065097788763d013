"""A scratch DuckDB."""

import itertools
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from cose_sparql.formats.reading import bytes_in
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.scratch import scratch_directory, scratch_path
from cose_sparql.signals import on_signal

_SHORT_LINE_BYTES = 2**16
_BUFFER_BYTES = 2**21


def sql_text(text: object) -> str:
    try:
        str(text).encode()
    except UnicodeEncodeError:
        raise InputError(f"The name {text} is not valid UTF-8, which DuckDB needs.") from None
    return "'" + str(text).replace("'", "''") + "'"


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path) -> None:
        self._connection = connection
        self._scratch = scratch
        self._numbers = itertools.count()
        self._stopped = threading.Event()
        self._parts_stopped = threading.Event()
        self._lock = threading.Lock()

    @contextmanager
    def part(self) -> Iterator["Database"]:
        """For another thread: tables and files of its own, within the same memory limit."""
        with self._lock:
            cursor, name = self._connection.cursor(), f"part_{next(self._numbers)}"
        with cursor, on_signal(cursor.interrupt), scratch_path(self._scratch / name) as scratch:
            scratch.mkdir()
            cursor.execute(f"SET enable_progress_bar = false; ATTACH ':memory:' AS {name}")
            part = Database(cursor, scratch)
            part._stopped = self._parts_stopped
            part.rows(f"USE {name}")
            yield part
            part.rows(f"USE memory; DETACH {name}")

    def stop_parts(self) -> None:
        """Each fails at its next statement."""
        self._parts_stopped.set()

    def rows(self, sql: str) -> list[Any]:
        if self._stopped.is_set():
            raise CancelledError
        return self._connection.execute(sql).fetchall()

    def each_row(self, sql: str) -> Iterator[Any]:
        """For more rows than fit in memory. No other statement may run until the last is read."""
        answer = self._connection.execute(sql)
        while rows := answer.fetchmany(10_000):
            yield from rows

    def value(self, sql: str) -> Any:
        return self.rows(sql)[0][0]

    def table(self, select: str) -> str:
        """Store a query's result, and return the new table's name."""
        name = f"table_{next(self._numbers)}"
        self.rows(f"CREATE TABLE {name} AS {select}")
        return name

    def drop(self, *tables: str) -> None:
        for name in tables:
            self.rows(f"DROP TABLE {name}")

    @contextmanager
    def temporarily(self) -> Iterator[None]:
        """The tables that the block makes end with it."""
        listing = "SELECT table_name FROM duckdb_tables()"
        before = self.rows(listing)
        yield
        self.drop(*(name for (name,) in set(self.rows(listing)).difference(before)))

    def new_path(self) -> Path:
        """For a file or a directory that ends with the database."""
        return self._scratch / f"rows_{next(self._numbers)}"

    def table_of(self, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
        with self.relation_of(columns, rows) as relation:
            return self.table(f"FROM {relation}")

    @contextmanager
    def relation_of(self, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
        """Canonical terms hold no tab, and a file is far faster than bound parameters."""
        text = "".join("\t".join(row) + "\n" for row in rows)
        with self.relation_in([text.encode()], columns, "\t") as relation:
            yield relation

    @contextmanager
    def relation_in(
        self, blocks: Sequence[bytes], columns: Sequence[str], separator: str
    ) -> Iterator[str]:
        """Each block holds whole lines. The relation is proven to hold all of their bytes."""
        with self.uncounted_relation_in(blocks, columns, separator) as relation:
            size = " + ".join(f"strlen({column}) + 1" for column in columns)
            [(rows, read)] = self.rows(f"SELECT count(*), coalesce(sum({size}), 0) FROM {relation}")
            check_count("lines", sum(block.count(b"\n") for block in blocks), rows)
            check_count("bytes", sum(map(len, blocks)), read)
            yield relation

    @contextmanager
    def uncounted_relation_in(
        self, blocks: Sequence[bytes], columns: Sequence[str], separator: str
    ) -> Iterator[str]:
        """Saves a scan, for a caller that counts the rows itself."""
        file = self.new_path()
        with file.open("wb") as out:
            out.writelines(blocks)
        types = ", ".join(f"{column}: 'VARCHAR'" for column in columns)
        yield (
            f"read_csv({exact_path(file)}, columns = {{{types}}}, delim = '{separator}', "
            r"quote = '', escape = '', new_line = '\n', header = false, auto_detect = false, "
            f"force_not_null = {list(columns)}, compression = 'none', {_buffering(blocks)})"
        )
        file.unlink()


def check_count(what: str, given: int, taken: int) -> None:
    """Stop the run if a step of reading has lost or invented something."""
    if given != taken:
        raise MeasurementError(
            f"Reading does not add up: {given:,} {what} went into the database and {taken:,} came "
            f"out. This is a fault of cose or of DuckDB {duckdb.__version__}. Please report it."
        )


def _buffering(blocks: Sequence[bytes]) -> str:
    """The CSV reader's settings. In parallel it loses lines that are long beside its buffer."""
    half = _SHORT_LINE_BYTES // 2
    if all(
        block.find(b"\n", start, start + half) >= 0
        for block in blocks
        for start in range(0, len(block), half)
    ):
        return f"max_line_size = {2 * _SHORT_LINE_BYTES}, buffer_size = {_BUFFER_BYTES}"
    whole = sum(map(len, blocks)) + 1024
    return f"parallel = false, max_line_size = {whole}, buffer_size = {whole}"


def exact_path(path: Path) -> str:
    """Quote a path for DuckDB, which reads it as a pattern."""
    text = str(path.absolute())
    if "\\" in text:  # No pattern matches a backslash. DuckDB then tries the text as it stands.
        return sql_text(text)
    return sql_text("".join(f"[{c}]" if c in "[*?" else c for c in text))


def _share_of(limit: int) -> int:
    """A fifth is left for what DuckDB does not count. Of a small limit it needs every byte."""
    return max(limit * 4 // 5, min(limit, 2**29))


@contextmanager
def open_database(memory: str | None) -> Iterator[Database]:
    with scratch_directory() as scratch:
        settings: dict[str, Any] = {
            "temp_directory": str(Path(scratch, "spill")),
            "preserve_insertion_order": False,
            "autoinstall_known_extensions": False,
        }
        if memory:
            settings["memory_limit"] = f"{_share_of(bytes_in(memory))}B"
        try:
            with duckdb.connect(config=settings) as connection, on_signal(connection.interrupt):
                connection.execute("SET enable_progress_bar = false")
                yield Database(connection, scratch)
        except duckdb.OutOfMemoryException as error:
            raise MeasurementError(
                "Counting ran out of memory or of scratch space. Raise --memory, or point TMPDIR "
                f"at a larger disk. ({str(error).splitlines()[0]})"
            ) from error
        except duckdb.IOException as error:
            raise MeasurementError(f"The disk failed: {error}") from error
