"""A dump in slices, as the source of an extraction."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

from cose_sparql.formats.reading import Reading
from cose_sparql.model.versions import Fingerprint, Origin
from cose_sparql.slices.counting import SlicedGraph
from cose_sparql.slices.cutting import Slice, cut
from cose_sparql.slices.workers import Workers
from cose_sparql.sources.files.database import exact_path
from cose_sparql.sources.files.fingerprints import digest_of_files
from cose_sparql.sources.files.quads import dump_files, save_table, shared_labels, with_file_mark


class SlicedSource:
    def __init__(
        self, workers: Workers, paths: Sequence[str], origin: Origin, title: str, reading: Reading
    ) -> None:
        self.origin = origin
        self.title = title
        self._workers = workers
        self._paths = paths
        self._reading = reading
        self._graph: SlicedGraph | None = None
        self._dump_digest: str | None = None

    @cached_property
    def _slices(self) -> list[Slice]:
        if self.origin.files and not self._workers.are_remote:
            self._dump_digest = digest_of_files(dump_files(self._paths))
        return cut(self._workers, self._paths, self.origin.graphs, self._reading)

    def graph(self, type_predicate: str) -> SlicedGraph:
        self._graph = SlicedGraph(self._workers, self._slices, type_predicate)
        return self._graph

    def fingerprint(self) -> Fingerprint | None:
        if self._graph is None:
            return None
        return Fingerprint.of(self._graph.sum_of_triples(), self._dump_digest)

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        """What an unsliced run keeps. The client of a cluster is not to hold the graph."""
        if self._workers.are_remote:
            return []
        exchange, file = self._workers.exchange, new_file()
        with exchange.database() as db:
            slices = [one.rows(exchange, db) for one in self._slices if one.parcels]
            s, o = "so"
            if self._slices[0].marks_files:
                shared = shared_labels(db, f"({' UNION ALL '.join(slices)})")
                s, o = (
                    f"CASE WHEN {end} IN (FROM {shared}) THEN {with_file_mark(end)} ELSE {end} END"
                    for end in "so"
                )
            folder = db.new_path()
            folder.mkdir()
            for number, rows in enumerate(slices):
                quads = f"(SELECT DISTINCT {s} AS s, p, {o} AS o, g FROM {rows})"
                save_table(db, quads, folder / str(number))
            files = f"read_parquet({exact_path(folder)} || '/*', hive_partitioning = false)"
            save_table(db, files, file)
        return [file]
