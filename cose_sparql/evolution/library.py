"""The snapshots that a state keeps in its notes.

An index lists them, and is written last. The names sort so that `cose copy` writes it last too.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cose_sparql.evolution.habits import Habit
from cose_sparql.evolution.snapshots import Snapshot
from cose_sparql.evolution.tables import Code, CodeTable
from cose_sparql.model.errors import InputError
from cose_sparql.model.versions import Version
from cose_sparql.sources.transactions import Item, Resources, Transaction
from cose_sparql.state.base import State

_INDEX = "evolution-versions"
_LEARN_AGAIN = "Run `cose evolution learn` for its version again."


@dataclass(frozen=True)
class Entry:
    number: int
    label: str
    strong: bool
    """Whether the transactions are stored."""
    named: bool
    """Whether it is also stored which resource has which. That is by far the largest part, so
    only the latest snapshot and the pinned ones keep it."""
    pinned: bool = False
    """An audit's baseline, or what may become that. It outlives `cose prune`, as baselines do."""


@dataclass(frozen=True)
class _Index:
    snapshots: tuple[Entry, ...]


class Library:
    def __init__(self, state: State) -> None:
        self._state = state
        self._read: dict[int, Snapshot] = {}
        index = state.read(_INDEX, _Index) or _Index(())
        self.entries = {entry.number: entry for entry in index.snapshots}

    @contextmanager
    def _reading(self, advice: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(
                f"{self._state.title} has a code table that cannot be read. {advice}"
            ) from None

    def learned(self) -> list[Version]:
        """The stored versions that have a code table, oldest first."""
        return [one for one in self._state.stored_versions() if one.number in self.entries]

    def some_learned(self) -> list[Version]:
        if not (versions := self.learned()):
            raise InputError(
                f"{self._state.title} has no version with a code table. Run `cose evolution learn`."
            )
        return versions

    def of_version(self, version: Version) -> Snapshot:
        if version.number not in self.entries:
            raise InputError(
                f"Version {version.label} is stored without a code table. Learn one with `cose "
                f"evolution learn --at {version.label}`, and name its data if that has moved."
            )
        return self.snapshot(version.number)

    def snapshot(self, number: int) -> Snapshot:
        if number not in self._read:
            stored = self._state.note(_table_note(number))
            with self._reading(_LEARN_AGAIN):
                items = [Item(*parts) for parts in stored["items"]]
                codes = (Code(_named(items, one), *rest) for one, *rest in stored["codes"])
                habits = (
                    Habit(items[cls], items[given], items[then], *rest)
                    for cls, given, then, *rest in stored["habits"]
                )
                rows = stored["transactions"]
                self._read[number] = Snapshot(
                    self.entries[number].label,
                    CodeTable(tuple(codes), stored["converged"]),
                    tuple(habits),
                    rows and Counter({_named(items, row): weight for row, weight in rows}),
                )
        return self._read[number]

    def resources(self, number: int) -> Resources | None:
        if number not in self.entries or not self.entries[number].named:
            return None
        transactions = self.snapshot(number).transactions
        stored = self._state.note(_names_note(number))
        if not (transactions and stored):  # A run that was about to clear them was stopped.
            return None
        with self._reading(_LEARN_AGAIN):
            groups = zip(transactions, stored, strict=True)
            named = {node: transaction for transaction, nodes in groups for node in nodes}
        return Resources(named, transactions - Counter(named.values()))

    def put(self, version: Version, snapshot: Snapshot, resources: Resources | None) -> None:
        """Without the resources, this is lightweight versioning."""
        number, items = version.number, sorted(snapshot.table.supports)
        place = {item: n for n, item in enumerate(items)}

        def numbered(some: Iterable[Item]) -> list[int]:
            return sorted(map(place.__getitem__, some))

        weighted = resources.weighted if resources else Counter()
        rows = sorted(weighted, key=numbered)
        table = {
            "items": items,
            "converged": snapshot.table.converged,
            "codes": [(numbered(code.pattern), *code[1:]) for code in snapshot.table.codes],
            "habits": [(*(place[i] for i in one[:3]), *one[3:]) for one in snapshot.habits],
            "transactions": [(numbered(row), weighted[row]) for row in rows] or None,
        }
        earlier, strong = self.entries.get(number), resources is not None
        is_pinned = bool(earlier and earlier.pinned)
        is_named = strong and (is_pinned or number >= max(self.entries, default=0))
        if earlier and earlier.named:
            self._state.put_note(_names_note(number), None)
        self._state.put_note(_table_note(number), table)
        if resources and is_named:
            nodes = defaultdict(list)
            for node, transaction in resources.named.items():
                nodes[transaction].append(node)
            self._state.put_note(_names_note(number), [sorted(nodes[row]) for row in rows])
        self._read[number] = replace(snapshot, transactions=weighted or None)
        entry = Entry(number, version.label, strong, is_named, is_pinned)
        self._commit(self.entries | {number: entry})

    def pin(self, numbers: Collection[int]) -> None:
        """These, and no others."""
        self._commit({n: replace(one, pinned=n in numbers) for n, one in self.entries.items()})

    def tidy(self) -> None:
        """Clear what belongs to pruned versions."""
        self._commit(self.entries)

    def forget(self, number: int) -> None:
        """Clear what was learned of a version that is taken back, as its number will come again."""
        if number in self.entries:
            self._commit(
                self.entries | {number: replace(self.entries[number], pinned=False)}, number
            )

    def _commit(self, entries: dict[int, Entry], undone: int | None = None) -> None:
        stored = {version.number for version in self._state.versions()} - {undone}
        kept = {
            n: replace(one, named=one.named and (one.pinned or n == max(entries)))
            for n, one in sorted(entries.items())
            if n in stored or one.pinned
        }
        if kept != self.entries:
            self._state.write(_INDEX, _Index(tuple(kept.values())))
        for number, entry in entries.items():
            if entry.named and not (number in kept and kept[number].named):
                self._state.put_note(_names_note(number), None)
            if number not in kept:
                self._state.put_note(_table_note(number), None)
        self.entries = kept


def _table_note(number: int) -> str:
    return f"evolution-table-{number}"


def _names_note(number: int) -> str:
    return f"evolution-names-{number}"


def _named(items: list[Item], numbers: Iterable[int]) -> Transaction:
    return frozenset(map(items.__getitem__, numbers))
