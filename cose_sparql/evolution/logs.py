"""Change files as updates, one for each changeset."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePath

from cose_sparql.evolution.aligning import align
from cose_sparql.evolution.replaying import Replay, surroundings, triples_in
from cose_sparql.evolution.updates import Update
from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.reading import Reading
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.terms import Triple
from cose_sparql.model.versions import Version
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph
from cose_sparql.sources.changelog import ChangeLog, Line
from cose_sparql.sources.files.database import Database, open_database
from cose_sparql.sources.files.graph import FileGraph
from cose_sparql.sources.files.quads import Quads, open_saved
from cose_sparql.sources.files.revision import refuse_ambiguous_labels


def _new_lines(
    db: Database, log: Sequence[Changeset], graphs: Sequence[str], reading: Reading, latest: Version
) -> ChangeLog:
    lines = ChangeLog(db, log, graphs, reading, latest.log_position)
    if lines.skipped == len(log):
        raise InputError(
            f"These changes are part of version {latest.label} already. Judge changes before "
            "`cose update` takes them in."
        )
    if not lines.size():
        raise InputError("The change files hold no triple of this graph, so nothing is judged.")
    return lines


def updates_on_files(
    stored: Sequence[Path], latest: Version, log: Sequence[Changeset], reading: Reading
) -> list[Update]:
    """The log continues the stored triples, which tell exactly what each line did."""
    typing, graphs = latest.selection.type_predicate, latest.origin.graphs
    with open_database(reading.memory) as db:
        quads, lines = open_saved(db, stored), _new_lines(db, log, graphs, reading, latest)
        lines.place_among(quads.graphs())
        lines.continue_from(quads)
        steps = _effects(quads, lines.by_changeset())
        around = surroundings(FileGraph(quads, typing), typing, triples_in(steps))
    return _forwards(Replay(around, typing), _names(log)[lines.skipped :], steps)


def updates_on_server(
    graph: Graph, graphs: Sequence[str], latest: Version, log: Sequence[Changeset], reading: Reading
) -> list[Update]:
    """The server has been through the whole log, or through none of it."""
    typing = latest.selection.type_predicate
    with open_database(reading.memory) as db:
        lines = _new_lines(db, log, graphs, reading, latest)
        if lines.clears_resources:
            raise InputError(
                "The change files clear whole resources, and only a state of a dump knows which "
                "triples those had."
            )
        steps = [_claims(changeset) for changeset in lines.by_changeset()]
    graph.totals()  # Read now, to be compared afterwards.
    around = surroundings(graph, typing, triples_in(steps))
    if not graph.confirm_unchanged():
        raise MeasurementError("The graph changed while it was being read.")
    aligned = align(around, steps)
    replay = Replay(aligned.triples, typing)
    if aligned.is_applied:
        for step in reversed(aligned.steps):
            replay.apply(step.inverted())
    else:
        notices.info("The server does not hold these changes yet, so they are judged as proposed.")
    if aligned.belied:
        notices.warning(
            "The server does not bear out %s of the log, so the scores near them are estimates.",
            so_many(aligned.belied, "triple"),
        )
    return _forwards(replay, _names(log)[lines.skipped :], aligned.steps)


def _forwards(replay: Replay, names: Sequence[str], steps: Sequence[Changes]) -> list[Update]:
    return [Update.of(name, replay.apply(step)) for name, step in zip(names, steps, strict=True)]


def _names(log: Sequence[Changeset]) -> list[str]:
    """Feeds start their numbers again in each directory."""
    paths = [one.first_file for one in log]
    names = [PurePath(path).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def _effects(quads: Quads, logged: Sequence[Sequence[Line]]) -> list[Changes]:
    """What each changeset did to the union of the graphs."""
    db = quads.db
    wanted = db.table_of([*"spo"], {line.triple for lines in logged for line in lines})
    refuse_ambiguous_labels(quads, wanted)
    holders: dict[Triple, set[str]] = defaultdict(set)
    for s, p, o, g in db.rows(f"FROM {quads.select(f'SEMI JOIN {wanted} USING (s, p, o)')}"):
        holders[s, p, o].add(g)
    steps = []
    for lines in logged:
        was_present = {line.triple: bool(holders[line.triple]) for line in lines}
        for triple, graph, adds in lines:
            (holders[triple].add if adds else holders[triple].discard)(graph)
        came = [triple for triple, was in was_present.items() if holders[triple] and not was]
        went = [triple for triple, was in was_present.items() if was and not holders[triple]]
        steps.append(Changes(came, went))
    return steps


def _claims(lines: Sequence[Line]) -> Changes:
    """What a changeset did, if its first word on each triple took effect."""
    first = {line.triple: line.adds for line in reversed(lines)}
    changes = Changes()
    for triple, adds in {line.triple: line.adds for line in lines}.items():
        if adds == first[triple]:
            (changes.added if adds else changes.removed).append(triple)
    return changes
