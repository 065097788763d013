"""The terms and quads that a triples map makes of a record: https://www.w3.org/TR/r2rml/#generated-rdf"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from urllib.parse import quote

from cose_sparql.feeds.rml.records import Record
from cose_sparql.feeds.rml.rules import Join, LogicalSource, TermMap, TriplesMap
from cose_sparql.formats.nquads import Faults, Quad
from cose_sparql.model.members import digest
from cose_sparql.model.terms import (
    LANGUAGE_TAG,
    XSD_STRING,
    Term,
    iri,
    iri_of,
    is_absolute_iri,
    literal,
)
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

Reader = Callable[[Record], Sequence[str]]

_DEFAULT_GRAPHS = {
    "<http://www.w3.org/ns/r2rml#defaultGraph>",
    "<http://w3id.org/rml/defaultGraph>",
}
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, int]
    records: list[Record]


class Generator:
    def __init__(
        self, maps: Sequence[TriplesMap], tables: Mapping[LogicalSource, Table], faults: Faults
    ) -> None:
        self.faults = faults
        terms = [_Terms(one, tables[one.source], faults) for one in maps]
        self.maps = [LoadedMap(own, terms) for own in terms]


class _Terms:
    """Turns term maps into functions of a record."""

    def __init__(self, rules: TriplesMap, table: Table, faults: Faults) -> None:
        self.rules = rules
        self.table = table
        self._faults = faults
        self.subjects = self.reader(rules.subject)

    def texts(self, term_map: TermMap) -> Reader:
        columns = [self.table.columns[reference] for reference in term_map.references]
        escape = _escaped if term_map.escapes else str
        if len(columns) == 1:
            [column], (before, after) = columns, term_map.texts
            return lambda record: [f"{before}{escape(value)}{after}" for value in record[column]]
        pattern = "%s".join(text.replace("%", "%%") for text in term_map.texts)
        return lambda record: [
            pattern % tuple(map(escape, values))
            for values in product(*[record[column] for column in columns])
        ]

    def reader(self, term_map: TermMap) -> Reader:
        read = self._reader(term_map)
        if any(True for _ in term_map.all_references()):
            return read
        constant = read(())
        return lambda _record: constant

    def _reader(self, term_map: TermMap) -> Reader:
        texts = self.texts(term_map)
        if term_map.type == "IRI":
            return lambda record: [term for text in texts(record) if (term := self._iri(text))]
        if term_map.type == "BlankNode":
            return lambda record: [f"_:b{digest(text)}" for text in texts(record)]
        tags = self.texts(term_map.language) if term_map.language else lambda _record: ()
        datatypes = self.reader(term_map.datatype or TermMap("IRI", (XSD_STRING,)))

        def literals(record: Record) -> list[Term]:
            values = [text for text in texts(record) if self._is_text(text)]
            if languages := tags(record):
                return [
                    literal(v, language=t) for v in values for t in languages if self._is_tag(t)
                ]
            kinds = datatypes(record) or [iri(XSD_STRING)]
            return [literal(value, iri_of(kind)) for value in values for kind in kinds]

        return literals

    def _iri(self, text: str) -> Term | None:
        for candidate in (text, text.strip(), (self._faults.reading.base or "") + text):
            if is_absolute_iri(candidate):
                return iri(candidate) if self._is_text(candidate) else None
        self._refuse(text, "is no absolute IRI. --base completes a relative one")
        return None

    def _is_text(self, text: str) -> bool:
        """An escape in JSON can name half a character."""
        is_whole = text.isascii() or not _HALF_CHARACTER.search(text)
        return is_whole or self._refuse(text, "holds half a character")

    def _is_tag(self, text: str) -> bool:
        return bool(LANGUAGE_TAG.fullmatch(text)) or self._refuse(text, "is no language tag")

    def _refuse(self, text: str, problem: str) -> bool:
        made = f"the triples map {self.rules.name} makes {text[:200]!r}"
        self._faults.report(None, f"{made}, which {problem}. --lenient leaves it out")
        return False


def _escaped(value: str) -> str:
    if value.isascii() and value.isalnum():
        return value
    return quote(value, safe="", errors="surrogatepass")


class LoadedMap:
    def __init__(self, own: _Terms, maps: Sequence[_Terms]) -> None:
        self.rules = own.rules
        self._own = own
        self._joins = {join: _joined(own, join, maps[join.parent]) for join in own.rules.joins()}
        self._readers = [
            (
                own.reader(rule.predicate),
                self._joins[rule.object]
                if isinstance(rule.object, Join)
                else own.reader(rule.object),
                [own.reader(graph) for graph in rule.graphs],
            )
            for rule in own.rules.rules
        ]

    def by_subject(self) -> dict[Term, list[Record]]:
        """In the order of the source."""
        found, subjects = defaultdict(list), self._own.subjects
        nameless = 0
        for record in self._own.table.records:
            nameless += not (made := subjects(record))
            for subject in made:
                found[subject].append(record)
        if nameless:
            notices.info(
                "The triples map %s makes no subject of %s.",
                self.rules.name,
                so_many(nameless, "record"),
            )
        return dict(found)

    def inputs(self, watched: Sequence[str] = ()) -> Callable[[Record], object]:
        """The watched values, or else all that a record's quads depend on."""
        columns = [self._own.table.columns[name] for name in watched or self.rules.references()]
        joins = [] if watched else list(self._joins.values())
        return lambda record: [record[n] for n in columns] + [join(record) for join in joins]

    def quads(self, subject: Term, record: Record | None, home: Term = "") -> Iterator[Quad]:
        """Without a record, only the constants. `home` is for the rules that name no graph."""
        record = record or ((),) * len(self._own.table.columns)
        for predicates, objects, graph_maps in self._readers:
            graphs = [graph for read in graph_maps for graph in read(record)] or [home]
            for p, o, g in product(predicates(record), objects(record), graphs):
                yield subject, p, o, "" if g in _DEFAULT_GRAPHS else g


def _joined(child: _Terms, join: Join, parent: _Terms) -> Reader:
    if not join.conditions and child.table is parent.table:
        return parent.subjects
    own = [child.texts(side) for side, _ in join.conditions]
    theirs = [parent.texts(side) for _, side in join.conditions]

    @cache
    def index() -> dict[tuple[str, ...], list[Term]]:
        found: dict[tuple[str, ...], list[Term]] = defaultdict(list)
        for record in parent.table.records:
            for key in product(*[read(record) for read in theirs]):
                found[key] += parent.subjects(record)
        return {key: sorted(set(subjects)) for key, subjects in found.items()}

    def read(record: Record) -> list[Term]:
        keys = product(*[read(record) for read in own])
        return [subject for key in keys for subject in index().get(key, ())]

    return read
