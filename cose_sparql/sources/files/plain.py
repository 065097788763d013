"""Quads in SQLite, read and counted the slow and obvious way, for `cose verify`.

This is the twin of the bulk reader, the layers of edits, the counter in SQL and the incremental
update. It must call none of them, or it would repeat their faults and confirm them.
"""

import hashlib
import re
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import combinations, groupby
from pathlib import Path

from cose_sparql.formats.nquads import Quad
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import Edges, edges_between_iris
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Psi, Totals
from cose_sparql.model.settings import ALL_GRAPHS, Selection
from cose_sparql.model.terms import (
    RDF_TYPE,
    SUBCLASS_OF,
    Term,
    datatype_of,
    iri,
    iri_of,
    is_blank,
    is_iri,
    is_literal,
    is_triple,
    node_kind_of,
)
from cose_sparql.sources.changelog import Line
from cose_sparql.sources.files.database import Database, exact_path
from cose_sparql.sources.files.loader import Loader, each_document
from cose_sparql.sources.files.quads import FILE_MARK, check_graphs, refuse_patch

_INDEX = "CREATE INDEX IF NOT EXISTS in_order ON quads (s, p, o, g)"
_LABEL = re.compile("_:[^ ]*")


class _LineByLine(Loader):
    """Has the parser read every line, and keeps none in DuckDB."""

    chunk_bytes = 2**20

    def __init__(self, db: Database, reading: Reading, store: sqlite3.Connection) -> None:
        super().__init__(db, reading)
        self._store = store

    def add(self, part: int, quad: Quad) -> None:
        self._store.execute("INSERT INTO quads VALUES (?, ?, ?, ?, ?)", (*quad, part))

    def _load_plain_lines(self, texts: list[bytes], part: int) -> str:
        return b"".join(texts).decode()

    def _forget(self, part: int) -> None:
        self._store.execute("DELETE FROM quads WHERE part = ?", (part,))


class PlainQuads:
    def __init__(self, db: Database, store: sqlite3.Connection) -> None:
        self._db = db
        self._store = store
        store.execute("CREATE TABLE quads (s TEXT, p TEXT, o TEXT, g TEXT, part INTEGER)")

    def read_dump(self, files: Sequence[str], graphs: Sequence[str], reading: Reading) -> None:
        loader, documents = _LineByLine(self._db, reading, self._store), 0
        for documents, document in enumerate(each_document(files, BY_EXTENSION), 1):
            refuse_patch(document)
            loader.load(document, documents)
        if graphs and ALL_GRAPHS not in graphs:
            present = self.graphs()
            check_graphs(graphs, {iri_of(graph) for graph in present if graph.startswith("<")})
            others = present - set(map(iri, graphs))
            self._store.execute("CREATE TABLE others (g TEXT PRIMARY KEY)")
            self._store.executemany("INSERT INTO others VALUES (?)", zip(others))
            self._store.execute("DELETE FROM quads WHERE g IN others")
        if documents > 1:
            self._keep_blank_nodes_apart()
        self._store.execute(_INDEX)

    def _keep_blank_nodes_apart(self) -> None:
        self._store.execute("""
            CREATE TABLE shared AS SELECT node FROM (
                SELECT s AS node, part FROM quads UNION ALL SELECT o, part FROM quads
            ) WHERE substr(node, 1, 1) = '_' GROUP BY node HAVING count(DISTINCT part) > 1
        """)
        for end in "so":
            marked = f"UPDATE quads SET {end} = {end} || ? || part WHERE {end} IN shared"
            self._store.execute(marked, [FILE_MARK])

    def read_stored(self, files: Sequence[Path]) -> None:
        """A state's base, and then each of its layers of edits."""
        base, *layers = (
            f"read_parquet({exact_path(file)}, hive_partitioning = false)" for file in files
        )
        rows = self._db.each_row(f"SELECT s, p, o, g FROM {base}")
        self._store.executemany("INSERT INTO quads VALUES (?, ?, ?, ?, 0)", rows)
        self._store.execute(_INDEX)
        for layer in layers:
            edits = self._db.each_row(f"SELECT s, p, o, g, added FROM {layer}")
            self.apply(Line((s, p, o), g, added) for s, p, o, g, added in edits)

    def apply(self, lines: Iterable[Line]) -> None:
        for triple, graph, adds in lines:
            if adds:
                self._store.execute("INSERT INTO quads VALUES (?, ?, ?, ?, 0)", (*triple, graph))
            else:
                gone = "DELETE FROM quads WHERE (s, p, o, g) = (?, ?, ?, ?)"
                self._store.execute(gone, (*triple, graph))

    def graphs(self) -> set[str]:
        return {graph for (graph,) in self._store.execute("SELECT DISTINCT g FROM quads")}

    def labels_among(self, labels: Collection[Term]) -> set[Term]:
        rows = self._store.execute("SELECT s, o, g FROM quads WHERE instr(s || o || g, '_:')")
        terms = (term for row in rows for term in row if not term.startswith('"'))
        words = (word.partition(FILE_MARK)[0] for term in terms for word in term.split(" "))
        return {word for word in words if word in labels}

    def about(self, subjects: Collection[Term]) -> list[Quad]:
        query = "SELECT s, p, o, g FROM quads WHERE s = ?"
        return [quad for subject in subjects for quad in self._store.execute(query, [subject])]

    def sum_of_triples(self) -> int:
        """The sum that `Fingerprint.triples` describes."""
        total = 0
        for triple in self._store.execute("SELECT DISTINCT s, p, o FROM quads"):
            text = " ".join(map(_without_labels, triple)).encode()
            total += int.from_bytes(hashlib.md5(text, usedforsecurity=False).digest()[8:], "little")
        return total

    def count(self, selection: Selection) -> Psi:
        """Ψ on all entities, without the value constraints of facets."""
        typing = iri(selection.type_predicate)
        psi = Psi(self._totals(), self._classes(typing))
        if selection.follows_hierarchy:
            psi.hierarchy = self._hierarchy()
        wanted = selection.counted_classes(psi.hierarchy)
        psi.properties = self._properties("s", "o", typing, wanted)
        if "inverse" in selection.facets:
            psi.inverse = self._properties("o", "s", typing, wanted)
        return psi

    def _totals(self) -> Totals:
        totals = Totals()
        for s, p, o in self._store.execute("SELECT DISTINCT s, p, o FROM quads"):
            totals.triples[iri_of(p)] += 1
            if is_blank(s) or is_blank(o):
                totals.with_blank[iri_of(p)] += 1
        return totals

    def _classes(self, typing: Term) -> ClassCounts:
        """Also fills the table of each node's classes."""
        store, counts = self._store, ClassCounts()
        store.execute("CREATE TABLE typed (node TEXT PRIMARY KEY, classes TEXT) WITHOUT ROWID")
        rows = store.execute("SELECT DISTINCT s, o FROM quads WHERE p = ? ORDER BY s", [typing])
        for node, its_rows in groupby(rows, key=lambda row: row[0]):
            if classes := sorted(iri_of(o) for _, o in its_rows if is_iri(o)):
                store.execute("INSERT INTO typed VALUES (?, ?)", (node, " ".join(classes)))
                counts.entities.update(classes)
                counts.blank.update(classes if is_blank(node) else ())
                counts.shared.update(combinations(classes, 2))
        return counts

    def _hierarchy(self) -> Edges:
        having = "SELECT DISTINCT s, o FROM quads WHERE p = ?"
        statements = self._store.execute(having, [iri(SUBCLASS_OF)]).fetchall()
        in_use = {o for _, o in self._store.execute(having, [iri(RDF_TYPE)]) if not is_iri(o)}
        return edges_between_iris(statements, in_use & {sub for sub, _ in statements})

    def _properties(
        self, focus: str, value: str, typing: Term, wanted: frozenset[str] | None
    ) -> PropertyCounts:
        """`focus` and `value` name the columns, so that exchanging them counts the inverse."""
        counts = PropertyCounts()
        query = f"""
            SELECT DISTINCT {focus}, p, owner.classes, {value}, other.classes FROM quads
            JOIN typed AS owner ON owner.node = {focus}
            LEFT JOIN typed AS other ON other.node = {value}
            WHERE p != ? ORDER BY {focus}, p
        """
        rows = self._store.execute(query, [typing])
        for (_, predicate, classes), values in groupby(rows, key=lambda row: row[:3]):
            size, types = 0, Counter[str]()
            for *_, term, its_classes in values:
                size += 1
                types.update(_types_of(term, its_classes))
            for cls in classes.split(" "):
                if wanted is None or cls in wanted:
                    counts.cardinality[cls, iri_of(predicate), size] += 1
                    for name, n in types.items():
                        counts.support[cls, iri_of(predicate), name] += 1
                        counts.values[cls, iri_of(predicate), name] += n
        return counts


def _types_of(term: Term, classes: str | None) -> list[str]:
    if classes:
        return [f"class {cls}" for cls in classes.split(" ")]
    if is_literal(term):
        return [f"datatype {datatype_of(term)}"]
    return [f"kind {node_kind_of(term)}"]


def _without_labels(term: Term) -> Term:
    return _LABEL.sub("_:", term) if is_blank(term) or is_triple(term) else term


@contextmanager
def plain_quads(db: Database) -> Iterator[PlainQuads]:
    """An empty set, in a file of the database's scratch directory."""
    file = db.new_path()
    try:
        with closing(sqlite3.connect(file)) as store:
            store.execute("PRAGMA journal_mode = OFF")
            store.execute("PRAGMA synchronous = OFF")
            yield PlainQuads(db, store)
    except sqlite3.OperationalError as error:
        raise MeasurementError(
            f"The recount failed in its scratch file ({error}). Point TMPDIR to a larger disk."
        ) from error
    finally:
        file.unlink(missing_ok=True)
