"""Check a state against a recount."""

from pathlib import Path

from cose_sparql.api.arguments import (
    Iris,
    SourceLike,
    StateLike,
    as_iris,
    as_place,
)
from cose_sparql.api.continuing import next_source
from cose_sparql.api.latest import names_own_paths, stored_graph
from cose_sparql.api.opening import opened
from cose_sparql.continuous.full import count_in_full
from cose_sparql.continuous.verifying import Discrepancy, discrepancies
from cose_sparql.formats.reading import Reading
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection


def verify(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> list[Discrepancy]:
    """Check every stored version, recount the latest, and return the counts that differ."""
    place, named = as_place(source), as_iris(graphs, "graph")
    with opened(connection, reading, place) as run:
        kept, of_dump = run.state(state), None
        for version in kept.stored_versions():
            stored = kept.content(version).psi
            of_dump = of_dump if version.log_position else stored
        triples, selection = kept.triple_files(), version.selection
        has_copy = triples and names_own_paths(version, place, named)
        if place != [] or not has_copy or _can_be_read_again(version):
            data = next_source(run, place, named, version, False)
            counted = count_in_full(data.graph(selection.type_predicate), selection)
            is_outdated = version.log_position and counted == of_dump
            if not (has_copy and is_outdated):
                return discrepancies(stored, counted)
        notices.info("Recounting the stored triples, as no files hold the latest version.")
        graph = stored_graph(run, kept, place, named, selection.type_predicate)
        return discrepancies(stored, count_in_full(graph, selection))


def _can_be_read_again(version: Version) -> bool:
    files = version.origin.files
    return bool(files) and not version.log_position and all(Path(file).exists() for file in files)
