"""Ask one server questions, and accept only whole answers."""

import re
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self, TypeVar
from urllib.parse import urlsplit

import tenacity

from cose_sparql.model.errors import InputError, MeasurementError, TooLargeError
from cose_sparql.model.urls import check_url, parameters, public_url, same_server
from cose_sparql.progress import explained, notices
from cose_sparql.sparql import answers, dialects
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.connection import Connection
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.dialects import Dialect
from cose_sparql.sparql.templates import render
from cose_sparql.sparql.transport import BrokenAnswerError, PassingError, Permit, Reply, Transport

_JSON = "application/sparql-results+json"
_LONGEST_PAUSE = 600
_LONGEST_SILENCE = 5
_backoff = tenacity.wait_exponential(multiplier=0.25, max=30) + tenacity.wait_random(0, 0.1)

T = TypeVar("T")


class Session:
    """The servers of one run, which share its limits."""

    def __init__(self, connection: Connection, first_url: str | None = None) -> None:
        self.connection = connection
        self._first_url = first_url
        self._transport: Transport | None = None
        self._clients: dict[tuple[str, str | None], Client] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._transport:
            self._transport.close()

    def client(
        self, url: str, update_url: str | None = None, own: Connection | None = None
    ) -> "Client":
        """`own` holds credentials that were given for this server in particular."""
        for address in filter(None, (url, update_url)):
            check_url(address)
        self._first_url = self._first_url or url
        self._transport = self._transport or Transport(self.connection)
        if (url, update_url) not in self._clients:
            is_first = same_server(self._first_url, url)
            access = self.connection if is_first else own or Connection()
            if own and own.auth and not access.auth:
                access = replace(access, auth=own.auth)
            client = Client(self._transport, url, update_url, access, is_first)
            self._clients[url, update_url] = client
        return self._clients[url, update_url]


class Client:
    def __init__(
        self,
        transport: Transport,
        url: str,
        update_url: str | None,
        access: Connection,
        is_first: bool,
    ) -> None:
        self.connection = transport.connection
        self.public_url = public_url(url)
        self._transport = transport
        self._url = url
        self._has_answered = False
        self._update_url = update_url
        self._secrets = self._update_secrets = Credentials(url, access, is_first)
        if update_url and (urlsplit(update_url).username or not same_server(url, update_url)):
            self._update_secrets = Credentials(update_url, access, is_first)
        self._override = dialects.dialect_named(access.engine) if access.engine else None

    @cached_property
    def dialect(self) -> Dialect:
        if self._override:
            return self._override

        def identify() -> Dialect:
            reply = self._send(
                self._url,
                {"query": render("standard", "identify", dialect=Dialect())},
                self._secrets,
            )
            rows = _whole(answers.rows_in(reply, self.public_url), self.public_url)
            if any("system" in row and "tagged" not in row for row in rows):
                return dialects.DIALECTS["virtuoso"]
            return dialects.recognise(self._url, reply.headers, reply.body)

        return self._retrying(identify, can_split=False)

    @property
    def update_url(self) -> str:
        parts = urlsplit(self._url)
        path = re.sub(*self.dialect.update_path, parts.path, count=1)
        return self._update_url or parts._replace(path=path).geturl()

    def render(self, template: str, **context: object) -> str:
        return render(self.dialect.name, template, dialect=self.dialect, **context)

    def select(self, template: str, **context: object) -> list[Row]:
        return self.ask(self.render(template, **context), can_split=False)

    def ask(self, query: str, can_split: bool) -> list[Row]:
        """All rows of the answer. Raises TooLargeError at once if the caller can ask for less."""

        def attempt() -> list[Row]:
            return _whole(self._rows(query), self.public_url)

        return self._retrying(attempt, can_split)

    def possibly_cut(self, template: str, **context: object) -> list[Row]:
        query = self.render(template, **context)
        return self._retrying(lambda: self._rows(query), can_split=False)

    def _rows(self, query: str) -> list[Row]:
        own = parameters(self._url)
        extra = {name: value for name, value in self.dialect.parameters.items() if name not in own}
        reply = self._send(self._url, {"query": query, **extra}, self._secrets)
        rows = answers.rows_in(reply, self.public_url)
        may_be_short = self.dialect.shortens_years and b'"-' in reply.body
        return answers.with_whole_years(rows) if may_be_short else rows

    def update(self, template: str, **context: object) -> None:
        """Every update is safe to send twice, because its answer may get lost."""
        form = {"update": self.render(template, **context)}

        def attempt() -> None:
            self._send(self.update_url, form, self._update_secrets)

        self._retrying(attempt, can_split=False)

    def get(self, url: str, accept: str, permit: Permit) -> Reply | None:
        """A document, or None if the server says that there is none."""

        def attempt() -> Reply | None:
            reply = self._transport.get(url, accept, self._secrets, permit)
            explained.debug("GET %s\n# status %d\n", public_url(url), reply.status)
            if reply.status in (404, 410):
                return None
            answers.check_status(reply, public_url(url), self._secrets, "Add it to your netrc file")
            return reply

        return self._retrying(attempt, can_split=False)

    def _send(self, url: str, form: Mapping[str, str], secrets: Credentials) -> Reply:
        started, outcome = time.monotonic(), "no answer"
        try:
            reply = self._transport.post(url, form, _JSON if "query" in form else "*/*", secrets)
            outcome = f"status {reply.status}, {len(reply.body):,} bytes"
        finally:
            text = form.get("query") or form["update"]
            explained.debug("%s\n# %.3f s, %s\n", text, time.monotonic() - started, outcome)
        try:
            answers.check_status(reply, public_url(url), secrets)
        except answers.RefusedError as error:
            advice = f"{error} Is that the URL of the SPARQL service itself?"
            if "query" in form and not self._has_answered:
                raise InputError(advice) from None
            raise MeasurementError(advice if reply.status in (404, 405) else str(error)) from None
        self._has_answered = True
        return reply

    def _retrying(self, attempt: Callable[[], T], can_split: bool) -> T:
        def worth_repeating(state: tenacity.RetryCallState) -> bool:
            error = state.outcome.exception() if state.outcome else None
            if isinstance(error, TooLargeError):
                return not can_split and state.attempt_number < 3
            if isinstance(error, BrokenAnswerError) and can_split:
                return state.attempt_number < 2
            return isinstance(error, PassingError)

        retrying = tenacity.Retrying(
            retry=worth_repeating,
            stop=tenacity.stop_after_attempt(self.connection.retries + 1),
            wait=_backoff,
            before_sleep=self._before_next_try,
            reraise=True,
        )
        try:
            return retrying(attempt)
        except (BrokenAnswerError, TooLargeError) as error:
            raise TooLargeError(f"{error}.") from None

    def _before_next_try(self, state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        if isinstance(error, PassingError) and error.retry_after:
            if error.retry_after > _LONGEST_PAUSE:
                raise MeasurementError(f"{error} It asks to wait {error.retry_after:,.0f} s.")
            notices.info("%s asks to wait %.0f s.", self.public_url, error.retry_after)
            self._transport.hold_off(error.retry_after)
        elif (state.seconds_since_start or 0) > _LONGEST_SILENCE:
            notices.info("%s. Trying again.", str(error).removesuffix("."))


def _whole(rows: list[Row], where: str) -> list[Row]:
    """Every query ends its answer with a row of its own, so a cut anywhere shows.

    That row's ?end is -1, or else what the column ?n must add up to.
    """
    if not rows or "end" not in rows[-1]:
        raise TooLargeError(f"The answer from {where} was cut after {len(rows):,} rows")
    checksum = number_in(rows.pop()["end"])
    if checksum >= 0 and checksum != sum(number_in(row["n"]) for row in rows if "n" in row):
        raise TooLargeError(f"The counts from {where} do not add up to its own total")
    return rows
