"""Which data a state's latest version holds, and whether the files that a call names are that."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import Endpoint
from cose_sparql.api.continuing import next_source
from cose_sparql.api.opening import Place, Run, lasting_paths
from cose_sparql.continuous.full import count_in_full
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import named_only
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph, Previous, Source
from cose_sparql.state.base import State

if TYPE_CHECKING:
    from cose_sparql.sources.files.source import FileSource


def names_own_paths(version: Version, place: Place, graphs: Sequence[str]) -> bool:
    """Whether the call names no source, or the paths that the version's dump was read at."""
    origin = version.origin
    is_same = isinstance(place, list) and (not place or lasting_paths(place) == origin.files)
    return is_same and named_only(graphs) in ((), origin.graphs)


def means_stored_triples(run: Run, state: State, place: Place, graphs: Sequence[str]) -> bool:
    """Whether the state keeps triples, and the call names no source or the dump that they continue.

    A cose.toml names the first dump even after change files have moved on from it.
    """
    latest = state.stored_versions()[-1]
    if not (names_own_paths(latest, place, graphs) and state.triple_files()):
        return False
    return place == [] or not _is_replaced(run, _own_dump(run, latest), state)


def source_for_log(
    run: Run, state: State, place: Place, graphs: Sequence[str], is_stream: bool
) -> Source:
    """What a log leads on from: a server, the stored triples, or a new dump at the old paths."""
    latest = state.stored_versions()[-1]
    source = next_source(run, place, graphs, latest, has_log=True)
    if source.origin.endpoint or not (source.origin.files and state.keeps_triples):
        return source
    dump = _own_dump(run, latest)
    if place == []:
        if latest.fingerprint and latest.fingerprint.dump and _is_replaced(run, dump, state):
            notices.warning(
                "%s has changed since it was read. The changes apply to the stored triples of "
                "version %s. To start from the new dump, name it.",
                *(dump.title, latest.label),
            )
    elif _is_replaced(run, dump, state):
        if is_stream:
            raise InputError(
                f"{dump.title} has changed since it was read, and a stream continues the stored "
                "triples. Store the dump with `cose update` first, or name the stream alone."
            )
        notices.warning(
            "%s has changed since it was read, so it is read again and all the changes that are "
            "named apply to it.",
            dump.title,
        )
        dump.restarts = True
    elif _exists(latest):
        dump.continue_dump(dump.files_digest)
        dump.restarts = not (is_stream or latest.log_position or state.triple_files())
    return dump


def _own_dump(run: Run, version: Version) -> "FileSource":
    return run.file_source(list(version.origin.files), version.origin.graphs)


def _exists(version: Version) -> bool:
    """A dump may be cleared away once the state has its triples."""
    return all(Path(file).exists() for file in version.origin.files)


def _is_replaced(run: Run, dump: "FileSource", state: State) -> bool:
    """Whether the files at the latest version's paths are no longer those that were read."""
    versions = state.stored_versions()
    latest = versions[-1]
    if not _exists(latest):
        return False
    if latest.fingerprint and latest.fingerprint.dump:
        try:
            return dump.files_digest != latest.fingerprint.dump
        except (InputError, OSError):
            return True  # Whoever reads the dump meets that error.
    # Release 0.1.0 stored no digest. That leaves the triples, or else the counts, of the dump.
    if not latest.log_position:
        if not (triples := state.triple_files()):
            return True
        stored = run.file_source([], ())
        stored.take_stored(triples, None)
        return stored.fingerprint().triples != dump.fingerprint().triples
    read_whole = [version for version in versions if not version.log_position]
    if not read_whole:
        notices.warning("The state cannot tell if %s has changed, and assumes not.", dump.title)
        return False
    selection = read_whole[-1].selection
    counted = count_in_full(dump.graph(selection.type_predicate), selection)
    return counted != state.content(read_whole[-1]).psi


def stored_graph(
    run: Run, state: State, place: Place, graphs: Sequence[str], type_predicate: str
) -> Graph:
    """The triples that the state keeps, or else the source."""
    if triples := state.triple_files():
        return run.file_source([], ()).stored_graph(triples, type_predicate)
    latest = state.stored_versions()[-1]
    return next_source(run, place, graphs, latest, False).graph(type_predicate)


def latest_graph(
    run: Run, state: State, place: Place, graphs: Sequence[str], type_predicate: str
) -> tuple[Graph, bool]:
    """The source, by default the latest version's, and whether it still is that version."""
    latest, triples = state.stored_versions()[-1], state.triple_files()
    if (place == [] or latest.log_position) and means_stored_triples(run, state, place, graphs):
        return stored_graph(run, state, place, graphs, type_predicate), True
    source, content = next_source(run, place, graphs, latest, False), state.content(latest)
    if triples and not isinstance(place, Endpoint):
        step = source.step(Previous(latest, content, triples), (), "auto")
        return source.graph(type_predicate), step.changes is not None and not step.changes
    graph = source.graph(type_predicate)
    if latest.fingerprint and (fingerprint := source.fingerprint()):
        return graph, not latest.has_other_triples(fingerprint)
    on_server = bool(latest.origin.endpoint) and source.origin == latest.origin
    return graph, on_server and graph.totals() == content.psi.totals
