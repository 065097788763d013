"""A graph on a server: counted by aggregates, and looked into in batches."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from cose_sparql.model import psi
from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.hierarchy import Edges, edges_between_iris
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Totals
from cose_sparql.model.terms import SUBCLASS_OF, Pair, Term, iri_of, is_iri
from cose_sparql.progress import bar
from cose_sparql.sources.base import Values
from cose_sparql.sources.endpoint.dataset import Dataset
from cose_sparql.sparql.answers import Row, number_in, text_of
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.journal import Journal
from cose_sparql.sparql.splitting import Part, Question, all_rows, gather, packed
from cose_sparql.sparql.templates import can_write

_KEYS_PER_QUERY = 500
_KINDS = (psi.KIND_IRI, psi.KIND_BLANK, psi.KIND_TRIPLE)
_VALUE_TYPE = {
    "literal_values": lambda term: psi.datatype_type(text_of(term)),
    "class_values": lambda term: psi.class_type(text_of(term)),
    "untyped_values": lambda term: _KINDS[number_in(term)],
}


class EndpointGraph:
    def __init__(self, client: Client, dataset: Dataset, type_predicate: str) -> None:
        self.client = client
        self.dataset = dataset
        self.type_predicate = type_predicate
        self.lookup_cost = client.dialect.lookup_cost
        self._context = {"data": dataset, "typing": type_predicate}
        self._totals: Totals | None = None
        self._entities: ClassCounts | None = None
        self._values: Values = {}
        self._journal: Journal | None = None

    def totals(self) -> Totals:
        if self._totals is None:
            self._totals = self._count_totals({})
        return self._totals

    def entities(self) -> ClassCounts:
        """The counts per class, without those that two classes share."""
        if self._entities is None:
            self._entities = self._count_entities({})
        return self._entities

    def _count_totals(self, known: Mapping[str, int]) -> Totals:
        totals = Totals()
        for row in self._grouped("totals", "predicates", "p", known):
            totals.triples[text_of(row["p"])] += number_in(row["n"])
            totals.with_blank[text_of(row["p"])] += number_in(row["blank"])
        return Totals(+totals.triples, +totals.with_blank)

    def _count_entities(self, known: Mapping[str, int]) -> ClassCounts:
        counts = ClassCounts()
        for row in self._grouped("entities", "classes", "c", known):
            counts.add([text_of(row["c"])], number_in(row["n"]), number_in(row["blank"]))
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
                raise self._unfindable(min(lost)) from None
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

    def hierarchy(self) -> Edges:
        rows: list[Row] = []
        if self.totals().triples[SUBCLASS_OF]:
            rows += all_rows(self.client, Question("subclasses", self._context))
        if self.totals().with_blank[SUBCLASS_OF]:
            rows += self.blank_rows("blank_subclasses")
        statements = ((row["s"], row["o"]) for row in rows if "s" in row)
        return edges_between_iris(statements, {row["used"] for row in rows if "used" in row})

    def blank_rows(self, template: str) -> list[Row]:
        """Rows that join up by blank node labels, so most engines must send them all at once."""
        stable = self.client.dialect.stable_blank_labels
        return all_rows(self.client, Question(template, self._context, by_hash=stable))

    def question(self, template: str, predicates: Iterable[str], **context: object) -> Question:
        sizes = {predicate: self.totals().triples[predicate] for predicate in predicates}
        return Question(template, self._context | context, sizes)

    def parts(self, predicates: Collection[str]) -> list[Part]:
        """The first cut of a question about these predicates."""
        totals, dialect = self.totals(), self.client.dialect
        large = totals.of(predicates) > dialect.large_graph
        if predicates and not large and totals.triples.keys() - predicates <= {self.type_predicate}:
            return [Part()]
        sizes = {predicate: totals.triples[predicate] for predicate in predicates}
        capacity = dialect.part_triples if large else dialect.large_graph
        return [Part(predicates=group) for group in packed(sizes, capacity)]

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None
    ) -> PropertyCounts:
        counts = PropertyCounts()

        def add(question: Question, rows: list[Row]) -> None:
            for row in rows:
                if "c" not in row:
                    continue
                cell, entities = (text_of(row["c"]), text_of(row["p"])), number_in(row["entities"])
                if question.template == "cardinality":
                    counts.cardinality[*cell, number_in(row["k"])] += entities
                else:
                    key = *cell, _VALUE_TYPE[question.template](row["t"])
                    counts.support[key] += entities
                    counts.values[key] += number_in(row["n"])

        present = self.entities().entities
        sizes = {cls: n for cls, n in present.items() if classes is None or cls in classes}
        groups = [None] if classes is None else [*packed(sizes, present.total())]
        weights = {predicate: self.totals().triples[predicate] for predicate in predicates}
        tasks = [
            (Question(template, self._context, weights, sizes), Part(part.predicates, group))
            for template in (*_VALUE_TYPE, "cardinality")
            for part in self.parts(predicates)
            for group in groups
        ]
        with bar("Counting", len(tasks), "query") as advance:
            gather(self.client, tasks, add, self._opened_journal(), advance)
        for prop in weights.keys() - {key[1] for key in counts.cardinality}:
            self._confirm_findable(prop, "totals", Part(predicates=(prop,)))
        for cls in sizes.keys() - {key[0] for key in counts.cardinality}:
            self._confirm_findable(cls, "entities", Part(classes=(cls,)))
        return counts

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
            tables = self.totals().triples, self.totals().with_blank, self.entities().entities
            identity = self.client.public_url, self._context, [sorted(t.items()) for t in tables]
            self._journal = Journal(repr(identity), self.client.connection.resume)
        return self._journal

    def confirm_unchanged(self) -> bool:
        before = self.totals(), self.entities()
        self._totals = self._count_totals(before[0].triples)
        self._entities = self._count_entities(before[1].entities)
        self._values = {}
        if self._journal:
            self._journal.discard()
        self._journal = None
        return (self._totals, self._entities) == before

    def can_name(self, node: Term) -> bool:
        return is_iri(node) and can_write(iri_of(node))

    def _lookup(
        self, template: str, keys: Sequence[Any], by_hash: bool = True, **context: object
    ) -> list[Row]:
        question = Question(template, self._context | context, by_hash=by_hash)
        starts = range(0, len(keys), _KEYS_PER_QUERY)
        tasks = [(question, Part(keys=tuple(keys[n : n + _KEYS_PER_QUERY]))) for n in starts]
        rows: list[Row] = []
        with bar("Looking up", len(tasks), "query") as advance:
            gather(self.client, tasks, lambda _, found: rows.extend(found), advance=advance)
        return rows

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]:
        classes = defaultdict(set)
        for row in self._lookup("classes_of", _iris(nodes), by_hash=False):
            if is_iri(row["c"]):
                classes[row["s"]].add(iri_of(row["c"]))
        return dict(classes)

    def values_of(self, pairs: Collection[Pair]) -> Values:
        unknown = sorted(pair for pair in pairs if pair not in self._values)
        found = _by_pair(self._lookup("values_of", [(iri_of(s), iri_of(p)) for s, p in unknown]))
        self._values |= {pair: found.get(pair, []) for pair in unknown}
        return {pair: self._values[pair] for pair in pairs if self._values[pair]}

    def describe(self, subjects: Collection[Term]) -> Values:
        return _by_pair(self._lookup("describe", _iris(subjects)))

    def count_links_to(self, nodes: Collection[Term]) -> Counter[str]:
        links: Counter[str] = Counter()
        for row in self._lookup("count_links", _iris(nodes), by_hash=False):
            if "p" in row:
                links[text_of(row["p"])] += number_in(row["n"])
        return links

    def links_to(self, nodes: Collection[Term], predicates: Collection[str]) -> set[Pair]:
        rows = self._lookup("links", _iris(nodes), predicates=sorted(predicates))
        return {(row["s"], row["p"]) for row in rows}


def _iris(nodes: Collection[Term]) -> list[str]:
    return sorted(map(iri_of, nodes))


def _by_pair(rows: Iterable[Row]) -> Values:
    values: Values = defaultdict(list)
    for row in rows:
        values[row["s"], row["p"]].append(row["o"])
    return dict(values)
