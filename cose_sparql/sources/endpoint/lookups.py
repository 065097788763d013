"""Look up nodes and pairs on a server, in batches."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any

from cose_sparql.model.terms import Pair, Term, iri, iri_of, is_iri, text_of
from cose_sparql.progress import bar
from cose_sparql.sources.base import Values
from cose_sparql.sources.endpoint.dataset import Dataset
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import (
    Part,
    Question,
    gather,
    in_batches,
)
from cose_sparql.sparql.templates import can_write


class EndpointLookups:
    def __init__(self, client: Client, dataset: Dataset, type_predicate: str) -> None:
        self.client = client
        self.dataset = dataset
        self.type_predicate = type_predicate
        self.lookup_cost = client.dialect.lookup_cost
        self._values: Values = {}
        self._described: dict[Term, Values] = {}

    @property
    def _context(self) -> dict[str, object]:
        return {"data": self.dataset, "typing": self.type_predicate}

    def _forget_lookups(self) -> None:
        self._values, self._described = {}, {}

    def can_name(self, node: Term) -> bool:
        return is_iri(node) and can_write(iri_of(node))

    def _lookup(
        self, template: str, keys: Sequence[Any], by_hash: bool = True, **context: object
    ) -> list[Row]:
        question = Question(template, self._context | context, by_hash=by_hash)
        tasks = [(question, Part(keys=batch)) for batch in in_batches(keys)]
        rows: list[Row] = []
        with bar("Looking up", len(tasks), "query") as advance:
            gather(self.client, tasks, lambda _, found: rows.extend(found), advance=advance)
        return rows

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]:
        typing, classes = iri(self.type_predicate), defaultdict(set)
        known = self.values_of([(node, typing) for node in nodes if node in self._described])
        rows = self._lookup("classes_of", self._undescribed(nodes), by_hash=False)
        for node, cls in chain(
            ((row["s"], row["c"]) for row in rows),
            ((node, cls) for (node, _), found in known.items() for cls in found),
        ):
            if is_iri(cls):
                classes[node].add(iri_of(cls))
        return dict(classes)

    def values_of(self, pairs: Collection[Pair]) -> Values:
        described, known = self._described, self._values
        unknown = sorted(pair for pair in pairs if not (pair in known or pair[0] in described))
        found = _by_pair(self._lookup("values_of", [(iri_of(s), iri_of(p)) for s, p in unknown]))
        self._values |= {pair: found.get(pair, []) for pair in unknown}
        return {
            pair: values for pair in pairs if (values := described.get(pair[0], known).get(pair))
        }

    def describe(self, subjects: Collection[Term]) -> Values:
        found = _by_pair(self._lookup("describe", self._undescribed(subjects)))
        for subject in subjects:
            found |= self._described.get(subject, {})
        return found

    def remember(self, subjects: Collection[Term]) -> Values:
        """Describe them, and answer later lookups from that until this reading ends."""
        found = self.describe(subjects)
        self._described |= {subject: {} for subject in subjects}
        for pair, values in found.items():
            self._described.setdefault(pair[0], {})[pair] = values
        return found

    def _undescribed(self, nodes: Collection[Term]) -> list[str]:
        return _iris([node for node in nodes if node not in self._described])

    def count_links_to(self, nodes: Collection[Term]) -> Counter[str]:
        links: Counter[str] = Counter()
        for row in self._lookup("count_links", _iris(nodes), by_hash=False):
            if "p" in row:
                links[text_of(row["p"])] += number_in(row["n"])
        return links

    def links_to(self, nodes: Collection[Term], predicates: Collection[str]) -> set[Pair]:
        rows = self._lookup("links", _iris(nodes), predicates=sorted(predicates))
        return {(row["s"], row["p"]) for row in rows}


def _iris(nodes: Collection[Term]) -> list[str]:
    return sorted(map(iri_of, nodes))


def _by_pair(rows: Iterable[Row]) -> Values:
    values: Values = defaultdict(list)
    for row in rows:
        values[row["s"], row["p"]].append(row["o"])
    return dict(values)
