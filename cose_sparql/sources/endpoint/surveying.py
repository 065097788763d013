"""The surveys of `model.surveys`, as aggregates on a server."""

from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from cose_sparql.model import facets
from cose_sparql.model.surveys import LONGEST_LISTED_TEXT, Summary
from cose_sparql.model.terms import datatype_of, literal, text_of
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.dialects import Dialect
from cose_sparql.sparql.templates import can_write

CONTEXT = {"facets": facets, "longest": LONGEST_LISTED_TEXT}


def summaries(
    name: str,
    rows: list[Row],
    dialect: Dialect,
    list_values: Callable[[list[tuple[str, str]]], list[Row]],
) -> Iterator[Summary]:
    rows = [row for row in rows if "c" in row]
    if name == "enumerations":
        cells = {_cell(row) for row in rows if all(map(can_write, _cell(row)))}
        cells -= {_cell(row) for row in rows if number_in(row["high"]) > facets.LONGEST_ENUMERATION}
        rows = [row for row in list_values(sorted(cells)) if "c" in row]
    for row in rows:
        values = number_in(row["n"])
        if name == "languages":
            ends = text_of(row["t"]), "repeated" * (values > number_in(row["entities"]))
        elif name == "patterns":
            ends = text_of(row["t"]), ""
        elif name == "enumerations":
            ends = row["o"], ""
        elif "low" not in row or "high" not in row:
            continue
        elif name == "ranges":
            ends = _bound(row, "low", dialect), _bound(row, "high", dialect)
        else:
            ends = text_of(row["low"]), text_of(row["high"])
        yield Summary(_cell(row), values, *ends)


def _cell(row: Row) -> tuple[str, str]:
    return text_of(row["c"]), text_of(row["p"])


def _bound(row: Row, end: str, dialect: Dialect) -> str:
    """Where a server prints fewer digits than it holds, the bound must suit both numbers."""
    if not dialect.printed_digits or datatype_of(row[end]) not in facets.FLOATING:
        return row[end]
    outwards = Context(dialect.printed_digits, ROUND_FLOOR if end == "low" else ROUND_CEILING)
    return literal(str(outwards.plus(Decimal(text_of(row[f"{end}_text"])))), datatype_of(row[end]))
