"""Change files, read and reduced to their net effect."""

import hashlib
from bisect import bisect
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cose_sparql.formats import changesets, patch
from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.documents import Document
from cose_sparql.formats.nquads import Faults, Quad, without_blank_lines
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.text import as_utf8, whole_lines
from cose_sparql.model.changes import Basis, ChangeCounts
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import ALL_GRAPHS
from cose_sparql.model.terms import Term, Triple, iri
from cose_sparql.model.versions import LogPosition
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.files.database import Database, sql_text
from cose_sparql.sources.files.loader import Loader, each_document

_CLEARS = "?clear"
"""In place of a predicate, marks a line that removes all triples of its subject."""
_UNPLACED = "?"
"""In place of the graph, in a changeset that names none."""


def count_changes(db: Database, changed: str, basis: Basis) -> ChangeCounts:
    """For a relation (s, p, o, added)."""
    [(gained, lost, modified)] = db.rows(f"""
        SELECT sum(gained), sum(lost), sum(least(gained, lost)) FROM (
            SELECT count_if(added) AS gained, count_if(NOT added) AS lost
            FROM {changed} GROUP BY s, p
        )
    """)
    return ChangeCounts.of(gained or 0, lost or 0, modified or 0, basis)


class Line(NamedTuple):
    triple: Triple
    graph: str
    adds: bool


@dataclass(frozen=True)
class LoggedTriple:
    triple: Triple
    was_present: bool
    """What the log implies about the old version. A void line makes this wrong."""
    is_present: bool
    repeated: bool
    """Whether the log adds it twice in a row, or removes it twice, so that one line is void."""


class Continued(Protocol):
    """The quads that a log continues."""

    def labels_among(self, labels: Collection[Term]) -> set[Term]: ...
    def about(self, subjects: Collection[Term]) -> list[Quad]: ...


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
        self._graphs = () if ALL_GRAPHS in graphs else graphs
        self._loader = Loader(db, reading)
        self._part = 0
        self._digest = hashlib.sha256()
        self._steps = steps
        self._starts: list[int] = []
        """The first part of each changeset."""
        self._identifiers: set[Term] = set()
        self.skipped = 0
        """How many changesets at the start were applied in an earlier run."""
        for number, step in enumerate(steps, 1):
            self._starts.append(self._next_part(adds=False, fresh=True))
            self._read(step)
            self.position = LogPosition(number, self._digest.hexdigest())
            if self.position == applied:
                self.skipped = number
        self._lines = self._loader.table()
        if self.skipped:
            first_new_part = [*self._starts, self._part + 1][self.skipped]
            db.rows(f"DELETE FROM {self._lines} WHERE part < {first_new_part}")
            notices.info("The state has the first %s already.", so_many(self.skipped, "changeset"))
        self._mark_unplaced()
        self._drop_other_graphs()

    def _next_part(self, adds: bool, fresh: bool = False) -> int:
        if self._part % 2 != adds:
            self._part += 1
        elif fresh:
            self._part += 2
        return self._part

    def _read(self, step: Changeset) -> None:
        roles = {"clear": step.cleared, "removed": step.removed, "added": step.added}
        for role, files in (*roles.items(), ("", step.patches)):
            for document in each_document(files, changesets.EXTENSIONS):
                content = hashlib.sha256()
                for block in document.blocks():
                    content.update(block)
                self._digest.update(role.encode() + content.digest())
                if role == "clear":
                    self._read_cleared(document)
                elif role:
                    self._loader.load(document, self._next_part(role == "added", fresh=True))
                else:
                    self._read_patch(document)

    def _read_patch(self, document: Document) -> None:
        faults = Faults(document.name, self._reading)
        for adds, quad in patch.read_patch(self._numbered(document), faults, self._identifiers):
            self._loader.add(self._next_part(adds), quad)
        faults.warn_of_skipped()

    def _read_cleared(self, document: Document) -> None:
        faults, part = Faults(document.name, self._reading), self._next_part(False, fresh=True)
        for subject in changesets.cleared_subjects(self._numbered(document), faults):
            self._loader.add(part, (subject, _CLEARS, "", ""))
        faults.warn_of_skipped()

    def _numbered(self, document: Document) -> Iterator[tuple[int, str]]:
        text = as_utf8(document.blocks(), document.name, self._reading.encoding)
        for first, run in whole_lines(text, document.name):
            if without_blank_lines(run):
                yield from enumerate(run.decode().split("\n")[:-1], first)

    def _mark_unplaced(self) -> None:
        """In a changeset that names any graph, a line without one is about the default graph."""
        rows = self._db.rows(f"SELECT part, bool_or(g != '') FROM {self._lines} GROUP BY part")
        naming = {self._changeset_of(part) for part, names_graph in rows if names_graph}
        self._unplaced = {self._changeset_of(part) for part, _ in rows} - naming
        if parts := [str(part) for part, _ in rows if self._changeset_of(part) in self._unplaced]:
            unplaced = f"part IN (SELECT unnest([{', '.join(parts)}]))"
            self._db.rows(f"UPDATE {self._lines} SET g = '{_UNPLACED}' WHERE {unplaced}")

    def _changeset_of(self, part: int) -> int:
        return bisect(self._starts, part) - 1

    def _drop_other_graphs(self) -> None:
        if not self._graphs:
            return
        wanted = ", ".join(map(sql_text, [_UNPLACED, *map(iri, self._graphs)]))
        if others := self._db.value(f"DELETE FROM {self._lines} WHERE g NOT IN ({wanted})"):
            notices.info("Passed over %s about other graphs.", so_many(others, "logged line"))

    def place_among(self, stored_graphs: Collection[str]) -> None:
        """Give a graph to the changesets that name none: the only one, or else the default graph.

        `stored_graphs` are those of the quads that the log continues, as terms.
        """
        if not self._unplaced:
            return
        if len(self._graphs) > 1:
            self._pass_over_unplaced()
            return
        graphs = [*map(iri, self._graphs)] or [*stored_graphs]
        home = sql_text(graphs[0] if len(graphs) == 1 else "")
        self._db.rows(f"UPDATE {self._lines} SET g = {home} WHERE g = '{_UNPLACED}'")

    @property
    def clears_resources(self) -> bool:
        """Whether it removes triples that it does not name. `continue_from` names them."""
        return bool(self._db.value(f"SELECT count(*) FROM {self._lines} WHERE p = '{_CLEARS}'"))

    def continue_from(self, stored: Continued) -> None:
        """Settle the lines whose meaning depends on the stored quads, once they are placed."""
        if self._identifiers:
            self._take_labels_of(stored)
        if self.clears_resources:
            self._name_cleared_triples(stored)

    def _take_labels_of(self, stored: Continued) -> None:
        """Jena spells one node `<_:x>` in a patch and `_:Bx` in a dump."""
        db, lines = self._db, self._lines
        dumped = {node: patch.as_jena_dumps(node) for node in self._identifiers}
        known = stored.labels_among({*dumped, *dumped.values()})
        logged = db.rows(f"SELECT DISTINCT unnest([s, o]) FROM {lines} WHERE '_' IN (s[1], o[1])")
        available = known.union(term for (term,) in logged)
        new = {node: its for node, its in dumped.items() if its in available and node not in known}
        if not new:
            return

        def relabelled(part: int, *quad: Term) -> list[str]:
            return [str(part), *(t and patch.with_labels(t, lambda n: new.get(n, n)) for t in quad)]

        rows = db.rows(f"DELETE FROM {lines} WHERE contains(s || o || g, '_:') RETURNING *")
        with db.relation_of(["part", *"spog"], (relabelled(*row) for row in rows)) as changed:
            db.rows(f"INSERT INTO {lines} FROM {changed}")

    def _name_cleared_triples(self, stored: Continued) -> None:
        db, lines = self._db, self._lines
        clears = db.table(f"SELECT DISTINCT part, s, g FROM {lines} WHERE p = '{_CLEARS}'")
        db.rows(f"DELETE FROM {lines} WHERE p = '{_CLEARS}'")
        subjects = {subject for (subject,) in db.rows(f"SELECT s FROM {clears}")}
        held = db.table_of("spog", stored.about(subjects))
        # Each goes at the first clearing after it came.
        db.rows(f"""
            INSERT INTO {lines}
            SELECT DISTINCT part, s, p, o, g FROM (
                SELECT min(clears.part) AS part, s, p, o, g FROM {clears} AS clears JOIN (
                    SELECT -1 AS came, s, p, o, g FROM {held}
                    UNION ALL SELECT part, s, p, o, g FROM {lines} WHERE part % 2 = 1
                ) USING (s, g) WHERE came < clears.part GROUP BY came, s, p, o, g
            )
        """)

    def refuse_unplaced_patches(self) -> None:
        """For a dump whose default graph is left out: a patch may mean that, or the chosen one."""
        if len(self._graphs) != 1:
            return
        for number in sorted(self._unplaced):
            if (step := self._steps[number]).patches and not step.means_counted_graph:
                raise InputError(
                    f"{step.patches[0]} names no graph, so it may be about {self._graphs[0]} or "
                    "about the dump's default graph, which is not counted. Name the graph in "
                    "each line, or leave the file out."
                )

    def _pass_over_unplaced(self) -> None:
        """The default graph is none of several chosen ones. Only a patch is known to mean it."""
        steps = [self._steps[number] for number in sorted(self._unplaced)]
        for step in steps:
            if not step.patches:
                raise InputError(
                    f"{step.first_file} names no graph, and several are counted. "
                    "Name the graph in each line, as N-Quads does."
                )
        lines = self._db.value(f"DELETE FROM {self._lines} WHERE g = '{_UNPLACED}'")
        notices.warning(
            "Passed over %s about the default graph, which is not counted, as in %s.",
            so_many(lines, "logged line"),
            steps[0].patches[0],
        )

    def last_words(self) -> str:
        """A table (s, p, o, g, added), once the lines are placed."""
        return self._db.table(f"""
            SELECT s, p, o, g, max(part) % 2 = 1 AS added FROM {self._lines} GROUP BY s, p, o, g
        """)

    def by_changeset(self) -> list[list[Line]]:
        """The lines of each changeset that is not skipped, in their order."""
        steps: list[list[Line]] = [[] for _ in self._starts]
        rows = self._db.rows(f"SELECT part, s, p, o, g FROM {self._lines} ORDER BY part")
        for part, s, p, o, g in rows:
            steps[self._changeset_of(part)].append(Line((s, p, o), g, part % 2 == 1))
        return steps[self.skipped :]

    def _by_triple(self) -> str:
        return f"""(
            SELECT s, p, o, min(part) % 2 = 0 AS was, max(part) % 2 = 1 AS added,
                   abs(sum(part % 2 * 2 - 1)) != (was != added)::INTEGER AS repeated
            FROM {self._lines} GROUP BY s, p, o
        )"""

    def size(self) -> int:
        return int(self._db.value(f"SELECT count(*) FROM {self._by_triple()}"))

    def claimed_counts(self) -> ChangeCounts:
        return count_changes(self._db, f"(FROM {self._by_triple()} WHERE was != added)", "logged")

    def triples(self) -> list[LoggedTriple]:
        rows = self._db.rows(f"FROM {self._by_triple()}")
        return [LoggedTriple((s, p, o), *facts) for s, p, o, *facts in rows]
