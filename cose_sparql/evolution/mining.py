"""SLIM with pruning, on distinct transactions with weights.

SLIM estimates all pairs of patterns anew after each success. Here each pattern waits in a queue
under its best estimate, which is renewed when its turn comes. Mining has converged when a whole
pass over the patterns finds no union that shortens the description.
"""

import heapq
import time
from itertools import chain
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cose_sparql.evolution import kernels
from cose_sparql.evolution.kernels import HELD_END, IN_USE, USAGE_SUM, Patterns, Rows, Scratch
from cose_sparql.evolution.tables import Code, CodeTable
from cose_sparql.progress import bar
from cose_sparql.sources.transactions import Weighted

_LEAST_GAIN = 1e-6
"""Above the rounding error, so that no two tables take turns for ever."""
_RANK_PER_ITEM = 2**40
"""Above any support."""


def mine(transactions: Weighted, time_budget: float) -> CodeTable:
    """The table is valid at every step, so running out of time only leaves it longer."""
    with bar("Mining", round(time_budget), "s") as advance:
        miner = _Miner(transactions)
        started = shown = time.monotonic()
        while miner.step():
            now = time.monotonic()
            if now - started > time_budget:
                return miner.table(converged=False)
            advance(now - shown)
            shown = now
    return miner.table(converged=True)


def _with_room(array: NDArray[Any], size: int) -> NDArray[Any]:
    return array if size <= len(array) else np.pad(array, (0, 2 * size - len(array)))


class _Miner:
    def __init__(self, transactions: Weighted) -> None:
        # A fixed order of items makes the table the same on every run and from every source.
        self._items = sorted(set().union(*transactions))
        number = {item: n for n, item in enumerate(self._items)}
        count = self._count = len(number)
        sizes = np.array([len(row) for row in transactions], np.int64)
        weight = np.array(list(transactions.values()), np.int64)
        flat = np.fromiter(map(number.__getitem__, chain(*transactions)), np.int32)
        row_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        support = np.bincount(flat, weight[row_of]).astype(np.int64)
        reach, starts = np.bincount(flat).astype(np.int64), np.cumsum(sizes) - sizes
        self._within = np.split(row_of[np.argsort(flat, kind="stable")], np.cumsum(reach)[:-1])
        """By pattern, the rows that contain it."""
        flat = flat[np.lexsort((flat, -support[flat], row_of))]
        self._rows = Rows(
            weight, flat, starts, sizes, flat.copy(), starts.copy(), sizes.copy(), sizes.copy()
        )
        self._patterns = Patterns(
            np.arange(count, dtype=np.int32),
            np.arange(count + 1, dtype=np.int64),
            _RANK_PER_ITEM + support,
            -np.log2(support / support.sum()),
            support,
            reach,
        )
        registers = np.zeros(4, np.int64)
        registers[[HELD_END, USAGE_SUM, IN_USE]] = len(flat), support.sum(), count
        claimed, amount, listed = (np.zeros(count, np.int64) for _ in range(3))
        self._scratch = Scratch(claimed, amount, listed, np.zeros(count, np.int32), registers)
        self._gains = np.zeros(count)
        self._shared = np.zeros(len(sizes), np.int32)
        self._composites: set[int] = set()
        self._queue: list[tuple[float, int]] = []
        self._tried: set[tuple[int, int]] = set()
        self._improved = True
        self._make_room()
        self._compile()

    def _compile(self) -> None:
        """Before the clock starts."""
        nowhere = self._shared[:0]
        kernels.intersect(nowhere, nowhere, self._rows.weight, self._shared)
        kernels.partners(0, nowhere, self._rows, self._patterns, self._scratch, self._gains)
        kernels.toggle(0, True, False, nowhere, self._rows, self._patterns, self._scratch)
        kernels.insert(0, nowhere, self._rows, self._patterns.rank, self._scratch.registers)
        kernels.remove(0, nowhere, self._rows)

    def _make_room(self) -> None:
        """For one more pattern."""
        size, (items, start, *others) = self._count + 1, self._patterns
        self._patterns = Patterns(
            _with_room(items, start[self._count] + len(self._items)),
            _with_room(start, size + 1),
            *(_with_room(array, size) for array in others),
        )
        claimed, amount, listed, touched, registers = self._scratch
        amount, listed, touched = (_with_room(array, size) for array in (amount, listed, touched))
        self._scratch = Scratch(claimed, amount, listed, touched, registers)
        self._gains = _with_room(self._gains, size)

    def step(self) -> bool:
        """Give one pattern its turn. False once mining has converged."""
        if not self._queue:
            if not self._improved:
                return False
            self._improved, self._tried = False, set()
            everyone = chain(range(len(self._items)), sorted(self._composites))
            self._queue = [(-inf, pattern) for pattern in everyone]
        _, pattern = heapq.heappop(self._queue)
        if not self._patterns.usage[pattern]:
            return True
        state = self._rows, self._patterns, self._scratch
        count = kernels.partners(pattern, self._within[pattern], *state, self._gains)
        costs, others = (-self._gains[:count]).tolist(), self._scratch.touched[:count].tolist()
        for cost, other in sorted(zip(costs, others, strict=True)):
            if (pattern, other) in self._tried:
                continue
            if self._queue and cost > self._queue[0][0]:
                heapq.heappush(self._queue, (cost, pattern))
                break
            self._tried.add((pattern, other))
            if self._try_union(pattern, other):
                heapq.heappush(self._queue, (cost, pattern))
                heapq.heappush(self._queue, (-inf, self._count - 1))
                self._improved = True
                break
        return True

    def _items_of(self, pattern: int) -> kernels.Numbers:
        items, start = self._patterns[:2]
        return items[start[pattern] : start[pattern + 1]]

    def _try_union(self, one: int, other: int) -> bool:
        new, patterns, shared = self._count, self._patterns, self._shared
        reach, support = kernels.intersect(
            self._within[one], self._within[other], self._rows.weight, shared
        )
        items = np.concatenate((self._items_of(one), self._items_of(other)))
        patterns.start[new + 1] = patterns.start[new] + len(items)
        self._items_of(new)[:] = items
        patterns.rank[new] = len(items) * _RANK_PER_ITEM + support
        patterns.spelling[new] = patterns.spelling[one] + patterns.spelling[other]
        if self._saving(new, True, shared[:reach]) < _LEAST_GAIN:
            return False
        patterns.reach[new] = reach
        self._within.append(within := shared[:reach].copy())
        less_used = self._toggle(new, True)
        rows, registers = self._rows, self._scratch.registers
        needed = registers[HELD_END] + 2 * rows.held_room[within].sum()
        self._rows = rows._replace(held=_with_room(rows.held, needed))
        kernels.insert(new, within, self._rows, patterns.rank, registers)
        self._composites.add(new)
        self._count += 1
        self._make_room()
        self._prune(less_used)
        return True

    def _saving(self, pattern: int, adding: bool, within: kernels.Numbers) -> float:
        state = self._rows, self._patterns, self._scratch
        return kernels.toggle(pattern, adding, False, within, *state)[0]

    def _toggle(self, pattern: int, adding: bool) -> set[int]:
        """Returns the other composite patterns whose usage fell."""
        state = self._rows, self._patterns, self._scratch
        _, count = kernels.toggle(pattern, adding, True, self._within[pattern], *state)
        touched = self._scratch.touched[:count]
        fallen = touched[self._scratch.amount[touched] < 0].tolist()
        return self._composites.intersection(fallen) - {pattern}

    def _prune(self, doubtful: set[int]) -> None:
        usage = self._patterns.usage
        while doubtful:
            pattern = min(doubtful, key=lambda one: (usage[one], one))
            doubtful.remove(pattern)
            within = self._within[pattern]
            if not usage[pattern] or self._saving(pattern, False, within) >= _LEAST_GAIN:
                doubtful |= self._toggle(pattern, False)
                kernels.remove(pattern, within, self._rows)
                self._composites.remove(pattern)
                self._within[pattern] = self._shared[:0]

    def table(self, converged: bool) -> CodeTable:
        rank, usage = self._patterns.rank.tolist(), self._patterns.usage.tolist()
        kept = sorted(chain(range(len(self._items)), self._composites), key=lambda n: (-rank[n], n))
        codes = (
            Code(
                frozenset(self._items[item] for item in self._items_of(n)),
                usage[n],
                rank[n] % _RANK_PER_ITEM,
            )
            for n in kept
        )
        return CodeTable(tuple(codes), converged)
