"""Find the data that the evolution functions read: a stored version's, or an update's."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cose_sparql.api.arguments import Endpoint, Iris, Paths, as_iris, as_paths
from cose_sparql.api.continuing import next_source
from cose_sparql.api.latest import means_stored_triples
from cose_sparql.api.opening import Place, Run
from cose_sparql.api.streams import stream_among, stream_reader
from cose_sparql.evolution.library import Library
from cose_sparql.evolution.updates import Edit, Update
from cose_sparql.formats.changesets import Changeset, find_changesets
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import named_only
from cose_sparql.model.versions import Version
from cose_sparql.sources.transactions import Resources
from cose_sparql.state.base import State


def resources_of(
    run: Run, state: State, version: Version, place: Place, graphs: Sequence[str]
) -> Resources:
    """From the stored triples, the named source or the version's own, if that still holds it."""
    typing, origin = version.selection.type_predicate, version.origin
    is_latest = version == state.stored_versions()[-1]
    if is_latest and means_stored_triples(run, state, place, graphs):
        stored = run.file_source([], ()).stored_graph(state.triple_files(), typing)
        return stored.transactions().of_all()
    if place == [] and not origin.endpoint:
        is_there = origin.files and all(Path(file).exists() for file in origin.files)
        if version.log_position or not is_there:
            raise InputError(f"No files hold version {version.label} any more. Name its dump.")
    source = next_source(run, place, graphs, version, False)
    graph, psi = source.graph(typing), state.content(version).psi
    # A sample has no totals, and its class sizes are exact.
    if (
        (psi.totals.triples and graph.totals() != psi.totals)
        or graph.count_classes().entities != psi.classes.entities
        or version.has_other_triples(source.fingerprint())
    ):
        raise InputError(
            f"The data in {source.title} is not version {version.label}: its triples differ. Name "
            "that version's data, or store this data with `cose update`."
        )
    return graph.transactions().of_all()


@contextmanager
def opened_log(
    run: Run, state: State, sides: Sequence[Paths], allow_hosts: str | Iterable[str]
) -> Iterator[list[Changeset]]:
    """`sides` are the changes, the added and the removed."""
    files = [as_paths(paths) for paths in sides]
    if not (stream := stream_among(*files)):
        yield find_changesets(*files) if any(files) else []
        return
    from cose_sparql.feeds.following import StreamedSource

    latest = state.stored_versions()[-1]
    if latest.origin.endpoint:
        yield []  # A stream does not say what the server has lost, so the graph is compared.
        return
    members = stream_reader(stream, allow_hosts, run.connection, run.reading)(
        latest.log_position
    ).members
    if not members:
        raise InputError(f"The stream has nothing that version {latest.label} lacks.")
    source = StreamedSource(run.file_source([], ()), members, run.reading.memory)
    with source.as_log(state.triple_files()) as log:
        yield log


def edits_in(
    run: Run,
    state: State,
    library: Library,
    place: Place,
    graphs: Iris,
    log: Sequence[Changeset],
    per_entity: bool,
) -> list[Edit]:
    """What `cose update` would take in, given the same."""
    updates = _updates(run, state, library, place, as_iris(graphs, "graph"), log)
    if per_entity:
        return [edit for update in updates for edit in update.by_entity()]
    return [update.whole for update in updates]


def _updates(
    run: Run,
    state: State,
    library: Library,
    place: Place,
    graphs: Sequence[str],
    log: Sequence[Changeset],
) -> list[Update]:
    from cose_sparql.evolution.logs import updates_on_files, updates_on_server

    latest = state.stored_versions()[-1]
    source, typing = (
        next_source(run, place, graphs, latest, bool(log)),
        latest.selection.type_predicate,
    )
    was, now = latest.origin, source.origin
    if log and now.endpoint:
        # A patch may name the graph that it was made against, or the one that it led to.
        about = named_only(now.graphs) and named_only([*{*now.graphs, *was.graphs}])
        return updates_on_server(source.graph(typing), about, latest, log, run.reading)
    if log:
        if not (files := state.triple_files()):
            raise InputError(
                "Change files apply to the stored triples, and this state has none. Name the new "
                "dump instead."
            )
        if not means_stored_triples(run, state, place, graphs):
            raise InputError(
                f"{source.title} has changed since version {latest.label} read it. Store it with "
                "`cose update` first, or name the change files alone."
            )
        return updates_on_files(files, latest, log, run.reading)
    old = library.resources(latest.number)
    if old is None:
        in_place = was == now or bool(was.endpoint and set(was.graphs) & set(now.graphs))
        if in_place and not state.triple_files():
            raise InputError(
                f"A source that changes in place keeps no copy of version {latest.label}. Name "
                "change files, or run `cose evolution learn` without --lightweight before it "
                "changes."
            )
        # The address that the caller gave may hold a secret, and the stored one holds none.
        home: Place = []
        if isinstance(place, Endpoint) and was.endpoint == now.endpoint:
            home = replace(place, graphs=())
        old = resources_of(run, state, latest, home, ())
    new = source.graph(typing).transactions().of_all()
    if not new.weighted:
        raise InputError(f"There is no resource with a class or a property in {source.title}.")
    return [Update.between(source.title, old, new)]
