"""A set of quads in DuckDB: a dump, or a stored version with the edits made since."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cose_sparql.formats import patch
from cose_sparql.formats.documents import Document
from cose_sparql.formats.finding import find_files
from cose_sparql.formats.nquads import Quad
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import Term, iri, iri_of
from cose_sparql.sources.files.database import Database, exact_path, sql_text
from cose_sparql.sources.files.loader import Loader, each_document

HAS_BLANK = "(starts_with(s, '_') OR starts_with(o, '_'))"
FILE_MARK = ".in-file-"
"""Added, with a number, to a blank node label that several files of one dump use."""


@dataclass(frozen=True)
class Quads:
    """The graph column is kept because a patch may remove a triple from one of its two graphs."""

    db: Database
    base: str
    """A relation (s, p, o, g) without repeats."""
    edits: str | None = None
    """A table (s, p, o, g, added) with one row for each quad that overrides the base."""
    hides_default_graph: bool = False
    """For a dump: whether the choice of graphs left out a default graph that holds something."""

    def select(self, restriction: str = "") -> str:
        """A subquery. The restriction is a join or a WHERE clause, and is applied first."""
        rows = f"(SELECT s, p, o, g FROM {self.base} {restriction})"
        if self.edits is None:
            return rows
        return f"""(
            SELECT s, p, o, g FROM {rows} ANTI JOIN {self.edits} USING (s, p, o, g) UNION ALL
            SELECT s, p, o, g FROM (FROM {self.edits} WHERE added) {restriction}
        )"""

    def graphs(self) -> set[str]:
        """At least the graphs that hold something, as terms; "" is the default graph."""
        relations = [self.base, *([self.edits] if self.edits else [])]
        return {g for name in relations for (g,) in self.db.rows(f"SELECT DISTINCT g FROM {name}")}

    def triples(self) -> str:
        """A subquery (s, p, o) of the union of the graphs."""
        distinct = "DISTINCT" if len(self.graphs()) > 1 else ""
        return f"(SELECT {distinct} s, p, o FROM {self.select()})"

    def labels_among(self, labels: Collection[Term]) -> set[Term]:
        """Those that the dump used, also within a triple term or in several of its files."""
        words = "[s, g] || CASE WHEN o[1] = '\"' THEN [] ELSE string_split(o, ' ') END"
        having = self.select("WHERE contains(s || o || g, '_:')")
        with self.db.relation_of(["label"], zip(labels)) as wanted:
            rows = self.db.rows(f"""
                FROM {wanted} WHERE label IN (
                    SELECT split_part(unnest({words}), '{FILE_MARK}', 1) FROM {having}
                )
            """)
        return {label for (label,) in rows}

    def about(self, subjects: Collection[Term]) -> list[Quad]:
        wanted = self.db.table_of(["s"], zip(subjects))
        return self.db.rows(f"FROM {self.select(f'SEMI JOIN {wanted} USING (s)')}")

    def edited(self, edits: str) -> "Quads":
        if self.edits:
            older = f"FROM {self.edits} ANTI JOIN {edits} USING (s, p, o, g)"
            edits = self.db.table(f"FROM {edits} UNION ALL {older}")
        return Quads(self.db, self.base, edits)

    def save(self, file: Path) -> None:
        save_table(self.db, self.select(), file)


def save_table(db: Database, relation: str, file: Path) -> None:
    options = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1"
    db.rows(f"COPY (FROM {relation}) TO {sql_text(file.absolute())} ({options})")


def open_saved(db: Database, files: Sequence[Path]) -> Quads:
    """The quads of the first file, with the edits of the others applied in order."""
    base, *layers = (
        f"read_parquet({exact_path(file)}, hive_partitioning = false)" for file in files
    )
    if not layers:
        return Quads(db, base)
    edits = " UNION ALL ".join(f"SELECT {n} AS n, * FROM {layer}" for n, layer in enumerate(layers))
    latest = f"SELECT s, p, o, g, arg_max(added, n) AS added FROM ({edits}) GROUP BY ALL"
    return Quads(db, base, db.table(latest))


def dump_files(paths: Sequence[str]) -> list[str]:
    return find_files(paths, BY_EXTENSION)


def load_dump(db: Database, paths: Sequence[str], graphs: Sequence[str], reading: Reading) -> Quads:
    loader = Loader(db, reading)
    documents = 0
    for document in each_document(dump_files(paths), BY_EXTENSION):
        refuse_patch(document)
        documents += 1
        loader.load(document, documents)
    table = loader.table()
    has_default_graph = bool(graphs) and "" in Quads(db, table).graphs()
    check_graphs(graphs, keep_graphs(db, table, graphs))
    return replace(as_quads(db, table, documents), hides_default_graph=has_default_graph)


def refuse_patch(document: Document) -> None:
    if document.extension in patch.EXTENSIONS:
        raise InputError(f"{document.name} is a patch and no dump. Pass it with --changes.")


def as_quads(db: Database, table: str, documents: int) -> Quads:
    """From a loader's table, which this uses up."""
    if documents > 1:
        _keep_blank_nodes_apart(db, table)
    if may_repeat(db, table, "s, p, o, g"):
        table, repeating = db.table(f"SELECT DISTINCT s, p, o, g FROM {table}"), table
        db.drop(repeating)
    return Quads(db, table)


def may_repeat(db: Database, relation: str, columns: str) -> bool:
    """Distinct hashes prove distinct rows, at a third of the cost of comparing the text."""
    return bool(db.value(f"SELECT count(*) - count(DISTINCT hash({columns})) FROM {relation}"))


def keep_graphs(db: Database, table: str, graphs: Sequence[str]) -> set[str]:
    """If some graphs are chosen, delete the others, and return all that were there."""
    if not graphs:
        return set()
    present = {iri_of(g) for g in Quads(db, table).graphs() if g.startswith("<")}
    db.rows(f"DELETE FROM {table} WHERE g NOT IN ({', '.join(sql_text(iri(g)) for g in graphs)})")
    return present


def check_graphs(graphs: Sequence[str], present: set[str]) -> None:
    for graph in graphs:
        if graph not in present:
            listed = ", ".join(sorted(present)[:10])
            others = f"They have: {listed}." if present else "They name no graph."
            raise InputError(f"The files hold no triple in the graph {graph}. {others}")


def shared_labels(db: Database, relation: str) -> str:
    """A table of the blank node labels that several documents use."""
    return db.table(f"""
        SELECT node FROM (SELECT unnest([s, o]) AS node, part FROM {relation} WHERE {HAS_BLANK})
        WHERE starts_with(node, '_') GROUP BY node HAVING min(part) != max(part)
    """)


def with_file_mark(column: str) -> str:
    return f"{column} || '{FILE_MARK}' || part"


def _keep_blank_nodes_apart(db: Database, table: str) -> None:
    """A label means something in its own file only. One that a single file uses stays as it is."""
    shared = shared_labels(db, table)
    for column in "so":
        db.rows(f"""
            UPDATE {table} SET {column} = {with_file_mark(column)} WHERE {column} IN (FROM {shared})
        """)
