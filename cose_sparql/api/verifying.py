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
    place = as_place(source)
    with opened(connection, reading, place) as run:
        kept = run.state(state)
        for version in kept.stored_versions():
            stored = kept.content(version).psi
        triples, typing = kept.triple_files(), version.selection.type_predicate
        if place == [] and triples and not _can_be_read_again(version):
            notices.info("Recounting the stored triples, as no files hold the latest version.")
            graph = run.file_source([], ()).stored_graph(triples, typing)
        else:
            graph = next_source(run, place, as_iris(graphs, "graph"), version, False).graph(typing)
        return discrepancies(stored, count_in_full(graph, version.selection))


def _can_be_read_again(version: Version) -> bool:
    files = version.origin.files
    return bool(files) and not version.log_position and all(Path(file).exists() for file in files)
