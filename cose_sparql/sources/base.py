"""The interface that files and endpoints share."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from cose_sparql.model.changes import ChangeCounts, Changes
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Totals
from cose_sparql.model.terms import Pair, Term

Values = dict[Pair, list[Term]]


class Graph(Protocol):
    """One version of the data. Each method gives its whole answer or raises."""

    @property
    def lookup_cost(self) -> int:
        """How many triples can be counted in bulk in the time that looking up one pair takes."""

    def totals(self) -> Totals: ...

    def count_classes(self) -> ClassCounts: ...

    def hierarchy(self) -> Edges: ...

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None
    ) -> PropertyCounts:
        """Ψ for these predicates, on the instances of these classes or of all."""

    def confirm_unchanged(self) -> bool:
        """Whether the data is still what `totals` and `count_classes` found."""

    def can_name(self, node: Term) -> bool:
        """Whether a term may be given to the lookups below."""

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]: ...

    def values_of(self, pairs: Collection[Pair]) -> Values: ...

    def describe(self, subjects: Collection[Term]) -> Values: ...

    def count_links_to(self, nodes: Collection[Term]) -> Counter[str]:
        """By predicate, the triples that have one of these nodes as their object."""

    def links_to(self, nodes: Collection[Term], predicates: Collection[str]) -> set[Pair]: ...


@dataclass
class Step:
    """The new version of a graph, and what is known about how it differs from the old."""

    graph: Graph
    counts: ChangeCounts | None = None
    changes: Changes | None = None
    """The exact changes outside `recount`, or None if only a full recount will do."""
    recount: set[str] = field(default_factory=set)
    """The predicates whose changes are not known triple by triple."""
    reason: str = ""
    """How the changes were found, or why there are none to work from."""


def too_many_changes(changed: int, triples: int) -> str:
    return f"{changed:,} changed triples against {triples:,} in the graph, so that is cheaper"
