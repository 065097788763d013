"""A server's triples as numbers or as a sample, for finding path shapes."""

from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.paths import Steps, Target, turned
from cose_sparql.model.terms import (
    Term,
    iri,
    iri_of,
    is_blank,
    is_iri,
    text_of,
)
from cose_sparql.progress import bar
from cose_sparql.sources.endpoint.path_counts import ServerCounts, Subclasses
from cose_sparql.sources.walks import FIRST_NODE, Link, Numbered, Spot, followed_hierarchy
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.splitting import Part, Question, all_rows, gather, in_batches

if TYPE_CHECKING:
    from cose_sparql.sources.endpoint.graph import EndpointGraph

_TRIPLES_PER_ANSWER = 100_000
_MOST_MATCHES = 20_000
"""A query of a sample reads no more than this, whatever hubs it meets."""
_UNNAMED_MEMBERS = 200
_HASH_LENGTH = 32


class EndpointWalks:
    bytes_per_triple = 250

    def __init__(self, graph: "EndpointGraph") -> None:
        self.type_predicate = graph.type_predicate
        self._graph = graph
        self._client = graph.client

    @cached_property
    def _hierarchy(self) -> Hierarchy:
        return followed_hierarchy(self.type_predicate, self._graph.hierarchy)

    @cached_property
    def _context(self) -> Mapping[str, object]:
        levels = self._blank_levels() if len(self._hierarchy.ancestors(BLANK_CLASS)) > 1 else 0
        subclasses = Subclasses(self._hierarchy, levels)
        return {
            "data": self._graph.dataset,
            "typing": self.type_predicate,
            "subclasses": subclasses,
        }

    def _blank_levels(self) -> int:
        rows = self._graph.blank_rows("blank_subclasses")
        above = defaultdict(set)
        for row in filter(lambda row: "s" in row and is_blank(row["s"]), rows):
            above[row["s"]].add(row["o"])

        def levels(start: Term) -> int:
            seen, level, n = {start}, {start}, 0
            while level := {sup for sub in level for sup in above[sub]} - seen:
                seen, n = seen | level, n + 1
            return n

        return max((levels(row["used"]) for row in rows if "used" in row), default=1)

    def classes(self) -> Collection[str]:
        return self._graph.entities().entities.keys()

    def counts_in_place(self, tick: Callable[[], object]) -> ServerCounts:
        return ServerCounts(self._client, self._context, tick)

    def numbered(self, predicates: Collection[str], tick: Callable[[], object]) -> Numbered:
        totals = self._graph.totals()
        pairs = {predicate: (array("i"), array("i")) for predicate in predicates}
        arrival: dict[Term, int] = {}

        def add(_question: Question, rows: list[Row]) -> None:
            tick()
            for row in rows:
                if held := pairs.get(text_of(row["p"])):
                    held[0].append(arrival.setdefault(row["s"], len(arrival)))
                    held[1].append(arrival.setdefault(row["o"], len(arrival)))

        tasks = [*self._graph.pages(pairs, _TRIPLES_PER_ANSWER)]
        with bar("Reading", len(tasks), "query") as advance:
            gather(self._client, tasks, add, advance=advance)
        for predicate, (subjects, _) in pairs.items():
            if len(subjects) != totals.triples[predicate]:
                raise MeasurementError(
                    f"{self._client.public_url} counts {totals.triples[predicate]:,} triples of "
                    f"{predicate}, and sent {len(subjects):,}. Was the graph being changed?"
                )
        terms = sorted(arrival)
        number = array("i", [0]) * len(terms)
        for n, term in enumerate(terms):
            number[arrival[term]] = n
        for columns in pairs.values():
            for column in columns:
                column[:] = array("i", map(number.__getitem__, column))
        first_node = bisect_left(terms, FIRST_NODE)
        return Numbered(pairs, len(terms), first_node, lambda some: {n: terms[n] for n in some})

    def draw(self, target: Target, size: int, seed: int) -> list[Spot]:
        about = {**self._context, "target": target, "size": size, "salt": f"{seed}:"}
        rows = all_rows(self._client, Question("paths/draw", about, by_hash=False))
        return [*(Spot(row["s"]) for row in rows if self._graph.can_name(row["s"])), Spot("")]

    def around(self, target: Target, spots: Collection[Spot], seed: int) -> Iterator[Link]:
        for back in (False, True):
            for spot, row in self._ask("around", target, spots, salt=f"{seed}:", back=back):
                step = turned(text_of(row["p"])) if back else text_of(row["p"])
                for ranked in {text_of(row["first"]), text_of(row["last"])}:
                    if ranked == "blank":
                        yield spot, step, Spot(spot.anchor, (*spot.route, step))
                    elif self._graph.can_name(node := iri(ranked[_HASH_LENGTH:])):
                        yield spot, step, Spot(node)
                    else:
                        yield spot, step, None

    def typed(self, target: Target, spots: Collection[Spot]) -> list[tuple[Spot, str]]:
        found = self._ask("typed", target, spots)
        return [(spot, iri_of(row["c"])) for spot, row in found if is_iri(row["c"])]

    def _ask(
        self, template: str, target: Target, spots: Collection[Spot], **more: object
    ) -> Iterator[tuple[Spot, Row]]:
        """Spots with one route are asked about together, and apart if a hub fills the query.

        A hub that fills one alone is asked again, about the properties that did not get in.
        """
        anchors: dict[Steps, list[str]] = defaultdict(list)
        waiting: list[tuple[Steps, Part, list[str]]] = []
        for anchor, route in sorted(spots):
            if anchor:
                anchors[route].append(iri_of(anchor))
            else:
                waiting.append((route, Part(), []))
        for route, named in anchors.items():
            waiting += [(route, Part(keys=keys), []) for keys in in_batches(named)]
        about = {**self._context, **more, "target": target, "size": _UNNAMED_MEMBERS}
        while waiting:
            route, part, seen = waiting.pop()
            context = {**about, "route": route, "seen": seen, "limit": _MOST_MATCHES}
            question = Question(f"paths/{template}", context, by_hash=False)
            rows = [r for r in all_rows(self._client, question, [part]) if number_in(r["matches"])]
            is_full = sum(number_in(row["matches"]) for row in rows) >= _MOST_MATCHES
            if is_full and (pieces := question.split(part)):
                waiting += [(route, piece, seen) for piece in pieces]
                continue
            yield from ((Spot(row["s"] if part.keys else "", route), row) for row in rows)
            if is_full and (new := {text_of(row["p"]) for row in rows if "p" in row} - {*seen}):
                waiting.append((route, part, sorted([*seen, *new])))
