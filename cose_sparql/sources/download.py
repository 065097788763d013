"""A server's graph as a source that is downloaded, and then counted like a dump."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.reading import Reading
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError
from cose_sparql.model.psi import Movement
from cose_sparql.model.settings import Strategy
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.versions import Fingerprint, Origin
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph, Previous, RemoteGraph, Step
from cose_sparql.sources.endpoint.downloading import download
from cose_sparql.sources.endpoint.source import EndpointSource
from cose_sparql.sources.files.database import Database
from cose_sparql.sources.files.source import FileSource


class DownloadSource:
    def __init__(
        self, server: EndpointSource, db: Database, folder: Path, reading: Reading
    ) -> None:
        self.origin = server.origin
        self.title = server.title
        self.torn: tuple[RemoteGraph, Movement] | None = None
        self._server = server
        self._db = db
        self._file = folder / "download.nt"
        self._reading = replace(reading, encoding=None)
        self._type_predicate = RDF_TYPE

    @cached_property
    def _copy(self) -> FileSource:
        graph = self._server.graph(self._type_predicate)
        if movement := download(graph, self._file):
            notices.warning("The data changed while it was downloaded in pages.")
            self.torn = graph, movement
        copy = FileSource(self._db, [str(self._file)], Origin(), self.title, self._reading)
        try:
            copy.graph(self._type_predicate)
        except InputError as error:
            problem = str(error).replace(str(self._file), "the download")
            raise InputError(f"{problem} --via queries counts what the server holds.") from None
        self._file.unlink()
        return copy

    def graph(self, type_predicate: str) -> Graph:
        self._type_predicate = type_predicate
        return self._copy.graph(type_predicate)

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step:
        if log:
            notices.info("The download shows what has changed, so the change files are not read.")
        self._type_predicate = previous.version.selection.type_predicate
        return self._copy.step(previous, (), strategy)

    def changes_since(self, old: "DownloadSource") -> Changes:
        return self._copy.changes_since(old._copy)

    def fingerprint(self) -> Fingerprint:
        return self._copy.fingerprint()

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        return self._copy.keep_triples(new_file)
