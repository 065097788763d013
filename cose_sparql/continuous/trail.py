"""The changes since a state was last validated, so that the next validation can keep to them.

A state has a trail only once `cose validate` has started one.
"""

from dataclasses import dataclass

from cose_sparql.model.terms import Term
from cose_sparql.sources.base import Step
from cose_sparql.state.base import State

_NOTE = "trail"
_MOST_TRIPLES = 100_000


@dataclass(frozen=True)
class Trail:
    since: int
    through: int
    """Version numbers. A trail that stops short of the latest version is of no use."""
    triples: tuple[tuple[Term, ...], ...] = ()
    """Those that came or went."""
    recounted: tuple[str, ...] = ()
    """The predicates whose changes are not known triple by triple."""


def read_trail(state: State) -> Trail | None:
    return state.read(_NOTE, Trail)


def start_trail(state: State, number: int) -> None:
    state.write(_NOTE, Trail(number, number))


def end_trail(state: State) -> None:
    """The next validation then checks everything."""
    if read_trail(state):
        state.write(_NOTE, None)


def extend_trail(state: State, before: int, after: int, step: Step | None) -> None:
    """Without a step, or with one that lists no changes, anything may have happened."""
    if (trail := read_trail(state)) is None:
        return
    longer = None
    if step and step.changes is not None and trail.through == before:
        triples = {*trail.triples, *step.changes.added, *step.changes.removed}
        if len(triples) <= _MOST_TRIPLES:
            recounted = tuple(sorted({*trail.recounted, *step.recount}))
            longer = Trail(trail.since, after, tuple(sorted(triples)), recounted)
    if longer != trail:
        state.write(_NOTE, longer)
