"""Bring a state to its next version."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
    as_list,
    as_paths,
    as_place,
)
from cose_sparql.api.continuing import files_in, finish, next_source
from cose_sparql.api.latest import source_for_log
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result
from cose_sparql.api.streams import stream_among, stream_reader
from cose_sparql.continuous.versioning import (
    Counted,
    Request,
    extract_version,
    update_version,
)
from cose_sparql.formats.changesets import Changeset, find_changesets
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.settings import (
    Method,
    MethodName,
    Selection,
    Strategy,
    Thresholds,
    overridden,
)
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.progress import notices
from cose_sparql.sources.base import Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State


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
    log = Log.named(changes, added, removed, allow_hosts)
    with opened(connection, reading, place) as run, (kept := run.state(state)).writing():
        latest = kept.stored_versions()[-1]
        thresholds = overridden(latest.thresholds, **limits)
        request = Request(
            name,
            latest.selection,
            thresholds,
            next_method(latest.method, merging, latest.selection),
        )
        read = files_in(place), latest.origin.files, request.method.ontology, *log.paths
        out = ShapesOutput(output, format, chain(*read))
        named = as_iris(graphs, "graph")
        counted, data = count_update(run, kept, place, named, request, log, strategy, seed)
        return finish(counted, data, kept, out)


@dataclass(frozen=True)
class Log:
    """The changes that a call names: change files, an event stream, or none."""

    paths: tuple[list[str], ...]
    changesets: list[Changeset]
    stream: list[str]
    allow_hosts: list[str]

    @classmethod
    def named(
        cls, changes: Paths, added: Paths, removed: Paths, allow_hosts: str | Iterable[str]
    ) -> "Log":
        paths = tuple(map(as_paths, (changes, added, removed)))
        stream = stream_among(*paths)
        changesets = find_changesets(*paths) if any(paths) and not stream else []
        return cls(paths, changesets, stream, as_list(allow_hosts))

    def __bool__(self) -> bool:
        return any(self.paths)


def count_update(
    run: Run,
    state: State,
    place: Place,
    graphs: Sequence[str],
    request: Request,
    log: Log,
    strategy: Strategy,
    seed: int | None,
) -> tuple[Counted, Source]:
    """The version after the latest, and its source. `seed` draws another sample."""
    latest = state.stored_versions()[-1]
    if latest.selection.sample:
        if log or request.method.name != "exact":
            raise InputError(
                f"Version {latest.label} is an estimate, which change files and merging cannot "
                "build on. Update without them, or run `cose extract` without --sample."
            )
        data = next_source(run, place, graphs, latest, False)
        request = replace(request, selection=overridden(latest.selection, seed=seed))
        return extract_version(data, state, request), data
    if log:
        data = source_for_log(run, state, place, graphs, is_stream=bool(log.stream))
    else:
        data = next_source(run, place, graphs, latest, False)
    edges = ontology_of(run, request.method)
    if not log.stream:
        return update_version(data, state, request, log.changesets, strategy, edges), data
    from cose_sparql.feeds.following import StreamedSource, at_position

    read = stream_reader(log.stream, log.allow_hosts, run.connection, run.reading)
    news = read(latest.log_position)
    data = StreamedSource(data, news.members, run.reading.memory)
    return at_position(update_version(data, state, request, (), strategy, edges), news), data


def check_strategy(strategy: Strategy) -> None:
    if strategy not in get_args(Strategy):
        raise InputError(f"The strategy is auto, incremental or full, not {strategy!r}.")


def next_method(earlier: Method, given: dict[str, Any], selection: Selection) -> Method:
    method = overridden(earlier, **given)
    if method.name != "exact":
        return method
    used = ("name", "seed") if selection.sample else ("name",)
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
