"""A graph on a server: counted by aggregate queries."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from cose_sparql.model.checks import Check, Hit
from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.hierarchy import Edges, edges_between_iris
from cose_sparql.model.psi import (
    CellKey,
    ClassCounts,
    Movement,
    PropertyCounts,
    Psi,
    Totals,
    distance,
)
from cose_sparql.model.surveys import Summary
from cose_sparql.model.terms import SUBCLASS_OF, Term, Triple, text_of
from cose_sparql.progress import bar, notices
from cose_sparql.sources.base import Draw
from cose_sparql.sources.endpoint import cells, surveying
from cose_sparql.sources.endpoint.alone import LoneSampler
from cose_sparql.sources.endpoint.dataset import Dataset, glance_at_graphs, looked_over
from cose_sparql.sources.endpoint.lookups import EndpointLookups
from cose_sparql.sources.endpoint.sampling import Sampler
from cose_sparql.sources.endpoint.searching import find_suspects
from cose_sparql.sources.endpoint.transactions import EndpointTransactions
from cose_sparql.sources.endpoint.walks import EndpointWalks
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.journal import Journal
from cose_sparql.sparql.splitting import (
    Part,
    Question,
    Task,
    all_rows,
    gather,
    in_batches,
    packed,
    side_by_side,
)
from cose_sparql.sparql.templates import can_write

_SLOW_SECONDS = 30
_LARGEST_DOWNLOAD = 100_000_000


class EndpointGraph(EndpointLookups):
    def __init__(self, client: Client, dataset: Dataset, type_predicate: str) -> None:
        super().__init__(client, dataset, type_predicate)
        self.is_live = client.connection.live
        self._is_looked_over = False
        self._totals: Totals | None = None
        self._entities: ClassCounts | None = None
        self._lone_sizes: dict[str, int] = {}
        self._journal: Journal | None = None
        self._opened = time.monotonic()

    def look_over(self) -> None:
        """Due before the first question that reads the whole graph."""
        if not self._is_looked_over:
            self.dataset, self._is_looked_over = looked_over(self.client, self.dataset), True

    def totals(self) -> Totals:
        """The class sizes are read with them, so that `movement` can compare both."""
        self.entities()
        return self.totals_alone()

    def totals_alone(self) -> Totals:
        if self._totals is None:
            self._totals = self._count_totals({})
        return self._totals

    def entities(self) -> ClassCounts:
        """The counts per class, without those that two classes share."""
        if self._entities is None:
            self.look_over()
            self._entities = self._count_entities({})
        return self._entities

    def _count_totals(self, known: Mapping[str, int]) -> Totals:
        totals = Totals()
        for row in self._grouped("totals", "predicates", "p", known):
            triples, with_blank = _all_and_blank(row)
            totals.triples[text_of(row["p"])] += triples
            totals.with_blank[text_of(row["p"])] += with_blank
        return Totals(+totals.triples, +totals.with_blank)

    def _count_entities(self, known: Mapping[str, int]) -> ClassCounts:
        counts = ClassCounts()
        for row in self._grouped("entities", "classes", "c", known):
            counts.add([text_of(row["c"])], *_all_and_blank(row))
        return ClassCounts(+counts.entities, +counts.blank)

    def _grouped(
        self, template: str, groups: str, column: str, known: Mapping[str, int]
    ) -> list[Row]:
        """A count by predicate or by class. Only if it does not fit are those listed first."""
        try:
            rows = all_rows(self.client, Question(template, self._context, by_hash=False))
        except TooLargeError:
            listed = all_rows(self.client, Question(groups, self._context))
            names = [text_of(row[column]) for row in listed]
            sizes: dict[str, Any] = {groups: {name: known.get(name, 1) for name in names}}
            question = Question(template, self._context, **sizes)
            rows = all_rows(self.client, question, question.split(Part()) if names else [])
            if lost := set(names) - {text_of(row[column]) for row in rows if column in row}:
                listed = all_rows(self.client, Question(groups, self._context))
                if still_listed := lost & {text_of(row[column]) for row in listed}:
                    raise self._unfindable(min(still_listed)) from None
        # Some engines answer a GROUP BY over nothing with one row of zeros.
        return [row for row in rows if column in row]

    def count_classes(self) -> ClassCounts:
        entities = self.entities()
        counts = ClassCounts(entities.entities.copy(), entities.blank.copy())
        question = Question("shared_entities", self._context, classes=entities.entities)
        for row in all_rows(self.client, question):
            if "c" in row and (one := text_of(row["c"])) < (other := text_of(row["d"])):
                counts.shared[one, other] += number_in(row["n"])
        return counts

    def census(self) -> tuple[Totals, ClassCounts]:
        self.entities()
        return side_by_side(self.client, self.totals, self.count_classes)

    def hierarchy(self) -> Edges:
        rows: list[Row] = []
        # A sample is for graphs whose totals take too long, so they are not asked for here.
        if self._totals is None or self._totals.triples[SUBCLASS_OF]:
            rows += all_rows(self.client, Question("subclasses", self._context))
        if self._totals is None or self._totals.with_blank[SUBCLASS_OF]:
            rows += self.blank_rows("blank_subclasses")
        statements = ((row["s"], row["o"]) for row in rows if "s" in row)
        return edges_between_iris(statements, {row["used"] for row in rows if "used" in row})

    def blank_rows(self, template: str) -> list[Row]:
        """Rows that join up by blank node labels, so most engines must send them all at once."""
        stable = self.client.dialect.stable_blank_labels
        context = self._context if stable else {**self._context, "at_once": True}
        return all_rows(self.client, Question(template, context, by_hash=stable))

    def question(self, template: str, predicates: Iterable[str], **context: object) -> Question:
        sizes = {predicate: self.totals_alone().triples[predicate] for predicate in predicates}
        return Question(template, self._context | context, sizes)

    def parts(self, predicates: Collection[str]) -> list[Part]:
        """The first cut of a question about these predicates."""
        totals, dialect = self.totals_alone(), self.client.dialect
        large = totals.of(predicates) > dialect.large_graph
        if predicates and not large and totals.triples.keys() - predicates <= {self.type_predicate}:
            return [Part()]
        sizes = {predicate: totals.triples[predicate] for predicate in predicates}
        capacity = dialect.part_triples if large else dialect.large_graph
        return [Part(predicates=group) for group in packed(sizes, capacity)]

    def pages(self, predicates: Collection[str], size: int) -> Iterator[Task]:
        """Questions whose answers list the triples of these predicates, about so many in each."""
        totals = self.totals()
        with_blank = +Counter({p: totals.with_blank[p] for p in predicates})
        named = Counter({p: totals.triples[p] for p in predicates}) - with_blank
        for sizes in (named, with_blank):
            question = Question("triples", {**self._context, "blank": sizes is with_blank}, sizes)
            if sizes is with_blank and sizes and not self.client.dialect.stable_blank_labels:
                # A label means nothing outside its answer, so these have to come in one.
                whole = Question(
                    question.template, {**question.context, "at_once": True}, by_hash=False
                )
                yield whole, Part(predicates=tuple(sorted(sizes)))
            else:
                yield from ((question, part) for part in question.parts_of(size))

    def _by_cell(
        self,
        templates: Sequence[str],
        predicates: Collection[str],
        classes: Collection[str] | None,
        context: Mapping[str, object],
        on_rows: Callable[[Question, list[Row]], None],
    ) -> None:
        present = self.entities().entities
        sizes = {cls: n for cls, n in present.items() if classes is None or cls in classes}
        groups = [None] if classes is None else [*packed(sizes, present.total())]
        weights = {predicate: self.totals().triples[predicate] for predicate in predicates}
        tasks = [
            (
                Question(t, {**self._context, **context}, weights, sizes),
                Part(part.predicates, group),
            )
            for t in templates
            for part in self.parts(predicates)
            for group in groups
        ]

        def add(question: Question, rows: list[Row]) -> None:
            on_rows(question, rows)
            self._mention_download()

        with bar("Counting", len(tasks), "query") as advance:
            gather(self.client, tasks, add, self._opened_journal(), advance)

    def _mention_download(self) -> None:
        is_slow = time.monotonic() - self._opened > _SLOW_SECONDS
        is_wanted = self.client.connection.via == "download"
        if is_slow and not is_wanted and self.totals().triples.total() < _LARGEST_DOWNLOAD:
            notice = "This is taking a while. On some engines --via download is much faster."
            self.client.say_once(notices.info, notice)

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None, inverse: bool = False
    ) -> PropertyCounts:
        counts, templates = PropertyCounts(), cells.TEMPLATES[inverse:]  # No subject is a literal.
        context = {"inverse": True} if inverse else {}
        add = partial(cells.add_rows, counts, self.client.dialect)
        self._by_cell(templates, predicates, classes, context, add)
        for prop in set(predicates) - {key[1] for key in counts.cardinality}:
            self._confirm_findable(prop, "totals", Part(predicates=(prop,)))
        for cls in self.entities().entities.keys() - {key[0] for key in counts.cardinality}:
            self._confirm_findable(cls, "entities", Part(classes=(cls,)))
        return counts

    def survey(
        self, name: str, predicates: Collection[str], classes: Collection[str] | None
    ) -> Iterable[Summary]:
        if name == "namespaces" and self.client.dialect.sorts_by_language:
            unproved = "This server sorts text by language rules, so no namespace can be proved."
            self.client.say_once(notices.warning, unproved)
            return ()
        rows: list[Row] = []
        templates, context = [f"surveys/{name}"], surveying.CONTEXT
        self._by_cell(templates, predicates, classes, context, lambda _, found: rows.extend(found))

        def list_values(few: list[CellKey]) -> list[Row]:
            return self._lookup("surveys/listed_values", few, True, **context)

        return surveying.summaries(name, rows, self.client.dialect, list_values)

    def suspects(self, checks: Sequence[Check], limit: int | None = None) -> list[list[Hit]]:
        return find_suspects(self.client, self._context, checks, limit)

    def transactions(self) -> EndpointTransactions:
        return EndpointTransactions(self)

    def walks(self) -> EndpointWalks:
        self.entities()  # Read now, to be compared afterwards.
        return EndpointWalks(self)

    def unnamed_triples(self) -> list[Triple]:
        rows = self.blank_rows("blank_triples") if self.totals().with_blank else []
        return [(row["s"], row["p"], row["o"]) for row in rows]

    @property
    def _sampler(self) -> Sampler:
        return Sampler(self.client, self._context, self.entities())

    def count_sample(self, draw: Draw) -> tuple[Counter[str], PropertyCounts]:
        return self._sampler.count(draw, self._opened_journal())

    def sample_alone(self, draw: Draw, hierarchy: Edges) -> Psi:
        glance_at_graphs(self.client, self.dataset)
        sampler = LoneSampler(self.client, {**self._context, "alone": True})
        self._lone_sizes = sampler.sizes(draw.sizes)
        return sampler.count(self._lone_sizes, draw, hierarchy)

    def sample(self, classes: Collection[str], size: int, seed: int) -> set[Term]:
        return {node for cls in classes for node in self._sampler.members(cls, size, seed)}

    def _confirm_findable(self, name: str, template: str, part: Part) -> None:
        """Nothing was counted for this IRI. If it is illegal, the server may have missed it."""
        if not can_write(name):
            rows = all_rows(self.client, Question(template, self._context), [part])
            if not any(number_in(row["n"]) for row in rows):
                raise self._unfindable(name)

    def _unfindable(self, name: str) -> MeasurementError:
        return MeasurementError(f"{self.client.public_url} lists {name}, and cannot find it again.")

    def _opened_journal(self) -> Journal:
        if self._journal is None:
            totals = self._totals or Totals()
            tables = totals.triples, totals.with_blank, self.entities().entities
            identity = self.client.public_url, self._context, [sorted(t.items()) for t in tables]
            self._journal = Journal(repr(identity), self.client.connection.resume)
        return self._journal

    def movement(self) -> Movement:
        totals, entities, sizes = self._totals, self._entities, self._lone_sizes
        self._totals, self._entities = side_by_side(
            self.client,
            lambda: totals and self._count_totals(totals.triples),
            lambda: entities and self._count_entities(entities.entities),
        )
        self._lone_sizes = {}
        self._forget_lookups()
        if self._journal:
            self._journal.discard()
        self._journal = None
        movement = Movement()
        if totals and (now := self._totals):
            pairs = (totals.triples, now.triples), (totals.with_blank, now.with_blank)
            movement.predicates = distance(*pairs)
        if entities and (after := self._entities):
            pairs = (entities.entities, after.entities), (entities.blank, after.blank)
            movement.classes = distance(*pairs)
        elif sizes:
            later = sizes | LoneSampler(self.client, self._context).sizes(sizes)
            movement.classes = distance((Counter(sizes), Counter(later)))
        return movement

    def confirm_unchanged(self) -> bool:
        assert self._totals or self._entities, "nothing was read that could be compared"
        return not self.movement()

    def predicates_around(self, subjects: Collection[str], objects: Collection[str]) -> set[str]:
        found = set()
        for classes, side in ((subjects, {}), (objects, {"inverse": True})):
            for batch in in_batches(sorted(classes)):
                context = {**self._context, **side, "part": Part(classes=batch)}
                try:
                    rows = self.client.ask("predicates_around", context, can_split=True)
                except TooLargeError:
                    return set(self.totals().triples)
                found |= {text_of(row["p"]) for row in rows}
        return found


def _all_and_blank(row: Row) -> tuple[int, int]:
    """A tuned query may send the two counts in separate rows."""
    if "n" in row:
        return number_in(row["n"]), number_in(row.get("blank", '"0"'))
    return 0, number_in(row["blank"])
