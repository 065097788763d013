"""A graph as one sparse matrix for each step, and the figures of path shapes counted on those."""

from collections import OrderedDict
from collections.abc import Collection, Sequence
from functools import reduce
from operator import and_

import numpy as np

from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.paths import Head, Rule, Step, Target, turned
from cose_sparql.model.terms import RDF_TYPE, SUBCLASS_OF, iri_of, is_iri
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.relations import Numbers, Relation, incidence, shared
from cose_sparql.sources.base import Graph
from cose_sparql.sources.walks import Gap, Walks

_BYTES_PER_TRIPLE = 70
_BYTES_PER_PRODUCT_ENTRY = 32
_LARGEST_CACHE = 2**27
_BYTES_PER_RELATION = 1500
_NO_NODES: Numbers = np.zeros(0, np.int32)
_NOTHING = Relation.of(_NO_NODES, _NO_NODES)


class Matrices:
    """The `PathCounts` of a graph in memory."""

    def __init__(
        self,
        graph: Graph,
        walks: Walks,
        properties: Collection[str],
        most: int,
        budget: Budget,
        advice: str,
    ) -> None:
        """Counts are exact up to `most`. `advice` is for a graph that does not fit the budget."""
        totals, typing = graph.totals().triples, walks.type_predicate
        needed = {*properties, typing, *[SUBCLASS_OF] * (typing == RDF_TYPE)} & totals.keys()
        triples = sum(totals[predicate] for predicate in needed)
        largest = max((totals[predicate] for predicate in properties), default=0)
        size = triples * (_BYTES_PER_TRIPLE + walks.bytes_per_triple)
        size += min(largest * most, largest * triples) * _BYTES_PER_PRODUCT_ENTRY
        budget.hold(f"the matrices of {triples:,} triples", size, advice)
        self.room = min(_LARGEST_CACHE, budget.free_bytes // 4)
        """The bytes for kept products, and as many for one under way."""
        budget.hold("its products", 2 * self.room)
        self._budget = budget
        self._most = most
        self._data = walks.numbered(needed, budget.check_time)
        self.nodes = self._data.terms
        self.steps: dict[Step, Relation] = {}
        for predicate in sorted(needed):
            budget.check_time()
            subjects, objects = (
                np.frombuffer(c, np.int32) for c in self._data.pairs.pop(predicate)
            )
            self.steps[predicate] = Relation.of(subjects, objects)
        types = self.steps.pop(typing, _NOTHING)
        above = self.steps.get(SUBCLASS_OF, _NOTHING) if typing == RDF_TYPE else _NOTHING
        self.instances = self._instances(types, above)
        self.steps |= {turned(step): links.turned() for step, links in self.steps.items()}
        self._kept: OrderedDict[Head, Relation] = OrderedDict()
        self._kept_bytes = 0
        self._target: Target | None = None
        self._meeting: dict[Head, list[int]] = {}
        """For the target that was last asked about: who reaches 1, 2, … ends, as sets of bits."""
        self._meeting_bytes = 0
        self._everywhere: dict[Head, list[int]] = {}

    def _instances(self, types: Relation, above: Relation) -> dict[str, Numbers]:
        """As a validator sees them: by way of subclasses, which may be blank nodes."""
        name = self._data.named(
            {*types.ends.tolist(), *above.starts.tolist(), *above.ends.tolist()}
        )
        subs, sups = above.matrix.nonzero()
        edges = zip(above.starts[subs].tolist(), above.ends[sups].tolist(), strict=True)
        hierarchy = Hierarchy(frozenset((name[sub], name[sup]) for sub, sup in edges))
        classes: dict[str, int] = {}
        within = [
            (classes.setdefault(iri_of(ancestor), len(classes)), column)
            for column, cls in enumerate(types.ends.tolist())
            for ancestor in filter(is_iri, hierarchy.ancestors(name[cls]))
        ]
        rows, columns = np.array(within, np.int32).reshape(-1, 2).T
        given = types.turned()
        inherited = int(given.counts[columns].sum(dtype=np.int64)) - len(given.matrix.indices)
        self._budget.hold("the instances of superclasses", max(0, inherited) * 30, "use --graph")
        members = incidence(rows, columns, len(classes), len(types.ends)) @ given.matrix
        members.sort_indices()
        parts = np.split(types.starts[members.indices], members.indptr[1:])
        return {cls: parts[row] for cls, row in classes.items()}

    def links(self, step: Step) -> Relation:
        return self.steps.get(step, _NOTHING)

    def members(self, target: Target) -> Numbers:
        if target.step:
            return self.links(target.step).starts
        return self.instances.get(target.iri, _NO_NODES)

    def size(self, target: Target) -> int:
        return len(self.members(target))

    def _reach(self, head: Head) -> Relation:
        """From every node of the graph. It is built from the end, so paths share their tails."""
        if head in self._kept:
            self._kept.move_to_end(head)
            return self._kept[head]
        path, end_class = head
        if not path:
            found = Relation.loops(self.instances.get(end_class or "", _NO_NODES))
        elif len(path) == 1 and end_class is None:
            found = self.links(path[0]).capped(self._most)
        else:
            rest = self._reach(Head(path[1:], end_class))
            found = self.links(path[0]).then(rest).capped(self._most)
        self._kept[head] = found
        self._kept_bytes += found.size + _BYTES_PER_RELATION
        while self._kept_bytes > self.room:
            self._kept_bytes -= self._kept.popitem(last=False)[1].size + _BYTES_PER_RELATION
        return found

    def _who_meets(self, target: Target, head: Head) -> list[int]:
        if target != self._target:
            self._target, self._meeting, self._meeting_bytes = target, {}, 0
            self._everywhere = {}
        if head not in self._meeting:
            members, reach = self.members(target), self._reach(head)
            counts, (places, rows) = np.zeros(len(members), np.int32), shared(members, reach.starts)
            counts[places] = reach.counts[rows]
            highest = int(counts.max(initial=0))
            self._meeting_bytes += highest * len(members) // 7 + _BYTES_PER_RELATION
            self._budget.hold("the entities that meet each rule", self._meeting_bytes)
            self._meeting[head] = [
                int.from_bytes(np.packbits(counts > n).tobytes()) for n in range(highest)
            ] + [0] * (self._most - highest)
            self._everywhere[head] = self._at_least(reach)
        return self._meeting[head]

    def _at_least(self, reach: Relation) -> list[int]:
        exactly = np.bincount(reach.counts, minlength=self._most + 1)
        return [int(n) for n in np.cumsum(exactly[::-1])[-2::-1]]

    def supports(self, target: Target | None, heads: Sequence[Head], most: int) -> list[list[int]]:
        if target is None:
            return [
                (self._everywhere.get(h) or self._at_least(self._reach(h)))[:most] for h in heads
            ]
        return [[who.bit_count() for who in self._who_meets(target, h)[:most]] for h in heads]

    def _bits(self, rule: Rule) -> int:
        return self._who_meets(rule.focus, rule.head)[rule.min_count - 1]

    def overlap(self, required: Sequence[Rule], others: Sequence[Rule]) -> list[int]:
        common = reduce(and_, map(self._bits, required), -1)
        return [common & self._bits(rule) for rule in others]

    def gaps(self, rule: Rule, limit: int | None = None) -> list[Gap]:
        members = self.members(rule.focus)
        packed = np.frombuffer(self._bits(rule).to_bytes((len(members) + 7) // 8), np.uint8)
        missing = members[np.unpackbits(packed, count=len(members)) == 0][:limit]
        depths, furthest, frontier = np.zeros(len(missing), np.int32), missing.copy(), missing
        chain: list[Relation] = []
        for depth, step in enumerate(rule.path if rule.end_class else rule.path[:-1], 1):
            chain.append(self.links(step).leaving(frontier))
            frontier = chain[-1].ends
            can_be_asked = frontier >= self._data.first_node
            if depth == len(rule.path):
                can_be_asked[shared(frontier, self.members(Target(rule.end_class or "")))[0]] = (
                    False
                )
            first = np.where(can_be_asked, frontier, self.nodes)
            for links in reversed(chain):
                first, after, used = np.full(len(links.starts), self.nodes), first, links.counts > 0
                bounds = links.matrix.indptr[:-1][used]
                first[used] = np.minimum.reduceat(after[links.matrix.indices], bounds)
            found = first < self.nodes
            depths[found], furthest[found] = depth, first[found]
        name = self._data.named({*missing.tolist(), *furthest.tolist()})
        rows = zip(missing.tolist(), depths.tolist(), furthest.tolist(), strict=True)
        return [Gap(name[entity], depth, name[node]) for entity, depth, node in rows]
