"""The operations on a state alone. None reads the data."""

from cose_sparql.api.arguments import PathLike, StateLike
from cose_sparql.api.opening import opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Shapes, Stats, shapes_of
from cose_sparql.continuous.trail import end_trail
from cose_sparql.evolution.watching import forget_pruned
from cose_sparql.formats.stats import counts_of
from cose_sparql.model.errors import InputError
from cose_sparql.model.merged import Content
from cose_sparql.model.settings import overridden
from cose_sparql.model.versions import Version, find_version
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.copying import copy_versions


def shapes(
    state: StateLike,
    *,
    at: str | int | None = None,
    exact: bool = False,
    output: PathLike | None = None,
    format: str | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    connection: Connection | None = None,
) -> Shapes:
    """The shapes of a stored version, by default the latest, with its thresholds or new ones.

    `exact` passes over merged shapes, and derives them from the counts alone.
    """
    with opened(connection) as run:
        out, kept = ShapesOutput(output, format), run.state(state)
        version = find_version(kept.stored_versions(), at)
        given = {
            "min_support": min_support,
            "min_confidence": min_confidence,
            "tolerance": tolerance,
        }
        content, thresholds = kept.content(version), overridden(version.thresholds, **given)
        derived = shapes_of(Content(content.psi) if exact else content, version, thresholds)
        with out.staged(derived):
            return derived


def stats(
    state: StateLike, *, at: str | int | None = None, connection: Connection | None = None
) -> Stats:
    """The counts of a stored version, by default the latest."""
    with opened(connection) as run:
        kept = run.state(state)
        version = find_version(kept.stored_versions(), at)
        return Stats(**counts_of(kept.content(version).psi, version.selection))


def log(state: StateLike, *, connection: Connection | None = None) -> list[Version]:
    """The stored versions, oldest first."""
    with opened(connection) as run:
        return run.state(state).stored_versions()


def prune(state: StateLike, *, keep: int, connection: Connection | None = None) -> list[Version]:
    """Forget all but the latest `keep` versions, and return those that went."""
    if keep < 1:
        raise InputError(f"At least 1 version must be kept, not {keep}.")
    with opened(connection) as run:
        kept = run.state(state)
        with kept.writing():
            forgotten = kept.stored_versions()[:-keep]
            kept.prune(keep)
            forget_pruned(kept)
            return forgotten


def copy(state: StateLike, *, to: StateLike, connection: Connection | None = None) -> list[Version]:
    """Copy the versions that another state lacks, and return them."""
    with opened(connection) as run:
        original, target = run.state(state), run.state(to)
        original.stored_versions()
        with target.writing():
            end_trail(target)
            return copy_versions(original, target)
