"""The stored quads around the nodes that an update asks about. Each node is fetched once."""

import contextlib
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import duckdb

from cose_sparql.formats.output import INDEX
from cose_sparql.progress import notices
from cose_sparql.sources.files.index import Index, Place, UnusableIndexError, write_index
from cose_sparql.sources.files.quads import Quads

SMALLEST_INDEXED = 200_000
"""Fewer quads are scanned in no time."""
QUADS_PER_LOOKUP = 1000
"""A scan reads so many in the time that the index takes for one node."""


class Nearby:
    def __init__(self, stored: Quads, base_file: Path) -> None:
        self._db, self._base = stored.db, stored.base
        self._index_file = base_file.with_name(base_file.name + INDEX)
        self._index: Index | None = None
        self._fetched: dict[Place, tuple[str, str]] = {}
        """For each place, the tables of the nodes and of their quads."""
        with contextlib.suppress(UnusableIndexError):
            self._index = Index(self._db, self._index_file)

    @cached_property
    def size(self) -> int:
        return int(self._db.value(f"SELECT count(*) FROM {self._base}"))

    @cached_property
    def _graphs(self) -> set[str]:
        return self._index.graphs if self._index else Quads(self._db, self._base).graphs()

    def graphs(self, quads: Quads) -> set[str]:
        """`Quads.graphs`, for quads with this base."""
        return self._graphs | (Quads(self._db, quads.edits).graphs() if quads.edits else set())

    def index_for(self, lines: int) -> None:
        """Make the index if it would serve a log of so many lines."""
        if self._index or self.size < max(SMALLEST_INDEXED, lines * QUADS_PER_LOOKUP):
            return
        notices.info("Indexing the stored triples, so that small changes need not read them all.")
        try:
            write_index(self._db, self._base, self.size, self._graphs, self._index_file)
            self._index = Index(self._db, self._index_file)
        except (OSError, UnusableIndexError, duckdb.OutOfMemoryException, duckdb.IOException):
            notices.warning("There is too little memory or disk for the index. Going on without.")

    def around(self, quads: Quads, place: Place, nodes: str) -> Quads:
        """Of quads with this base, at least those that have one of a table's nodes in a place."""
        db = self._db
        if place not in self._fetched:
            empty = db.table("SELECT '' AS s, '' AS p, '' AS o, '' AS g LIMIT 0")
            self._fetched[place] = db.table(f"SELECT {place} FROM {empty}"), empty
        known, found = self._fetched[place]
        new = db.table(f"SELECT {place} FROM {nodes} EXCEPT FROM {known}")
        if count := db.value(f"INSERT INTO {known} FROM {new}"):
            lines = self._indexed_lines(place, new, count)
            with contextlib.ExitStack() as stack:
                rows = self._base
                if lines is not None:
                    rows = stack.enter_context(db.relation_in(lines, "spog", "\t"))
                db.rows(f"INSERT INTO {found} FROM {rows} SEMI JOIN {new} USING ({place})")
        return replace(quads, base=found)

    def _indexed_lines(self, place: Place, nodes: str, count: int) -> list[bytes] | None:
        if self._index and count * QUADS_PER_LOOKUP <= self.size:
            try:
                return self._index.lines(place, nodes)
            except UnusableIndexError:
                self._index = None
                with contextlib.suppress(OSError):
                    self._index_file.unlink()
        return None
