"""A mark on a state whose counts may not be those that the server's next changes start from.

A server gives no fingerprint of its data, so only a recount can restore that trust.
"""

from dataclasses import dataclass

from cose_sparql.state.base import State

_NOTE = "doubt"


@dataclass(frozen=True)
class _Doubt:
    reason: str


def read_doubt(state: State) -> str | None:
    """Why the next update from a server must count in full, if it must."""
    doubt = state.read(_NOTE, _Doubt)
    return doubt.reason if doubt else None


def set_doubt(state: State, reason: str | None) -> None:
    if reason != read_doubt(state):
        state.write(_NOTE, _Doubt(reason) if reason else None)
