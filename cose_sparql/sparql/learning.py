"""Find out what a server does, with a few queries that read next to no data."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.terms import LANG_STRING, XSD, datatype_of, text_of
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.channel import Channel
from cose_sparql.sparql.dialects import DIALECTS, Dialect
from cose_sparql.sparql.failures import FailingError
from cose_sparql.sparql.templates import render

_PERCENT = "%41+"
_DOUBLE = "1.23456789012e0"
_DECIMAL = "1.1234567890123456789"
_TRIALS = {
    "long character": '"\U0001f600"',
    "tagged": '"x"@en',
    "percent": f'"{_PERCENT}"',
    "double": f'"{_DOUBLE}"^^<{XSD}double>',
    "decimal": f'"{_DECIMAL}"^^<{XSD}decimal>',
    "float": f'"2.5"^^<{XSD}float>',
    "integer": f'"7"^^<{XSD}integer>',
    "year": f'"-0044"^^<{XSD}gYear>',
}
_NUMBERS = "double", "decimal", "float", "integer"


def learn(channel: Channel, assumed: Dialect, is_chosen: bool) -> Dialect:
    """The dialect with what the server showed. Unless it `is_chosen`, the engine may change too."""
    echo, marks = _echo(channel), _answer(channel, "trials/graphs")
    # It shows behind a proxy too. Its graph alone would not do, as a dump may have brought that.
    # For a tagged string it gives no datatype or xsd:string, depending on what it has stored.
    lacks_tags = "tagged" in echo and echo["tagged"].get("datatype") != f"<{LANG_STRING}>"
    is_virtuoso = assumed.name == "virtuoso" or (lacks_tags and bool(marks))
    dialect = DIALECTS["virtuoso"] if is_virtuoso and not is_chosen else assumed
    # Where an engine always has graphs, the refusal was a fault that later queries will meet too.
    has_graphs = marks is not None or assumed.name in ("virtuoso", "oxigraph", "fuseki")
    dialect = replace(dialect, has_graphs=has_graphs, is_virtuoso=is_virtuoso)
    if dialect.name == "blazegraph":
        dialect = _with_inference_off(channel, dialect)
    return _with_literals(dialect, echo)


def _answer(
    channel: Channel, template: str, extra: Mapping[str, str] | None = None
) -> list[Row] | None:
    """None if the server refuses the query."""
    try:
        return channel.rows(render(template, {}), extra or {}, can_split=False)
    except FailingError as error:
        if error.is_refusal:
            return None
        raise


def _with_inference_off(channel: Channel, dialect: Dialect) -> Dialect:
    """Blazegraph's switch breaks its fastest counts, so it is sent only where it matters."""
    shown = _answer(channel, "trials/axioms")
    if shown and not _answer(channel, "trials/axioms", dict(dialect.parameters)):
        return replace(dialect, needs_filters=True)
    return replace(dialect, parameters=())


def _echo(channel: Channel) -> dict[str, Row]:
    """How each of the trial literals comes back."""

    def rows_for(names: list[str]) -> list[Row]:
        query = render("trials/literals", {"literals": {name: _TRIALS[name] for name in names}})
        try:
            return channel.rows(query, {}, can_split=len(names) > 1)
        except TooLargeError as error:
            if len(names) > 1:
                return rows_for(names[::2]) + rows_for(names[1::2])
            if isinstance(error, FailingError) and error.is_refusal:
                return []
            raise

    def echoed() -> dict[str, Row]:
        return {text_of(row["name"]): row for row in rows_for([*_TRIALS]) if "o" in row}

    def spoils_percent(found: dict[str, Row]) -> bool:
        return "percent" in found and text_of(found["percent"]["o"]) != _PERCENT

    if spoils_percent(found := echoed()):
        channel.way = replace(channel.way, decodes_twice=True)
        if not (found := echoed()) or spoils_percent(found):
            raise MeasurementError(
                "The server changes the percent signs in a query, so it would not find some IRIs."
            )
    return found


def _with_literals(dialect: Dialect, echo: dict[str, Row]) -> Dialect:
    texts = {name: text_of(row["o"]) for name, row in echo.items()}
    length = echo.get("long character", {}).get("length")
    double, decimal = (_number(texts.get(name, "")) for name in ("double", "decimal"))
    digits = None
    if double and float(double) != float(_DOUBLE):
        digits = len(double.normalize().as_tuple().digits)
    misspelt = {
        datatype_of(row["o"])
        for name, row in echo.items()
        if name in _NUMBERS and "datatype" in row and datatype_of(row["o"]) != row["datatype"][1:-1]
    }
    return replace(
        dialect,
        counts_utf16=length is None or number_in(length) != 1,
        sorts_by_language=text_of(echo.get("tagged", {}).get("early", '"0"')) in ("true", "1"),
        printed_digits=digits,
        rounds_numbers=bool(digits or (decimal and decimal != Decimal(_DECIMAL))),
        shortens_years=texts.get("year") == "-044",
        misspelt_datatypes=dialect.misspelt_datatypes | misspelt,
    )


def _number(text: str) -> Decimal | None:
    try:
        return Decimal(text)
    except ArithmeticError:
        return None
