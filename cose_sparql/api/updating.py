"""Bring a state to its next version."""

import os
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, get_args

from cose_sparql.api.arguments import (
    Iris,
    PathLike,
    Paths,
    SourceLike,
    StateLike,
    as_iris,
    as_paths,
    as_place,
)
from cose_sparql.api.continuing import files_in, finish, next_source
from cose_sparql.api.opening import Run, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result
from cose_sparql.api.streams import stream_among, stream_reader
from cose_sparql.continuous.versioning import (
    Request,
    extract_version,
    update_version,
)
from cose_sparql.formats.changesets import find_changesets
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.settings import (
    Method,
    MethodName,
    Strategy,
    Thresholds,
    overridden,
)
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection


def update(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    name: str | None = None,
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    allow_hosts: str | Iterable[str] = (),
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
    check_strategy(strategy)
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
        stream = stream_among(*change_files)
        log = find_changesets(*change_files) if any(change_files) and not stream else []
        kept = run.state(state)
        with kept.writing():
            latest = kept.stored_versions()[-1]
            thresholds = overridden(latest.thresholds, **limits)
            request = Request(name, latest.selection, thresholds, _method(latest, merging))
            read = files_in(place), latest.origin.files, request.method.ontology, *change_files
            out = ShapesOutput(output, format, chain(*read))
            data = next_source(run, place, as_iris(graphs, "graph"), latest, any(change_files))
            if stream and not latest.selection.sample:
                from cose_sparql.feeds.following import StreamedSource, at_position

                reader = stream_reader(stream, allow_hosts, connection, run.reading)
                news, edges = reader(latest.log_position), ontology_of(run, request.method)
                data = StreamedSource(data, news.members, run.reading.memory)
                counted = at_position(
                    update_version(data, kept, request, (), strategy, edges), news
                )
            elif not latest.selection.sample:
                edges = ontology_of(run, request.method)
                counted = update_version(data, kept, request, log, strategy, edges)
            elif any(change_files) or request.method.name != "exact":
                raise InputError(
                    f"Version {latest.label} is an estimate, which change files and merging cannot "
                    "build on. Update without them, or run `cose extract` without --sample."
                )
            else:
                selection = replace(
                    latest.selection, seed=latest.selection.seed if seed is None else seed
                )
                counted = extract_version(data, kept, replace(request, selection=selection))
            return finish(counted, data, kept, out)


def check_strategy(strategy: Strategy) -> None:
    if strategy not in get_args(Strategy):
        raise InputError(f"The strategy is auto, incremental or full, not {strategy!r}.")


def _method(latest: Version, given: dict[str, Any]) -> Method:
    method = overridden(latest.method, **given)
    if method.name != "exact":
        return method
    used = ("name", "seed") if latest.selection.sample else ("name",)
    if idle := [name for name, value in given.items() if value is not None and name not in used]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in idle)
        notices.warning("Without --method tss, fs or ns, there is no use for %s.", flags)
    return Method()


def ontology_of(run: Run, method: Method) -> Edges:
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
