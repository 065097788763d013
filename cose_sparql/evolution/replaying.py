"""Replay changed triples on the part of a graph that they reach."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import Term, Triple, iri, iri_of, is_blank, is_iri
from cose_sparql.sources.base import Graph
from cose_sparql.sources.transactions import (
    CLASS,
    IN,
    OUT,
    Item,
    Transaction,
    is_resource,
    link_items,
)


def surroundings(graph: Graph, type_predicate: str, changed: Collection[Triple]) -> set[Triple]:
    """All that decides the transactions which these triples can change, by coming or going."""
    typing, lookups = iri(type_predicate), graph.transactions()
    unnamed = graph.unnamed_triples()
    retyped = {s for s, p, _ in changed if p == typing}
    found = lookups.triples_at(retyped)
    found.update(triple for triple in unnamed if triple[0] in retyped or triple[2] in retyped)
    affected = _ends([*changed, *found], typing)
    found |= lookups.triples_at(affected - retyped)
    found.update(unnamed)
    neighbours = _ends((t for t in found if t[0] in affected or t[2] in affected), typing)
    asked = [node for node in neighbours - affected if graph.can_name(node) or not is_blank(node)]
    classes = graph.classes_of(asked)
    return found | {(node, typing, iri(cls)) for node in classes for cls in classes[node]}


def _ends(triples: Iterable[Triple], typing: Term) -> set[Term]:
    ends = set()
    for s, p, o in triples:
        ends.add(s)
        if p != typing and is_resource(o):
            ends.add(o)
    return ends


class Replay:
    """Keeps, for each resource that was asked about, how many triples give it each item.

    So one more link to a hub costs as little as any other.
    """

    def __init__(self, triples: Iterable[Triple], type_predicate: str) -> None:
        self._typing = iri(type_predicate)
        self._classes: dict[Term, set[str]] = defaultdict(set)
        self._incident: dict[Term, set[Triple]] = defaultdict(set)
        self._tallies: dict[Term, Counter[Item]] = {}
        for triple in triples:
            self._set(triple, True)

    def apply(self, changes: Changes) -> dict[Term, tuple[Transaction, Transaction]]:
        """Returns the resources that it may have changed, each before and after."""
        changed = {*changes.removed, *changes.added}
        retyped = {s for s, p, _ in changed if p == self._typing}
        moved = changed.union(*(self._incident[node] for node in retyped))
        before = {node: self._transaction(node) for node in _ends(moved, self._typing)}
        self._count(moved, -1)
        for triple in changes.removed:
            self._set(triple, False)
        for triple in changes.added:
            self._set(triple, True)
        self._count(moved, 1)
        return {node: (was, self._transaction(node)) for node, was in before.items()}

    def _set(self, triple: Triple, is_present: bool) -> None:
        s, p, o = triple
        if p != self._typing:
            for node in (s, o) if is_resource(o) else (s,):
                (self._incident[node].add if is_present else self._incident[node].discard)(triple)
        elif is_iri(o):
            (self._classes[s].add if is_present else self._classes[s].discard)(iri_of(o))

    def _items(self, node: Term, triple: Triple) -> Iterator[Item]:
        s, p, o = triple
        if s == node:
            yield from link_items(OUT, iri_of(p), self._classes.get(o, ()))
        if o == node:
            yield from link_items(IN, iri_of(p), self._classes.get(s, ()))

    def _count(self, triples: Iterable[Triple], sign: int) -> None:
        for triple in triples:
            if triple in self._incident[triple[0]]:
                for node in self._tallies.keys() & {triple[0], triple[2]}:
                    for item in self._items(node, triple):
                        self._tallies[node][item] += sign

    def _transaction(self, node: Term) -> Transaction:
        if node not in self._tallies:
            items = (item for triple in self._incident[node] for item in self._items(node, triple))
            self._tallies[node] = Counter(items)
        classes = (Item(CLASS, cls=cls) for cls in self._classes[node])
        return frozenset(+self._tallies[node]).union(classes)


def triples_in(steps: Sequence[Changes]) -> set[Triple]:
    return {triple for step in steps for side in (step.added, step.removed) for triple in side}
