"""Change files, read and reduced to their net effect."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cose_sparql.formats import changesets, patch
from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.documents import Document
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.text import as_utf8, whole_lines
from cose_sparql.model.changes import Basis, ChangeCounts
from cose_sparql.model.terms import Triple, iri
from cose_sparql.model.versions import LogPosition
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.files.database import Database, sql_text
from cose_sparql.sources.files.loader import Loader, each_document


def count_changes(db: Database, changed: str, basis: Basis) -> ChangeCounts:
    """For a relation (s, p, o, added)."""
    [(gained, lost, modified)] = db.rows(f"""
        SELECT sum(gained), sum(lost), sum(least(gained, lost)) FROM (
            SELECT count_if(added) AS gained, count_if(NOT added) AS lost
            FROM {changed} GROUP BY s, p
        )
    """)
    return ChangeCounts.of(gained or 0, lost or 0, modified or 0, basis)


@dataclass(frozen=True)
class LoggedTriple:
    triple: Triple
    was_present: bool
    """What the log implies about the old version. A void line makes this wrong."""
    is_present: bool
    repeated: bool
    """Whether the log adds it twice in a row, or removes it twice, so that one line is void."""


class ChangeLog:
    """The lines of a log, in a table (part, s, p, o, g).

    `part` rises along the log, and is odd where a line adds and even where it removes.
    """

    def __init__(
        self,
        db: Database,
        steps: Sequence[Changeset],
        graphs: Sequence[str],
        reading: Reading,
        applied: LogPosition | None,
    ) -> None:
        self._db = db
        self._reading = reading
        self._graphs = graphs
        self._loader = Loader(db, reading)
        self._part = 0
        self._digest = hashlib.sha256()
        self.skipped = 0
        """How many changesets at the start were applied in an earlier run."""
        first_new_part = 0
        for number, step in enumerate(steps, 1):
            self._read(step)
            self.position = LogPosition(number, self._digest.hexdigest())
            if self.position == applied:
                self.skipped, first_new_part = number, self._next_part(adds=False, fresh=True)
        self._lines = self._loader.table()
        db.rows(f"DELETE FROM {self._lines} WHERE part < {first_new_part}")
        if self.skipped:
            notices.info("The state has the first %s already.", so_many(self.skipped, "changeset"))

    def _next_part(self, adds: bool, fresh: bool = False) -> int:
        if self._part % 2 != adds:
            self._part += 1
        elif fresh:
            self._part += 2
        return self._part

    def _read(self, step: Changeset) -> None:
        for role, files in (("removed", step.removed), ("added", step.added), ("", step.patches)):
            for document in each_document(files, changesets.EXTENSIONS):
                content = hashlib.sha256()
                for block in document.blocks():
                    content.update(block)
                self._digest.update(role.encode() + content.digest())
                if role:
                    self._loader.load(document, self._next_part(role == "added", fresh=True))
                else:
                    self._read_patch(document)

    def _read_patch(self, document: Document) -> None:
        faults = Faults(document.name, self._reading)
        text = as_utf8(document.blocks(), document.name, self._reading.encoding)
        for adds, quad in patch.read_patch(_numbered(whole_lines(text, document.name)), faults):
            self._loader.add(self._next_part(adds), quad)
        faults.warn_of_skipped()

    def _relevant(self) -> str:
        if not self._graphs:
            return self._lines
        wanted = ", ".join(sql_text(iri(graph)) for graph in self._graphs)
        if others := self._db.value(f"DELETE FROM {self._lines} WHERE g NOT IN ('', {wanted})"):
            notices.info("Passed over %s about other graphs.", so_many(others, "logged line"))
        return self._lines

    def last_words(self, home: str) -> str:
        """A table (s, p, o, g, added). Lines that name no graph are about the graph `home`."""
        graph = f"CASE WHEN g = '' THEN {sql_text(home)} ELSE g END"
        if len(self._graphs) == 1:
            graph = sql_text(home)
        return self._db.table(f"""
            SELECT s, p, o, {graph} AS g, max(part) % 2 = 1 AS added
            FROM {self._relevant()} GROUP BY 1, 2, 3, 4
        """)

    def _by_triple(self) -> str:
        return f"""(
            SELECT s, p, o, min(part) % 2 = 0 AS was, max(part) % 2 = 1 AS added,
                   abs(sum(part % 2 * 2 - 1)) != (was != added)::INTEGER AS repeated
            FROM {self._relevant()} GROUP BY s, p, o
        )"""

    def size(self) -> int:
        return int(self._db.value(f"SELECT count(*) FROM {self._by_triple()}"))

    def claimed_counts(self) -> ChangeCounts:
        return count_changes(self._db, f"(FROM {self._by_triple()} WHERE was != added)", "logged")

    def triples(self) -> list[LoggedTriple]:
        rows = self._db.rows(f"FROM {self._by_triple()}")
        return [LoggedTriple((s, p, o), *facts) for s, p, o, *facts in rows]


def _numbered(runs: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, str]]:
    for first, text in runs:
        yield from enumerate(text.decode().split("\n")[:-1], first)
