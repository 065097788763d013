"""The exact update: Ψ − Ψ(A in old) + Ψ(A in new).

A holds the pairs of the changed triples, and every pair whose subject or object changed its
classes. The old version is never read: old = new − added + removed.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import filterfalse

from cose_sparql.continuous.facets import add_facets
from cose_sparql.continuous.full import count_in_full, inconsistency
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.psi import CellTest, ClassCounts, PropertyCounts, Psi, count_pairs, shift
from cose_sparql.model.settings import Selection, Strategy
from cose_sparql.model.terms import (
    SUBCLASS_OF,
    Pair,
    Term,
    datatype_of,
    iri,
    iri_of,
    is_blank,
    is_iri,
    is_literal,
    is_triple,
)
from cose_sparql.model.versions import Route
from cose_sparql.model.wording import so_many
from cose_sparql.sources.base import WORTHWHILE_SHARE, Step, Values

_FEW_PAIRS = 2000
"""So many lookups take a few queries, which no recount of their predicate would undercut."""

Classes = Mapping[Term, Collection[str]]


@dataclass(frozen=True)
class Advance:
    psi: Psi
    route: Route
    reason: str


class _FullRecountError(Exception):
    """Its text is the reason."""


def advance(old: Psi, step: Step, selection: Selection, strategy: Strategy) -> Advance:
    try:
        if strategy == "full":
            raise _FullRecountError("that strategy was asked for")
        if step.changes is None:
            raise _FullRecountError(step.reason)
        update = _Update(old, step, step.changes, selection, weigh_costs=strategy == "auto")
        psi = update.run()
        if problem := inconsistency(step.graph, psi, update.suspect):
            raise _FullRecountError(problem)
    except TooLargeError:
        reason = "looking up the changed entities is too much for the server"
    except _FullRecountError as error:
        reason = str(error)
    else:
        recounted = (
            f"; {so_many(len(update.recount), 'predicate')} recounted" if update.recount else ""
        )
        return Advance(psi, "incremental", step.reason + recounted)
    return Advance(count_in_full(step.graph, selection), "full", reason)


class _Update:
    def __init__(
        self, old: Psi, step: Step, changes: Changes, selection: Selection, weigh_costs: bool
    ) -> None:
        self._old = old
        self._graph = step.graph
        self._totals = step.graph.totals()
        self._selection = selection
        self._typing = selection.type_predicate
        self._weigh_costs = weigh_costs
        self._misspelt = step.misspelt_datatypes
        self._typing_term = iri(self._typing)
        self._blanks_retyped = self._typing in step.recount
        self.recount = step.recount - {self._typing}
        """The predicates that are counted afresh by aggregate, instead of pair by pair."""
        if self._blanks_retyped:
            self.recount |= {*old.totals.with_blank, *self._totals.with_blank} - {self._typing}
        self.suspect: CellTest | None = None
        """The cells that may have come to contradict themselves, unless any may."""
        self._edits: dict[Pair, dict[Term, int]] = defaultdict(dict)
        for sign, triples in ((1, changes.added), (-1, changes.removed)):
            for s, p, o in triples:
                edits = self._edits[s, p]
                edits[o] = edits.get(o, 0) + sign

    def run(self) -> Psi:
        hierarchy = self._hierarchy()
        counted = self._selection.counted_classes(hierarchy)
        if counted != self._selection.counted_classes(self._old.hierarchy):
            raise _FullRecountError("the subclasses of the chosen classes changed")
        retyped = self._retyped_nodes()
        pairs = self._changed_pairs()
        linking = self._plan(pairs, retyped)
        new_values = self._affected_values(pairs, retyped, linking)
        old_values = self._old_values(new_values)
        self._recount_misspelt(old_values, new_values)
        new_classes = self._classes(retyped, old_values, new_values)
        were = {node: self._old_classes(node, new_classes.get(node, set())) for node in retyped}
        before = count_pairs(old_values, new_classes | were, counted)
        after = count_pairs(new_values, new_classes, counted)
        psi = Psi(
            self._totals,
            self._class_counts(were, new_classes),
            self._property_counts(before, after, counted),
            hierarchy,
        )
        if not (self.recount or self._blanks_retyped or self._selection.facets):
            cells = {key[:2] for side in (before, after) for key in side.cardinality}
            shrunk = self._old.classes.entities - psi.classes.entities
            self.suspect = lambda cls, prop: cls in shrunk or (cls, prop) in cells
        touched = self.recount | set(map(iri_of, {p for _, p in new_values}))
        add_facets(psi, self._graph, self._selection, touched, self._old)
        return psi

    def _hierarchy(self) -> Edges:
        if not self._selection.follows_hierarchy:
            return self._old.hierarchy
        touched = self._blanks_retyped or SUBCLASS_OF in self.recount
        typing, subclass = self._typing_term, iri(SUBCLASS_OF)
        touched = touched or any(
            p == subclass or (p == typing and any(map(is_blank, values)))
            for (_, p), values in self._edits.items()
        )
        return self._graph.hierarchy() if touched else self._old.hierarchy

    def _retyped_nodes(self) -> set[Term]:
        nodes = {
            s
            for (s, p), values in self._edits.items()
            if p == self._typing_term and any(n and is_iri(o) for o, n in values.items())
        }
        for node in nodes:
            if not self._graph.can_name(node):
                raise _FullRecountError(f"{node} was retyped, and no query can name it")
        return nodes

    def _changed_pairs(self) -> set[Pair]:
        pairs = {pair for pair in self._edits if pair[1] != self._typing_term}
        self._recount_unnameable(pairs)
        return pairs

    def _recount_unnameable(self, pairs: Collection[Pair]) -> None:
        terms = {term for pair in pairs for term in pair}
        if unnameable := set(filterfalse(self._graph.can_name, terms)):
            self.recount |= {iri_of(pair[1]) for pair in pairs if not unnameable.isdisjoint(pair)}

    def _plan(self, pairs: set[Pair], retyped: set[Term]) -> set[str]:
        """Price the work before any is done. Returns the predicates to follow backwards."""
        self._check_cost(len(pairs), len(retyped))
        links = self._graph.count_links_to(retyped)
        del links[self._typing]
        affected = links + Counter(iri_of(p) for _, p in pairs)
        if self._weigh_costs:
            self.recount |= {
                predicate
                for predicate, n in affected.items()
                if n > _FEW_PAIRS and n * self._graph.lookup_cost > self._totals.triples[predicate]
            }
        lookups = sum(n for predicate, n in affected.items() if predicate not in self.recount)
        self._check_cost(lookups, len(retyped))
        return (links.keys() & self._totals.triples.keys()) - self.recount

    def _check_cost(self, pairs: int, retyped: int) -> None:
        triples = self._totals.triples.total()
        cost = (pairs + retyped) * self._graph.lookup_cost + self._totals.of(self.recount)
        if self._weigh_costs and cost > WORTHWHILE_SHARE * triples:
            raise _FullRecountError(
                f"that is cheaper than {pairs + retyped:,} lookups in {triples:,} triples"
                + (
                    f" and recounting {so_many(len(self.recount), 'predicate')}"
                    if self.recount
                    else ""
                )
            )

    def _affected_values(self, pairs: set[Pair], retyped: set[Term], linking: set[str]) -> Values:
        """The new values of each pair in A, also of those that have none left."""
        described = self._graph.describe(retyped)
        pairs = pairs | (self._graph.links_to(retyped, linking) if linking else set())
        self._recount_unnameable(pairs)
        unwanted = {self._typing_term, *map(iri, self.recount)}
        missing = {(s, p) for s, p in pairs if s not in retyped and p not in unwanted}
        found = described | self._graph.values_of(missing)
        return {
            pair: found.get(pair, []) for pair in pairs | found.keys() if pair[1] not in unwanted
        }

    def _old_values(self, new_values: Values) -> Values:
        old_values = dict(new_values)
        for pair in self._edits.keys() & new_values.keys():
            times = {value: -n for value, n in self._edits[pair].items()}
            for value in new_values[pair]:
                times[value] = times.get(value, 0) + 1
            old_values[pair] = [value for value, n in times.items() for _ in range(n)]
            if min(times.values(), default=0) < 0:  # An added value that the graph lacks.
                self.recount.add(iri_of(pair[1]))
        return old_values

    def _recount_misspelt(self, *sides: Values) -> None:
        for side in sides if self._misspelt else ():
            for (_, p), values in side.items():
                if any(is_literal(o) and datatype_of(o) in self._misspelt for o in values):
                    self.recount.add(iri_of(p))

    def _classes(self, retyped: set[Term], *sides: Values) -> dict[Term, Collection[str]]:
        objects = {o for side in sides for values in side.values() for o in values}
        nodes = {o for o in objects if not (is_literal(o) or is_triple(o))}
        nodes |= {s for side in sides for s, _ in side}
        if unnameable := set(filterfalse(self._graph.can_name, nodes)):
            self.recount |= {
                iri_of(p)
                for side in sides
                for (s, p), values in side.items()
                if s in unnameable or not unnameable.isdisjoint(values)
            }
        return dict(self._graph.classes_of(retyped | (nodes - unnameable)))

    def _old_classes(self, node: Term, classes: Collection[str]) -> set[str]:
        edits = {iri_of(o): n for o, n in self._edits[node, self._typing_term].items() if is_iri(o)}
        if any(n and (n > 0) != (cls in classes) for cls, n in edits.items()):
            raise _FullRecountError(f"the classes of {node} are not what the changes say")
        return set(classes) ^ {cls for cls, n in edits.items() if n}

    def _class_counts(self, were: Classes, are: Classes) -> ClassCounts:
        if self._blanks_retyped:
            return self._graph.count_classes()
        before, after = ClassCounts(), ClassCounts()
        for node, classes in were.items():
            before.add(classes, 1, is_blank(node))
            after.add(are.get(node, ()), 1, is_blank(node))
        counts = ClassCounts(*(table.copy() for table in self._old.classes.tables()))
        if not shift(counts, before, -1):
            raise _FullRecountError("the changes remove classes that the stored version lacks")
        shift(counts, after, 1)
        return counts

    def _property_counts(
        self, before: PropertyCounts, after: PropertyCounts, counted: Collection[str] | None
    ) -> PropertyCounts:
        for stored, removed in zip(self._old.properties.tables(), before.tables(), strict=True):
            self.recount |= {key[1] for key, n in removed.items() if stored[key] < n}
        counts = self._old.properties.without(self.recount)
        shift(counts, before.without(self.recount), -1)
        shift(counts, after.without(self.recount), 1)
        if present := self.recount & self._totals.triples.keys():
            shift(counts, self._graph.count_properties(present, counted), 1)
        return counts
