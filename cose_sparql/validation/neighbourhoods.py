"""Fetch the part of a graph that decides whether some nodes conform to a shape."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from cose_sparql.model.checks import Check, Focus, Path
from cose_sparql.model.conditions import NEVER
from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.terms import (
    RDF_TYPE,
    SUBCLASS_OF,
    Term,
    Triple,
    iri,
    is_blank,
    is_iri,
    text_of,
)
from cose_sparql.sources.base import Graph
from cose_sparql.validation.planning import Plan, Remainder, nested_shapes

MOST_TRIPLES = 300_000
"""rdflib takes about a gigabyte for a million."""
_COMPARED = ("equals", "disjoint", "lessThan", "lessThanOrEquals")


@dataclass
class Reach:
    """What a shape may read, starting from a focus node."""

    paths: set[Path] = field(default_factory=lambda: {Path(RDF_TYPE)})
    steps: float = 0
    every_predicate: bool = False
    anywhere: bool = False
    """A query can read any triple."""


def reach_of(plan: Plan, remainder: Remainder) -> Reach:
    shapes, reach = plan.shapes, Reach(anywhere=remainder.foci is None)
    known: dict[Term, float] = {}

    def length(path: Term, inverse: bool) -> float:
        if is_iri(path):
            reach.paths.add(Path(text_of(path), inverse))
            return 1
        name, parts = shapes.path_parts(path)
        lengths = [length(part, inverse != (name == "inversePath")) for part in parts]
        return inf if "More" in name else sum(lengths)

    def steps(shape: Term, pushed: Collection[tuple[str, Term]] = ()) -> float:
        if shape not in known:
            known[shape] = inf  # Until it is known: a shape that leads back to itself has no end.
            further = [1.0]
            for name, value in plan.constraints.parameters(shape):
                if (name, value) in pushed:
                    continue
                further += map(steps, nested_shapes(shapes, name, value))
                reach.paths.update([Path(text_of(value))] * (name in _COMPARED))
                reach.every_predicate |= name == "closed"
                reach.anywhere |= name == "sparql" or name in plan.constraints.custom
            path = shapes.one(shape, "path")
            known[shape] = (length(path, False) if path else 0) + max(further)
        return known[shape]

    reach.steps = steps(remainder.shape, remainder.pushed)
    if reach.steps == inf:
        # A recursive shape reads its pushed properties too, on the nodes that it comes back to.
        known.clear()
        steps(remainder.shape)
    return reach


class Neighbourhoods:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @cached_property
    def unnamed(self) -> list[Triple]:
        """They come in one piece, as no lookup leads to them."""
        return self._graph.unnamed_triples()

    @cached_property
    def _subclasses(self) -> list[Triple]:
        return self._step(self.members(Focus(Path(SUBCLASS_OF))), {Path(SUBCLASS_OF)}, False)

    def members(self, focus: Focus) -> set[Term]:
        if focus.path is None:
            return set(focus.nodes)
        [hits] = self._graph.suspects([Check(focus, None, NEVER)])
        found = {hit.node for hit in hits}
        if all(self._graph.can_name(node) for node in found if is_blank(node)):
            return found
        # Their labels must be those of the unnamed triples.
        predicate, objects = iri(focus.path.predicate), set(map(iri, focus.objects))
        ends = (
            (o, s) if focus.path.inverse else (s, o) for s, p, o in self.unnamed if p == predicate
        )
        blank = {node for node, other in ends if not objects or other in objects}
        return blank | {node for node in found if not is_blank(node)}

    @cached_property
    def whole_graph(self) -> set[Triple]:
        totals = self._graph.totals().triples
        if totals.total() > MOST_TRIPLES:
            raise TooLargeError(
                f"it needs the whole graph, and that has over {MOST_TRIPLES:,} triples"
            )
        subjects = {node for predicate in totals for node in self.members(Focus(Path(predicate)))}
        return {*self._step(subjects, set(), True), *self.unnamed}

    def around(self, nodes: Collection[Term], reach: Reach) -> set[Triple]:
        found, seen, frontier, step = set(self._subclasses), set(nodes), set(nodes), 0
        found.update(t for t in self.unnamed if t[1] == iri(SUBCLASS_OF))
        while frontier and step < reach.steps:
            triples = self._step(frontier, reach.paths, reach.every_predicate)
            triples += self._unnamed_step(frontier, reach)
            found.update(triples)
            _check_size(found)
            frontier = {node for s, _, o in triples for node in (s, o)} - seen
            seen |= frontier
            step += 1
        return found

    def _unnamed_step(self, nodes: Collection[Term], reach: Reach) -> list[Triple]:
        return [
            (s, p, o)
            for s, p, o in self.unnamed
            if (s in nodes and (reach.every_predicate or Path(text_of(p)) in reach.paths))
            or (o in nodes and Path(text_of(p), True) in reach.paths)
        ]

    def _step(
        self, nodes: Collection[Term], paths: set[Path], every_predicate: bool
    ) -> list[Triple]:
        graph = self._graph
        named = [node for node in nodes if graph.can_name(node)]
        if lost := [node for node in nodes if is_iri(node) and not graph.can_name(node)]:
            raise TooLargeError(f"no query can name {lost[0]}")
        forward = [iri(path.predicate) for path in paths if not path.inverse]
        backward = [path.predicate for path in paths if path.inverse]
        subjects = [node for node in named if is_iri(node) or is_blank(node)]
        if every_predicate:
            values = graph.describe(subjects)
        else:
            values = graph.values_of([(s, p) for s in subjects for p in forward])
        if backward:
            pairs = graph.links_to(named, backward)
            values |= graph.values_of([pair for pair in pairs if graph.can_name(pair[0])])
        return [
            (s, p, o)
            for (s, p), objects in values.items()
            for o in objects
            if not is_blank(o) or graph.can_name(o)
        ]


def _check_size(triples: Collection[Triple]) -> None:
    if len(triples) > MOST_TRIPLES:
        raise TooLargeError(f"it reads over {MOST_TRIPLES:,} triples at once")
