"""How stored quads become their next version: through a new dump, or through a log."""

from dataclasses import dataclass
from functools import cached_property

from cose_sparql.model.blank_matching import match_by_content
from cose_sparql.model.changes import ChangeCounts, Changes
from cose_sparql.model.errors import InputError
from cose_sparql.model.psi import Totals
from cose_sparql.model.terms import Triple
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.base import Step, too_many_changes
from cose_sparql.sources.changelog import ChangeLog, count_changes
from cose_sparql.sources.files.database import sql_text
from cose_sparql.sources.files.fingerprints import sum_of_triples
from cose_sparql.sources.files.graph import FileGraph, count_totals
from cose_sparql.sources.files.nearby import Nearby
from cose_sparql.sources.files.quads import FILE_MARK, HAS_BLANK, Quads

_QUAD = "USING (s, p, o, g)"
_TRIPLE = "USING (s, p, o)"
_ALWAYS_MATCHED = 20_000
_MATCHED_SHARE = 0.01
"""Matching more blank nodes by content, only to count the changes, would outlast the update."""


@dataclass
class Revision:
    old: Quads
    new: Quads
    edits: str
    """A table (s, p, o, g, added) of the quads that really came or went."""
    labels_persist: bool
    """Whether a blank node label means the same node on both sides."""
    nearby: Nearby | None = None
    """For the base that both sides share."""

    @classmethod
    def between(cls, old: Quads, new: Quads) -> "Revision":
        edits = old.db.table(f"""
            SELECT s, p, o, g, was IS NULL AS added
            FROM (SELECT *, true AS now FROM {new.select()})
            FULL JOIN (SELECT *, true AS was FROM {old.select()}) {_QUAD}
            WHERE was IS NULL OR now IS NULL
        """)
        return cls(old, new, edits, labels_persist=False)

    @classmethod
    def by_log(cls, old: Quads, log: ChangeLog, nearby: Nearby | None) -> "Revision":
        db, around = old.db, old
        log.place_among(nearby.graphs(old) if nearby else old.graphs())
        log.continue_from(old)
        wanted = log.last_words()
        refuse_ambiguous_labels(old, wanted)
        if nearby:
            if old.edits:  # One set of change files may be the only one, and would not repay it.
                nearby.index_for(db.value(f"SELECT count(*) FROM {wanted}"))
            around = nearby.around(old, "s", wanted)
        present = around.select(f"SEMI JOIN {wanted} {_QUAD}")
        edits = db.table(f"""
            SELECT s, p, o, g, added FROM {wanted}
            LEFT JOIN (SELECT *, true AS was FROM {present}) {_QUAD}
            WHERE added != coalesce(was, false)
        """)
        if void := db.value(f"SELECT (SELECT count(*) FROM {wanted}) - count(*) FROM {edits}"):
            notices.info("%s left the graph as it was.", so_many(void, "logged change"))
        return cls(old, old.edited(edits), edits, labels_persist=True, nearby=nearby)

    @cached_property
    def _changed(self) -> str:
        """A table (s, p, o, added) of the triples that came or went in the union of the graphs."""
        sides, nearby = [self.old, self.new], self.nearby
        if len(nearby.graphs(self.new) if nearby else self.old.graphs() | self.new.graphs()) == 1:
            return self.edits
        if nearby:
            sides = [nearby.around(quads, "s", self.edits) for quads in sides]
        before, after = (quads.select(f"SEMI JOIN {self.edits} {_TRIPLE}") for quads in sides)
        return self.old.db.table(f"""
            SELECT s, p, o, bool_or(now) AS added
            FROM (SELECT s, p, o, false AS now FROM {before}
                  UNION SELECT s, p, o, true FROM {after})
            GROUP BY s, p, o HAVING count(*) = 1
        """)

    def step(self, type_predicate: str, old_totals: Totals, limit: int | None) -> Step:
        """The changes themselves are fetched only if there are at most `limit`."""
        gained, lost = (
            count_totals(self.old, f"(FROM {self._changed} WHERE {side})")
            for side in ("added", "NOT added")
        )
        totals = Totals(
            old_totals.triples + gained.triples - lost.triples,
            old_totals.with_blank + gained.with_blank - lost.with_blank,
        )
        step = Step(FileGraph(self.new, type_predicate, totals, self.nearby), self._counts(totals))
        changed = gained.triples.total() + lost.triples.total()
        if limit is not None and changed > limit:
            step.reason = too_many_changes(changed, totals.triples.total())
        else:
            step.changes = self._fetch(self._changed)
            step.reason = "from the change files" if self.labels_persist else "from the two dumps"
        return step

    def change_of_sum(self) -> int:
        """How far the changes move the sum in a fingerprint."""
        gained, lost = (
            sum_of_triples(self.old.db, f"(FROM {self._changed} WHERE {side})")
            for side in ("added", "NOT added")
        )
        return gained - lost

    def changes_by_content(self) -> Changes:
        """The changes as a person sees them: a blank node that only has a new label is none."""
        ground, blank = self._fetch(self._ground_changes), self._blank_changes()
        return Changes(sorted(ground.added + blank.added), sorted(ground.removed + blank.removed))

    @property
    def _ground_changes(self) -> str:
        return f"(SELECT s, p, o, added FROM {self._changed} WHERE NOT {HAS_BLANK})"

    def _counts(self, totals: Totals) -> ChangeCounts:
        db = self.old.db
        if self.labels_persist:
            return count_changes(db, self._changed, "compared")
        with_blank = db.value(f"SELECT count(*) FROM {self._changed} WHERE {HAS_BLANK}")
        if with_blank > max(_ALWAYS_MATCHED, _MATCHED_SHARE * totals.triples.total()):
            return count_changes(db, self._ground_changes, "compared without blank nodes")
        blank = self._blank_changes()
        sides = ((blank.added, "true"), (blank.removed, "false"))
        rows = db.table_of([*"spo", "added"], ((*t, added) for side, added in sides for t in side))
        both = f"(FROM {self._ground_changes} UNION ALL SELECT s, p, o, added::BOOLEAN FROM {rows})"
        return count_changes(db, both, "compared")

    def _fetch(self, changed: str) -> Changes:
        def side(condition: str) -> list[Triple]:
            return self.old.db.rows(f"SELECT s, p, o FROM {changed} WHERE {condition}")

        return Changes(side("added"), side("NOT added"))

    def _blank_changes(self) -> Changes:
        db = self.old.db
        if not db.value(f"SELECT count(*) FROM {self._changed} WHERE {HAS_BLANK}"):
            return Changes()
        old, new = (
            db.table(f"SELECT DISTINCT s, p, o FROM {quads.select(f'WHERE {HAS_BLANK}')}")
            for quads in (self.old, self.new)
        )
        # Only the clusters of blank nodes that hold a difference need to be matched.
        touched = db.table(f"""
            WITH RECURSIVE links AS MATERIALIZED (
                SELECT unnest([s, o]) AS node, unnest([o, s]) AS neighbour
                FROM (FROM {old} UNION ALL FROM {new}) WHERE s[1] = '_' AND o[1] = '_'
            ), reached(node) AS (
                FROM (SELECT unnest([s, o]) AS node FROM {self._changed}) WHERE node[1] = '_'
                UNION SELECT neighbour FROM reached JOIN links USING (node)
            ) FROM reached
        """)
        anchor = "CASE WHEN starts_with(s, '_') THEN s ELSE o END"
        return match_by_content(
            *(db.rows(f"FROM {side} WHERE {anchor} IN (FROM {touched})") for side in (old, new))
        )


def refuse_ambiguous_labels(stored: Quads, logged: str) -> None:
    db = stored.db
    if not db.value(f"SELECT count(*) FROM {logged} WHERE {HAS_BLANK}"):
        return
    mark = sql_text(FILE_MARK)
    marked = stored.select(f"WHERE {HAS_BLANK} AND (contains(s, {mark}) OR contains(o, {mark}))")
    label = db.value(f"""
        SELECT min(node) FROM (SELECT unnest([s, o]) AS node FROM {logged})
        WHERE node[1] = '_' AND node IN (
            SELECT split_part(term, {mark}, 1) FROM (SELECT unnest([s, o]) AS term FROM {marked})
            WHERE contains(term, {mark})
        )
    """)
    if label:
        raise InputError(
            f"The changes name the blank node {label}, but several files of the dump use that "
            "label, each for a node of its own. Update from a whole dump instead."
        )
