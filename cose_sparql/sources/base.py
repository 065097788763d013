"""The interface that files and endpoints share."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, runtime_checkable

from cose_sparql.formats.changesets import Changeset
from cose_sparql.model.changes import ChangeCounts, Changes
from cose_sparql.model.checks import Check, Hit
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.merged import Content, Merged
from cose_sparql.model.psi import ClassCounts, Movement, PropertyCounts, Psi, Totals
from cose_sparql.model.settings import Strategy
from cose_sparql.model.surveys import Summary
from cose_sparql.model.terms import Pair, Term, Triple
from cose_sparql.model.versions import Fingerprint, LogPosition, Origin, Version
from cose_sparql.model.wording import so_many
from cose_sparql.sources.transactions import Transactions
from cose_sparql.sources.walks import Walks

Values = dict[Pair, list[Term]]

WORTHWHILE_SHARE = 0.8
"""An incremental update is chosen while its estimated cost is below this share of a full count."""


@dataclass(frozen=True)
class Draw:
    """Of each class, the entities that come first by the MD5 of the seed and their name.

    That is uniform and without replacement, and gives the same sample on every source.
    """

    seed: int
    sizes: Mapping[str, int]
    also: Mapping[str, Collection[Term]] = field(default_factory=dict)
    """By class, entities that join its sample."""


def salt(seed: int) -> str:
    return f"{seed}:"


class Graph(Protocol):
    """One version of the data. Each method gives its whole answer or raises."""

    @property
    def lookup_cost(self) -> int:
        """How many triples can be counted in bulk in the time that looking up one pair takes."""

    def totals(self) -> Totals: ...

    def count_classes(self) -> ClassCounts: ...

    def census(self) -> tuple[Totals, ClassCounts]:
        """Both of these, which a server can count side by side."""

    def hierarchy(self) -> Edges: ...

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None, inverse: bool = False
    ) -> PropertyCounts:
        """Ψ for these predicates, on the instances of these classes or of all."""

    def survey(
        self, name: str, predicates: Collection[str], classes: Collection[str] | None
    ) -> Iterable[Summary]:
        """One of `model.surveys`."""

    def suspects(self, checks: Sequence[Check], limit: int | None = None) -> list[list[Hit]]:
        """For each check, all who fail it, and maybe literals that only seem to.

        With a limit, that many at least.
        """

    def unnamed_triples(self) -> list[Triple]:
        """Those with a blank node that lookups cannot name, under labels that agree."""

    def transactions(self) -> Transactions: ...
    def walks(self) -> Walks: ...

    def count_sample(self, draw: Draw) -> tuple[Counter[str], PropertyCounts]:
        """The entities drawn of each class, and Ψ on them."""

    def sample(self, classes: Collection[str], size: int, seed: int) -> set[Term]:
        """The entities themselves, of those that lookups can name."""

    def confirm_unchanged(self) -> bool:
        """Whether the data is still what it was at the first question. This ends a reading: what
        is asked afterwards is asked afresh."""

    def can_name(self, node: Term) -> bool:
        """Whether a term may be given to the lookups below."""

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]: ...

    def values_of(self, pairs: Collection[Pair]) -> Values: ...

    def describe(self, subjects: Collection[Term]) -> Values: ...

    def count_links_to(self, nodes: Collection[Term]) -> Counter[str]:
        """By predicate, the triples that have one of these nodes as their object."""

    def links_to(self, nodes: Collection[Term], predicates: Collection[str]) -> set[Pair]: ...


@runtime_checkable
class RemoteGraph(Graph, Protocol):
    """A graph that others may write to while it is read, and that may be too large to read."""

    @property
    def is_live(self) -> bool:
        """Whether estimates will do for the counts that keep moving."""

    def movement(self) -> Movement:
        """How the totals and class sizes have moved since they were read. This ends a reading."""

    def predicates_around(self, subjects: Collection[str], objects: Collection[str]) -> set[str]:
        """At least those from an entity of the first classes, or to one of the others."""

    def sample_alone(self, draw: Draw, hierarchy: Edges) -> Psi:
        """Ψ of the draw's classes, at most so many of each, with no need to read the graph."""


@dataclass(frozen=True)
class Previous:
    """The stored version that an update starts from."""

    version: Version
    content: Content
    triple_files: Sequence[Path]

    @property
    def psi(self) -> Psi:
        return self.content.psi

    @property
    def merged(self) -> Merged:
        return self.content.merged

    def change_limit(self, strategy: Strategy, lookup_cost: int) -> int | None:
        """The most changed triples that are worth fetching."""
        if strategy == "auto":
            return int(WORTHWHILE_SHARE * self.psi.totals.triples.total() / lookup_cost)
        return 0 if strategy == "full" else None


@dataclass
class Step:
    """The new version of a graph, and what is known about how it differs from the old."""

    graph: Graph
    counts: ChangeCounts | None = None
    changes: Changes | None = None
    """The exact changes, or None if only a full recount will do."""
    recount: set[str] = field(default_factory=set)
    """The predicates whose changes are not known triple by triple. For the type predicate, that
    goes for blank nodes only."""
    reason: str = ""
    """How the changes were found, or why there are none to work from."""
    log_position: LogPosition | None = None
    misspelt_datatypes: frozenset[str] = frozenset()
    """A value that lookups give one of these may have another in the graph's own counts."""
    moves_quads: bool = False
    """Whether a log changed any graph, even if the union of the graphs stays as it was."""


class Source(Protocol):
    """Where the versions of a graph come from."""

    @property
    def origin(self) -> Origin: ...

    @property
    def title(self) -> str:
        """For messages."""

    def graph(self, type_predicate: str) -> Graph: ...

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step: ...

    def fingerprint(self) -> Fingerprint | None:
        """Of the graph just read, if its triples passed through this machine."""

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        """Write what the next update will need of the graph just read, and list its files."""


@runtime_checkable
class Copied(Protocol):
    """A source that copies a graph, which may move meanwhile."""

    torn: tuple[RemoteGraph, Movement] | None
    """That graph and how it moved, if the copy is not of one moment."""


def too_many_changes(changed: int, triples: int) -> str:
    lines = so_many(changed, "line")
    return f"with {lines} of change in {so_many(triples, 'triple')}, that is cheaper"
