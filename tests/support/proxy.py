"""A loopback proxy in front of a real server, which records requests and spoils answers."""

import contextlib
import json
import socket
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import httpx

_UPSTREAM = httpx.Client(timeout=600, trust_env=False)
_JSON = {"Content-Type": "application/sparql-results+json"}


@dataclass
class Answer:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    missing_bytes: int = 0
    """Announced and never sent."""
    seconds_per_byte: float = 0


@dataclass
class Request:
    upstream: str
    method: str
    path: str
    headers: httpx.Headers
    body: bytes
    number: int
    time: float

    @property
    def form(self):
        return {name: values[0] for name, values in parse_qs(self.body.decode()).items()}

    @property
    def query(self):
        return self.form.get("query", "")

    @property
    def is_update(self):
        return "update" in self.form

    def forward(self):
        passed = {name: v for name, v in self.headers.items() if name in ("accept", "content-type")}
        url = self.upstream + self.path
        reply = _UPSTREAM.request(self.method, url, content=self.body, headers=passed)
        framing = ("content-length", "content-encoding", "transfer-encoding", "connection", "date")
        headers = {name: value for name, value in reply.headers.items() if name not in framing}
        return Answer(reply.status_code, reply.content, headers)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = httpx.Headers(self.headers.items())
        with proxy.lock:
            number, now = len(proxy.requests), time.monotonic()
            request = Request(proxy.upstream, self.command, self.path, headers, body, number, now)
            proxy.requests.append(request)
            proxy.busy += 1
            proxy.busiest = max(proxy.busiest, proxy.busy)
        try:
            answer = proxy.behaviour(request)
        finally:
            with proxy.lock:
                proxy.busy -= 1
        with contextlib.suppress(OSError):
            self._send(answer)

    do_GET = do_POST  # noqa: N815

    def _send(self, answer):
        self.close_connection = answer is None or bool(answer.missing_bytes)
        if answer is None:
            self.connection.shutdown(socket.SHUT_RDWR)
            return
        self.send_response_only(answer.status)
        length = len(answer.body) + answer.missing_bytes
        for name, value in {**answer.headers, "Content-Length": length}.items():
            self.send_header(name, value)
        self.end_headers()
        if not answer.seconds_per_byte:
            self.wfile.write(answer.body)
            return
        for byte in answer.body:
            self.wfile.write(bytes([byte]))
            time.sleep(answer.seconds_per_byte)

    def log_message(self, *_arguments):
        pass


class Proxy(ThreadingHTTPServer):
    """`behaviour` turns a Request into an Answer, or into None to drop the connection."""

    def __init__(self, server, behaviour=Request.forward, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.upstream, self.behaviour = server.base, behaviour
        self.base = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}"
        self.url = self.base + server.url.removeprefix(server.base)
        self.requests, self.lock, self.busy, self.busiest = [], threading.Lock(), 0, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_arguments):
        """Clients that are killed, or that refuse the certificate, hang up."""

    def wait_until_idle(self):
        while self.busy:
            time.sleep(0.005)


def with_rows(request, change, status=200, **headers):
    """The server's answer with other rows. An update is passed on as it is."""
    answer = request.forward()
    if request.is_update or answer.status != 200:
        return answer
    result = json.loads(answer.body)
    result["results"]["bindings"] = change(result["results"]["bindings"])
    return Answer(status, json.dumps(result).encode(), answer.headers | headers)


def capped(rows, **headers):
    return lambda request: with_rows(request, lambda found: found[:rows], **headers)


def _partial(status):
    def halved(rows):
        for row in rows:
            for name in row.keys() & {"n", "entities"}:
                row[name]["value"] = str(int(row[name]["value"]) // 2)
        return rows

    return lambda request: with_rows(request, halved, status, **{"X-SQL-State": "S1TAT"})


def _cut(announced, tail=b""):
    def behaviour(request):
        answer = request.forward()
        half = len(answer.body) // 2
        return Answer(200, answer.body[:half] + tail, answer.headers, (half + 1) * announced)

    return behaviour


def _with_error_at_end(request):
    answer = request.forward()
    answer.body += b"\n## Query cancelled due to timeout during execution ##\n"
    return answer


def _lost_answer(request):
    request.forward()


def _redirect(request):
    if request.path.endswith("moved"):
        return request.forward()
    return Answer(302, headers={"Location": request.path + "?moved"})


FAULTS = {
    "row cap with a header": capped(2, **{"X-SPARQL-MaxRows": "2"}),
    "row cap without a header": capped(3),
    "last row missing": capped(-1),
    "empty result": capped(0),
    "partial result with 200": _partial(200),
    "partial result with 206": _partial(206),
    "body breaks off": _cut(announced=True),
    "body ends early": _cut(announced=False),
    "body ends in a stack trace": _cut(False, b"java.util.concurrent.TimeoutException\n\tat x"),
    "error text after the body": _with_error_at_end,
    "empty body": lambda _: Answer(200, b"", _JSON),
    "web page": lambda _: Answer(200, b"<!DOCTYPE html><p>Sign in", {"Content-Type": "text/html"}),
    "throttled": lambda _: Answer(429, b"Slow down", {"Retry-After": "0.01"}),
    "timeout as 429": lambda _: Answer(429, b'{"exception": "Operation timed out"}'),
    "timeout as 500": lambda _: Answer(500, b"Virtuoso S1TAT Error Query did not complete"),
    "unavailable": lambda _: Answer(503, b"Service Unavailable"),
    "gateway timeout": lambda _: Answer(504),
    "request lost": lambda _: None,
    "answer lost": _lost_answer,
    "redirect": _redirect,
}
