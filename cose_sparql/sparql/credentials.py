"""Secrets: where they come from, which server gets them, and keeping them out of messages."""

import base64
import logging
import netrc
import os
import re
import threading
from collections.abc import Generator
from urllib.parse import unquote, urlsplit

import httpx

from cose_sparql.model.errors import InputError
from cose_sparql.model.masking import mask
from cose_sparql.model.urls import public_url, same_server, secrets_in
from cose_sparql.sparql.connection import Connection

_servers: set[str] = set()
"""Those that this process has had credentials for."""


class _PasswordAuth(httpx.Auth):
    """Waits to be asked, so that a Digest server never gets the password in the clear."""

    def __init__(self, user: str, password: str, scheme: str | None) -> None:
        self._login = user, password
        self._scheme = scheme
        # Digest counts the uses of a nonce, so threads cannot share one.
        self._own = threading.local()

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        if self._scheme is None:
            response = yield request
            if response.status_code not in (401, 403):
                return
            offered = response.headers.get_list("www-authenticate")
            digest = any(offer.lower().startswith("digest") for offer in offered)
            self._scheme = "digest" if digest else "basic"
        if not hasattr(self._own, "auth"):
            kind = httpx.DigestAuth if self._scheme == "digest" else httpx.BasicAuth
            self._own.auth = kind(*self._login)
        yield from self._own.auth.auth_flow(request)


def _from_netrc(host: str) -> tuple[str, str] | None:
    try:
        entry = netrc.netrc(os.environ.get("NETRC")).authenticators(host)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, netrc.NetrcParseError):
        # The parser's message may quote a password.
        raise InputError(
            "The netrc file is malformed, unreadable, or open to other users."
        ) from None
    return (entry[0], entry[2]) if entry else None


class Credentials:
    """Those of one server.

    The run's own (the connection's and the environment's) go to its first server alone. Any
    other has only what its URL, its SPARQLWrapper or netrc gives it.
    """

    def __init__(self, url: str, connection: Connection, is_first: bool) -> None:
        self._url = url
        parts = urlsplit(url)
        given = connection.auth
        environment = os.environ if is_first else {}
        self._headers = httpx.Headers(dict(connection.headers))
        token = environment.get("COSE_TOKEN", "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("COSE_TOKEN holds a character that HTTP does not allow.")

        login = None
        if isinstance(given, tuple):
            login = given
        elif parts.username:
            login = unquote(parts.username), unquote(parts.password or "")
        elif token and given is None:
            self._headers.setdefault("Authorization", f"Bearer {token}")
        elif environment.get("COSE_USER"):
            login = environment["COSE_USER"], environment.get("COSE_PASSWORD", "")
        elif "Authorization" not in self._headers:
            login = _from_netrc(parts.hostname or "")

        self._auth: httpx.Auth | None = None
        if isinstance(given, httpx.Auth):
            self._auth = given
        elif login:
            self._auth = _PasswordAuth(*login, given if isinstance(given, str) else None)
        elif given:
            raise InputError(f"--auth {given} needs COSE_USER and COSE_PASSWORD, or a netrc entry.")

        self._secrets = [token, *secrets_in(url), *secrets_in(connection.proxy or "")]
        for value in self._headers.values():
            # Also what follows a scheme such as Bearer, and the value of each cookie.
            self._secrets += [value, *value.split()[1:], *re.findall(r"=([^;,\s]+)", value)]
        if login:
            self._secrets += [login[1], base64.b64encode(":".join(login).encode()).decode()]
        _servers.add(f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}")

    @property
    def present(self) -> bool:
        return bool(self._auth or self._headers)

    def for_request(self, url: str) -> tuple[httpx.Auth | None, httpx.Headers]:
        """Nothing, if a redirect has led to another server."""
        return (
            (self._auth, self._headers) if same_server(self._url, url) else (None, httpx.Headers())
        )

    def redact(self, text: str) -> str:
        """Servers quote the request in their error pages."""
        return mask(text, self._secrets)


def _redact_address(record: logging.LogRecord) -> bool:
    """httpx logs the address of each request, and a program that uses this one may keep that."""

    def shown(argument: object) -> object:
        if not isinstance(argument, httpx.URL):
            return argument
        is_ours = any(same_server(server, str(argument)) for server in _servers.copy())
        return public_url(str(argument)) if is_ours else argument

    if isinstance(record.args, tuple):
        record.args = tuple(map(shown, record.args))
    return True


logging.getLogger("httpx").addFilter(_redact_address)
