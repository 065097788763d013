"""Ψ as the sum over slices.

A slice knows the classes of its own subjects. For those of its objects it asks the slices where
they are subjects, so nobody needs the whole table of types.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from cose_sparql.model.hierarchy import Edges, edges_between_iris
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Totals, shift
from cose_sparql.model.surveys import Summary
from cose_sparql.model.terms import RDF_TYPE, SUBCLASS_OF, Term, iri
from cose_sparql.slices.cutting import Slice
from cose_sparql.slices.exchange import Exchange, Parcel
from cose_sparql.slices.workers import Workers
from cose_sparql.sources.files.counting import IS_IRI_OBJECT, SqlCounter, Typing
from cose_sparql.sources.files.database import sql_text
from cose_sparql.sources.files.fingerprints import sum_of_triples
from cose_sparql.sources.files.graph import FileGraph, count_totals
from cose_sparql.sources.files.quads import Quads, may_repeat

_IS_NODE_OBJECT = f"({IS_IRI_OBJECT} OR starts_with(o, '_'))"


@dataclass(frozen=True)
class _Index:
    """What a slice can tell alone."""

    slice: Slice
    totals: Totals
    classes: ClassCounts
    subclasses: list[tuple[Term, Term]]
    blank_classes: list[Term]
    memberships: list[Parcel]
    questions: list[Parcel]


class SlicedGraph:
    """Answers what `count_in_full` asks of a graph when it draws no sample."""

    def __init__(self, workers: Workers, slices: Sequence[Slice], type_predicate: str) -> None:
        self._workers = workers
        self._type_predicate = type_predicate
        self._totals, self._classes = Totals(), ClassCounts()
        self._indexes: list[_Index] = []
        for index in workers.each("Indexing", _index, slices, type_predicate=type_predicate):
            self._totals.triples.update(index.totals.triples)
            self._totals.with_blank.update(index.totals.with_blank)
            shift(self._classes, index.classes, 1)
            self._indexes.append(replace(index, totals=Totals(), classes=ClassCounts()))
        self._indexes.sort(key=lambda index: index.slice.number)
        self._slices = [index.slice for index in self._indexes]
        self._memberships = [index.memberships for index in self._indexes]

    def totals(self) -> Totals:
        return self._totals

    def count_classes(self) -> ClassCounts:
        return self._classes

    def census(self) -> tuple[Totals, ClassCounts]:
        return self.totals(), self.count_classes()

    def hierarchy(self) -> Edges:
        return edges_between_iris(
            (statement for index in self._indexes for statement in index.subclasses),
            {node for index in self._indexes for node in index.blank_classes},
        )

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None, inverse: bool = False
    ) -> PropertyCounts:
        each, by_slice = self._workers.each, self._workers.exchange.by_slice
        if inverse:
            typing = self._type_predicate
            turned = list(each("Turning", _turn, self._slices, self._memberships, typing=typing))
            links, linked = (by_slice(side) for side in zip(*turned, strict=True))
            slices = [Slice(number, parcels) for number, parcels in enumerate(links)]
        else:
            questions = by_slice(index.questions for index in self._indexes)
            linked = by_slice(each("Linking", _answer, questions, self._memberships))
            slices = self._slices
        counts, wanted = PropertyCounts(), {"predicates": sorted(predicates), "classes": classes}
        for part in each("Counting", _count, slices, self._memberships, linked, **wanted):
            for total, table in zip(counts.tables(), part.tables(), strict=True):
                total.update(table)
        return counts

    def survey(
        self, name: str, predicates: Collection[str], classes: Collection[str] | None
    ) -> Iterator[Summary]:
        question = name, predicates, classes
        for summaries in self._workers.each(
            "Surveying", _survey, self._slices, typing=self._type_predicate, question=question
        ):
            yield from summaries

    def confirm_unchanged(self) -> bool:
        return True

    def sum_of_triples(self) -> int:
        return sum(self._workers.each("Fingerprinting", _sum_of_triples, self._slices))


def _sum_of_triples(exchange: Exchange, part: Slice) -> int:
    with exchange.database() as db:
        return sum_of_triples(db, part.triples(exchange, db))


def _index(exchange: Exchange, part: Slice, type_predicate: str) -> _Index:
    with exchange.database() as db:
        triples = db.table(f"FROM {part.triples(exchange, db)}")
        typing = sql_text(iri(type_predicate))
        if may_repeat(db, triples, "s, p, o"):
            part, repeating = replace(part, repeats=True), triples
            triples = db.table(f"SELECT DISTINCT * FROM {repeating}")
            db.drop(repeating)
        typed = Typing(db, f"(SELECT s, o FROM {triples} WHERE p = {typing} AND {IS_IRI_OBJECT})")
        objects = f"SELECT DISTINCT o FROM {triples} WHERE p != {typing} AND {_IS_NODE_OBJECT}"
        asked = f"SELECT o AS s, {part.number} AS asker, {exchange.home('o')} AS slice"
        blank_classes = f"p = {sql_text(iri(RDF_TYPE))} AND starts_with(o, '_')"
        return _Index(
            part,
            count_totals(Quads(db, triples), triples),
            typed.classes(),
            db.rows(f"SELECT s, o FROM {triples} WHERE p = {sql_text(iri(SUBCLASS_OF))}"),
            [o for (o,) in db.rows(f"SELECT DISTINCT o FROM {triples} WHERE {blank_classes}")],
            exchange.send(db, f"SELECT s, o, {part.number} AS slice FROM {_in_one_row(typed)}"),
            exchange.send(db, f"{asked} FROM ({objects})"),
        )


def _in_one_row(typed: Typing) -> str:
    """A relation (s, o) of each node and all its classes. `Typing` takes that as it takes one."""
    classes = "string_agg('<' || class || '>', ' ' ORDER BY class) AS o"
    return f"""(
        SELECT node AS s, o FROM {typed.nodes}
        JOIN (SELECT signature, {classes} FROM {typed.members} GROUP BY signature) USING (signature)
    )"""


def _answer(exchange: Exchange, questions: list[Parcel], memberships: list[Parcel]) -> list[Parcel]:
    with exchange.database() as db:
        asked = exchange.receive(db, questions, "s", "asker")
        known = exchange.receive(db, memberships, "s", "o")
        return exchange.send(db, f"SELECT s, o, asker AS slice FROM {asked} JOIN {known} USING (s)")


def _turn(
    exchange: Exchange, part: Slice, memberships: list[Parcel], typing: str
) -> tuple[list[Parcel], list[Parcel]]:
    """Send each link, turned round, to its object's slice, and its subject's classes with it."""
    with exchange.database() as db:
        known = exchange.receive(db, memberships, "s", "o")
        links = db.table(f"""
            SELECT o AS s, p, s AS o, {exchange.home("o")} AS slice
            FROM {part.triples(exchange, db)} WHERE {_IS_NODE_OBJECT}
            AND p != {sql_text(iri(typing))}
        """)
        reached = f"(SELECT DISTINCT o AS s, slice FROM {links})"
        classes = f"SELECT s, o, slice FROM {reached} JOIN {known} USING (s)"
        return exchange.send(db, f"FROM {links}"), exchange.send(db, classes)


def _count(
    exchange: Exchange,
    part: Slice,
    memberships: list[Parcel],
    linked: list[Parcel],
    predicates: Collection[str],
    classes: Collection[str] | None,
) -> PropertyCounts:
    if not (memberships and predicates):
        return PropertyCounts()
    with exchange.database() as db:
        subjects, objects = (
            Typing(db, exchange.receive(db, parcels, "s", "o")) for parcels in (memberships, linked)
        )
        counter = SqlCounter(db, part.triples(exchange, db), subjects, objects)
        return counter.properties(predicates, classes)


def _survey(
    exchange: Exchange,
    part: Slice,
    typing: str,
    question: tuple[str, Collection[str], Collection[str] | None],
) -> Iterable[Summary]:
    with exchange.database() as db:
        quads = db.table(f"SELECT *, '' AS g FROM {part.triples(exchange, db)}")
        return list(FileGraph(Quads(db, quads), typing).survey(*question))
