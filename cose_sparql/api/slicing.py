"""What the operations that can work in slices share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

from cose_sparql.api.arguments import PathLike, as_paths
from cose_sparql.api.opening import Place, lasting_paths, title_of
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Derived, Result, Shapes, Stats
from cose_sparql.continuous.versioning import Request
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.stats import counts_of
from cose_sparql.model.consolidation import with_thresholds
from cose_sparql.model.errors import InputError
from cose_sparql.model.merged import Content
from cose_sparql.model.psi import Psi
from cose_sparql.model.settings import Selection, named_only
from cose_sparql.model.urls import is_remote, public_name
from cose_sparql.model.versions import Origin, Version, now_in_utc
from cose_sparql.progress import Stopwatch
from cose_sparql.sources.base import Source

if TYPE_CHECKING:
    from cose_sparql.slices.workers import Workers

_MOST_SLICES = 10_000


@dataclass(frozen=True)
class Slicing:
    slices: int | None
    scheduler: str | None = field(repr=False)
    scratch: PathLike | None = field(repr=False)
    slice_lines: int | None = None

    def __post_init__(self) -> None:
        if self.slices is not None and self.slices not in range(1, _MOST_SLICES + 1):
            raise InputError(f"--slices must be from 1 to {_MOST_SLICES:,}, not {self.slices!r}.")
        lines = self.slice_lines
        if lines is not None and not (isinstance(lines, int) and lines >= 1):
            raise InputError(f"--slice-lines must be 1 or more, not {lines!r}.")
        if lines and self.is_exact:
            raise InputError(
                "--slice-lines is approximate, and cannot go with --slices or --scheduler."
            )

    @property
    def is_exact(self) -> bool:
        return self.slices is not None or self.scheduler is not None

    def paths_in(self, place: Place) -> list[str]:
        """The files to slice, or none if slices are not asked for."""
        paths = place if isinstance(place, list) else []
        if self.is_exact or self.slice_lines:
            if not paths:
                raise InputError(
                    "Only files are sliced. An endpoint's queries are split as they need to be."
                )
            return paths
        for url in filter(is_remote, paths):
            raise InputError(f"{public_name(url)} is read through fsspec, which needs --slices.")
        return []

    @contextmanager
    def workers(self, reading: Reading) -> Iterator["Workers"]:
        from cose_sparql.slices.workers import open_workers

        scratch = None if self.scratch is None else as_paths(self.scratch)[0]
        with open_workers(self.slices, self.scheduler, scratch, reading.memory) as workers:
            yield workers

    @contextmanager
    def source(self, paths: list[str], graphs: Sequence[str], reading: Reading) -> Iterator[Source]:
        from cose_sparql.slices.source import SlicedSource

        with self.workers(reading) as workers:
            sliced = SlicedSource(
                workers,
                paths,
                Origin(files=lasting_paths(paths), graphs=named_only(graphs)),
                title_of(paths),
                reading,
            )
            # It has all that an extraction asks of a source, though not what an update does.
            yield cast(Source, sliced)


def _as_estimates(psi: Psi, selection: Selection) -> Stats:
    """Every format marks the figures of a sample. Nothing bounds the error of these."""
    classes = counts_of(psi, selection)["classes"]
    for about in classes.values():
        about["sample"] = about["entities"]
        for cell in about["properties"].values():
            for tally in cell["types"].values():
                tally["confidence_interval"] = [0.0, 1.0]
    return Stats(None, classes)


def extract_in_lines(
    paths: list[str],
    graphs: Sequence[str],
    lines: int,
    request: Request,
    reading: Reading,
    output: ShapesOutput,
) -> Result:
    from cose_sparql.slices.lines import extract_by_lines

    selection, clock = request.selection, Stopwatch()
    with clock.phase("counting"):
        merged, psi = extract_by_lines(paths, named_only(graphs), lines, selection, reading)
    if not merged.node_shapes:
        sought = " or ".join(selection.classes) or f"a class, by {selection.type_predicate},"
        raise InputError(f"There is no instance of {sought} in {title_of(paths)}.")
    shapes = Shapes(**vars(with_thresholds(merged, request.thresholds)))
    reason = f"slices of {lines:,} lines, which lose what is split across them"
    version = Version(
        1,
        request.name,
        now_in_utc(),
        None,
        "sampled",
        reason,
        None,
        Origin(files=lasting_paths(paths), graphs=named_only(graphs)),
    )
    version = replace(version, selection=selection, thresholds=request.thresholds)
    with output.staged(shapes):
        derived = Derived(Content(psi), version)
        # Neither follows from the sum of the counts, as it would from exact ones.
        derived.shapes, derived.stats = shapes, _as_estimates(psi, selection)
        return Result(version, False, clock.seconds, derived)
