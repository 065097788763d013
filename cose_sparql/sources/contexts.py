"""Find the JSON-LD contexts that documents name: in files, in the cache, or on an allowed host."""

import contextlib
import json
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

from cose_sparql.formats.documents import Document, documents_of, member_at
from cose_sparql.formats.output import write_whole
from cose_sparql.formats.reading import MAX_LINE_BYTES, Reading
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.urls import is_url, public_url, same_server
from cose_sparql.progress import notices
from cose_sparql.sparql.cache import cache_file
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    from cose_sparql.sparql.transport import Reply

FRESH_SECONDS = 24 * 3600
_ACCEPT = "application/ld+json, application/json;q=0.9, */*;q=0.1"
_LINK = re.compile(r"<([^>]*)>([^<]*)")


class Contexts:
    """Those of one run. Each is loaded once."""

    def __init__(self, reading: Reading) -> None:
        self._files = {_plain(url): str(file) for url, file in reading.contexts.items()}
        self._hosts = reading.allow_hosts
        self._connection = Connection(
            timeout=60, retries=2, ca_bundle=reading.ca_bundle, proxy=reading.proxy
        )
        self._loaded: dict[str, tuple[str, Any]] = {}

    def load(self, url: str, named_by: str) -> tuple[str, Any]:
        """Return where the context is, and the value of its `@context`."""
        url = url.partition("#")[0]
        mapped = self._files.get(_plain(url))
        # A text from the web must not have the files of this machine read.
        is_local = url.startswith("file:") and named_by.startswith("file:")
        if not (mapped or is_local):
            self._permit(url, named_by)
        if url not in self._loaded:
            if mapped:
                self._loaded[url] = url, _from_file(mapped)
            elif is_local:
                self._loaded[url] = url, _from_file(url2pathname(urlsplit(url).path))
            else:
                self._loaded[url] = self._cached_or_fetched(url, named_by)
        return self._loaded[url]

    def _permit(self, url: str, named_by: str) -> None:
        shown, remedy = public_url(url), ""
        if is_url(url):
            with contextlib.suppress(ValueError):
                if is_allowed(url, self._hosts):
                    return
                if is_url(named_by) and same_server(named_by, url):
                    return
            remedy = f", or let it be fetched with --allow-host {host_of(url)}"
        raise InputError(
            f"{_shown(named_by)} needs the JSON-LD context {shown}, and reading fetches nothing "
            f"unasked. Name a copy with --context {shown}=FILE{remedy}."
        )

    def _cached_or_fetched(self, url: str, named_by: str) -> tuple[str, Any]:
        file, cached = cache_file("contexts", url, ".json"), None
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(file.read_bytes())
            cached = str(entry["place"]), entry["context"]
            if time.time() - file.stat().st_mtime < FRESH_SECONDS:
                return cached
        try:
            place, context = self._fetched(url, named_by)
        except MeasurementError as error:
            if cached is None:
                raise
            notices.warning("%s Its cached copy is used.", error)
            return cached
        with contextlib.suppress(OSError, InputError, MeasurementError):
            file.parent.mkdir(parents=True, exist_ok=True)
            write_whole(file, json.dumps({"place": place, "context": context}).encode())
        return place, context

    def _fetched(self, url: str, named_by: str) -> tuple[str, Any]:
        from cose_sparql.sparql.client import Client
        from cose_sparql.sparql.transport import Transport

        def get(address: str) -> "Reply":
            reply = client.get(address, _ACCEPT, lambda asked: self._permit(asked, named_by))
            if reply is None:
                raise InputError(f"The JSON-LD context {public_url(address)} does not exist.")
            return reply

        with contextlib.closing(Transport(self._connection)) as transport:
            # The run's credentials and headers are the triplestore's.
            client = Client(transport, "http://no-server.invalid/", None, Connection(), False)
            reply = get(url)
            if alternate := _alternate(reply):
                reply = get(alternate)
        return public_url(reply.url), _context_in([reply.body], public_url(url))


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]


def is_allowed(url: str, hosts: Iterable[str]) -> bool:
    """Whether `--allow-host` names the URL's host, with its port or none. Raises ValueError."""
    parts = urlsplit(url)
    names = {parts.hostname, f"{parts.hostname}:{parts.port}", host_of(url).lower()}
    return any(host.lower() in names for host in hosts)


def _plain(url: str) -> str:
    return url.partition("#")[0].removesuffix("/")


def _shown(place: str) -> str:
    return unquote(urlsplit(place).path) if place.startswith("file:") else public_url(place)


def _alternate(reply: "Reply") -> str | None:
    """A web page may point to its JSON-LD form, as that of schema.org does."""
    if "json" not in reply.headers.get("content-type", ""):
        for target, about in _LINK.findall(reply.headers.get("link", "")):
            if "alternate" in about and "application/ld+json" in about:
                with contextlib.suppress(ValueError):
                    return urljoin(reply.url, str(target))
    return None


def _from_file(file: str) -> Any:
    path = Path(file)
    documents: Iterable[Document] = ()
    with contextlib.suppress(OSError):
        if path.is_file():
            documents = documents_of(file, (".json", ".jsonld"))
        elif archive := next((folder for folder in path.parents if folder.is_file()), None):
            documents = member_at(str(archive), path.as_uri())
    for document in documents:
        return _context_in(document.blocks(), file)
    raise InputError(f"The JSON-LD context {file} is no file.")


def _context_in(blocks: Iterable[bytes], name: str) -> Any:
    text = bytearray()
    for block in as_utf8(blocks, name, None):
        text += block
        if len(text) > MAX_LINE_BYTES:
            raise InputError(f"The context {name} is larger than {MAX_LINE_BYTES // 2**20} MiB.")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The context {name} is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or "@context" not in document:
        raise InputError(f"{name} is no JSON-LD context: it has no @context at its top.")
    return document["@context"]
