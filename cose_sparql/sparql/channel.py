"""Send requests to one server, and decide what a failed one means."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import IO, TypeVar
from urllib.parse import quote

import tenacity

from cose_sparql.model.errors import InputError, MeasurementError, TooLargeError
from cose_sparql.model.urls import parameters, public_url
from cose_sparql.progress import explained, notices
from cose_sparql.sparql import answers, failures
from cose_sparql.sparql.answers import Row
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.failures import FailingError, NoResultError, RefusedError
from cose_sparql.sparql.templates import render
from cose_sparql.sparql.transport import (
    BrokenAnswerError,
    PassingError,
    Permit,
    Reply,
    Sending,
    Transport,
)

_LONGEST_PAUSE = 600
_LONGEST_SILENCE = 5
_LONGEST_GREETING = 2**16
_THROTTLED_FACTOR = 20
"""A server that throttles and names no pause mostly counts by the minute."""
_backoff = tenacity.wait_exponential(multiplier=0.25, max=30) + tenacity.wait_random(0, 0.1)

T = TypeVar("T")


@dataclass(frozen=True)
class Way:
    """How a server takes queries."""

    method: str = "POST"
    results: str = "json"
    decodes_twice: bool = False
    """It reads `%41` in a query as `A`, so queries are encoded once more."""


class Channel:
    def __init__(self, transport: Transport, url: str, secrets: Credentials) -> None:
        self.way = Way()
        self._transport = transport
        self._url = url
        self._where = public_url(url)
        self._secrets = secrets

    def greet(self) -> Reply:
        """Find the method and the result format that the server takes, with a trivial query."""

        def attempt() -> Reply:
            errors: list[MeasurementError] = []
            for method in ("POST", "GET"):
                for results in ("json", "xml"):
                    self.way = Way(method, results)
                    try:
                        return self._ask_trivially()
                    except (RefusedError, NoResultError) as error:
                        if error.status in (401, 407):
                            raise
                        errors.append(error)
                        if error.status != 406:
                            break
            if isinstance(errors[0], RefusedError) and errors[0].status != 403:
                raise InputError(f"{errors[0]} Is that the URL of the SPARQL service itself?")
            raise errors[0]

        return self._retrying(attempt)

    def _ask_trivially(self) -> Reply:
        reply = self._query(render("trivial", {}), {}, most_bytes=_LONGEST_GREETING)
        answers.whole(answers.rows_in(reply, self._where, self._secrets), self._where)
        if b"sparql-results#" in reply.body[:2000] and reply.body.lstrip().startswith(b"<"):
            self.way = replace(self.way, results="xml")
        return reply

    def _is_well(self) -> bool:
        try:
            self._ask_trivially()
        except (PassingError, RefusedError, TooLargeError):
            return False
        return True

    def rows(
        self,
        query: str,
        extra: Mapping[str, str],
        can_split: bool,
        may_be_cut: bool = False,
        is_indivisible: bool = False,
    ) -> list[Row]:
        """The answer's rows. Raises TooLargeError early if the caller can ask for less."""

        def attempt() -> list[Row]:
            reply = self._query(query, extra, is_indivisible=is_indivisible)
            rows = answers.rows_in(reply, self._where, self._secrets)
            return rows if may_be_cut else answers.whole(rows, self._where)

        return self._retrying(attempt, can_split, is_query=True)

    def stream(self, query: str, extra: Mapping[str, str], accept: str, out: IO[bytes]) -> None:
        """Write the answer to a file, as it comes."""

        def attempt() -> None:
            out.seek(0)
            out.truncate()
            self._query(query, extra, accept, out=out)

        self._retrying(attempt, can_split=True, is_query=True)

    def _query(
        self,
        query: str,
        extra: Mapping[str, str],
        accept: str | None = None,
        most_bytes: int | None = None,
        out: IO[bytes] | None = None,
        is_indivisible: bool = False,
    ) -> Reply:
        own = parameters(self._url)
        form = {name: value for name, value in extra.items() if name not in own}
        form["query"] = self._encoded(query)
        accept = accept or f"application/sparql-results+{self.way.results}"
        sending = Sending(self.way.method, form, accept, most_bytes, out, is_indivisible)
        return self._send(self._url, sending, self._secrets, query)

    def _encoded(self, text: str) -> str:
        return quote(text, safe="") if self.way.decodes_twice else text

    def update(self, url: str, text: str, secrets: Credentials) -> None:
        form = {"update": self._encoded(text) if url == self._url else text}

        def attempt() -> None:
            try:
                self._send(url, Sending("POST", form), secrets, text)
            except RefusedError as error:
                hint = " Is that the URL of the SPARQL service itself?"
                raise MeasurementError(f"{error}{hint * (error.status in (404, 405))}") from None

        self._retrying(attempt)

    def get(self, url: str, accept: str, permit: Permit) -> Reply | None:
        """A document, or None if the server says that there is none."""

        def attempt() -> Reply | None:
            reply = self._transport.get(url, accept, self._secrets, permit)
            explained.debug("GET %s\n# status %d\n", public_url(url), reply.status)
            if reply.status in (404, 410):
                return None
            failures.check_status(
                reply, public_url(url), self._secrets, "Add it to your netrc file"
            )
            return reply

        return self._retrying(attempt)

    def _send(self, url: str, sending: Sending, secrets: Credentials, text: str) -> Reply:
        started, outcome = time.monotonic(), "no answer"
        try:
            reply = self._transport.send(url, sending, secrets)
            size = sending.out.tell() if sending.out else len(reply.body)
            outcome = f"status {reply.status}, {size:,} bytes"
        finally:
            explained.debug("%s\n# %.3f s, %s\n", text, time.monotonic() - started, outcome)
        failures.check_status(reply, public_url(url), secrets)
        return reply

    def _retrying(
        self, attempt: Callable[[], T], can_split: bool = False, is_query: bool = False
    ) -> T:
        tries = self._transport.connection.retries + 1

        def judged(number: int) -> T:
            try:
                return attempt()
            except (RefusedError, PassingError) as error:
                is_due = number == tries or (can_split and number > 1)
                # Straight after the failure, when a server that throttles would refuse this too.
                if is_query and _may_be_the_query(error, is_due) and self._is_well():
                    raise FailingError(str(error).removesuffix("."), error.status) from None
                raise

        def worth_repeating(state: tenacity.RetryCallState) -> bool:
            error = state.outcome.exception() if state.outcome else None
            if isinstance(error, TooLargeError):
                is_final = can_split or isinstance(error, FailingError)
                return not is_final and state.attempt_number < 3
            if isinstance(error, BrokenAnswerError) and can_split:
                return state.attempt_number < 2
            return isinstance(error, PassingError)

        retrying = tenacity.Retrying(
            retry=worth_repeating,
            stop=tenacity.stop_after_attempt(tries),
            wait=_backoff,
            before_sleep=self._before_next_try,
            reraise=True,
        )
        try:
            return retrying(lambda: judged(retrying.statistics["attempt_number"]))
        except FailingError as error:
            error.args = (f"{error}.",)
            raise
        except (BrokenAnswerError, TooLargeError) as error:
            raise TooLargeError(f"{error}.") from None

    def _before_next_try(self, state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        if isinstance(error, PassingError) and error.retry_after:
            if error.retry_after > _LONGEST_PAUSE:
                raise MeasurementError(f"{error} It asks to wait {error.retry_after:,.0f} s.")
            notices.info("%s asks to wait %.0f s.", self._where, error.retry_after)
            self._transport.hold_off(error.retry_after)
        elif isinstance(error, PassingError) and error.status == 429:
            pause = min(60, _THROTTLED_FACTOR * state.upcoming_sleep)
            notices.info("%s takes no more requests for now. Waiting %.0f s.", self._where, pause)
            self._transport.hold_off(pause)
        elif (state.seconds_since_start or 0) > _LONGEST_SILENCE:
            notices.info("%s. Trying again.", str(error).removesuffix("."))


def _may_be_the_query(error: RefusedError | PassingError, has_kept_failing: bool) -> bool:
    if isinstance(error, RefusedError):
        return error.status not in (401, 407)
    return has_kept_failing and not (error.retry_after or isinstance(error, BrokenAnswerError))
