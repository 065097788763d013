"""Read a server's reply, and tell each way in which it can fail to be an answer."""

import json
import re
import time
from decimal import Decimal
from email.utils import mktime_tz, parsedate_tz
from typing import Any

from cose_sparql.model import terms
from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.lexical import WITH_YEAR
from cose_sparql.model.terms import Term
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.transport import BrokenAnswerError, PassingError, Reply

Row = dict[str, Term]

# Virtuoso's codes are for a timeout, for limits on temporary rows and sorting, and for a query
# whose SQL is too long.
_TOO_LARGE = re.compile(
    r"S1TAT|SR171|SR319|SR353|SR325|SQ199|SQ156|Too many arguments|generated SQL text has exceeded"
    r"|estimated execution time|memory exhausted|stack overflow"
    r"|(?i:timed?[ -]?out|TimeLimit|time limit|cancell?ed|out ?of ?memory|memory ?limit)"
)
_SHORT_YEAR = re.compile('"-[0-9]{3}[^0-9]')
_LOGIN = "Set COSE_USER and COSE_PASSWORD, or COSE_TOKEN, or add it to your netrc file"
_PAGE = re.compile(rb"(?i)\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype\s+html|html|head|body)")


class RefusedError(MeasurementError):
    """The server takes no such request at this address."""


def check_status(reply: Reply, where: str, secrets: Credentials, login: str = _LOGIN) -> None:
    status = reply.status
    if status == 206 or "x-sql-state" in reply.headers or "x-sparql-anytime" in reply.headers:
        if status < 300:
            raise TooLargeError(f"{where} ran out of time and sent a partial answer")
    elif status < 300:
        return
    said = _gist(secrets.redact(reply.body[:20_000].decode(errors="replace")))
    problem = f"{where} answered with status {status}" + (f" ({said})" if said else "")
    retry_after = _seconds(reply.headers.get("retry-after", ""))
    if status in (401, 403, 407):
        advice = "It refused the credentials" if secrets.present else login
        raise MeasurementError(f"{problem}. {advice}.")
    if retry_after is None and (status in (413, 504) or _TOO_LARGE.search(said)):
        raise TooLargeError(problem)
    if status in (408, 409, 425, 429) or status >= 500:
        raise PassingError(problem + ".", retry_after)
    raise RefusedError(f"{problem}.")


def _gist(text: str) -> str:
    without_query = re.split(r"SPARQL query:|queryStr=|\"query\"", text)[0]
    cause = re.search(r"[\w.]*(?:Timeout|TimeLimit)\w*Exception|timed out", text)
    words = re.sub(r"</?[A-Za-z!][^<>:]*>", " ", without_query).split()
    gist = " ".join(words)[:300]
    return f"{gist} {cause[0]}" if cause and cause[0] not in gist else gist


def _seconds(retry_after: str) -> float | None:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after):
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return max(0.0, mktime_tz(date) - time.time()) if date else None


def check_not_a_page(reply: Reply, where: str) -> None:
    if _PAGE.match(reply.body[:1000]):
        raise PassingError(
            f"{where} sent a web page, not a SPARQL result. It may be a login or error page, or "
            "the URL may not be that of the SPARQL service itself."
        )


def rows_in(reply: Reply, where: str) -> list[Row]:
    check_not_a_page(reply, where)
    text = reply.body.decode("utf-8-sig", errors="replace")
    if text.strip() and not text.lstrip().startswith("{"):
        sent = reply.headers.get("content-type", "text")
        raise PassingError(
            f"{where} sent {sent}, not a SPARQL result in JSON. If it is a dump, download it first."
        )
    try:
        bindings = json.loads(text, strict=False)["results"]["bindings"]
        return [{name: _term(value) for name, value in row.items()} for row in bindings]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise BrokenAnswerError(f"The answer from {where} broke off or ended in an error") from None


def _term(binding: dict[str, Any]) -> Term:
    kind, value = binding["type"], binding["value"]
    if kind == "uri":
        return terms.iri(value)
    if kind == "bnode":
        return "_:" + re.sub(
            r"[^A-Za-z0-9]", lambda c: f"_{ord(c[0]):x}_", value.removeprefix("nodeID://")
        )
    if kind == "triple":
        inner = (_term(value[place]) for place in ("subject", "predicate", "object"))
        return f"<<( {' '.join(inner)} )>>"
    language = "--".join(binding[key] for key in ("xml:lang", "its:dir") if binding.get(key))
    return terms.literal(value, binding.get("datatype", terms.XSD_STRING), language)


def with_whole_years(rows: list[Row]) -> list[Row]:
    def whole(term: Term) -> Term:
        is_short = _SHORT_YEAR.match(term) and terms.datatype_of(term) in WITH_YEAR
        return f'"-0{term[2:]}' if is_short else term

    return [{name: whole(term) for name, term in row.items()} for row in rows]


def number_in(term: Term) -> int:
    try:
        return int(Decimal(term[1 : term.rindex('"')]))
    except (ValueError, ArithmeticError):
        raise MeasurementError(f"The server sent {term[:80]} where a count was due.") from None
