"""Tell each way in which a server's reply can fail to be an answer, and find its own reason."""

import json
import re
import time
from email.utils import mktime_tz, parsedate_tz

from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.transport import PassingError, Reply

# These signs only save time: a query that keeps failing is split whatever the server says.
# Virtuoso's codes are for a timeout, for limits on temporary rows and sorting, and for a query
# whose SQL is too long.
_TOO_LARGE = re.compile(
    r"S1TAT|SR171|SR319|SR353|SR325|SQ199|SQ156|Too many arguments|generated SQL text has exceeded"
    r"|estimated execution time|memory exhausted|stack overflow|took too long|Tried to allocate"
    r"|(?i:timed?[ -]?out|TimeLimit|time limit|cancell?ed|out ?of ?memory|memory ?limit)"
)
_TOO_LARGE_STATUS = 413, 414, 431, 504, 524
_LOGIN = "Set COSE_USER and COSE_PASSWORD, or COSE_TOKEN, or add it to your netrc file"
_PAGE = re.compile(rb"(?i)\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype\s+html|html|head|body)")
_JAVA_CLASS = r"(?:[a-z]\w*\.)+(\w*(?:Exception|Error|OutOfMemory)\w*)"
_ECHO = re.compile(r"SPARQL query:|(?:SPARQL-\w+: )?(?:query|update)Str=")
_LONGEST_ERROR = 4 * 2**20
_LONGEST_REASON = 300


class RefusedError(MeasurementError):
    """The server does not take this request."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class FailingError(TooLargeError):
    """A query keeps failing while a trivial one succeeds. Another form or less of it may pass."""

    def __init__(self, message: str, status: int | None) -> None:
        super().__init__(message)
        self.is_refusal = status in (400, 403, 422, 500, 501)
        """Whether the server blames the query, and not the moment."""


def check_status(reply: Reply, where: str, secrets: Credentials, login: str = _LOGIN) -> None:
    status = reply.status
    if status == 206 or "x-sql-state" in reply.headers or "x-sparql-anytime" in reply.headers:
        if status < 300:
            raise TooLargeError(f"{where} ran out of time and sent a partial answer")
    elif status < 300:
        return
    said = reason_in(secrets.redact(reply.body[:_LONGEST_ERROR].decode(errors="replace")))
    problem = f"{where} answered with status {status}" + (f" ({said})" if said else "")
    retry_after = _seconds(reply.headers.get("retry-after", ""))
    if status in (401, 403, 407):
        advice = "It refused the credentials" if secrets.present else login
        raise RefusedError(f"{problem}. {advice}.", status)
    if retry_after is None and (status in _TOO_LARGE_STATUS or _TOO_LARGE.search(said)):
        raise TooLargeError(problem)
    if status in (408, 409, 425, 429) or (status >= 500 and status != 501):
        raise PassingError(problem + ".", retry_after, status)
    raise RefusedError(f"{problem}.", status)


def reason_in(text: str) -> str:
    """The cause that an error's text gives, without the query that it echoes."""
    if causes := java_causes(text):
        return causes
    words = re.sub(r"</?[A-Za-z!][^<>:]*>", " ", _ECHO.split(_message_in(text))[0]).split()
    return " ".join(words)[:_LONGEST_REASON]


def java_causes(text: str) -> str:
    """The deepest cause in a stack trace, and a timeout wherever it stands in the chain."""
    lines = re.findall(rf"(?m)^(?:Caused by: )?({_JAVA_CLASS}.*)", text)
    if not lines:
        return ""
    chain = re.sub(r"[\w.]+\.(?:Execution|Runtime)Exception: ", "", lines[-1][0].strip())
    deepest = re.sub(_JAVA_CLASS, r"\1", chain)[:_LONGEST_REASON]
    late = re.search(r"\w*(?:Timeout|TimeLimit)\w*Exception", " ".join(line for line, _ in lines))
    return f"{late[0]}: {deepest}" if late and late[0] not in deepest else deepest


def _message_in(text: str) -> str:
    try:
        fields = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        return text
    names = "code", "exception", "detailedMessage", "message", "error"
    said = [fields[name] for name in names if isinstance(fields.get(name), str)]
    return " ".join(said) or json.dumps({k: v for k, v in fields.items() if k != "query"})


def _seconds(retry_after: str) -> float | None:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after):
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return max(0.0, mktime_tz(date) - time.time()) if date else None


class NoResultError(PassingError):
    """The reply is whole, and something else than was asked for."""


def check_not_a_page(reply: Reply, where: str) -> None:
    if _PAGE.match(reply.body[:1000]):
        raise NoResultError(
            f"{where} sent a web page, not a SPARQL result. It may be a login or error page, or "
            "the URL may not be that of the SPARQL service itself."
        )
