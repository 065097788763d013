"""Triples in DuckDB, handed over as numbers or as a sample, for finding path shapes."""

from array import array
from collections.abc import Callable, Collection, Iterator
from functools import partial

from cose_sparql.model.paths import Target, turned
from cose_sparql.model.terms import RDF_TYPE, SUBCLASS_OF, Term, iri, iri_of
from cose_sparql.sources.files.counting import IS_IRI_OBJECT
from cose_sparql.sources.files.database import Database, sql_text
from cose_sparql.sources.walks import FIRST_NODE, Link, Numbered, Spot

_ROWS_AT_A_TIME = 2**18


class FileWalks:
    bytes_per_triple = 8

    def __init__(self, db: Database, triples: str, type_predicate: str) -> None:
        self.type_predicate = type_predicate
        self._db = db
        self._triples = triples
        self._typing = sql_text(iri(type_predicate))

    def classes(self) -> set[str]:
        used = f"SELECT DISTINCT o FROM {self._triples} WHERE p = {self._typing}"
        return {iri_of(cls) for (cls,) in self._db.rows(f"{used} AND {IS_IRI_OBJECT}")}

    def numbered(self, predicates: Collection[str], tick: Callable[[], object]) -> Numbered:
        db, listed = self._db, sorted(predicates)
        wanted = db.table_of(["p", "place"], ([iri(p), str(n)] for n, p in enumerate(listed)))
        chosen = f"(SELECT s, place::INTEGER AS p, o FROM {self._triples} JOIN {wanted} USING (p))"
        terms = db.table(f"""
            SELECT term, (row_number() OVER (ORDER BY term) - 1)::INTEGER AS id
            FROM (SELECT s AS term FROM {chosen} UNION SELECT o FROM {chosen})
        """)
        tick()
        numbers = db.table(f"""
            SELECT p, subjects.id AS s, objects.id AS o FROM {chosen}
            JOIN {terms} subjects ON subjects.term = s JOIN {terms} objects ON objects.term = o
        """)
        pairs = {predicate: (array("i"), array("i")) for predicate in listed}
        for start in range(0, db.value(f"SELECT count(*) FROM {numbers}"), _ROWS_AT_A_TIME):
            tick()
            rows = f"{numbers} WHERE rowid >= {start} AND rowid < {start + _ROWS_AT_A_TIME}"
            for place, *columns in db.rows(f"SELECT p, list(s), list(o) FROM {rows} GROUP BY p"):
                for held, column in zip(pairs[listed[place]], columns, strict=True):
                    held.fromlist(column)
        db.drop(wanted, numbers)
        [(size, values)] = db.rows(
            f"SELECT count(*), count(*) FILTER (term < {sql_text(FIRST_NODE)}) FROM {terms}"
        )
        return Numbered(pairs, size, values, partial(self._named, terms))

    def _named(self, terms: str, numbers: Collection[int]) -> dict[int, Term]:
        if not numbers:
            return {}
        with self._db.relation_of(["n"], ([str(n)] for n in numbers)) as wanted:
            return dict(
                self._db.rows(f"SELECT id, term FROM {terms} JOIN {wanted} ON id = n::INTEGER")
            )

    def counts_in_place(self, tick: Callable[[], object]) -> None:
        return None

    def draw(self, target: Target, size: int, seed: int) -> list[Spot]:
        named = sql_text(iri(target.iri))
        column, condition = "s" if target.kind == "subjects" else "o", f"p = {named}"
        if target.kind == "class":
            classes = f"SELECT {named}"
            if self.type_predicate == RDF_TYPE:
                classes = f"""WITH RECURSIVE below(class) AS ({classes} UNION
                    SELECT s FROM {self._triples} JOIN below ON o = class
                    WHERE p = {sql_text(iri(SUBCLASS_OF))}
                ) FROM below"""
            column, condition = "s", f"p = {self._typing} AND o IN ({classes})"
        members = f"SELECT DISTINCT {column} AS node FROM {self._triples} WHERE {condition}"
        drawn = f"FROM ({members}) ORDER BY md5('{seed}:' || node) LIMIT {size}"
        return [Spot(node) for (node,) in self._db.rows(drawn)]

    def around(self, target: Target, spots: Collection[Spot], seed: int) -> Iterator[Link]:
        nodes = self._db.table_of(["node"], ([spot.anchor] for spot in spots))
        for here, there in ("so", "os"):
            rank = f"md5('{seed}:' || node || {there})"
            for node, predicate, *neighbours in self._db.rows(f"""
                SELECT node, p, arg_min({there}, {rank}), arg_max({there}, {rank})
                FROM {self._triples} JOIN {nodes} ON node = {here} WHERE p != {self._typing}
                GROUP BY node, p, {there} < {sql_text(FIRST_NODE)}
            """):
                step = iri_of(predicate) if here == "s" else turned(iri_of(predicate))
                for other in neighbours:
                    yield Spot(node), step, None if other < FIRST_NODE else Spot(other)
        self._db.drop(nodes)

    def typed(self, target: Target, spots: Collection[Spot]) -> list[tuple[Spot, str]]:
        with self._db.relation_of(["s"], ([spot.anchor] for spot in spots)) as nodes:
            rows = self._db.rows(f"""
                SELECT s, o FROM {self._triples} SEMI JOIN {nodes} USING (s)
                WHERE p = {self._typing} AND {IS_IRI_OBJECT}
            """)
        return [(Spot(node), iri_of(cls)) for node, cls in rows]
