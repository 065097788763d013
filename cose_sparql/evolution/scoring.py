"""The three measures: similarity, the closest snapshot, and the delta of information."""

from collections.abc import Sequence
from dataclasses import dataclass

from cose_sparql.evolution.explaining import EditExplainer, explain_versions
from cose_sparql.evolution.snapshots import Snapshot
from cose_sparql.evolution.updates import Edit

SCALE = "1 is the same structure, and higher is further apart"
"""Shown wherever a similarity is, since the word suggests the opposite."""

_DIGITS = 6
"""Sums of logarithms that differ further down are a tie."""


@dataclass(frozen=True)
class Compared:
    a: str
    b: str
    similarity: float
    """L(A | table of B) / L(A | table of A): 1 for the same structure, and higher as they part."""
    lost: tuple[str, ...]
    """What B has and A lacks."""
    gained: tuple[str, ...]
    converged: bool
    """False if the time budget cut the mining of either table short."""


@dataclass(frozen=True)
class Matrix:
    versions: tuple[str, ...]
    similarity: tuple[tuple[float | None, ...], ...]
    """Of the row's version to the column's. None in the row of a lightweight version."""


@dataclass(frozen=True)
class Scored:
    update: str
    entity: str | None
    """None for a whole update."""
    delta: float
    """The bits before less the bits after. Positive is closer to the known structure."""
    bits_before: float
    bits_after: float
    explanation: str
    lost: tuple[str, ...]
    gained: tuple[str, ...]


@dataclass(frozen=True)
class Classified:
    update: str
    entity: str | None
    closest: str
    outdated: bool
    bits: dict[str, float]
    """The final state under each version's table."""
    explanation: str
    """What sets an outdated one apart from the latest snapshot. Empty for the others."""


def similarity(a: Snapshot, b: Snapshot) -> float | None:
    if a.transactions is None:
        return None
    # Only a graph with a single item takes less than a bit.
    foreign, own = (max(one.table.bits(a.transactions), 1.0) for one in (b, a))
    return round(foreign / own, _DIGITS)


def compare(a: Snapshot, b: Snapshot) -> Compared:
    figure = similarity(a, b)
    assert figure is not None, "the caller supplies the transactions of A"
    converged = a.table.converged and b.table.converged
    return Compared(a.label, b.label, figure, *explain_versions(a, b), converged)


def matrix(snapshots: Sequence[Snapshot]) -> Matrix:
    rows = (tuple(similarity(a, b) for b in snapshots) for a in snapshots)
    return Matrix(tuple(one.label for one in snapshots), tuple(rows))


def bits_of(edit: Edit, snapshot: Snapshot) -> tuple[float, float]:
    """Before and after, in one code: the unseen items of both states join the table."""
    table = snapshot.table
    return table.bits(edit.before, edit.after), table.bits(edit.after, edit.before)


def score(edits: Sequence[Edit], snapshot: Snapshot) -> list[Scored]:
    """The oddest first."""
    explainer, found = EditExplainer(snapshot, edits), []
    for edit in edits:
        before, after = bits_of(edit, snapshot)
        delta, *bits = (round(one, _DIGITS) + 0.0 for one in (before - after, before, after))
        reasons = explainer.reasons(edit)
        sentences = reasons.sentence(delta), *reasons.explanation
        found.append(Scored(edit.update, edit.entity, delta, bits[0], bits[1], *sentences))
    return sorted(found, key=lambda one: one.delta)


def classify(edits: Sequence[Edit], snapshots: Sequence[Snapshot]) -> list[Classified]:
    """The snapshots come oldest first."""
    explainer, found = EditExplainer(snapshots[-1], edits), []
    for edit in edits:
        bits = [round(one.table.bits(edit.after), _DIGITS) for one in snapshots]
        closest = min(reversed(range(len(snapshots))), key=bits.__getitem__)
        outdated = closest < len(snapshots) - 1
        found.append(
            Classified(
                edit.update,
                edit.entity,
                snapshots[closest].label,
                outdated,
                {one.label: n for one, n in zip(snapshots, bits, strict=True)},
                explainer.datedness(edit.after, snapshots[closest]) if outdated else "",
            )
        )
    return found
