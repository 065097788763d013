"""The operations that look at a source and need no state."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import (
    Endpoint,
    EndpointLike,
    PathLike,
    SourceLike,
    as_endpoint,
    as_iris,
    as_list,
    as_place,
)
from cose_sparql.api.opening import opened
from cose_sparql.api.results import Patch
from cose_sparql.api.slicing import Slicing
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    from cose_sparql.sources.endpoint.probing import ServerFacts


def changes(
    old: SourceLike,
    new: "SourceLike | None" = None,
    *,
    graphs: Iterable[str] = (),
    slices: int | None = None,
    scheduler: str | None = None,
    scratch: PathLike | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Patch:
    """The triples that differ between two dumps, or between two `graphs` of one source."""
    before, after = as_place(old), as_place(new)
    named = [as_iris(graph, "graph") for graph in as_list(graphs)]
    if after == [] and len(named) == 2:
        after, (old_graphs, new_graphs) = before, named
    elif after != [] and len(named) in (0, 1, 2):
        old_graphs, new_graphs = (named[0], named[-1]) if named else ((), ())
    else:
        raise InputError("Name two dumps, or one source with --graph OLD --graph NEW.")
    slicing = Slicing(slices, scheduler, scratch)
    old_paths, new_paths = map(slicing.paths_in, (before, after))
    with opened(connection, reading, before) as run:
        if slicing.is_exact:
            from cose_sparql.slices.cutting import cut
            from cose_sparql.slices.differing import changes_between

            with slicing.workers(run.reading) as workers:
                old_slices = cut(workers, old_paths, old_graphs, run.reading)
                new_slices = cut(workers, new_paths, new_graphs, run.reading)
                found = changes_between(workers, old_slices, new_slices)
        elif isinstance(before, Endpoint) and after is before and run.connection.via == "download":
            copy = run.download_source(before, old_graphs)
            found = run.download_source(before, new_graphs).changes_since(copy)
        elif isinstance(before, Endpoint) and after is before:
            older = run.endpoint_source(before, old_graphs)
            found = run.endpoint_source(before, new_graphs).changes_since(older)
        elif isinstance(before, Endpoint) or isinstance(after, Endpoint):
            raise InputError("A server compares its own graphs: URL --graph OLD --graph NEW.")
        else:
            dump = run.file_source(before, old_graphs)
            found = run.file_source(after, new_graphs).changes_since(dump)
    return Patch(tuple(found.added), tuple(found.removed))


def probe(
    endpoint: EndpointLike, *, update_url: str | None = None, connection: Connection | None = None
) -> "ServerFacts":
    """What a server is, holds and allows."""
    from cose_sparql.sources.endpoint.probing import probe_server

    server = as_endpoint(endpoint)
    with opened(connection, place=server) as run:
        return probe_server(run.client(replace(server, update_url=update_url or server.update_url)))
