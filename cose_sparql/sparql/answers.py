"""Read the rows of a server's answer, from JSON or XML."""

import contextlib
import io
import json
import re
import struct
import threading
from decimal import Context, Decimal
from typing import Any
from xml.etree import ElementTree

from cose_sparql.model import terms
from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.lexical import WITH_YEAR
from cose_sparql.model.terms import XSD, Term
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.dialects import HIDDEN_PLACES
from cose_sparql.sparql.failures import NoResultError, check_not_a_page, java_causes, reason_in
from cose_sparql.sparql.transport import BrokenAnswerError, Reply

Row = dict[str, Term]
Binding = dict[str, Any] | tuple[Term]
"""A term as JSON writes it, or one that is made already."""

_SHORT_YEAR = re.compile('"-[0-9]{3}[^0-9]')
_RESULTS = "http://www.w3.org/2005/sparql-results#"
_XML_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_XML_DIRECTION = "{http://www.w3.org/2005/11/its}dir"
_PLACES = "subject", "predicate", "object"
_LONGEST_TRACE = 200_000
_PARSING = threading.Lock()
"""Parsing takes several times an answer's size, and two threads at once are no faster."""


class _Row(dict[str, Term]):
    def __missing__(self, name: str) -> Term:
        raise MeasurementError(f"The server left ?{name} out of a row where the query binds it.")


def rows_in(reply: Reply, where: str, secrets: Credentials) -> list[Row]:
    check_not_a_page(reply, where)
    with _PARSING, contextlib.suppress(MemoryError):
        return _rows_in(reply, where, secrets)
    raise TooLargeError(f"The answer from {where} does not fit into memory")


def _rows_in(reply: Reply, where: str, secrets: Credentials) -> list[Row]:
    text = reply.body.decode("utf-8-sig", errors="replace").lstrip()
    is_xml = text.startswith("<") and _RESULTS in text[:2000] and "<!DOCTYPE" not in text[:2000]
    if text and not (is_xml or text.startswith("{")):
        sent = reply.headers.get("content-type", "text")
        raise NoResultError(
            f"{where} sent {sent}, not a SPARQL result in JSON or XML. If it is a dump, download "
            "it first."
        )
    try:
        return _xml_rows(reply.body) if is_xml else _json_rows(text)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        SyntaxError,
    ) as error:
        said = secrets.redact(_appended_error(text, error))
        raise BrokenAnswerError(
            f"The answer from {where} broke off or ended in an error" + f" ({said})" * bool(said)
        ) from None


def _appended_error(text: str, error: Exception) -> str:
    """A server that fails after it has sent status 200 writes its reason into the body."""
    end = re.sub(r"(?<![\w.\n])(?=java\.)", "\n", text[-_LONGEST_TRACE:])
    if causes := java_causes(end):
        return causes
    if isinstance(error, json.JSONDecodeError):
        rest = text[error.pos :][:2000].rpartition("The error message was:")[2]
        return "" if error.msg.startswith("Unterminated") else reason_in(rest)
    return reason_in(text) if isinstance(error, KeyError) and len(text) < _LONGEST_TRACE else ""


def _json_rows(text: str) -> list[Row]:
    """Terms are made while the text is parsed, since their objects take far more memory."""

    def shrunk(value: dict[str, Any]) -> Binding:
        is_term = isinstance(value.get("type"), str) and isinstance(value.get("value"), str)
        return (_term(value),) if is_term else value

    rows: list[Any] = json.loads(text, strict=False, object_hook=shrunk)["results"]["bindings"]
    for number, row in enumerate(rows):
        rows[number] = _row(row)
    return list(rows)


def _xml_rows(body: bytes) -> list[Row]:
    def value_of(element: ElementTree.Element) -> dict[str, Any]:
        kind = element.tag.rpartition("}")[2]
        if kind == "triple":
            inner = zip(_PLACES, (value_of(place[0]) for place in element), strict=True)
            return {"type": kind, "value": dict(inner)}
        tags = {"xml:lang": element.get(_XML_LANGUAGE), "its:dir": element.get(_XML_DIRECTION)}
        return {**element.attrib, **tags, "type": kind, "value": element.text or ""}

    rows = []
    for _, row in ElementTree.iterparse(io.BytesIO(body.lstrip())):
        if row.tag == f"{{{_RESULTS}}}result":
            rows.append(_row({one.attrib["name"]: value_of(one[0]) for one in row if len(one)}))
            row.clear()
    return rows


def _row(bindings: dict[str, Binding]) -> Row:
    return _Row({name: _term(binding) for name, binding in bindings.items()})


def _term(binding: Binding) -> Term:
    if isinstance(binding, tuple):
        return binding[0]
    kind, value = binding["type"], binding["value"]
    if kind == "uri":
        return terms.iri(value)
    if kind == "bnode":
        return "_:" + re.sub(
            r"[^A-Za-z0-9]", lambda c: f"_{ord(c[0]):x}_", value.removeprefix("nodeID://")
        )
    if kind == "triple":
        return f"<<( {' '.join(_term(value[place]) for place in _PLACES)} )>>"
    language = "--".join(binding[key] for key in ("xml:lang", "its:dir") if binding.get(key))
    return terms.literal(value, binding.get("datatype", terms.XSD_STRING), language)


def whole(rows: list[Row], where: str) -> list[Row]:
    """The rows without the last, with which every query ends its answer so that a cut shows.

    That row's ?end is -1, or else what the column ?n must add up to.
    """
    if not rows or "end" not in rows[-1]:
        count = len(rows)
        rows.clear()  # The error's traceback would keep them while the next answers come.
        raise TooLargeError(f"The answer from {where} was cut after {count:,} rows")
    checksum = number_in(rows.pop()["end"])
    if checksum >= 0 and checksum != sum(number_in(row["n"]) for row in rows if "n" in row):
        raise TooLargeError(f"The counts from {where} do not add up to its own total")
    return rows


def with_whole_years(rows: list[Row]) -> list[Row]:
    def whole_year(term: Term) -> Term:
        is_short = _SHORT_YEAR.match(term) and terms.datatype_of(term) in WITH_YEAR
        return f'"-0{term[2:]}' if is_short else term

    return [_Row({name: whole_year(term) for name, term in row.items()}) for row in rows]


def restore_numbers(rows: list[Row]) -> None:
    """Give each ?o that the server rounded the digits that the query sent beside it."""
    for row in rows:
        if digits := terms.text_of(row.pop("unrounded", '""')):
            datatype = terms.datatype_of(row["o"])
            if text := _unrounded(terms.text_of(row["o"]), digits, datatype):
                row["o"] = terms.literal(text, datatype)


def _unrounded(printed: str, digits: str, datatype: str) -> str | None:
    """None if the printed number is already the one that the server holds."""
    try:
        if datatype == XSD + "decimal":
            exact = Context(prec=len(digits) + HIDDEN_PLACES)
            held = exact.normalize(exact.scaleb(Decimal(digits), -HIDDEN_PLACES))
            return None if held == Decimal(printed) else f"{held:f}"
        if datatype == XSD + "float":
            forms = [printed, *(f"{float(digits):.{size}g}" for size in (7, 8, 9))]
            return next(form for form in forms if _single(form) == _single(digits))
        has_more = f"{float(printed):.16g}" != f"{float(digits):.16g}"
        return digits if has_more else None
    except (ValueError, ArithmeticError, StopIteration):
        return None


def _single(text: str) -> bytes:
    return struct.pack("f", float(text))


def number_in(term: Term) -> int:
    try:
        return int(Decimal(term[1 : term.rindex('"')]))
    except (ValueError, ArithmeticError):
        raise MeasurementError(f"The server sent {term[:80]} where a count was due.") from None
