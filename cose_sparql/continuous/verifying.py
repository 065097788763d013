"""Compare stored counts with a fresh count."""

from dataclasses import dataclass

from cose_sparql.model.merged import Content
from cose_sparql.model.psi import Psi
from cose_sparql.state.records import records_of


@dataclass(frozen=True)
class Discrepancy:
    about: tuple[str, ...]
    """The kind of count, and then its class, property or type."""
    stored: tuple[int, ...] | None
    counted: tuple[int, ...] | None


def discrepancies(stored: Psi, counted: Psi) -> list[Discrepancy]:
    before, now = records_of(Content(stored)), records_of(Content(counted))
    return [
        Discrepancy(tuple(map(str, key)), before.get(key), now.get(key))
        for key in sorted(before.keys() | now.keys())
        if before.get(key) != now.get(key)
    ]
