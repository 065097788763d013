"""Quads in DuckDB, as a graph."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from cose_sparql.model.checks import Check, Hit
from cose_sparql.model.hierarchy import Edges, edges_between_iris
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Totals
from cose_sparql.model.surveys import Summary
from cose_sparql.model.terms import RDF_TYPE, SUBCLASS_OF, Pair, Term, Triple, iri, iri_of, is_iri
from cose_sparql.sources.base import Draw, Values, salt
from cose_sparql.sources.files.counting import IS_IRI_OBJECT, SqlCounter, Typing
from cose_sparql.sources.files.database import sql_text
from cose_sparql.sources.files.nearby import Nearby
from cose_sparql.sources.files.quads import HAS_BLANK, Quads
from cose_sparql.sources.files.searching import Search
from cose_sparql.sources.files.surveying import survey
from cose_sparql.sources.files.transactions import FileTransactions
from cose_sparql.sources.files.walks import FileWalks


def count_totals(quads: Quads, triples: str) -> Totals:
    totals = Totals()
    counts = f"SELECT p, count(*), count_if({HAS_BLANK}) FROM {triples} GROUP BY p"
    for predicate, n, blank in quads.db.rows(counts):
        totals.triples[iri_of(predicate)] = n
        if blank:
            totals.with_blank[iri_of(predicate)] = blank
    return totals


class FileGraph:
    lookup_cost = 45
    """Higher than a server's, because SQL counts so much faster than Python looks up."""

    def __init__(
        self,
        quads: Quads,
        type_predicate: str,
        totals: Totals | None = None,
        nearby: Nearby | None = None,
    ) -> None:
        self._nearby = nearby
        self._quads = quads
        self._db = quads.db
        self._type_predicate = type_predicate
        self._totals = totals

    @cached_property
    def _triples(self) -> str:
        if len(self._quads.graphs()) > 1:
            return self._db.table(f"SELECT DISTINCT s, p, o FROM {self._quads.select()}")
        if self._quads.edits:
            return self._db.table(f"SELECT s, p, o FROM {self._quads.select()}")
        return self._quads.base

    @property
    def _memberships(self) -> str:
        typing = sql_text(iri(self._type_predicate))
        return f"(SELECT s, o FROM {self._triples} WHERE p = {typing} AND {IS_IRI_OBJECT})"

    @cached_property
    def _typing(self) -> Typing:
        return Typing(self._db, self._memberships)

    def totals(self) -> Totals:
        if self._totals is None:
            self._totals = count_totals(self._quads, self._triples)
        return self._totals

    def count_classes(self) -> ClassCounts:
        return self._typing.classes()

    def census(self) -> tuple[Totals, ClassCounts]:
        return self.totals(), self.count_classes()

    def hierarchy(self) -> Edges:
        statements = self._matching(["p"], [[iri(SUBCLASS_OF)]])
        blank_subclasses = {(iri(RDF_TYPE), s) for s, _, _ in statements if not is_iri(s)}
        in_use = {o for _, _, o in self._matching(["p", "o"], blank_subclasses)}
        return edges_between_iris(((s, o) for s, _, o in statements), in_use)

    def count_properties(
        self, predicates: Collection[str], classes: Collection[str] | None, inverse: bool = False
    ) -> PropertyCounts:
        triples = f"(SELECT o AS s, p, s AS o FROM {self._triples})" if inverse else self._triples
        return SqlCounter(self._db, triples, self._typing, self._typing).properties(
            predicates, classes
        )

    def survey(
        self, name: str, predicates: Collection[str], classes: Collection[str] | None
    ) -> Iterable[Summary]:
        wanted = self._db.table_of(["p"], ([iri(predicate)] for predicate in predicates))
        values = f"""(
            SELECT class, p, s, o FROM {self._triples} SEMI JOIN {wanted} USING (p)
            JOIN {self._typing.nodes} ON node = s
            JOIN {self._typing.members_of(classes)} USING (signature)
        )"""
        return survey(self._db, name, values)

    def suspects(self, checks: Sequence[Check], limit: int | None = None) -> list[list[Hit]]:
        return Search(self._db, self._triples).suspects(checks, limit) if checks else []

    def transactions(self) -> FileTransactions:
        return FileTransactions(self._db, self._triples, self._type_predicate)

    def walks(self) -> FileWalks:
        return FileWalks(self._db, self._triples, self._type_predicate)

    def unnamed_triples(self) -> list[Triple]:
        return []

    def _drawn(self, draw: Draw) -> str:
        """A relation (s, o) of the entities, each with the class for which it was drawn."""
        sizes = self._db.table_of(["o", "size"], ([iri(c), str(n)] for c, n in draw.sizes.items()))
        also = ([node, iri(cls)] for cls in draw.sizes for node in draw.also.get(cls, ()))
        name = "CASE WHEN starts_with(s, '<') THEN s[2:-2] ELSE s END"
        return f"""((
            SELECT s, o FROM {self._memberships} JOIN {sizes} USING (o)
            QUALIFY row_number() OVER (PARTITION BY o ORDER BY md5('{salt(draw.seed)}' || {name}))
                <= size::BIGINT
        ) UNION FROM {self._db.table_of(["s", "o"], also)})"""

    def count_sample(self, draw: Draw) -> tuple[Counter[str], PropertyCounts]:
        if not draw.sizes:
            return Counter(), PropertyCounts()
        drawn = Typing(self._db, self._drawn(draw))
        predicates = self.totals().triples.keys() - {self._type_predicate}
        counts = SqlCounter(self._db, self._triples, drawn, self._typing).properties(
            predicates, None
        )
        return drawn.classes().entities, counts

    def sample(self, classes: Collection[str], size: int, seed: int) -> set[Term]:
        drawn = self._drawn(Draw(seed, dict.fromkeys(classes, size)))
        return {node for node, _ in self._db.rows(f"FROM {drawn}")}

    def confirm_unchanged(self) -> bool:
        return True

    def can_name(self, node: Term) -> bool:
        return True

    def classes_of(self, nodes: Collection[Term]) -> dict[Term, set[str]]:
        typed = self._joined(["s"], ([node] for node in nodes))
        rows = self._db.rows(f"""
            SELECT s, list(o[2:-2]) FROM {typed}
            WHERE p = {sql_text(iri(self._type_predicate))} AND {IS_IRI_OBJECT} GROUP BY s
        """)
        return {node: set(classes) for node, classes in rows}

    def values_of(self, pairs: Collection[Pair]) -> Values:
        return _by_pair(self._matching(["s", "p"], pairs))

    def describe(self, subjects: Collection[Term]) -> Values:
        return _by_pair(self._matching(["s"], [[subject] for subject in subjects]))

    def count_links_to(self, nodes: Collection[Term]) -> Counter[str]:
        links = self._joined(["o"], [[node] for node in nodes])
        counts = self._db.rows(f"SELECT p, count(*) FROM {links} GROUP BY p")
        return Counter({iri_of(predicate): n for predicate, n in counts})

    def links_to(self, nodes: Collection[Term], predicates: Collection[str]) -> set[Pair]:
        links = self._joined(["o"], [[node] for node in nodes])
        wanted = self._db.table_of(["p"], ([iri(predicate)] for predicate in predicates))
        return set(self._db.rows(f"SELECT s, p FROM {links} SEMI JOIN {wanted} USING (p)"))

    def _joined(self, columns: list[str], keys: Iterable[Sequence[Term]]) -> str:
        table = self._db.table_of(columns, keys)
        quads = self._quads
        if self._nearby and columns[0] != "p":
            quads = self._nearby.around(quads, "s" if columns[0] == "s" else "o", table)
        return quads.select(f"SEMI JOIN {table} USING ({', '.join(columns)})")

    def _matching(self, columns: list[str], keys: Collection[Sequence[Term]]) -> list[Triple]:
        if not keys:
            return []
        return self._db.rows(f"SELECT DISTINCT s, p, o FROM {self._joined(columns, keys)}")


def _by_pair(triples: Iterable[Triple]) -> Values:
    values: Values = defaultdict(list)
    for s, p, o in triples:
        values[s, p].append(o)
    return dict(values)
