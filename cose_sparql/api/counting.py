"""The operations that count a graph."""

import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, get_args

from cose_sparql.api.arguments import (
    Endpoint,
    Iris,
    PathLike,
    Paths,
    SourceLike,
    StateLike,
    as_facets,
    as_iris,
    as_paths,
    as_place,
)
from cose_sparql.api.opening import Place, Run, lasting_paths, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result, Stats, shapes_of
from cose_sparql.continuous.full import count_in_full
from cose_sparql.continuous.verifying import Discrepancy, discrepancies
from cose_sparql.continuous.versioning import (
    Counted,
    Request,
    extract_version,
    store,
    update_version,
)
from cose_sparql.formats.changesets import find_changesets
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.stats import counts_of
from cose_sparql.model.diff import ShapeChange, diff_shapes
from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import (
    Method,
    MethodName,
    Selection,
    Strategy,
    Thresholds,
    overridden,
)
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
    facets: str | Iterable[str] = (),
    sample: int | None = None,
    seed: int = 0,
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
    typing, chosen = expand(type_predicate, "type predicate"), as_iris(classes, "class")
    selection = Selection(typing, chosen, as_facets(facets), sample, int(seed) if sample else 0)
    limits = {"min_support": min_support, "min_confidence": min_confidence, "tolerance": tolerance}
    request = Request(name, selection, overridden(Thresholds(), **limits))
    with opened(connection, reading, place) as run:
        kept = None if state is None else run.state(state)
        with kept.writing() if kept else nullcontext():
            out = ShapesOutput(output, format, _files_in(place))
            data = run.source(place, as_iris(graphs, "graph"))
            return _finish(extract_version(data, kept, request), data, kept, out)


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
    method: MethodName | None = None,
    alpha: float | None = None,
    k_min: int | None = None,
    seed: int | None = None,
    support_weight: float | None = None,
    confidence_weight: float | None = None,
    full_every: int | None = None,
    validate: int | None = None,
    ontology: "Paths | None" = None,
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
    limits = {"min_support": min_support, "min_confidence": min_confidence, "tolerance": tolerance}
    merging = {
        "name": method,
        "alpha": alpha,
        "k_min": k_min,
        "seed": seed,
        "support_weight": support_weight,
        "confidence_weight": confidence_weight,
        "full_every": full_every,
        "validate": validate,
        "ontology": None if ontology is None else tuple(map(os.path.abspath, as_paths(ontology))),
    }
    # A bad value is refused before any query.
    overridden(Thresholds(), **limits)
    overridden(Method(), **merging)
    change_files = [as_paths(paths) for paths in (changes, added, removed)]
    with opened(connection, reading, place) as run:
        log = find_changesets(*change_files) if any(change_files) else []
        kept = run.state(state)
        with kept.writing():
            latest = kept.stored_versions()[-1]
            thresholds = overridden(latest.thresholds, **limits)
            request = Request(name, latest.selection, thresholds, _method(latest, merging))
            read = _files_in(place), latest.origin.files, request.method.ontology, *change_files
            out = ShapesOutput(output, format, chain(*read))
            data = _next_source(run, place, as_iris(graphs, "graph"), latest, bool(log))
            if not latest.selection.sample:
                edges = _ontology(run, request.method)
                counted = update_version(data, kept, request, log, strategy, edges)
            elif log or request.method.name != "exact":
                raise InputError(
                    f"Version {latest.label} is an estimate, which change files and merging cannot "
                    "build on. Update without them, or run `cose extract` without --sample."
                )
            else:
                selection = replace(
                    latest.selection, seed=latest.selection.seed if seed is None else seed
                )
                counted = extract_version(data, kept, replace(request, selection=selection))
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
            stored = kept.content(version).psi
        triples, typing = kept.triple_files(), version.selection.type_predicate
        if place == [] and triples and not _can_be_read_again(version):
            notices.info("Recounting the stored triples, as no files hold the latest version.")
            graph = run.file_source([], ()).stored_graph(triples, typing)
        else:
            graph = _next_source(run, place, as_iris(graphs, "graph"), version, False).graph(typing)
        return discrepancies(stored, count_in_full(graph, version.selection))


def _method(latest: Version, given: dict[str, Any]) -> Method:
    method = overridden(latest.method, **given)
    if method.name != "exact":
        return method
    used = ("name", "seed") if latest.selection.sample else ("name",)
    if idle := [name for name, value in given.items() if value is not None and name not in used]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in idle)
        notices.warning("Without --method tss, fs or ns, there is no use for %s.", flags)
    return Method()


def _ontology(run: Run, method: Method) -> Edges:
    if not method.ontology:
        return frozenset()
    for file in method.ontology:
        if not Path(file).exists():
            raise InputError(
                f"The ontology {file} is missing. Name another with --ontology. An update with "
                "--method exact forgets it."
            )
    edges = run.file_source(list(method.ontology), ()).graph(RDF_TYPE).hierarchy()
    if not edges:
        raise InputError(f"The ontology {method.ontology[0]} has no rdfs:subClassOf statement.")
    return edges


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
    shapes = shapes_of(counted.content, version)
    shape_changes: tuple[ShapeChange, ...] = ()
    if previous and not counted.is_new:
        version = previous.version
    elif previous:
        was = shapes_of(previous.content, previous.version)
        shape_changes = diff_shapes(was, shapes)
    with output.staged(shapes):
        if state:
            store(counted, source, state)
    stats = Stats(**counts_of(counted.content.psi, version.selection))
    stored = bool(state) and counted.is_new
    return Result(version, shapes, stats, shape_changes, stored, counted.clock.seconds)
