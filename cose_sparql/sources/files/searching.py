"""The checks of `model.checks`, in SQL."""

from collections.abc import Sequence

from cose_sparql.model import conditions, facets
from cose_sparql.model.checks import Check, Closed, Count, Focus, Hit, Path, UniqueLanguages
from cose_sparql.model.conditions import Condition, for_kind
from cose_sparql.model.terms import (
    DIR_LANG_STRING,
    LANG_STRING,
    XSD_STRING,
    datatype_of,
    iri,
    text_of,
)
from cose_sparql.progress import bar
from cose_sparql.sources.files.counting import IS_IRI_OBJECT
from cose_sparql.sources.files.database import Database, sql_text
from cose_sparql.sources.files.surveying import IS_LITERAL, SUFFIX, TEXT

_KINDS = {"Literal": IS_LITERAL, "IRI": IS_IRI_OBJECT, "BlankNode": "starts_with(o, '_')"}
_IS_TAGGED = f"starts_with({SUFFIX}, '@')"
_LANGUAGE = f"split_part({SUFFIX}[2:], '--', 1)"


class Search:
    def __init__(self, db: Database, triples: str) -> None:
        self._db = db
        self._triples = triples
        self._members: dict[Focus, str] = {}
        self._around: dict[bool, str] = {}

    def suspects(self, checks: Sequence[Check], limit: int | None) -> list[list[Hit]]:
        by_focus: dict[Focus, set[Check]] = {}
        for check in checks:
            by_focus.setdefault(check.focus, set()).add(check)
        found = {}
        first = "" if limit is None else f"ORDER BY ALL LIMIT {limit}"
        with bar("Checking", len(checks), "check") as advance:
            for alike in by_focus.values():
                for check in alike:
                    rows = self._db.rows(f"FROM ({self._select(check)}) {first}")
                    found[check] = [Hit(*row) for row in rows]
                    advance(1)
                self._db.drop(*self._around.values())
                self._around = {}
        self._db.drop(*self._members.values())
        return [found[check] for check in checks]

    def _nodes(self, focus: Focus) -> str:
        """A table (s)."""
        if focus not in self._members:
            if focus.path is None:
                table = self._db.table_of(["s"], ([node] for node in focus.nodes))
            else:
                among = f"AND {_among('o', [*map(iri, focus.objects)])}" * bool(focus.objects)
                table = self._db.table(f"""
                    SELECT DISTINCT s FROM {self._directed(focus.path.inverse)}
                    WHERE p = {sql_text(iri(focus.path.predicate))} {among}
                """)
            self._members[focus] = table
        return self._members[focus]

    def _directed(self, inverse: bool) -> str:
        return f"(SELECT o AS s, p, s AS o FROM {self._triples})" if inverse else self._triples

    def _described(self, focus: Focus, inverse: bool) -> str:
        """The triples of the focus nodes, gathered once for all checks on them."""
        if inverse not in self._around:
            joined = f"{self._directed(inverse)} SEMI JOIN {self._nodes(focus)} USING (s)"
            self._around[inverse] = self._db.table(f"SELECT s, p, o FROM {joined}")
        return self._around[inverse]

    def _select(self, check: Check) -> str:
        nodes = self._nodes(check.focus)
        values = f"(SELECT s, s AS o FROM {nodes})"
        if check.path:
            described = self._described(check.focus, check.path.inverse)
            values = f"(FROM {described} WHERE p = {sql_text(iri(check.path.predicate))})"
        match check.demand:
            case Closed(allowed):
                others = f"NOT {_among('p', [*map(iri, allowed)])}"
                described = self._described(check.focus, False)
                return f"SELECT s, o, p[2:-2] FROM {described} WHERE {others}"
            case Count(least, most):
                too_many = "false" if most is None else f"count(o) > {most}"
                return f"""
                    SELECT s, NULL, count(o)::VARCHAR FROM {nodes} LEFT JOIN {values} USING (s)
                    GROUP BY s HAVING count(o) < {least} OR {too_many}"""
            case UniqueLanguages():
                return f"""
                    SELECT s, NULL, {_LANGUAGE} AS tag FROM {values}
                    WHERE {IS_LITERAL} AND {_IS_TAGGED} GROUP BY s, tag HAVING count(*) > 1"""
            case condition:
                cases = " ".join(
                    f"WHEN {test} THEN {self._sql(for_kind(condition, kind))}"
                    for kind, test in _KINDS.items()
                )
                return f"SELECT s, o FROM {values} WHERE (CASE {cases} END) IS NOT true"

    def _sql(self, condition: Condition) -> str:
        match condition:
            case conditions.AllOf(parts):
                return f"({' AND '.join(map(self._sql, parts)) or 'true'})"
            case conditions.AnyOf(parts):
                return f"({' OR '.join(map(self._sql, parts)) or 'false'})"
            case conditions.Not(part):
                return f"(NOT {self._sql(part)})"
            case conditions.Linked(predicate, objects):
                linked = Focus(Path(predicate), objects)
                return f"(o IN (FROM {self._nodes(linked)}))" if objects else "false"
            case conditions.Datatype(name):
                return _has_datatype(name)
            case conditions.Listed(terms):
                return _among("o", terms)
            case conditions.Languages(ranges):
                starts = (sql_text("" if one == "*" else f"{one}-") for one in ranges)
                tests = [f"starts_with({_LANGUAGE} || '-', {start})" for start in starts]
                return f"({_IS_TAGGED} AND ({' OR '.join(tests) or 'false'}))"
            case conditions.Matches(pattern, ignore_case):
                return f"regexp_matches({TEXT}, {sql_text(pattern)}, '{'ci'[ignore_case]}')"
            case conditions.Length(relation, characters):
                return f"(length({TEXT}) {relation} {characters})"
            case conditions.Bound():
                return _well_within(condition)
        raise AssertionError(condition)


def _among(column: str, terms: Sequence[str]) -> str:
    return f"({column} IN ({', '.join(map(sql_text, terms))}))" if terms else "false"


def _has_datatype(name: str) -> str:
    if name in (LANG_STRING, DIR_LANG_STRING):
        return f"({_IS_TAGGED} AND contains({SUFFIX}, '--') = {name == DIR_LANG_STRING})"
    return f"({SUFFIX} = {sql_text('' if name == XSD_STRING else f'^^{iri(name)}')})"


def _well_within(bound: conditions.Bound) -> str:
    """Doubles and days only narrow the search. What ties there is left to the exact judge."""
    scale = (facets.rank_of(bound.term) or ("",))[0]
    side, text = bound.relation[0], sql_text(text_of(bound.term))
    if scale == "number":
        datatypes, form = facets.NUMBERS, facets.NUMBER_FORM
        within = f"try_cast({TEXT} AS DOUBLE) {side} try_cast({text} AS DOUBLE)"
    else:
        datatypes, form = frozenset([datatype_of(bound.term)]), facets.DATE_FORM
        margin = 0 if scale == "date" else 2 if side == ">" else -2
        within = f"try_cast(({TEXT})[:10] AS DATE) {side} try_cast({text}[:10] AS DATE) + {margin}"
    suffixes = _among(SUFFIX, [f"^^{iri(name)}" for name in sorted(datatypes)])
    on_it = f"o = {sql_text(bound.term)}" if "=" in bound.relation else "false"
    return f"({on_it} OR {suffixes} AND regexp_matches({TEXT}, '{form}') AND {within})"
