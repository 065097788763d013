"""Ψ in SQL.

Entities with the same classes share a signature, and all large joins run on those small numbers.
They are expanded to classes only after the pairs have been added up.
"""

from collections.abc import Collection

from cose_sparql.model import psi
from cose_sparql.model.psi import ClassCounts, PropertyCounts
from cose_sparql.model.terms import DIR_LANG_STRING, LANG_STRING, XSD_STRING, iri, iri_of
from cose_sparql.sources.files.database import Database, sql_text

IS_IRI_OBJECT = "(starts_with(o, '<') AND NOT starts_with(o, '<<'))"

# The value types that need no lookup, as the negative numbers -1, -2 and so on.
_FIXED_TYPES = {
    "ends_with(o, '\"')": psi.datatype_type(XSD_STRING),
    "starts_with(o, '<<')": psi.KIND_TRIPLE,
    "starts_with(o, '<')": psi.KIND_IRI,
    "starts_with(o, '_')": psi.KIND_BLANK,
    "ends_with(o, '--ltr') OR ends_with(o, '--rtl')": psi.datatype_type(DIR_LANG_STRING),
    "true": psi.datatype_type(LANG_STRING),
}
_DATATYPE = (
    """CASE WHEN starts_with(o, '"') AND ends_with(o, '>') THEN split_part(o, '^', -1) END"""
)


class Typing:
    """Which nodes have which classes."""

    def __init__(self, db: Database, memberships: str) -> None:
        """`memberships` is a relation (s, o), of a node and one of its classes."""
        self._db = db
        typed = db.table(f"""
            SELECT s, array_to_string(list_sort(list(o)), ' ') AS classes
            FROM {memberships} GROUP BY s
        """)
        self._signatures = db.table(f"""
            SELECT row_number() OVER ()::INTEGER AS signature, classes,
                   count(*) AS entities, count_if(starts_with(s, '_')) AS blank
            FROM {typed} GROUP BY classes
        """)
        self.nodes = db.table(f"""
            SELECT s AS node, row_number() OVER () AS entity, signature
            FROM {typed} JOIN {self._signatures} USING (classes)
        """)
        self.members = db.table(f"""
            SELECT signature, unnest(string_split(classes, ' '))[2:-2] AS class
            FROM {self._signatures}
        """)
        db.drop(typed)

    def members_of(self, classes: Collection[str] | None) -> str:
        """A table (signature, class), for these classes or for all."""
        if classes is None:
            return self.members
        wanted = self._db.table_of(["class"], ([cls] for cls in classes))
        return self._db.table(f"FROM {self.members} SEMI JOIN {wanted} USING (class)")

    def classes(self) -> ClassCounts:
        counts = ClassCounts()
        signatures = f"SELECT classes, entities, blank FROM {self._signatures}"
        for classes, entities, blank in self._db.rows(signatures):
            counts.add([iri_of(cls) for cls in classes.split(" ")], entities, blank)
        counts.blank = +counts.blank
        return counts


class SqlCounter:
    def __init__(self, db: Database, triples: str, subjects: Typing, objects: Typing) -> None:
        """In a sample, a subject has only the classes for which it was drawn."""
        self._db = db
        self._triples = triples
        self._subjects = subjects
        self._objects = objects

    def properties(
        self, predicates: Collection[str], classes: Collection[str] | None
    ) -> PropertyCounts:
        db = self._db
        numbered = ((str(number), iri(p)) for number, p in enumerate(predicates))
        with db.relation_of(["property", "p"], numbered) as rows:
            properties = db.table(f"SELECT property::INTEGER AS property, p FROM {rows}")
        counted = self._subjects.members_of(classes)
        values, types = self._values(properties)
        pairs = db.table(f"""
            SELECT entity, signature, property, count(*) AS size,
                   CASE WHEN min(code) = max(code) THEN min(code) END AS code
            FROM {values} GROUP BY entity, signature, property
        """)
        # Nearly all pairs have values of one sort, and those need no second grouping by entity.
        alike = db.table(f"SELECT * EXCLUDE entity, count(*) AS pairs FROM {pairs} GROUP BY ALL")
        by_signature = f"""
            SELECT signature, property, type, pairs AS support, pairs * size AS n
            FROM {alike} JOIN {types} USING (code)
            UNION ALL
            SELECT signature, property, type, count(*), sum(n) FROM (
                SELECT entity, signature, property, type, count(*) AS n
                FROM {values} SEMI JOIN (FROM {pairs} WHERE code IS NULL) USING (entity, property)
                JOIN {types} USING (code) GROUP BY ALL
            ) GROUP BY ALL
        """
        counts = PropertyCounts()
        named = f"JOIN {counted} USING (signature) JOIN {properties} USING (property) GROUP BY ALL"
        sizes = f"SELECT class, p[2:-2], size, sum(pairs) FROM {alike} {named}"
        for cls, prop, size, entities in db.rows(sizes):
            counts.cardinality[cls, prop, size] = entities
        tallies = f"SELECT class, p[2:-2], type, sum(support), sum(n) FROM ({by_signature}) {named}"
        for cls, prop, value_type, support, n in db.rows(tallies):
            counts.support[cls, prop, value_type] = support
            counts.values[cls, prop, value_type] = n
        db.drop(values, pairs, alike)
        return counts

    def _values(self, properties: str) -> tuple[str, str]:
        """Tables (entity, signature, property, code), one row a triple, and (code, type)."""
        datatypes = self._db.table(f"""
            SELECT datatype, -{len(_FIXED_TYPES)} - row_number() OVER ()::INTEGER AS code
            FROM (SELECT DISTINCT {_DATATYPE} AS datatype FROM {self._triples})
            WHERE datatype IS NOT NULL
        """)
        fixed = list(enumerate(_FIXED_TYPES.items(), 1))
        fixed_code = " ".join(f"WHEN {test} THEN -{code}" for code, (test, _) in fixed)
        values = self._db.table(f"""
            SELECT subject.entity, subject.signature, property,
                   coalesce(object.signature, {datatypes}.code, CASE {fixed_code} END) AS code
            FROM {self._triples}
            JOIN {properties} USING (p)
            JOIN {self._subjects.nodes} AS subject ON subject.node = s
            LEFT JOIN {self._objects.nodes} AS object ON object.node = o
            LEFT JOIN {datatypes} ON datatype = {_DATATYPE}
        """)
        fixed_types = ", ".join(f"(-{code}, {sql_text(name)})" for code, (_, name) in fixed)
        types = self._db.table(f"""
            SELECT signature AS code, '{psi.class_type("")}' || class AS type
            FROM {self._objects.members}
            UNION ALL SELECT code, '{psi.datatype_type("")}' || datatype[2:-2] FROM {datatypes}
            UNION ALL VALUES {fixed_types}
        """)
        return values, types
