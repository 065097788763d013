"""Change files as updates, one for each changeset."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from cose_sparql.evolution.replaying import Replay, surroundings, triples_in
from cose_sparql.evolution.updates import Update
from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.table import so_many
from cose_sparql.model.blank_matching import match_by_content
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.terms import Pair, Term, Triple, has_blank, is_blank, is_literal
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph
from cose_sparql.sources.changelog import ChangeLog
from cose_sparql.sources.files.database import Database, open_database
from cose_sparql.sources.files.graph import FileGraph
from cose_sparql.sources.files.quads import Quads, open_saved
from cose_sparql.sources.files.revision import Revision

_LOG_MARK = "_:logged."
"""No server's label starts like this."""


class _Line(NamedTuple):
    triple: Triple
    graph: str
    adds: bool


class _SteppedLog(ChangeLog):
    """Remembers where each changeset starts."""

    def __init__(
        self,
        db: Database,
        log: Sequence[Changeset],
        graphs: Sequence[str],
        reading: Reading,
        latest: Version,
    ) -> None:
        self._starts: list[int] = []
        super().__init__(db, log, graphs, reading, latest.log_position)
        if self.skipped == len(log):
            raise InputError(
                f"These changes are part of version {latest.label} already. Judge changes before "
                "`cose update` takes them in."
            )
        self.names = _names(log)[self.skipped :]

    def _read(self, step: Changeset) -> None:
        self._starts.append(self._next_part(adds=False, fresh=True))
        super()._read(step)

    def by_changeset(self) -> list[list[_Line]]:
        steps: list[list[_Line]] = [[] for _ in self._starts]
        rows = self._db.rows(f"SELECT part, s, p, o, g FROM {self._relevant()} ORDER BY part")
        for part, s, p, o, g in rows:
            steps[bisect(self._starts, part) - 1].append(_Line((s, p, o), g, part % 2 == 1))
        return steps[self.skipped :]


def updates_on_files(
    stored: Sequence[Path], latest: Version, log: Sequence[Changeset], reading: Reading
) -> list[Update]:
    """The log continues the stored triples, which tell exactly what each line did."""
    typing, graphs = latest.selection.type_predicate, latest.origin.graphs
    with open_database(reading.memory) as db:
        quads, lines = open_saved(db, stored), _SteppedLog(db, log, graphs, reading, latest)
        Revision.by_log(quads, lines)  # It refuses what `cose update` would refuse.
        steps = _effects(quads, lines.by_changeset())
        around = surroundings(FileGraph(quads, typing), typing, triples_in(steps))
    return _forwards(Replay(around, typing), lines.names, steps)


def updates_on_server(
    graph: Graph, graphs: Sequence[str], latest: Version, log: Sequence[Changeset], reading: Reading
) -> list[Update]:
    """The server has been through the whole log, or through none of it."""
    typing = latest.selection.type_predicate
    with open_database(reading.memory) as db:
        lines = _SteppedLog(db, log, graphs, reading, latest)
        steps = [_claims(changeset) for changeset in lines.by_changeset()]
    graph.totals()
    around = surroundings(graph, typing, triples_in(steps))
    if not graph.confirm_unchanged():
        raise MeasurementError("The graph changed while it was being read.")
    first, last = _at_the_ends(steps)
    ground = [triple for triple in first ^ last if not has_blank(triple)]
    agreeing = sum((triple in around) == (triple in last) for triple in ground)
    if 2 * agreeing >= len(ground):
        around = _in_the_logs_terms(around, last, triples_in(steps))
        replay = Replay(around, typing)
        for step in reversed(steps):
            replay.apply(Changes(step.removed, step.added))
    else:
        notices.info("The server does not hold these changes yet, so they are scored as proposed.")
        replay = Replay(_in_the_logs_terms(around, first, triples_in(steps)), typing)
    return _forwards(replay, lines.names, steps)


def _forwards(replay: Replay, names: Sequence[str], steps: Sequence[Changes]) -> list[Update]:
    return [Update.of(name, replay.apply(step)) for name, step in zip(names, steps, strict=True)]


def _names(log: Sequence[Changeset]) -> list[str]:
    """Feeds start their numbers again in each directory."""
    paths = [(*one.patches, *one.added, *one.removed)[0] for one in log]
    names = [PurePath(path).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def _effects(quads: Quads, logged: Sequence[Sequence[_Line]]) -> list[Changes]:
    """What each changeset did to the union of the graphs."""
    db, graphs = quads.db, quads.graphs()
    home = graphs.pop() if len(graphs) == 1 else ""
    wanted = db.table_of([*"spo"], {line.triple for lines in logged for line in lines})
    holders: dict[Triple, set[str]] = defaultdict(set)
    for s, p, o, g in db.rows(f"FROM {quads.select(f'SEMI JOIN {wanted} USING (s, p, o)')}"):
        holders[s, p, o].add(g)
    steps = []
    for lines in logged:
        was_present = {line.triple: bool(holders[line.triple]) for line in lines}
        for triple, graph, adds in lines:
            (holders[triple].add if adds else holders[triple].discard)(graph or home)
        came = [triple for triple, was in was_present.items() if holders[triple] and not was]
        went = [triple for triple, was in was_present.items() if was and not holders[triple]]
        steps.append(Changes(came, went))
    return steps


def _claims(lines: Sequence[_Line]) -> Changes:
    """What a changeset did, if its first word on each triple took effect."""
    first = {line.triple: line.adds for line in reversed(lines)}
    changes = Changes()
    for triple, adds in {line.triple: line.adds for line in lines}.items():
        if adds == first[triple]:
            s, p, o = (_LOG_MARK + term[2:] if is_blank(term) else term for term in triple)
            (changes.added if adds else changes.removed).append((s, p, o))
    return changes


def _at_the_ends(steps: Sequence[Changes]) -> tuple[set[Triple], set[Triple]]:
    """The logged triples that were there before the log, and those that are there after it."""
    first: set[Triple] = set()
    last: set[Triple] = set()
    for step in reversed(steps):
        first.difference_update(step.added)
        first.update(step.removed)
    for step in steps:
        last.difference_update(step.removed)
        last.update(step.added)
    return first, last


def _in_the_logs_terms(held: set[Triple], due: set[Triple], logged: set[Triple]) -> set[Triple]:
    """The server's triples, with the literals and blank nodes that the log is about as it has them.

    `due` are the logged triples that the server should hold. It gives blank nodes its own labels
    and may rewrite literals, so those are matched by what a transaction sees of them.
    """
    held, missing = set(held), due - held
    surplus = len(held & (logged - due))
    if blank := {triple for triple in missing if has_blank(triple)}:
        own = {triple for triple in held if has_blank(triple)}
        unmatched = match_by_content(set(map(_masked, own)), set(map(_masked, blank)))
        lacking = set(unmatched.added)
        matched = {triple for triple in blank if _masked(triple) not in lacking}
        held = (held - own).union(unmatched.removed, matched)
        missing -= matched
    spare: dict[Pair, list[Term]] = defaultdict(list)
    for s, p, o in held - logged:
        if is_literal(o):
            spare[s, p].append(o)
    for s, p, o in list(missing):
        if is_literal(o) and o.endswith(">") and spare[s, p]:
            held.remove((s, p, spare[s, p].pop()))
            held.add((s, p, o))
            missing.remove((s, p, o))
    if belied := len(missing) + surplus:
        notices.warning(
            "The server does not bear out %s of the log, so the scores near them are estimates.",
            so_many(belied, "triple"),
        )
    return held


def _masked(triple: Triple) -> Triple:
    return (*triple[:2], '""') if is_literal(triple[2]) else triple
