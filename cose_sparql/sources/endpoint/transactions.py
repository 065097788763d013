"""Transactions from a server, which sends its links and keeps its literals.

Joining them on the server would take GROUP_CONCAT, whose limits no engine states, and each part
of a split answer would scan the whole graph. A part of these questions scans one predicate.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import TYPE_CHECKING

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.terms import Term, Triple, has_blank, iri_of, is_blank, is_iri
from cose_sparql.progress import bar
from cose_sparql.sources.transactions import (
    CLASS,
    IN,
    OUT,
    Item,
    Resources,
    Transaction,
    is_resource,
    link_items,
)
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.splitting import Part, Question, Task, gather, in_batches

if TYPE_CHECKING:
    from cose_sparql.sources.endpoint.graph import EndpointGraph

_TRIPLES_PER_QUERY = 200_000
"""An answer is held in memory whole."""
_SOME_LITERAL = '""'


class EndpointTransactions:
    def __init__(self, graph: "EndpointGraph") -> None:
        self._graph = graph

    def of_all(self) -> Resources:
        graph, totals = self._graph, self._graph.totals()
        found, seen = _Collector(graph.type_predicate), Counter[str]()

        def add(_question: Question, rows: list[Row]) -> None:
            for row in rows:
                if "s" in row:
                    seen[iri_of(row["p"])] += number_in(row["n"]) if "n" in row else 1
                    found.add(row["s"], row["p"], row.get("o", _SOME_LITERAL))

        tasks = [*self._tasks("evolution/links"), *self._tasks("evolution/valued")]
        with bar("Gathering", len(tasks), "query") as advance:
            gather(graph.client, tasks, add, advance=advance)
        for s, p, o in graph.unnamed_triples():
            seen[iri_of(p)] += 1
            found.add(s, p, o)
        if seen != totals.triples or not graph.confirm_unchanged():
            raise MeasurementError(
                f"The triples that {graph.client.public_url} sent do not match its own totals. "
                "The graph may have changed while it was being read."
            )
        return found.resources()

    def _tasks(self, template: str) -> Iterator[Task]:
        sizes = self._graph.totals().triples
        question = self._graph.question(template, sizes)
        return ((question, part) for part in question.parts_of(_TRIPLES_PER_QUERY))

    def triples_at(self, nodes: Collection[Term]) -> set[Triple]:
        graph, named = self._graph, [node for node in nodes if not is_blank(node)]
        found = {(*pair, o) for pair, values in graph.describe(named).items() for o in values}
        question = graph.question("evolution/incoming", ())
        tasks = [(question, Part(keys=batch)) for batch in in_batches(sorted(map(iri_of, named)))]
        gather(
            graph.client,
            tasks,
            lambda _, rows: found.update((r["s"], r["p"], r["o"]) for r in rows),
        )
        return {triple for triple in found if not has_blank(triple)}


class _Collector:
    """Takes triples in any order, so the links wait until all classes are known."""

    def __init__(self, type_predicate: str) -> None:
        self._typing = type_predicate
        self._classes: dict[Term, frozenset[str]] = defaultdict(frozenset)
        self._links: dict[Term, list[tuple[str, str, Term]]] = defaultdict(list)

    def add(self, s: Term, p: Term, o: Term) -> None:
        s, predicate = sys.intern(s), sys.intern(iri_of(p))
        if predicate == self._typing:
            if is_iri(o):
                self._classes[s] |= {sys.intern(iri_of(o))}
        elif is_resource(o):
            self._links[s].append((OUT, predicate, sys.intern(o)))
            self._links[o].append((IN, predicate, s))
        else:
            self._links[s].append((OUT, predicate, _SOME_LITERAL))

    def resources(self) -> Resources:
        @cache
        def transaction(
            classes: frozenset[str], links: frozenset[tuple[str, str, frozenset[str]]]
        ) -> Transaction:
            own = (Item(CLASS, cls=cls) for cls in classes)
            return frozenset(own).union(*(link_items(*link) for link in links))

        resources, classes, none = Resources(), self._classes, frozenset[str]()
        for node in classes.keys() | self._links.keys():
            ends = self._links.pop(node, ())
            links = frozenset((way, p, classes.get(end, none)) for way, p, end in ends)
            resources.add(node, transaction(classes.get(node, none), links))
        return resources
