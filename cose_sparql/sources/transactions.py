"""A graph as transactions: each resource is the set of its structural features."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

from cose_sparql.model.terms import Term, Triple, is_blank, is_iri

CLASS, OUT, IN = "class", "out", "in"


class Item(NamedTuple):
    """A class, or a property in one direction, alone or with a class of the neighbour."""

    kind: str
    predicate: str = ""
    cls: str = ""


Transaction = frozenset[Item]
Weighted = Counter[Transaction]
"""The distinct transactions, each with the number of resources that have it."""

NOTHING: Transaction = frozenset()


@dataclass
class Resources:
    named: dict[Term, Transaction] = field(default_factory=dict)
    blank: Weighted = field(default_factory=Counter)
    """Their labels mean nothing in another version."""

    def add(self, node: Term, transaction: Transaction) -> None:
        if is_blank(node):
            self.blank[transaction] += 1
        else:
            self.named[node] = transaction

    @cached_property
    def weighted(self) -> Weighted:
        return Counter(self.named.values()) + self.blank


class Transactions(Protocol):
    """A resource is an IRI or blank node at either end of a triple.

    A triple with the type predicate gives its subject a class if its object is an IRI, and is
    nothing else.
    """

    def of_all(self) -> Resources: ...

    def triples_at(self, nodes: Collection[Term]) -> set[Triple]:
        """Those that start at one of the nodes or link to it, but for `Graph.unnamed_triples`."""


def is_resource(term: Term) -> bool:
    return is_iri(term) or is_blank(term)


def link_items(direction: str, predicate: str, neighbour_classes: Iterable[str]) -> Iterator[Item]:
    yield Item(direction, predicate)
    for cls in neighbour_classes:
        yield Item(direction, predicate, cls)
