"""Compare two sets of named graphs on their server, by MINUS and value diff."""

from collections import defaultdict
from collections.abc import Collection

from cose_sparql.model.blank_matching import match_by_content
from cose_sparql.model.changes import Basis, ChangeCounts, Changes
from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.psi import Psi, split_type
from cose_sparql.model.terms import INTEGER_TYPES, XSD, Triple, has_blank, text_of
from cose_sparql.progress import bar
from cose_sparql.sources.base import Step, too_many_changes
from cose_sparql.sources.endpoint.checking import checked, differences
from cose_sparql.sources.endpoint.graph import EndpointGraph
from cose_sparql.sources.endpoint.probing import compares_by_value
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.splitting import Part, Question, all_rows, gather

# Within each of these, an engine that compares by value may take two datatypes for one.
_FAMILIES = (
    INTEGER_TYPES
    | {XSD + name for name in ("decimal", "float", "double", "boolean", "duration")}
    | {XSD + name for name in ("dayTimeDuration", "yearMonthDuration")},
    {XSD + name for name in ("date", "dateTime", "dateTimeStamp", "time", "gYear", "gYearMonth")}
    | {XSD + name for name in ("gMonth", "gMonthDay", "gDay")},
)

_FEW_ROWS = 5000
_LARGEST_AT_ONCE = 20_000_000
"""Virtuoso compares whole graphs four times faster than it does predicate by predicate."""

Datatypes = dict[str, set[str]]


class _OverLimitError(Exception):
    pass


class Comparison:
    def __init__(self, old: EndpointGraph, new: EndpointGraph) -> None:
        self._old = old
        self._new = new
        self._client = new.client

    def step(self, stored: Psi, limit: int | None) -> Step:
        old, new = self._old.totals_alone(), self._new.totals()
        with_blank = old.with_blank.keys() | new.with_blank.keys()
        basis: Basis = "compared without blank nodes" if with_blank else "compared"
        step = Step(self._new, recount=set(with_blank))
        try:
            changes = self._minus(limit)
        except _OverLimitError:
            step.counts = self._count(basis)
            step.reason = too_many_changes(step.counts.lines, new.triples.total())
            return step
        step.recount |= self._add_value_diff(changes, _stored_datatypes(stored))
        step.counts = changes.counts(basis)
        return checked(step, self._new, stored, changes, "the differences between the graphs")

    def changes_by_content(self) -> Changes:
        changes = self._minus(None, is_listing=True)
        self._add_value_diff(changes, None)
        blank = match_by_content(self._old.unnamed_triples(), self._new.unnamed_triples())
        return Changes(sorted(changes.added + blank.added), sorted(changes.removed + blank.removed))

    def _minus(self, limit: int | None, is_listing: bool = False) -> Changes:
        """A listing needs every digit of a number, where an update needs only its datatype."""
        old, new = (graph.totals_alone() for graph in (self._old, self._new))
        before, after = (totals.triples - totals.with_blank for totals in (old, new))
        if limit is not None and ((before - after) + (after - before)).total() > limit:
            raise _OverLimitError
        changes = Changes()

        def add(question: Question, rows: list[Row]) -> None:
            gained = question.context["these"] == self._new.dataset.graphs
            (changes.added if gained else changes.removed).extend(map(_triple, rows))
            if limit is not None and len(changes) > limit:
                raise _OverLimitError

        tasks = []
        sides = (self._new, self._old, after - before), (self._old, self._new, before - after)
        for these, those, surplus in sides:
            sizes = these.totals_alone().triples
            context = {
                "these": these.dataset.graphs,
                "those": those.dataset.graphs,
                "limit": None if limit is None else limit + 1,
                "is_listing": is_listing,
            }
            is_few = surplus.total() < _FEW_ROWS and sizes.total() < _LARGEST_AT_ONCE
            parts = [Part()] if is_few else these.parts(sizes)
            tasks += [(Question("minus", context, sizes), part) for part in parts]
        tasks.sort(key=lambda task: task[1] != Part())  # The longest must not be left to run alone.
        with bar("Comparing", len(tasks), "query") as advance:
            gather(self._client, tasks, add, advance=advance)
        return changes

    def _count(self, basis: Basis) -> ChangeCounts:
        sizes = self._old.totals_alone().triples | self._new.totals().triples
        graphs = {"new": self._new.dataset.graphs, "old": self._old.dataset.graphs}
        question = Question("count_changes", graphs, sizes)
        rows = [row for row in all_rows(self._client, question) if "gained" in row]
        lines, gained, modified = (
            sum(number_in(row[column]) for row in rows) for column in ("n", "gained", "modified")
        )
        return ChangeCounts.of(gained, lines - gained, modified, basis)

    def _add_value_diff(self, changes: Changes, old_types: Datatypes | None) -> set[str]:
        """Add the values that changed only their datatype. Returns the predicates left open."""
        found_out = compares_by_value(self._client, self._new.dataset)
        if not (self._client.dialect.may_compare_by_value if found_out is None else found_out):
            return set()
        if old_types is None:
            old_types = _datatypes(self._old, self._old.totals_alone().triples)
        comparable = [p for p, types in old_types.items() if any(types & f for f in _FAMILIES)]
        mixed = [
            predicate
            for predicate, types in _datatypes(self._new, comparable).items()
            if any(len((types | old_types[predicate]) & family) > 1 for family in _FAMILIES)
        ]
        rows: list[Row] = []
        try:
            for new in self._new.dataset.graphs:
                for old in self._old.dataset.graphs:
                    sizes = {
                        predicate: self._new.totals().triples[predicate] for predicate in mixed
                    }
                    question = Question("value_diff", {"new": new, "old": old}, sizes)
                    rows += all_rows(self._client, question, [Part((p,)) for p in mixed])
        except TooLargeError:
            return set(mixed)
        found = {(row["s"], row["p"]) for row in rows}
        pairs = {pair for pair in found if all(map(self._new.can_name, pair))}
        exact = differences(self._old.values_of(pairs), self._new.values_of(pairs))
        for listed, true in ((changes.added, exact.added), (changes.removed, exact.removed)):
            listed[:] = [triple for triple in listed if triple[:2] not in pairs]
            listed += [triple for triple in true if not has_blank(triple)]
        return {text_of(predicate) for _, predicate in found - pairs}


def _triple(row: Row) -> Triple:
    return row["s"], row["p"], row["o"]


def _stored_datatypes(stored: Psi) -> Datatypes:
    """Those on entities that Ψ counts. No others can make it wrong."""
    types = defaultdict(set)
    for _, predicate, value_type in stored.properties.support:
        sort, name = split_type(value_type)
        if sort == "datatype":
            types[predicate].add(name)
    return types


def _datatypes(graph: EndpointGraph, predicates: Collection[str]) -> Datatypes:
    types = defaultdict(set)
    question = graph.question("datatypes", predicates)
    for row in all_rows(graph.client, question, graph.parts(predicates)):
        if "t" in row and text_of(row["p"]) in question.predicates:
            types[text_of(row["p"])].add(text_of(row["t"]))
    return types
