"""Transactions in SQL."""

from collections.abc import Collection

from cose_sparql.model.terms import Term, Triple, iri
from cose_sparql.sources.files.counting import IS_IRI_OBJECT
from cose_sparql.sources.files.database import Database, sql_text
from cose_sparql.sources.transactions import CLASS, IN, OUT, Item, Resources


class FileTransactions:
    def __init__(self, db: Database, triples: str, type_predicate: str) -> None:
        self._db = db
        self._triples = triples
        self._typing = sql_text(iri(type_predicate))

    def of_all(self) -> Resources:
        db, triples, typing = self._db, self._triples, self._typing
        typed = db.table(f"""
            SELECT s AS node, o AS class FROM {triples} WHERE p = {typing} AND {IS_IRI_OBJECT}
        """)
        links = db.table(f"""
            SELECT s, p, o FROM {triples}
            WHERE p != {typing} AND ({IS_IRI_OBJECT} OR starts_with(o, '_'))
        """)
        held = db.table(f"""
            SELECT node, '{CLASS}' AS kind, '' AS p, class FROM {typed}
            UNION ALL SELECT DISTINCT s, '{OUT}', p, '' FROM {triples} WHERE p != {typing}
            UNION ALL SELECT DISTINCT o, '{IN}', p, '' FROM {links}
            UNION ALL SELECT DISTINCT s, '{OUT}', p, class FROM {links} JOIN {typed} ON node = o
            UNION ALL SELECT DISTINCT o, '{IN}', p, class FROM {links} JOIN {typed} ON node = s
        """)
        numbered = db.table(f"""
            SELECT *, row_number() OVER ()::INTEGER AS item
            FROM (SELECT DISTINCT kind, p, class FROM {held})
        """)
        listed = db.rows(f"SELECT item, kind, p[2:-2], class[2:-2] FROM {numbered}")
        items = {number: Item(*parts) for number, *parts in listed}
        resources = Resources()
        for numbers, nodes in db.rows(f"""
            SELECT items, list(node) FROM (
                SELECT node, list_sort(list(item)) AS items
                FROM {held} JOIN {numbered} USING (kind, p, class) GROUP BY node
            ) GROUP BY items
        """):
            transaction = frozenset(map(items.__getitem__, numbers))
            for node in nodes:
                resources.add(node, transaction)
        db.drop(typed, links, held, numbered)
        return resources

    def triples_at(self, nodes: Collection[Term]) -> set[Triple]:
        if not nodes:
            return set()
        wanted = self._db.table_of(["node"], ([node] for node in nodes))
        found = self._db.rows(f"""
            SELECT s, p, o FROM {self._triples} SEMI JOIN {wanted} ON node = s UNION ALL
            SELECT s, p, o FROM {self._triples} SEMI JOIN {wanted} ON node = o
            WHERE p != {self._typing}
        """)
        return set(found)
