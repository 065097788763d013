"""Check a state against a recount that trusts nothing which the state was made with."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import Iris, Paths, SourceLike, StateLike, as_iris, as_place
from cose_sparql.api.continuing import next_source
from cose_sparql.api.latest import names_own_paths
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.updating import Log
from cose_sparql.continuous.full import count_in_full
from cose_sparql.continuous.verifying import Discrepancy, discrepancies
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.psi import Psi
from cose_sparql.model.versions import Fingerprint
from cose_sparql.sources.base import Graph, Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State

if TYPE_CHECKING:
    from cose_sparql.sources.files.plain import PlainQuads
    from cose_sparql.sources.files.source import FileSource


class Verification(list[Discrepancy]):
    """The counts that differ, with sentences on what was `checked` and what stays `unchecked`."""

    def __init__(
        self, found: Iterable[Discrepancy], checked: Iterable[str], unchecked: Iterable[str]
    ) -> None:
        super().__init__(dict.fromkeys(found))
        self.checked = tuple(checked)
        self.unchecked = tuple(dict.fromkeys(unchecked))


def verify(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Verification:
    """Check every stored version, recount the latest, and return the counts that differ.

    Change files are all those since the dump was read. They are replayed on the dump.
    """
    place, named = as_place(source), as_iris(graphs, "graph")
    log = Log.named(changes, added, removed, ())
    with opened(connection, reading, place) as run:
        check = _Check(run, run.state(state))
        check.stored_triples()
        check.source(place, named, log)
        return Verification(check.found, check.checked, check.unchecked)


class _Check:
    def __init__(self, run: Run, state: State) -> None:
        self._run = run
        self._counts_of_dump: Psi | None = None
        """Those of the last version that read a dump whole."""
        for version in state.stored_versions():
            self._version, self._psi = version, state.content(version).psi
            if not version.log_position:
                self._counts_of_dump = self._psi
        self._triples = state.triple_files()
        self.found: list[Discrepancy] = []
        self.checked = ["The checksums of every stored version."]
        self.unchecked: list[str] = []

    def stored_triples(self) -> None:
        if not self._triples:
            return
        files = self._run.file_source([], ())
        with files.plainly() as quads:
            quads.read_stored(self._triples)
            self._compare(quads, "the stored triples")
        self._compare_facets(files.stored_graph(self._triples, self._typing))

    @property
    def _typing(self) -> str:
        return self._version.selection.type_predicate

    def source(self, place: Place, graphs: Sequence[str], log: Log) -> None:
        from cose_sparql.sources.files.source import FileSource

        version, origin = self._version, self._version.origin
        is_own = names_own_paths(version, place, graphs) and not origin.endpoint
        if is_own:
            if not (origin.files and all(Path(file).exists() for file in origin.files)):
                self._without_source()
                return
            place = list(origin.files)
        data = next_source(self._run, place, graphs, version, False)
        if log.stream:
            self.unchecked.append("The stream, as only change files can be replayed.")
        if isinstance(data, FileSource):
            self._dump(data, is_own, log)
            return
        self._server(data)
        if log.changesets:
            self.unchecked.append("The change files, as the server has been through them.")

    def _server(self, server: Source) -> None:
        counted = count_in_full(server.graph(self._typing), self._version.selection)
        found, downloaded = discrepancies(self._psi, counted), server.fingerprint()
        self.found += found
        if downloaded and self._version.fingerprint:
            self.checked.append(f"The counts and triples, against a download of {server.title}.")
            if not found:
                self._compare_fingerprint(downloaded, server.title)
            self.unchecked.append("The download, which is repeated by the same code.")
            return
        self.checked.append(f"The counts, against a recount of {server.title}.")
        self.unchecked.append("Edits on the server that leave every count as it was.")
        if not downloaded:
            self.unchecked.append(
                "The counting itself, as the server answers the queries of an extraction. "
                "`--via download` counts apart from them."
            )

    def _without_source(self) -> None:
        missing = f"No files hold version {self._version.label} or its dump any more"
        if not self._triples:
            raise InputError(f"{missing}, and the state keeps no triples. Name the dump.")
        self.unchecked.append(f"Whether the stored triples are the source's. {missing}: name one.")

    def _dump(self, dump: "FileSource", is_own: bool, log: Log) -> None:
        is_first_dump = is_own and self._version.log_position and not log.changesets
        if is_first_dump and self._is_unchanged(dump):
            self._without_log(dump)
            return
        with dump.plainly() as quads:
            quads.read_dump(dump.files, dump.origin.graphs, self._run.reading)
            if log.changesets:
                for lines in dump.lines_of(log.changesets, quads):
                    quads.apply(lines)
                self._compare(quads, f"{dump.title} with the change files replayed")
                return
            self._compare(quads, dump.title)
        if self._version.selection.sample:
            self._compare_sample(dump.graph(self._typing))
        elif not self._triples:
            self._compare_facets(dump.graph(self._typing))

    def _is_unchanged(self, dump: "FileSource") -> bool:
        """Whether this is the dump that the change files continued."""
        from cose_sparql.sources.files.fingerprints import digest_of_files

        fingerprint = self._version.fingerprint
        if fingerprint and fingerprint.dump:
            return digest_of_files(dump.files, use_cache=False) == fingerprint.dump
        self.unchecked.append("Whether the dump was replaced, as this version has no digest of it.")
        if self._counts_of_dump is None:
            return True
        with dump.plainly() as quads:
            quads.read_dump(dump.files, dump.origin.graphs, self._run.reading)
            counted = quads.count(self._version.selection)
        earlier = self._counts_of_dump
        return (counted.totals, counted.classes) == (earlier.totals, earlier.classes)

    def _without_log(self, dump: "FileSource") -> None:
        if not self._triples:
            raise InputError(
                f"Version {self._version.label} follows from {dump.title} and change files, and "
                "the state keeps no triples. Name the change files, or a dump of that version."
            )
        self.checked.append(f"That {dump.title} is the dump which the changes continued.")
        self.unchecked.append(
            "Whether the changes since that dump were applied rightly. Name them all with "
            "--changes, or name a dump of the latest version."
        )

    def _compare(self, quads: "PlainQuads", what: str) -> None:
        selection, stored = self._version.selection, replace(self._psi, values={})
        counted = quads.count(selection)
        if selection.sample:  # Only its classes are exact.
            stored, counted = Psi(classes=stored.classes), Psi(classes=counted.classes)
        found = discrepancies(stored, counted)
        self.found += found
        if self._version.fingerprint is None:
            self.checked.append(f"The counts, against a plain recount of {what}.")
            self.unchecked.append(
                "Edits that leave every count as it was, as this version has no fingerprint."
            )
            return
        self.checked.append(f"The counts and triples, against a plain recount of {what}.")
        if not found:
            self._compare_fingerprint(Fingerprint.of(quads.sum_of_triples(), None), what)

    def _compare_fingerprint(self, counted: Fingerprint, what: str) -> None:
        stored = self._version.fingerprint
        if stored and stored.triples != counted.triples:
            self.found.append(Discrepancy(("fingerprint", what), (stored.total,), (counted.total,)))

    def _compare_facets(self, graph: Graph) -> None:
        selection = self._version.selection
        if set(selection.facets) - {"inverse"}:
            counted = count_in_full(graph, selection)
            self.found += discrepancies(Psi(values=self._psi.values), Psi(values=counted.values))
            self.unchecked.append("The counting of facets, which is repeated by the same code.")

    def _compare_sample(self, graph: Graph) -> None:
        self.found += discrepancies(self._psi, count_in_full(graph, self._version.selection))
        self.unchecked.append("The counting of the sample, which is repeated by the same code.")
