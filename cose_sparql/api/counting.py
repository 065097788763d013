"""The operations that count a graph."""

from collections.abc import Sequence
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import get_args

from cose_sparql.api.arguments import (
    Endpoint,
    Iris,
    PathLike,
    Paths,
    SourceLike,
    StateLike,
    as_iris,
    as_paths,
    as_place,
)
from cose_sparql.api.opening import Place, Run, lasting_paths, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result, Stats, shapes_of
from cose_sparql.continuous.full import count_in_full
from cose_sparql.continuous.verifying import Discrepancy, discrepancies
from cose_sparql.continuous.versioning import Counted, extract_version, store, update_version
from cose_sparql.formats.changesets import find_changesets
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.stats import counts_of
from cose_sparql.model.diff import ShapeChange, diff_shapes
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import Selection, Strategy, Thresholds
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sources.base import Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State


def extract(
    source: SourceLike,
    *,
    graphs: Iris = (),
    state: StateLike | None = None,
    name: str | None = None,
    type_predicate: str = RDF_TYPE,
    classes: Iris = (),
    output: PathLike | None = None,
    format: str | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Result:
    """Count a graph in full and derive its shapes. With a state, store it as the next version."""
    place = as_place(source)
    if place == []:
        raise InputError("Name a source: an endpoint's URL, or files and directories.")
    selection = Selection(expand(type_predicate, "type predicate"), as_iris(classes, "class"))
    thresholds = Thresholds().overridden(min_support, min_confidence, tolerance)
    with opened(connection, reading, place) as run:
        kept = None if state is None else run.state(state)
        with kept.writing() if kept else nullcontext():
            out = ShapesOutput(output, format, _files_in(place))
            data = run.source(place, as_iris(graphs, "graph"))
            return _finish(
                extract_version(data, kept, name, selection, thresholds), data, kept, out
            )


def update(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    name: str | None = None,
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    strategy: Strategy = "auto",
    output: PathLike | None = None,
    format: str | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Result:
    """Bring a state to the next version of its graph. What is not given stays as it was."""
    place = as_place(source)
    if strategy not in get_args(Strategy):
        raise InputError(f"The strategy is auto, incremental or full, not {strategy!r}.")
    change_files = [as_paths(paths) for paths in (changes, added, removed)]
    with opened(connection, reading, place) as run:
        log = find_changesets(*change_files) if any(change_files) else []
        kept = run.state(state)
        with kept.writing():
            latest = kept.stored_versions()[-1]
            inputs = chain(_files_in(place), latest.origin.files, *change_files)
            out = ShapesOutput(output, format, inputs)
            thresholds = latest.thresholds.overridden(min_support, min_confidence, tolerance)
            data = _next_source(run, place, as_iris(graphs, "graph"), latest, bool(log))
            counted = update_version(data, kept, name, thresholds, log, strategy)
            return _finish(counted, data, kept, out)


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
            stored = kept.psi(version)
        triples, typing = kept.triple_files(), version.selection.type_predicate
        if place == [] and triples and not _can_be_read_again(version):
            notices.info("Recounting the stored triples, as no files hold the latest version.")
            graph = run.file_source([], ()).stored_graph(triples, typing)
        else:
            graph = _next_source(run, place, as_iris(graphs, "graph"), version, False).graph(typing)
        return discrepancies(stored, count_in_full(graph, version.selection))


def _files_in(place: Place) -> list[str]:
    return place if isinstance(place, list) else []


def _can_be_read_again(version: Version) -> bool:
    files = version.origin.files
    return bool(files) and not version.log_position and all(Path(file).exists() for file in files)


def _next_source(
    run: Run, place: Place, graphs: Sequence[str], latest: Version, has_log: bool
) -> Source:
    origin = latest.origin
    if place == []:
        if not (origin.endpoint or has_log) and (latest.log_position or not origin.files):
            raise InputError(
                f"Version {latest.label} was not read from files that can be read again. Name "
                "the dump, or change files."
            )
        place = run.remembered_place(origin)
    elif has_log and not isinstance(place, Endpoint):
        # A cose.toml names the source for every command, so the same files again are no error.
        named = lasting_paths(place) if isinstance(place, list) else ()
        if not named or named != origin.files:
            raise InputError("Give either a new dump or change files, but not both.")
    on_server = isinstance(place, Endpoint)
    own_graphs = isinstance(place, Endpoint) and place.graphs
    if not (graphs or own_graphs) and on_server == bool(origin.endpoint):
        graphs = origin.graphs
    if has_log and not on_server and tuple(graphs) != origin.graphs:
        raise InputError("Change files apply to the stored triples, so --graph cannot change.")
    return run.source(place, graphs)


def _finish(counted: Counted, source: Source, state: State | None, output: ShapesOutput) -> Result:
    version, previous = counted.version, counted.previous
    shapes = shapes_of(counted.psi, version.selection, version.thresholds)
    shape_changes: tuple[ShapeChange, ...] = ()
    if previous and not counted.is_new:
        version = previous.version
    elif previous:
        was = shapes_of(previous.psi, previous.version.selection, previous.version.thresholds)
        shape_changes = diff_shapes(was, shapes)
    with output.staged(shapes):
        if state:
            store(counted, source, state)
    stats = Stats(**counts_of(counted.psi, version.selection))
    return Result(version, shapes, stats, shape_changes, stored=bool(state) and counted.is_new)
