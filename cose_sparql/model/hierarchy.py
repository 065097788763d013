"""The `rdfs:subClassOf` relation, as a SHACL validator follows it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from cose_sparql.model.terms import COSE, RDFS, Term, iri_of, is_blank, is_iri

BLANK_CLASS = COSE + "BlankClass"
"""Stands for every blank node that is used as a class.

Ψ does not count their instances, but a validator counts those as instances of the superclasses.
"""

_ABOVE_EVERYTHING = {
    RDFS + "Resource",
    "http://www.w3.org/2002/07/owl#Thing",
    "http://schema.org/Thing",
    "https://schema.org/Thing",
}

Edges = frozenset[tuple[str, str]]


def _reachable(start: str, neighbours: Mapping[str, set[str]]) -> frozenset[str]:
    seen, frontier = {start}, [start]
    while frontier:
        found = neighbours.get(frontier.pop(), set()) - seen
        seen |= found
        frontier += found
    return frozenset(seen)


def edges_between_iris(
    statements: Iterable[tuple[Term, Term]], blank_classes: Iterable[Term]
) -> Edges:
    """Reduce (subclass, superclass) statements to IRIs, bridging the blank nodes among them."""
    above: dict[Term, set[Term]] = defaultdict(set)
    for sub, sup in statements:
        above[sub].add(sup)
    above_blank = {sub: sups for sub, sups in above.items() if is_blank(sub)}
    starts = {iri_of(sub): sups for sub, sups in above.items() if is_iri(sub)}
    starts[BLANK_CLASS] = set(blank_classes)
    return frozenset(
        (sub, iri_of(sup))
        for sub, firsts in starts.items()
        for first in firsts
        for sup in _reachable(first, above_blank)
        if is_iri(sup) and iri_of(sup) != sub
    )


class Hierarchy:
    """Ancestors and descendants. Each includes the class itself."""

    def __init__(self, edges: Edges) -> None:
        self._parents: dict[str, set[str]] = defaultdict(set)
        self._children: dict[str, set[str]] = defaultdict(set)
        self._ancestors: dict[str, frozenset[str]] = {}
        for sub, sup in edges:
            self._parents[sub].add(sup)
            self._children[sup].add(sub)

    def ancestors(self, cls: str) -> frozenset[str]:
        if cls not in self._ancestors:
            self._ancestors[cls] = _reachable(cls, self._parents)
        return self._ancestors[cls]

    def are_related(self, one: str, other: str) -> bool:
        """Whether one is below the other, or they have a parent that is not above everything."""
        parents = self._parents.get(one, set()) & self._parents.get(other, set())
        is_line = one in self.ancestors(other) or other in self.ancestors(one)
        return is_line or bool(parents - _ABOVE_EVERYTHING)

    def descendants(self, cls: str) -> frozenset[str]:
        return _reachable(cls, self._children)
