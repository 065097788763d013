"""What an audit asks about structure."""

from dataclasses import dataclass

from cose_sparql.evolution import scoring
from cose_sparql.evolution.explaining import EditExplainer
from cose_sparql.evolution.library import Library
from cose_sparql.evolution.scoring import Compared, Matrix, Scored
from cose_sparql.evolution.snapshots import TIME_BUDGET, Snapshot, learn
from cose_sparql.evolution.updates import BLANK_NODES, Update
from cose_sparql.extras import require_extra
from cose_sparql.sources.base import Graph
from cose_sparql.state.base import State

_MOST_EDITS = 10
_MOST_VERSIONS = 12


@dataclass(frozen=True)
class Watched:
    compared: Compared
    """The latest version (`a`) to the reference (`b`), with sentences in `lost` and `gained`."""
    oddest: tuple[Scored, ...]
    """Oddest first. Each has its `entity` (an IRI), a negative `delta` and an `explanation`."""
    odd_edits: int
    """How many there are in all."""


def watch(state: State, graph: Graph, baseline: str) -> Watched:
    """Compare the latest version, whose data `graph` is, with the version labelled `baseline`.

    Call it inside `state.writing()`. It learns and stores the latest version's snapshot if that is
    missing, and only then reads the graph or needs the extra (InputError names it).

    The reference is the baseline's snapshot, which outlives `cose prune`. If the baseline has
    none, it is the first snapshot since. So the first call finds a similarity of 1 and no edit.

    An edit is odd if its delta is negative, no resource of the reference looks like its result,
    and it breaks a habit or brings a feature that the reference lacks. An ordinary new entity is
    thus not odd. There are no edits where the reference was learned by hand with --lightweight,
    or lost its resources' names to a later `learn` before any audit used it.
    """
    library, latest = Library(state), state.stored_versions()[-1]
    reference = _reference(state, library, baseline)
    # Pinned first, or storing the latest would clear the reference's names.
    library.pin({reference, latest.number})
    if (resources := library.resources(latest.number)) is None:
        if latest.number in library.entries:
            resources = graph.transactions().of_all()
            snapshot = library.snapshot(latest.number)
        else:
            require_extra("evolution")
            resources = graph.transactions().of_all()
            snapshot = learn(latest.label, resources.weighted, TIME_BUDGET)
        library.put(latest, snapshot, resources)
        library.pin({reference, latest.number})
    known, before = library.snapshot(reference), library.resources(reference)
    odd = _odd_edits(Update.between(latest.label, before, resources), known) if before else []
    compared = scoring.compare(library.snapshot(latest.number), known)
    return Watched(compared, tuple(odd[:_MOST_EDITS]), len(odd))


def _reference(state: State, library: Library, baseline: str) -> int:
    if same := [n for n, entry in library.entries.items() if entry.label == baseline]:
        return max(same)
    versions = state.stored_versions()
    since = max((v.number for v in versions if v.label == baseline), default=0)
    later = [version for version in library.learned() if version.number > since]
    return (later or versions[-1:])[0].number


def _odd_edits(update: Update, known: Snapshot) -> list[Scored]:
    edits = [
        edit
        for edit in update.by_entity()
        if edit.entity != BLANK_NODES
        and any(state not in (known.transactions or ()) for state in edit.after)
    ]
    explainer = EditExplainer(known, edits)
    unusual = [edit for edit in edits if (why := explainer.reasons(edit)).broken or why.novel]
    return [one for one in scoring.score(unusual, known) if one.delta < 0]


def similarity_matrix(state: State) -> Matrix:
    """Over the latest stored versions that have a code table; empty if none has.

    It reads no data, writes nothing and needs no extra. Show `scoring.SCALE` beside it.
    """
    library = Library(state)
    return scoring.matrix([library.of_version(one) for one in library.learned()[-_MOST_VERSIONS:]])


def forget_pruned(state: State) -> None:
    """Free the snapshots of the versions that `prune` has just removed, but for the baseline's."""
    Library(state).tidy()
