"""HTTP: one request with a deadline, within the run's limits."""

import contextlib
import socket
import ssl
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import IO
from urllib.parse import urlencode

import httpx

from cose_sparql.model.errors import InputError, MeasurementError, TooLargeError
from cose_sparql.model.urls import is_url, public_url
from cose_sparql.sparql.budget import current_budget
from cose_sparql.sparql.connection import Connection
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.version import __version__

MAX_RESPONSE_BYTES = 64 * 2**20
"""For the answer to a query, whose rows take several times as much memory."""
MAX_DOCUMENT_BYTES = 512 * 2**20
_MAX_REDIRECTS = 10
_LONGEST_ADDRESS = 60_000
_CONNECT_SECONDS = 10.0

Permit = Callable[[str], None]
"""Hears each address before it is asked, also after a redirect, and raises to forbid it."""


class PassingError(MeasurementError):
    """A fault that may be gone on the next try."""

    def __init__(
        self, message: str, retry_after: float | None = None, status: int | None = None
    ) -> None:
        super().__init__(message)
        self.retry_after = retry_after
        self.status = status


class BrokenAnswerError(PassingError):
    """The body broke off: a fault of the network, or the way many servers report a timeout."""


@dataclass(frozen=True)
class Sending:
    """A request, and what to do with the body of its reply."""

    method: str
    form: Mapping[str, str]
    accept: str = "*/*"
    most_bytes: int | None = None
    """The rest of a longer body is not read."""
    out: IO[bytes] | None = None
    """Takes a body that reports no error, which may then be of any size."""
    is_indivisible: bool = False
    """Whether no smaller query could give these rows, so that they may be as many as a document."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    body: bytes
    url: str = field(default="", repr=False)
    """Where the redirects ended."""


@cache
def _usual_trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _own_trust(ca_bundle: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_bundle)
    except OSError as error:
        raise InputError(f"Cannot use the CA bundle {ca_bundle}: {error}.") from error


def proxy_for(url: httpx.URL, connection: Connection) -> str | None:
    """The proxy that was given, or else the environment's for this address.

    httpx would set up all of the environment's, and fail on one that is not even to be used.
    """
    if connection.proxy:
        return connection.proxy
    known = urllib.request.getproxies()
    proxy = known.get(url.scheme) or known.get("all")
    if not proxy or urllib.request.proxy_bypass(f"{url.host}:{url.port}" if url.port else url.host):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _http_client(connection: Connection, trust: ssl.SSLContext, proxy: str | None) -> httpx.Client:
    agent = f"cose-sparql/{__version__} ({connection.contact or 'SHACL shape extraction'})"
    try:
        return httpx.Client(
            headers={"User-Agent": agent, "Cache-Control": "no-cache"},
            timeout=httpx.Timeout(connection.timeout, connect=_CONNECT_SECONDS),
            verify=trust,
            proxy=proxy,
            trust_env=False,
        )
    except (ValueError, ImportError, httpx.InvalidURL):
        problem = "The proxy's address is not a valid http or https URL."
        if not connection.proxy:
            problem += (
                " It comes from HTTP_PROXY, HTTPS_PROXY or ALL_PROXY in the environment. Add the "
                "server to NO_PROXY, or name another proxy with --proxy."
            )
        raise InputError(problem) from None


class Transport:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._own_trust = _own_trust(connection.ca_bundle) if connection.ca_bundle else None
        self._clients: dict[tuple[str, str, int | None], httpx.Client] = {}
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._under_way = threading.Semaphore(connection.concurrency)
        self._budget = current_budget()
        self._next_turn = 0.0

    def close(self) -> None:
        self._closed.set()
        for client in list(self._clients.values()):
            client.close()

    def _http(self, url: httpx.URL) -> httpx.Client:
        """One for each server. Loading certificates is slow, and plain HTTP needs none."""
        server = url.scheme, url.host, url.port
        with self._lock:
            if server not in self._clients:
                trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
                if url.scheme == "https":
                    trust = self._own_trust or _usual_trust()
                proxy = proxy_for(url, self.connection)
                self._clients[server] = _http_client(self.connection, trust, proxy)
            return self._clients[server]

    def hold_off(self, seconds: float) -> None:
        """Keep every thread from sending. A server that asks for a pause means all of them."""
        with self._lock:
            self._next_turn = max(self._next_turn, time.monotonic() + seconds)

    def send(self, url: str, sending: Sending, secrets: Credentials) -> Reply:
        with self._under_way:
            return self._request(url, sending, secrets, lambda _url: None)

    def get(self, url: str, accept: str, secrets: Credentials, permit: Permit) -> Reply:
        return self._request(url, Sending("GET", {}, accept), secrets, permit)

    def _request(self, url: str, sending: Sending, secrets: Credentials, permit: Permit) -> Reply:
        self._wait_for_turn()
        deadline = time.monotonic() + self.connection.timeout
        where = public_url(url)
        try:
            with self._following_redirects(url, sending, secrets, permit) as response:
                body = _body(response, deadline, sending, where)
                return Reply(response.status_code, response.headers, body, str(response.url))
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            problem = f"Cannot reach {where}: {secrets.redact(str(error))}."
            if "CERTIFICATE_VERIFY_FAILED" in problem:
                raise MeasurementError(f"{problem} To trust it, pass --ca-bundle.") from None
            if "handshake operation timed out" in problem or "WRONG_VERSION_NUMBER" in problem:
                problem += " If that port has no TLS, the URL starts with http://."
            raise PassingError(problem) from None
        except (httpx.RequestError, TimeoutError) as error:
            if time.monotonic() >= deadline:
                limit = self.connection.timeout
                raise TooLargeError(
                    f"{where} took more than the {limit:g} s of --timeout"
                ) from None
            cause = secrets.redact(str(error))
            raise BrokenAnswerError(f"The answer from {where} broke off ({cause})") from None
        except (httpx.InvalidURL, UnicodeError):
            raise InputError(f"{where} is not a valid address, or redirects to none.") from None

    def _wait_for_turn(self) -> None:
        budget, rate = self.connection.max_queries, self.connection.rate
        while not self._closed.is_set():
            with self._lock:
                wait = self._next_turn - time.monotonic()
                if wait <= 0:
                    self._budget.spend(budget)
                    self._next_turn = time.monotonic() + (1 / rate if rate else 0)
                    return
            self._closed.wait(wait)
        raise MeasurementError("The run has ended.")

    @contextlib.contextmanager
    def _following_redirects(
        self, url: str, sending: Sending, secrets: Credentials, permit: Permit
    ) -> Iterator[httpx.Response]:
        """httpx would turn the POST into a GET without the query, and pass custom headers on."""
        target, form = httpx.URL(url), sending.form if sending.method == "POST" else None
        if sending.form and form is None:
            target = _with_parameters(target, sending.form)
        for _ in range(_MAX_REDIRECTS):
            permit(str(target))
            auth, headers = secrets.for_request(str(target))
            with self._http(target).stream(
                "POST" if form else "GET",
                target.copy_with(username=None, password=None, userinfo=b""),
                data=form,
                headers=httpx.Headers({**headers, "accept": sending.accept}),
                auth=auth,
            ) as response:
                if not response.has_redirect_location:
                    yield response
                    return
                target = target.join(response.headers["location"])
                if not is_url(str(target)):
                    break
                if response.status_code == 303:  # "The answer is over there."
                    form = None
        raise MeasurementError(f"{public_url(url)} redirects in a loop, or away from HTTP.")


def _with_parameters(url: httpx.URL, form: Mapping[str, str]) -> httpx.URL:
    query = b"&".join(filter(None, [url.query, urlencode(form).encode()]))
    if len(query) > _LONGEST_ADDRESS:
        raise TooLargeError(
            f"{public_url(str(url))} takes only GET, and a query is too long for it"
        )
    return url.copy_with(query=query)


def _body(response: httpx.Response, deadline: float, sending: Sending, where: str) -> bytes:
    # httpx's timeout starts anew with each chunk, so the deadline needs a clock of its own.
    watchdog = threading.Timer(deadline - time.monotonic(), _cut, [response])
    watchdog.daemon = True
    watchdog.start()
    body = bytearray()
    try:
        for chunk in response.iter_bytes():
            if sending.out and response.status_code == 200:
                sending.out.write(chunk)
                continue
            body += chunk
            if sending.most_bytes and len(body) > sending.most_bytes:
                break
            _check_size(len(body), sending, where)
        if time.monotonic() >= deadline:
            raise TimeoutError
        return bytes(body)
    finally:
        watchdog.cancel()
        body.clear()  # An error's traceback would keep it while the next answers come.


def _check_size(size: int, sending: Sending, where: str) -> None:
    """A query may be split into smaller ones, and a document cannot."""
    if sending.form and not sending.is_indivisible and size > MAX_RESPONSE_BYTES:
        limit = MAX_RESPONSE_BYTES // 2**20
        raise TooLargeError(f"The answer from {where} is larger than the limit of {limit} MiB")
    if size > MAX_DOCUMENT_BYTES:
        limit = MAX_DOCUMENT_BYTES // 2**20
        raise MeasurementError(f"{where} is larger than the limit of {limit} MiB.")


def _cut(response: httpx.Response) -> None:
    with contextlib.suppress(OSError, KeyError):
        response.extensions["network_stream"].get_extra_info("socket").shutdown(socket.SHUT_RDWR)
