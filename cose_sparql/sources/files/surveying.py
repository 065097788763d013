"""The surveys of `model.surveys`, in SQL."""

from collections import Counter
from collections.abc import Iterator

from cose_sparql.model import facets
from cose_sparql.model.psi import CellKey
from cose_sparql.model.surveys import LONGEST_LISTED_TEXT, Summary
from cose_sparql.sources.files.counting import IS_IRI_OBJECT
from cose_sparql.sources.files.database import Database, sql_text

IS_LITERAL = """starts_with(o, '"')"""
SUFFIX = """split_part(o, '"', -1)"""
_QUOTED = f"o[: length(o) - length({SUFFIX})]"
# The escapes of canonical N-Triples are all escapes of JSON too.
TEXT = rf"""CASE WHEN NOT {IS_LITERAL} THEN o[2:-2]
    WHEN contains(o, '\') THEN json_extract_string({_QUOTED}, '$') ELSE {_QUOTED}[2:-2] END"""
_UTF16_LENGTH = f"length(regexp_replace(text, '{facets.BEYOND_16_BITS}', 'xx', 'g'))"
_CELL = "class, p[2:-2]"


def survey(db: Database, name: str, values: str) -> Iterator[Summary]:
    """`values` is a relation (class, p, s, o)."""
    texts = f"(SELECT *, {TEXT} AS text FROM {values})"
    if name == "ranges":
        yield from _ranges(db, texts)
        return
    marks = " || ".join(
        f"regexp_matches(text, {sql_text(pattern)})::INTEGER::VARCHAR"
        for pattern in facets.STRING_PATTERNS
    )
    questions = {
        "languages": f"""
            SELECT {_CELL}, sum(n), tag, CASE WHEN max(n) > 1 THEN 'repeated' ELSE '' END FROM (
                SELECT class, p, s, split_part({SUFFIX}[2:], '--', 1) AS tag, count(*) AS n
                FROM {values} WHERE {IS_LITERAL} AND starts_with({SUFFIX}, '@') GROUP BY ALL
            ) GROUP BY class, p, tag""",
        "lengths": f"""
            SELECT {_CELL}, count(*), min(length(text)), max({_UTF16_LENGTH})
            FROM {texts} WHERE {IS_LITERAL} GROUP BY class, p""",
        "patterns": f"""
            SELECT {_CELL}, count(*), {marks} AS marks, ''
            FROM {texts} WHERE {IS_LITERAL} GROUP BY class, p, marks""",
        "namespaces": f"""
            SELECT {_CELL}, count(*), min(text)[:{LONGEST_LISTED_TEXT}],
                   max(text)[:{LONGEST_LISTED_TEXT}]
            FROM {texts} WHERE {IS_IRI_OBJECT} GROUP BY class, p""",
        "enumerations": f"""
            SELECT {_CELL}, count(*), o, '' FROM {texts}
            WHERE ({IS_LITERAL} OR {IS_IRI_OBJECT}) AND length(text) <= {LONGEST_LISTED_TEXT}
            GROUP BY class, p, o
            QUALIFY count(*) OVER (PARTITION BY class, p) <= {facets.LONGEST_ENUMERATION}""",
    }
    for cls, prop, n, low, high in db.rows(questions[name]):
        yield Summary((cls, prop), n, str(low), str(high))


def _ranges(db: Database, texts: str) -> Iterator[Summary]:
    """Doubles only narrow the search. The exact order among those that tie is Python's."""
    zone = f"{facets.ZONE_FORM}$"
    is_zoned = f"(contains(text, 'T') AND regexp_matches(text, '{zone}'))"
    numbers, dates = (
        ", ".join(sql_text(f"^^<{name}>") for name in names)
        for names in (facets.NUMBERS, facets.DATES)
    )
    placed = db.table(f"""
        SELECT class, p, o, count(*) AS n, {SUFFIX} || any_value({is_zoned}) AS scale,
        any_value(CASE
            WHEN {SUFFIX} IN ({numbers}) AND regexp_matches(text, '{facets.NUMBER_FORM}')
            THEN try_cast(text AS DOUBLE)
            WHEN {SUFFIX} IN ({dates}) AND regexp_matches(text, '{facets.DATE_FORM}')
            THEN epoch(try_cast(text AS TIMESTAMP))
        END) AS place
        FROM {texts} WHERE {IS_LITERAL} GROUP BY class, p, o
    """)
    totals = f"SELECT {_CELL}, sum(n) FROM {placed} WHERE place IS NOT NULL GROUP BY class, p"
    uncredited: Counter[CellKey] = Counter({(cls, prop): n for cls, prop, n in db.rows(totals)})
    extremes = db.rows(f"""
        SELECT {_CELL}, o FROM {placed} WINDOW alike AS (PARTITION BY class, p, scale)
        QUALIFY place = min(place) OVER alike OR place = max(place) OVER alike
    """)
    db.drop(placed)
    for cls, prop, value in extremes:
        yield Summary((cls, prop), uncredited.pop((cls, prop), 0), value, value)
