"""An endpoint as a source: finds the best way from a stored version to the graph as it is now."""

from collections.abc import Callable, Sequence
from pathlib import Path

from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.reading import Reading
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError, MeasurementError, TooLargeError
from cose_sparql.model.settings import ALL_GRAPHS, Strategy, named_only
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.versions import Origin
from cose_sparql.sources.base import Previous, Step
from cose_sparql.sources.endpoint.comparing import Comparison
from cose_sparql.sources.endpoint.dataset import (
    find_dataset,
    has_data,
    named_dataset,
    suggest_graphs,
)
from cose_sparql.sources.endpoint.graph import EndpointGraph
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.dialects import WKT
from cose_sparql.sparql.splitting import side_by_side

_GROUP = "the server cannot compare a group of graphs"


class EndpointSource:
    def __init__(
        self, client: Client, graphs: Sequence[str], state_graph: str | None, reading: Reading
    ) -> None:
        self.origin = Origin(client.public_url, graphs=tuple(graphs))
        names = "all graphs" if ALL_GRAPHS in graphs else ", ".join(graphs)
        self.title = f"{names or 'the default graph'} at {client.public_url}"
        self._client = client
        self._state_graph = state_graph
        self._reading = reading

    def graph(self, type_predicate: str) -> EndpointGraph:
        dataset = find_dataset(self._client, self.origin.graphs, self._state_graph)
        if not (dataset.graphs or has_data(self._client, dataset)):
            raise InputError(f"There is no triple in {self.title}.{suggest_graphs(self._client)}")
        return EndpointGraph(self._client, dataset, type_predicate)

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step:
        if log:
            step = self._step_by_log(previous, log, strategy)
        else:
            step = self._step_by_comparing(previous, strategy)
        dialect = self._client.dialect
        # Virtuoso's geometries are counted under the name that it gives them out with today.
        step.misspelt_datatypes = dialect.misspelt_datatypes.union([WKT] * dialect.is_virtuoso)
        return step

    def _step_by_comparing(self, previous: Previous, strategy: Strategy) -> Step:
        graph = self.graph(previous.version.selection.type_predicate)
        if reason := self._unlike_counts(previous):
            return Step(graph, reason=reason)
        old = self._old_version(previous, graph)
        if isinstance(old, str):
            return Step(graph, reason=f"{old}, and there are no change files")
        limit = previous.change_limit(strategy, graph.lookup_cost)
        return _or_in_full(graph, lambda: Comparison(old, graph).step(previous.psi, limit))

    def _unlike_counts(self, previous: Previous) -> str | None:
        """Why the stored counts are not those that this server gave for one state of the data."""
        if previous.version.origin.endpoint != self.origin.endpoint:
            return "the stored version was counted somewhere else"
        if previous.version.was_downloaded:
            return "the stored version was counted on a download"
        if previous.psi.moved:
            return "the data moved while the stored version was counted"
        return None

    def _step_by_log(
        self, previous: Previous, log: Sequence[Changeset], strategy: Strategy
    ) -> Step:
        # Imported here because DuckDB is slow to load, and only change files need it.
        from cose_sparql.sources.changelog import ChangeLog
        from cose_sparql.sources.endpoint.logged import step_by_log
        from cose_sparql.sources.files.database import open_database

        version = previous.version
        # A patch may name the graph that it was made against, or the one that it led to.
        named = named_only(self.origin.graphs)
        about = named and tuple({*named, *named_only(version.origin.graphs)})
        with open_database(self._reading.memory) as db:
            lines = ChangeLog(db, log, about, self._reading, version.log_position)
            graph = self.graph(version.selection.type_predicate)
            if reason := self._unlike_counts(previous):
                return Step(graph, lines.claimed_counts(), None, set(), reason, lines.position)
            found = self._old_version(previous, graph)
            old = None if isinstance(found, str) else found
            limit = previous.change_limit(strategy, graph.lookup_cost)
            step = _or_in_full(graph, lambda: step_by_log(lines, graph, old, previous.psi, limit))
            step.log_position = lines.position
            return step

    def _old_version(self, previous: Previous, new: EndpointGraph) -> EndpointGraph | str:
        """The graphs that the stored version was counted on, or why they cannot be read."""
        was, now = named_only(previous.version.origin.graphs), named_only(self.origin.graphs)
        if not (was and now) or not set(was).isdisjoint(now):
            return "a graph that changes in place has no old version to compare with"
        dataset = named_dataset(self._client, was)
        if not (dataset.is_comparable and new.dataset.is_comparable):
            return _GROUP
        old = EndpointGraph(self._client, dataset, previous.version.selection.type_predicate)
        new.entities()
        if side_by_side(self._client, old.totals_alone, new.totals)[0] != previous.psi.totals:
            fate = "has changed since it was counted" if old.totals_alone().triples else "is gone"
            return f"the old version, {', '.join(was)}, {fate}"
        return old

    def changes_since(self, old: "EndpointSource") -> Changes:
        graphs = old.graph(RDF_TYPE), self.graph(RDF_TYPE)
        if not all(graph.dataset.is_comparable for graph in graphs):
            raise InputError(f"{_GROUP.capitalize()}. --via download compares copies.")
        changes = Comparison(*graphs).changes_by_content()
        if not all(graph.confirm_unchanged() for graph in graphs):
            raise MeasurementError("The graphs changed while they were being compared.")
        return changes

    def fingerprint(self) -> None:
        return None

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        return []


def _or_in_full(graph: EndpointGraph, find_changes: Callable[[], Step]) -> Step:
    try:
        return find_changes()
    except TooLargeError:
        return Step(graph, reason="finding the changes is too much for the server")
