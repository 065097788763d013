"""Learn a graph's structural habits, and measure versions and updates against them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cose_sparql.api.arguments import Iris, Paths, SourceLike, StateLike, as_iris, as_list, as_place
from cose_sparql.api.evolution_data import edits_in, opened_log, resources_of
from cose_sparql.api.evolution_results import (
    Classification,
    Learned,
    Scores,
    Similarity,
    SimilarityMatrix,
)
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.evolution import scoring
from cose_sparql.evolution.library import Library
from cose_sparql.evolution.snapshots import (
    TIME_BUDGET,
    Snapshot,
    learn,
)
from cose_sparql.extras import require_extra
from cose_sparql.formats.finding import STANDARD_INPUT
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.urls import is_url
from cose_sparql.model.versions import Version, find_version
from cose_sparql.progress import notices
from cose_sparql.repeating import as_seconds
from cose_sparql.sources.transactions import Weighted
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State


def evolution_learn(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    at: str | int | None = None,
    lightweight: bool = False,
    time_budget: str | float = TIME_BUDGET,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Learned:
    """Mine the code table of a stored version, by default the latest, and keep it in the state.

    `source` is needed only if that version's data is no longer where it was read.
    """
    place, named = as_place(source), as_iris(graphs, "graph")
    seconds = as_seconds(time_budget)
    with opened(connection, reading, place) as run, (kept := run.state(state)).writing():
        version, library = find_version(kept.stored_versions(), at), Library(kept)
        require_extra("evolution")
        resources = resources_of(run, kept, version, place, named)
        snapshot = learn(version.label, resources.weighted, seconds)
        library.put(version, snapshot, None if lightweight else resources)
    table = snapshot.table
    return Learned(
        version.label,
        resources.weighted.total(),
        len(resources.weighted),
        len(table.supports),
        len(table.codes) - len(table.supports),
        table.compression_ratio,
        table.converged,
        lightweight,
    )


def evolution_similarity(
    a: "SourceLike | int | None" = None,
    b: "SourceLike | int | None" = None,
    *,
    state: StateLike | None = None,
    graphs: Iterable[str] = (),
    type_predicate: str | None = None,
    time_budget: str | float = TIME_BUDGET,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Similarity | SimilarityMatrix:
    """The similarity of A to B: 1 for the same structure, and higher as they part.

    Each is a source or a version of the state. One source with two `graphs` compares those. With
    neither, the result is the matrix over the state's versions.
    """
    seconds = as_seconds(time_budget)
    named = [as_iris(graph, "graph") for graph in as_list(graphs)]
    if a is not None and b is None and len(named) == 2:
        b = a
    if (
        (a is None) != (b is None)
        or (a is None and state is None)
        or (a is not None and len(named) > 2)
    ):
        raise InputError(
            "Name two dumps or stored versions, one source with --graph A --graph B, or only a "
            "state for its matrix."
        )
    sources = [one for one in (a, b) if not isinstance(one, int | None)]
    server = next((p for p in map(as_place, sources) if not isinstance(p, list)), None)
    with opened(connection, reading, server) as run:
        kept = None if state is None else run.state(state)
        if a is None or b is None:
            assert kept
            return _matrix(kept)
        sides = [_version_or_place(one, kept) for one in (a, b)]
        versions = [side for side in sides if isinstance(side, Version)]
        typing = _type_predicate(type_predicate, versions)
        if len(versions) < 2:
            require_extra("evolution")
        library = Library(kept) if kept and versions else None
        stored = {one.number: library.of_version(one) for one in versions if library}
        # Both are read before either is mined, so that a wrong name costs little.
        ready: list[Snapshot | tuple[str, Weighted]] = []
        for side, graph in zip(sides, (named[0], named[-1]) if named else ((), ()), strict=True):
            if isinstance(side, Version):
                ready.append(stored[side.number])
            else:
                data = run.source(side, graph)
                title = graph[0] if graph and named[0] != named[-1] else data.title
                ready.append((title, data.graph(typing).transactions().of_all().weighted))
        these, reference = (
            one if isinstance(one, Snapshot) else learn(*one, seconds) for one in ready
        )
        if kept and isinstance(sides[0], Version) and these.transactions is None:
            these = _read_again(run, kept, sides[0], these)
        return Similarity(**vars(scoring.compare(these, reference)))


def _matrix(state: State) -> SimilarityMatrix:
    library = Library(state)
    learned = library.some_learned()
    _tell_of_unlearned(state, library)
    return SimilarityMatrix(**vars(scoring.matrix([library.of_version(one) for one in learned])))


def _tell_of_unlearned(state: State, library: Library) -> None:
    if others := [v.label for v in state.versions() if v.number not in library.entries]:
        listed = ", ".join(["…"] * (len(others) > 10) + others[-10:])
        notices.info("Left out, as they have no code table: %s.", listed)


def _version_or_place(side: "SourceLike | int", state: State | None) -> "Version | Place":
    """A version outranks a file of the same name, which can be written as ./NAME."""
    if state is None or not isinstance(side, str | int):
        if isinstance(side, int):
            raise InputError(f"Name the state that holds version {side}.")
        return as_place(side)
    is_version = any(side in (one.label, str(one.number)) for one in state.versions())
    if isinstance(side, str) and _is_source(side) and not is_version:
        return as_place(side)
    return find_version(state.stored_versions(), side)


def _is_source(name: str) -> bool:
    try:
        return is_url(name) or name == STANDARD_INPUT or Path(name).exists()
    except OSError:
        return False


def _type_predicate(given: str | None, versions: list[Version]) -> str:
    used = {version.selection.type_predicate for version in versions}
    used |= {expand(given, "type predicate")} if given else set()
    if len(used) > 1:
        raise InputError(f"Both sides need one type predicate, not {' and '.join(sorted(used))}.")
    return used.pop() if used else RDF_TYPE


def _read_again(run: Run, state: State, version: Version, snapshot: Snapshot) -> Snapshot:
    try:
        return replace(snapshot, transactions=resources_of(run, state, version, [], ()).weighted)
    except InputError as error:
        raise InputError(
            f"Version {version.label} is stored without its transactions (lightweight), so it can "
            f"only be the second of the two unless its data can be read again. {error}"
        ) from None


def evolution_classify(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    allow_hosts: str | Iterable[str] = (),
    per_entity: bool = False,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Classification:
    """Name the snapshot closest to each update that `update` would take in. Nothing is stored."""
    place = as_place(source)
    with opened(connection, reading, place) as run:
        library = Library(kept := run.state(state))
        snapshots = [library.of_version(one) for one in library.some_learned()]
        _tell_of_unlearned(kept, library)
        if len(snapshots) == 1:
            notices.warning("Only one version has a code table, so no update can be outdated.")
        with opened_log(run, kept, (changes, added, removed), allow_hosts) as log:
            edits = edits_in(run, kept, library, place, graphs, log, per_entity)
    labels = tuple(snapshot.label for snapshot in snapshots)
    return Classification(labels, tuple(scoring.classify(edits, snapshots)))


def evolution_score(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    allow_hosts: str | Iterable[str] = (),
    at: str | int | None = None,
    per_entity: bool = False,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Scores:
    """Rank the updates that `update` would take in by their delta. Nothing is stored.

    The code table is that of the version `at`, by default the latest that has one.
    """
    place = as_place(source)
    with opened(connection, reading, place) as run:
        library = Library(kept := run.state(state))
        versions = library.some_learned() if at is None else kept.stored_versions()
        snapshot = library.of_version(find_version(versions, at))
        with opened_log(run, kept, (changes, added, removed), allow_hosts) as log:
            edits = edits_in(run, kept, library, place, graphs, log, per_entity)
    return Scores(snapshot.label, tuple(scoring.score(edits, snapshot)))
