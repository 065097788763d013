"""Open documents on disk or on the web, and keep links within what the user named."""

import os
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self
from urllib.parse import unquote, urldefrag, urlsplit
from urllib.request import url2pathname

from cose_sparql.formats.documents import Document, documents_from, documents_of
from cose_sparql.formats.recognition import extension_of
from cose_sparql.model.errors import InputError
from cose_sparql.model.urls import check_url, is_url, public_url, same_server
from cose_sparql.sources.contexts import host_of, is_allowed
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    from cose_sparql.sparql.client import Client

_HIDDEN = "=***"


@dataclass(frozen=True)
class Fetched:
    address: str
    """Where the redirects ended."""
    documents: Iterator[Document]
    immutable: bool = False


class Fetcher:
    """An address is a URL or a file: IRI that holds no secret, so it may be stored and shown."""

    def __init__(
        self, place: str, connection: Connection, allowed_hosts: Collection[str] = ()
    ) -> None:
        self._place = place
        self._connection = connection
        self._allowed_hosts = allowed_hosts
        self._stack = ExitStack()
        self._parameters: list[str] = []
        if is_url(place):
            check_url(place)
            self._parameters = [pair for pair in urlsplit(place).query.split("&") if pair]
        self.start = self.address(
            place if is_url(place) else Path(os.path.realpath(place)).as_uri()
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()

    def address(self, link: str) -> str:
        try:
            parts = urlsplit(urldefrag(link).url)
        except ValueError:
            raise InputError("The stream has a link that is no valid address.") from None
        query = [_hidden(p) if p in self._parameters else p for p in parts.query.split("&")]
        host = parts.netloc.rpartition("@")[2]
        return parts._replace(netloc=host, query="&".join(query)).geturl()

    def _url(self, address: str) -> str:
        """The parameters that the user gave go to the server that they were given for."""
        parts = urlsplit(address)
        given = {_hidden(pair): pair for pair in self._parameters if self._is_home(address)}
        return parts._replace(
            query="&".join(given.get(p, p) for p in parts.query.split("&"))
        ).geturl()

    def _is_home(self, url: str) -> bool:
        return is_url(self._place) and same_server(self._place, url)

    def _permit(self, url: str) -> None:
        try:
            is_named = is_allowed(url, self._allowed_hosts)
        except ValueError:
            raise InputError(f"The stream links to {public_url(url)}, whose port is bad.") from None
        if not (self._is_home(url) or is_named):
            raise InputError(
                f"{self.name(self.start)} leads to another host, at {public_url(url)}. "
                f"--allow-host {host_of(url)} permits that."
            )

    def name(self, address: str) -> str:
        if address.startswith("file:"):
            return self._place if address == self.start else _path(address)
        return public_url(address)

    def fetch(self, address: str, accept: str, extensions: Collection[str]) -> Fetched | None:
        """None if it does not exist."""
        if is_url(address):
            return self._download(address, accept)
        home = Path(_path(self.start)).parent
        is_local = address.startswith("file:///") and not is_url(self.start)
        if not (is_local and Path(os.path.normpath(_path(address))).is_relative_to(home)):
            raise InputError(
                f"{self.name(self.start)} links to {unquote(public_url(address))}, which is "
                "neither on the web nor in the stream's own directory."
            )
        file = self.name(address)
        if not os.path.exists(file):  # noqa: PTH110 - It never raises.
            return None
        documents = (replace(document, iri=address) for document in documents_of(file, extensions))
        return Fetched(address, documents)

    def _download(self, address: str, accept: str) -> Fetched | None:
        reply = self._client.get(self._url(address), accept, self._permit)
        if reply is None:
            return None
        address = self.address(reply.url)
        extension = extension_of(urlsplit(address).path)
        documents = documents_from(reply.body, self.name(address), address, extension)
        return Fetched(address, documents, "immutable" in reply.headers.get("cache-control", ""))

    @cached_property
    def _client(self) -> "Client":
        from cose_sparql.sparql.client import Client
        from cose_sparql.sparql.transport import Transport

        transport = Transport(self._connection)
        self._stack.callback(transport.close)
        # The run's credentials and headers are the triplestore's.
        home = self._place if is_url(self._place) else "http://no-server.invalid/"
        return Client(transport, home, None, Connection(), is_first=False)


def _hidden(parameter: str) -> str:
    name, has_value, _ = parameter.partition("=")
    return (name if has_value else "_") + _HIDDEN


def _path(address: str) -> str:
    return url2pathname(urlsplit(address).path)
