"""A graph on a server that is not asked again about the entities that it has just described."""

from collections.abc import Collection

from cose_sparql.model.terms import Pair, Term, iri, iri_of, is_iri
from cose_sparql.sources.base import Values
from cose_sparql.sources.endpoint.dataset import Dataset
from cose_sparql.sources.endpoint.graph import EndpointGraph
from cose_sparql.sparql.client import Client


class DescribedGraph(EndpointGraph):
    def __init__(self, client: Client, dataset: Dataset, type_predicate: str) -> None:
        super().__init__(client, dataset, type_predicate)
        self._subjects: set[Term] = set()
        self._said: Values = {}

    def remember(self, subjects: set[Term]) -> Values:
        """Describe them, once nothing more will be written."""
        self._said, self._subjects = super().describe(subjects), subjects
        return self._said

    def describe(self, subjects: Collection[Term]) -> Values:
        wanted = set(subjects)
        known = {pair: values for pair, values in self._said.items() if pair[0] in wanted}
        return known | super().describe(wanted - self._subjects)

    def values_of(self, pairs: Collection[Pair]) -> Values:
        known = {pair: self._said[pair] for pair in pairs if pair in self._said}
        return known | super().values_of([pair for pair in pairs if pair[0] not in self._subjects])

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]:
        typing = iri(self.type_predicate)
        found = super().classes_of(set(nodes) - self._subjects)
        for node in nodes:
            if classes := {iri_of(o) for o in self._said.get((node, typing), ()) if is_iri(o)}:
                found[node] = classes
        return found
