"""Open the sources and states of one operation, and close them after it.

DuckDB and httpx each take a tenth of a second to import, so a run loads only what it uses.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from cose_sparql.api.arguments import Endpoint, StateGraph, StateLike, as_directory, as_endpoint
from cose_sparql.formats.finding import STANDARD_INPUT
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import named_only
from cose_sparql.model.urls import is_remote, public_name, public_url
from cose_sparql.model.versions import Origin
from cose_sparql.scratch import scratch_directory
from cose_sparql.sources.base import Source
from cose_sparql.sparql.budget import one_budget
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State
from cose_sparql.state.directory import DirectoryState

if TYPE_CHECKING:
    import rdflib

    from cose_sparql.sources.download import DownloadSource
    from cose_sparql.sources.endpoint.source import EndpointSource
    from cose_sparql.sources.files.database import Database
    from cose_sparql.sources.files.source import FileSource
    from cose_sparql.sparql.client import Client, Session

Place: TypeAlias = "Endpoint | rdflib.Graph | list[str]"


class Run:
    def __init__(
        self, stack: ExitStack, connection: Connection, reading: Reading, place: Place
    ) -> None:
        self.reading = reading
        self._stack = stack
        self._file_stack = stack.enter_context(ExitStack())
        self.connection = connection
        self._named = place if isinstance(place, Endpoint) else None
        self._session: Session | None = None
        self._state_server: Endpoint | None = None
        self._state_graph: str | None = None

    def client(self, endpoint: Endpoint) -> "Client":
        from cose_sparql.sparql.client import Session

        if self._session is None:
            first = self._named or endpoint
            session = Session(first.connection(self.connection), first.url)
            self._session = self._stack.enter_context(session)
        own = endpoint.connection(Connection()) if endpoint.wrapper else None
        return self._session.client(endpoint.url, endpoint.update_url, own)

    @cached_property
    def _database(self) -> "Database":
        from cose_sparql.sources.files.database import open_database

        return self._file_stack.enter_context(open_database(self.reading.memory))

    def release_files(self) -> None:
        """Free the memory of the file sources so far, which cannot be used after this."""
        self._file_stack.close()
        vars(self).pop("_database", None)

    def state(self, state: StateLike) -> State:
        if not isinstance(state, StateGraph):
            return DirectoryState(Path(as_directory(state)))
        from cose_sparql.state.graph import GraphState

        server = self._named if state.endpoint is None else as_endpoint(state.endpoint)
        if server is None:
            raise InputError(
                "Name the state graph's server, with --endpoint or StateGraph's endpoint."
            )
        self._state_server, self._state_graph = server, expand(state.iri, "state graph")
        writer = Endpoint(server.url, state.update_url or server.update_url, (), server.wrapper)
        client = self.client(writer)
        client.require_graphs()
        return GraphState(client, self._state_graph)

    def source(self, place: Place, graphs: Sequence[str], downloads: bool = False) -> Source:
        """`downloads` is what to do with a server where the call does not say."""
        if not isinstance(place, Endpoint):
            return self.file_source(place, graphs)
        if self.connection.via == "download" or (downloads and self.connection.via is None):
            return self.download_source(place, graphs)
        return self.endpoint_source(place, graphs)

    def download_source(self, endpoint: Endpoint, graphs: Sequence[str]) -> "DownloadSource":
        from cose_sparql.sources.download import DownloadSource

        server = self.endpoint_source(endpoint, graphs)
        return DownloadSource(server, self._database, self._scratch_folder(), self.reading)

    def endpoint_source(self, endpoint: Endpoint, graphs: Sequence[str]) -> "EndpointSource":
        from cose_sparql.sources.endpoint.source import EndpointSource

        client = self.client(endpoint)
        return EndpointSource(client, graphs or endpoint.graphs, self._state_graph, self.reading)

    def file_source(self, place: "rdflib.Graph | list[str]", graphs: Sequence[str]) -> "FileSource":
        from cose_sparql.sources.files.source import FileSource

        if isinstance(place, list):
            paths, files, title = place, lasting_paths(place), title_of(place)
        else:
            paths, files, title = [self._dumped(place)], (), "the rdflib graph"
        origin = Origin(files=files, graphs=named_only(graphs))
        return FileSource(self._database, paths, origin, title, self.reading)

    def remembered_place(self, origin: Origin) -> "Endpoint | list[str]":
        if origin.endpoint is None:
            return list(origin.files)
        # The state holds no secret, and the address that the caller gave for it may.
        server = self._state_server
        if server and public_url(server.url) == origin.endpoint:
            return Endpoint(server.url, wrapper=server.wrapper)
        return Endpoint(origin.endpoint)

    def _scratch_folder(self) -> Path:
        return Path(self._stack.enter_context(scratch_directory()))

    def _dumped(self, graph: "rdflib.Graph") -> str:
        file = self._scratch_folder() / "rdflib-graph.nq"
        with file.open("wb") as out:
            try:
                graph.serialize(out, "nquads" if graph.context_aware else "nt", encoding="utf-8")
            except OSError:
                raise
            except Exception as error:  # rdflib raises the base class for an illegal IRI.
                raise InputError(f"The rdflib graph cannot be read: {error}") from error
        return str(file)


def title_of(paths: Sequence[str]) -> str:
    names = ["standard input" if one == STANDARD_INPUT else public_name(one) for one in paths[:3]]
    return ", ".join(names + ["…"] * (len(paths) > 3)) or "the stored triples"


def lasting_paths(paths: Sequence[str]) -> tuple[str, ...]:
    """For reading the same files in a later run. None do if one is a pipe or a URL."""
    if any(map(is_remote, paths)):
        return ()
    for path in map(Path, paths):
        is_stream = path.exists() and not (path.is_file() or path.is_dir())
        if str(path) == STANDARD_INPUT or is_stream or path.match("/dev/std*"):
            return ()
    return tuple(os.path.normpath(Path(path).absolute()) for path in paths)


@contextmanager
def opened(
    connection: Connection | None, reading: Reading | None = None, place: "Place | None" = None
) -> Iterator[Run]:
    """`place` is the source that the caller named. If it is a server, it gets the credentials."""
    try:
        with one_budget(), ExitStack() as stack:
            named = [] if place is None else place
            yield Run(stack, connection or Connection(), reading or Reading(), named)
    except OSError as error:
        where = f" at {error.filename}" if error.filename else ""
        raise MeasurementError(f"The disk failed{where}: {error.strerror or error}.") from error
