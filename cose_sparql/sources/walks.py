"""What a search for path shapes asks of a source."""

from array import array
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cose_sparql.model.hierarchy import Edges, Hierarchy
from cose_sparql.model.paths import Head, Rule, Step, Steps, Target
from cose_sparql.model.terms import RDF_TYPE, Term

FIRST_NODE = "<="
"""Literals and triple terms sort before this text, and all that can be a subject after it."""


@dataclass(frozen=True)
class Numbered:
    """Triples, with their terms numbered in the order of their text."""

    pairs: dict[str, tuple["array[int]", "array[int]"]]
    """By predicate, the subjects and the objects."""
    terms: int
    first_node: int
    """The lowest number that can be a subject."""
    named: Callable[[Collection[int]], Mapping[int, Term]]


class Spot(NamedTuple):
    """A node of a sample. Where a server cannot be asked about blank nodes by name, one spot
    stands for all that a route leads to from an anchor."""

    anchor: Term
    """Empty for the members of the target that have no IRI."""
    route: Steps = ()


Link = tuple[Spot, Step, Spot | None]
"""None stands for a literal, where a sample does not go on."""


class Gap(NamedTuple):
    """An entity that misses a rule, and the furthest node that its path leads to.

    At the full length of the path, that is a node which lacks the rule's class.
    """

    entity: Term
    depth: int
    node: Term


class PathCounts(Protocol):
    """Exact figures about the whole graph."""

    def size(self, target: Target) -> int: ...

    def supports(self, target: Target | None, heads: Sequence[Head], most: int) -> list[list[int]]:
        """For each head, how many entities reach at least 1, 2, … `most` distinct nodes.

        With no target, all nodes of the graph count.
        """

    def overlap(self, required: Sequence[Rule], others: Sequence[Rule]) -> list[int]:
        """For each of the others, a set of bits: the entities that meet it and all the required.

        The rules have one target. A bit means the same entity within one answer only.
        """

    def gaps(self, rule: Rule, limit: int | None = None) -> list[Gap]:
        """Of all who miss a rule, or of so many."""


def followed_hierarchy(type_predicate: str, edges: Callable[[], Edges]) -> Hierarchy:
    """SHACL knows subclasses only of the classes that `rdf:type` assigns."""
    return Hierarchy(edges() if type_predicate == RDF_TYPE else frozenset())


class Walks(Protocol):
    type_predicate: str
    bytes_per_triple: int
    """What `numbered` holds in memory."""

    def classes(self) -> Collection[str]:
        """Those that are given to some node."""

    def numbered(self, predicates: Collection[str], tick: Callable[[], object]) -> Numbered:
        """All triples of these predicates. `tick` is called often, and may end the reading."""

    def counts_in_place(self, tick: Callable[[], object]) -> PathCounts | None:
        """Those of a server. Files have none, and are counted in matrices."""

    def draw(self, target: Target, size: int, seed: int) -> list[Spot]: ...

    def around(self, target: Target, spots: Collection[Spot], seed: int) -> Iterable[Link]:
        """For each step that leads on from a spot, the first and the last neighbour by a hash."""

    def typed(self, target: Target, spots: Collection[Spot]) -> Iterable[tuple[Spot, str]]:
        """The classes that the spots are given."""
