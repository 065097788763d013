"""Count a graph in full."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace

from cose_sparql.api.arguments import (
    Iris,
    PathLike,
    SourceLike,
    StateLike,
    as_facets,
    as_iris,
    as_place,
)
from cose_sparql.api.continuing import files_in, finish
from cose_sparql.api.opening import opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result
from cose_sparql.api.slicing import Slicing, extract_in_lines
from cose_sparql.continuous.versioning import (
    Counted,
    Request,
    extract_version,
)
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import (
    Selection,
    Thresholds,
    overridden,
)
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.base import Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.sparql.journal import resuming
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
    slices: int | None = None,
    scheduler: str | None = None,
    scratch: PathLike | None = None,
    slice_lines: int | None = None,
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
    slicing, named = Slicing(slices, scheduler, scratch, slice_lines), as_iris(graphs, "graph")
    sliced = slicing.paths_in(place)
    if sliced and sample:
        raise InputError("Slices count every entity, so they cannot go with --sample.")
    if slice_lines and state is not None:
        raise InputError(
            "--slice-lines is approximate, so no state takes its result. --slices is exact."
        )
    with opened(connection, reading, place) as run:
        kept = None if state is None else run.state(state)
        with kept.writing() if kept else nullcontext():
            out = ShapesOutput(output, format, files_in(place))
            if slice_lines:
                return extract_in_lines(sliced, named, slice_lines, request, run.reading, out)
            with (
                slicing.source(sliced, named, run.reading)
                if sliced
                else nullcontext(run.source(place, named))
            ) as data:
                return finish(_counted_or_resumed(data, kept, request), data, kept, out)


def _counted_or_resumed(source: Source, state: State | None, request: Request) -> Counted:
    with resuming() as resumed:
        counted = extract_version(source, state, request)
    if not resumed.parts:
        return counted
    notices.warning(
        "Resumed from %s of an interrupted run, as the graph's totals are the same. An edit since "
        "then that kept them is missed: `cose verify` shows it, and --no-resume starts afresh.",
        so_many(resumed.parts, "finished part"),
    )
    return replace(counted, doubt="the stored counts were resumed from an interrupted run")
