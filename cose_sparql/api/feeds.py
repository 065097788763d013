"""Capture changes in source data, publish them as an event stream, and follow such a stream."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING

from cose_sparql.api.arguments import (
    Endpoint,
    EndpointLike,
    Iris,
    PathLike,
    Paths,
    StateGraph,
    StateLike,
    as_endpoint,
    as_facets,
    as_iris,
    as_list,
    as_paths,
    as_place,
)
from cose_sparql.api.continuing import files_in
from cose_sparql.api.opening import opened
from cose_sparql.api.output import ShapesOutput, check_output
from cose_sparql.api.results import Result
from cose_sparql.api.streams import stream_reader
from cose_sparql.api.updating import check_strategy
from cose_sparql.formats.directories import make_directory
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.recognition import extension_of
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import KINDS
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import Strategy
from cose_sparql.model.terms import Triple
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    import rdflib

    from cose_sparql.feeds.capturing import Outlet

CAPTURE_FORMATS = ("nquads", "trig")


@dataclass(frozen=True)
class Publication:
    """The members that were written, by kind, and the new files that hold them."""

    created: int
    updated: int
    deleted: int
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Capture(Publication):
    text: str = field(repr=False)
    """The changes, in the format that was asked for."""


def feed_capture(
    mapping: PathLike,
    *,
    state: PathLike,
    output: PathLike | IO[bytes] | None = None,
    format: str | None = None,
    allow_empty: bool = False,
    allow_hosts: str | Iterable[str] = (),
    morph_kgc: PathLike | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Capture:
    """Run an RML mapping, and give the members that changed since its last run.

    An `output` that is a directory, or is new and has no extension, gets a numbered file for each
    run that found changes. `morph_kgc` is a virtual environment whose Morph-KGC runs the mapping.
    """
    from cose_sparql.feeds.capturing import capture
    from cose_sparql.feeds.engines import BuiltIn, Engine, MorphKgc

    file, directory = _one_path(mapping, "mapping"), Path(_one_path(state, "state"))
    with opened(connection, reading) as run:
        engine: Engine = (
            BuiltIn(file, run.reading, connection or Connection(), as_list(allow_hosts))
            if morph_kgc is None
            else MorphKgc(file, run.reading, _one_path(morph_kgc, "morph_kgc"))
        )
        outlet = _outlet(output, format, directory, engine.inputs)
        done = capture(engine, directory, outlet, allow_empty)
    created, updated, deleted = (done.counts[kind] for kind in KINDS)
    return Capture(created, updated, deleted, tuple(done.files), done.text)


def _outlet(
    output: PathLike | IO[bytes] | None, format: str | None, state: Path, inputs: list[str]
) -> "Outlet":
    from cose_sparql.feeds.capturing import Outlet

    if format not in (None, *CAPTURE_FORMATS):
        raise InputError(f"The format is {' or '.join(CAPTURE_FORMATS)}, not {format!r}.")
    if not isinstance(output, str | os.PathLike):
        return Outlet(output, False, format or "nquads")
    name = _one_path(output, "output")
    path = Path(name)
    is_directory = (
        path.is_dir() or name.endswith(("/", os.sep)) or not (path.suffix or path.exists())
    )
    if is_directory:
        make_directory(path)
    elif path.name.startswith("cose-") and path.resolve().parent == state.resolve():
        raise InputError(f"Cannot write {path}: that name belongs to a state.")
    else:
        check_output(path, inputs)
    return Outlet(
        path, is_directory, format or ("trig" if extension_of(name) == ".trig" else "nquads")
    )


def feed_publish(
    source: "Paths | rdflib.Graph | None" = None,
    *,
    output: PathLike,
    changes: Paths = (),
    since: "Paths | rdflib.Graph | None" = None,
    graphs: Iris = (),
    reading: Reading | None = None,
) -> Publication:
    """Append to the event stream in the directory `output`.

    It gets the captured `changes`, or what makes it equal to the dump `source`.
    """
    from cose_sparql.feeds.publishing import open_publisher

    new, old, captured = as_place(source), as_place(since), as_paths(changes)
    if isinstance(new, Endpoint) or isinstance(old, Endpoint):
        raise InputError("A version is published from a dump, not from an endpoint.")
    if (new == []) != bool(captured) or (captured and old != []):
        raise InputError("Name either a dump, with or without --since, or else --changes.")
    directory = Path(_one_path(output, "output"))
    for given in map(Path, (*files_in(new), *files_in(old), *captured)):
        if given.is_dir() and directory.resolve().is_relative_to(given.resolve()):
            raise InputError(f"The next run would read {directory} as part of {given}.")
    with opened(None, reading) as run:

        def triples_in(place: "rdflib.Graph | list[str]") -> list[Triple]:
            if place == []:
                return []
            dump = run.file_source(place, as_iris(graphs, "graph"))
            if not (triples := dump.triples()):
                raise InputError(f"There is no triple in {dump.title}, so nothing was published.")
            return triples

        versions = triples_in(new), triples_in(old)
        with open_publisher(directory) as publisher:
            if captured:
                members = publisher.publish_changes(captured, run.reading)
            else:
                members = publisher.publish_version(*versions)
    counts = Counter(member.kind for member in members)
    return Publication(counts["Create"], counts["Update"], counts["Delete"], tuple(publisher.pages))


def _one_path(path: PathLike, what: str) -> str:
    paths = as_paths(path)
    if len(paths) != 1 or "://" in paths[0]:
        raise InputError(f"The {what} must be one path on this machine.")
    return paths[0]


def feed_sync(
    stream: Paths,
    *,
    state: StateLike,
    endpoint: "EndpointLike | None" = None,
    graph: str | None = None,
    update_url: str | None = None,
    allow_hosts: str | Iterable[str] = (),
    name: str | None = None,
    strategy: Strategy = "auto",
    type_predicate: str | None = None,
    classes: Iris = (),
    facets: str | Iterable[str] = (),
    output: PathLike | None = None,
    format: str | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Result:
    """Apply a stream's new members to a graph, and bring the counts and shapes up to it.

    The graph is on the `endpoint`. Without one, a state directory keeps the triples itself.
    """
    from cose_sparql.api.syncing import Sync

    if not (places := as_paths(stream)):
        raise InputError("Name a stream: its URL, its first page, or a directory of pages.")
    check_strategy(strategy)
    graphs = as_iris(graph or (), "graph")
    if isinstance(state, StateGraph) and expand(state.iri, "state graph") in graphs:
        raise InputError(f"The graph {graph} is for the state. Name another for the data.")
    server = None if endpoint is None else as_endpoint(endpoint)
    limits = {"min_support": min_support, "min_confidence": min_confidence, "tolerance": tolerance}
    chosen = {
        "type_predicate": type_predicate and expand(type_predicate, "type predicate"),
        "classes": as_iris(classes, "class") or None,
        "facets": as_facets(facets) or None,
    }
    with opened(connection, reading, server) as run:
        kept = run.state(state)
        with kept.writing():
            out = ShapesOutput(output, format, places)
            read = stream_reader(places, allow_hosts, connection, run.reading)
            sync = Sync(run, kept, read, strategy, out)
            request = sync.request(name, chosen, limits)
            return sync.run(request, server, graphs, update_url)
