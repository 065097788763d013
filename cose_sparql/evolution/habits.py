"""What the members of a class usually have.

A pattern says that some twenty features occur together. Habits say which of those matter to a
reader, so they explain a score. They take no part in it.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cose_sparql.sources.transactions import CLASS, OUT, Item, Transaction, Weighted

USUALLY = 0.8
_FEWEST_CASES = 5
_LEAST_SHARE = 0.02
"""Of a class. What is rarer is in no habit, which bounds the work."""
_MOST_CONDITIONS = 3
_ROWS_AT_ONCE = 4096


class Habit(NamedTuple):
    cls: Item
    given: Item
    """A property, or the class again."""
    then: Item
    kept_by: int
    cases: int

    def is_broken_by(self, transaction: Transaction) -> bool:
        applies = self.cls in transaction and self.given in transaction
        return applies and self.then not in transaction


def find_habits(transactions: Weighted) -> tuple[Habit, ...]:
    members: dict[Item, dict[Transaction, int]] = defaultdict(dict)
    for transaction, weight in transactions.items():
        for item in transaction:
            if item.kind == CLASS:
                members[item][transaction] = weight
    return tuple(habit for cls in sorted(members) for habit in _habits_of(cls, members[cls]))


def _habits_of(cls: Item, members: dict[Transaction, int]) -> Iterator[Habit]:
    import numpy as np

    supports: dict[Item, int] = defaultdict(int)
    for transaction, weight in members.items():
        for item in transaction:
            supports[item] += weight
    least = max(_LEAST_SHARE * supports[cls], USUALLY * _FEWEST_CASES)
    items = sorted((i for i, n in supports.items() if n >= least), key=lambda i: (-supports[i], i))
    if supports[cls] < _FEWEST_CASES:
        return
    column = {item: n for n, item in enumerate(items)}
    conditions = [i for i in items if i.kind == OUT and not i.cls and supports[i] >= _FEWEST_CASES]
    together, rows = np.zeros((len(items), len(conditions))), list(members)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        has = np.zeros((len(some), len(items)))
        for n, row in enumerate(some):
            has[n, [column[item] for item in row if item in column]] = 1
        weights = np.array([[members[row]] for row in some])
        together += has.T @ (has[:, [column[item] for item in conditions]] * weights)
    for then, counts in zip(items, together.tolist(), strict=True):
        if supports[then] < USUALLY * supports[cls]:
            yield from [
                Habit(cls, given, then, round(both), supports[given])
                for given, both in zip(conditions, counts, strict=True)
                if given != then and both >= USUALLY * supports[given]
            ][:_MOST_CONDITIONS]
        elif then != cls:
            yield Habit(cls, cls, then, supports[then], supports[cls])
