"""Dumps as a source, with their last version kept as a base file and layers of edits."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.reading import Reading
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import Strategy
from cose_sparql.model.terms import Triple
from cose_sparql.model.versions import Fingerprint, LogPosition, Origin
from cose_sparql.sources.base import Graph, Previous, Step
from cose_sparql.sources.changelog import ChangeLog, Line
from cose_sparql.sources.files.database import Database
from cose_sparql.sources.files.fingerprints import digest_of_files, sum_of_triples
from cose_sparql.sources.files.graph import FileGraph
from cose_sparql.sources.files.nearby import Nearby
from cose_sparql.sources.files.plain import PlainQuads, plain_quads
from cose_sparql.sources.files.quads import Quads, dump_files, load_dump, open_saved, save_table
from cose_sparql.sources.files.revision import Revision

_MOST_LAYERS = 32
_FEW_EDITS = 20_000
"""Writing so many again costs less than opening a layer more in each later run."""
_LARGEST_EDIT_SHARE = 0.25
"""Edits are merged into a new base once they outgrow this share of it."""


class FileSource:
    def __init__(
        self, db: Database, paths: Sequence[str], origin: Origin, title: str, reading: Reading
    ) -> None:
        self.origin = origin
        self.title = title
        self._db = db
        self._paths = paths
        self._reading = reading
        self._quads: Quads | None = None
        self._revision: Revision | None = None
        self._stored: Sequence[Path] = ()
        self._earlier: Fingerprint | None = None
        """That of the stored triples."""
        self._dump_digest: str | None = None
        self._hides_default_graph = False
        self.restarts = False
        """Whether change files continue the dump, and not the stored triples."""

    @cached_property
    def files(self) -> list[str]:
        return dump_files(self._paths)

    @cached_property
    def files_digest(self) -> str | None:
        """Of the dump as it is now, unless it cannot be read twice."""
        return digest_of_files(self.files) if self.origin.files else None

    def _dump(self) -> Quads:
        if self._quads is None:
            # Taken first, so that a dump which is replaced meanwhile is read again next time.
            self._dump_digest = self.files_digest
            self._quads = load_dump(self._db, self.files, self.origin.graphs, self._reading)
            self._hides_default_graph = self._quads.hides_default_graph
        return self._quads

    def continue_dump(self, digest: str | None) -> None:
        """Say which dump the stored triples go back to."""
        self._dump_digest = digest

    def graph(self, type_predicate: str) -> Graph:
        return FileGraph(self._dump(), type_predicate)

    def triples(self) -> list[Triple]:
        """For small graphs, such as shapes."""
        return self._db.rows(f"SELECT DISTINCT s, p, o FROM {self._dump().select()}")

    def stored_graph(self, files: Sequence[Path], type_predicate: str) -> Graph:
        return FileGraph(open_saved(self._db, files), type_predicate)

    def take_stored(self, files: Sequence[Path], fingerprint: Fingerprint | None) -> None:
        """Stand for a state's triples, in place of a dump."""
        self._quads = open_saved(self._db, files)
        self._inherit(fingerprint)

    def _inherit(self, fingerprint: Fingerprint | None) -> None:
        """Change files leave the dump that they continue as it was."""
        if fingerprint:
            self._dump_digest = fingerprint.dump or self._dump_digest
            self._hides_default_graph = fingerprint.hides_default_graph

    def _read_log(self, log: Sequence[Changeset], applied: LogPosition | None) -> ChangeLog:
        lines = ChangeLog(self._db, log, self.origin.graphs, self._reading, applied)
        if self._hides_default_graph:
            lines.refuse_unplaced_patches()
        return lines

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step:
        version, type_predicate = previous.version, previous.version.selection.type_predicate
        self._stored, self._earlier = previous.triple_files, version.fingerprint
        position = None
        if log and self.restarts:
            dump, lines = self._dump(), self._read_log(log, None)
            self._quads, position = Revision.by_log(dump, lines, None).new, lines.position
        elif log and not self._stored:
            raise InputError(
                "Change files apply to the stored triples, and this state has none: only a "
                "--state directory that was last given a dump keeps them. Update from a dump first."
            )
        if not self._stored:
            reason = "the state holds no triples to compare the dump with"
            return Step(self.graph(type_predicate), reason=reason, log_position=position)
        old = open_saved(self._db, self._stored)
        if log and not self.restarts:
            self._inherit(self._earlier)
            lines = self._read_log(log, version.log_position)
            self._revision = Revision.by_log(old, lines, Nearby(old, self._stored[0]))
            position = lines.position
        else:
            self._revision = Revision.between(old, self._dump())
        limit = previous.change_limit(strategy, FileGraph.lookup_cost)
        step = self._revision.step(type_predicate, previous.psi.totals, limit)
        step.log_position = position
        step.moves_quads = self._revision.labels_persist and self._size(self._revision.edits) > 0
        return step

    def fingerprint(self) -> Fingerprint:
        if self._revision and self._earlier:
            total = self._earlier.total + self._revision.change_of_sum()
        else:
            quads = self._revision.new if self._revision else self._dump()
            total = sum_of_triples(self._db, quads.triples())
        return Fingerprint.of(total, self._dump_digest, self._hides_default_graph)

    def plainly(self) -> AbstractContextManager[PlainQuads]:
        """An empty set of quads, for reading and counting without this class's fast paths."""
        return plain_quads(self._db)

    def lines_of(self, log: Sequence[Changeset], dump: PlainQuads) -> list[list[Line]]:
        """Every changeset's lines, as they apply to a dump."""
        lines = self._read_log(log, None)
        lines.place_among(dump.graphs())
        lines.continue_from(dump)
        return lines.by_changeset()

    def changes_since(self, old: "FileSource") -> Changes:
        return Revision.between(old._dump(), self._dump()).changes_by_content()

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        revision = self._revision
        if revision and not self._size(revision.edits):
            return list(self._stored)
        file = new_file()
        if revision:
            edited = (
                revision.new if revision.labels_persist else revision.old.edited(revision.edits)
            )
            all_edits = edited.edits or ""
            if self._size(all_edits) <= _LARGEST_EDIT_SHARE * self._size(revision.old.base):
                merge = len(self._stored) > _MOST_LAYERS or self._size(all_edits) < _FEW_EDITS
                save_table(self._db, all_edits if merge else revision.edits, file)
                return [*(self._stored[:1] if merge else self._stored), file]
        (revision.new if revision else self._dump()).save(file)
        return [file]

    def _size(self, relation: str) -> int:
        return int(self._db.value(f"SELECT count(*) FROM {relation}"))
