"""The data of a state's latest version, for the operations that look into it after an update."""

from collections.abc import Sequence

from cose_sparql.api.arguments import Endpoint
from cose_sparql.api.continuing import next_source
from cose_sparql.api.opening import Place, Run, lasting_paths
from cose_sparql.model.versions import Version
from cose_sparql.sources.base import Graph, Previous
from cose_sparql.state.base import State


def names_own_dump(version: Version, place: Place, graphs: Sequence[str]) -> bool:
    """A cose.toml names the first dump even after change files have moved on from it."""
    origin = version.origin
    is_same = isinstance(place, list) and (not place or lasting_paths(place) == origin.files)
    return is_same and tuple(graphs) in ((), origin.graphs)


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
    if triples and names_own_dump(latest, place, graphs) and (place == [] or latest.log_position):
        return stored_graph(run, state, place, graphs, type_predicate), True
    source, content = next_source(run, place, graphs, latest, False), state.content(latest)
    if triples and not isinstance(place, Endpoint):
        step = source.step(Previous(latest, content, triples), (), "auto")
        return source.graph(type_predicate), step.changes is not None and not step.changes
    graph = source.graph(type_predicate)
    on_server = bool(latest.origin.endpoint) and source.origin == latest.origin
    return graph, on_server and graph.totals() == content.psi.totals
