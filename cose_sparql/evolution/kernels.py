"""The miner's inner loops, which Numba compiles.

A row is a distinct transaction. Patterns are numbered, and the first are the singletons, under
the numbers of their items. With S for the sum of all usage and N for the patterns in use,

    L(D|CT) + L(CT) = (S + N) log S + the sum, over those patterns, of `_term`.

So a change is priced from the few patterns whose usage it moves.
"""

from collections.abc import Callable
from math import log2
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int32]
Counts = NDArray[np.int64]
Bits = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


class Rows(NamedTuple):
    weight: Counts
    cover: Numbers
    """The patterns that each row uses, in cover order."""
    cover_start: Counts
    cover_size: Counts
    held: Numbers
    """The patterns that each row contains, in cover order, with room to grow."""
    held_start: Counts
    held_size: Counts
    held_room: Counts


class Patterns(NamedTuple):
    items: Numbers
    start: Counts
    """Of each pattern's items, and after the last."""
    rank: Counts
    """A pattern covers before those of lower rank, and before younger ones of its own."""
    spelling: Bits
    """Its items in the standard code."""
    usage: Counts
    reach: Counts
    """How many rows contain it."""


class Scratch(NamedTuple):
    claimed: Counts
    """By item, the last turn in which it was covered."""
    amount: Counts
    listed: Counts
    """By pattern, the last turn in which it entered `touched`."""
    touched: Numbers
    registers: Counts


TURN, HELD_END, USAGE_SUM, IN_USE = range(4)


def _compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True)(function))
    except RuntimeError:  # There is no directory to keep the machine code in.
        return cast(Function, numba.njit(function))


@_compiled
def _term(usage: int, spelling: float) -> float:
    return spelling - (usage + 1) * log2(usage) if usage > 0 else 0.0


@_compiled
def _frame(usage_sum: int, in_use: int) -> float:
    return (usage_sum + in_use) * log2(usage_sum)


@_compiled
def intersect(few: Numbers, many: Numbers, weight: Counts, out: Numbers) -> tuple[int, int]:
    """Write the rows in both sorted lists to `out`. Returns how many, and their weight."""
    size = support = low = 0
    for row in few:
        step = 1
        while low + step < len(many) and many[low + step] <= row:
            step *= 2
        while step > 1:
            step //= 2
            if low + step < len(many) and many[low + step] <= row:
                low += step
        if many[low] == row:
            out[size] = row
            size += 1
            support += weight[row]
    return size, support


@_compiled
def partners(
    pattern: int, within: Numbers, rows: Rows, patterns: Patterns, scratch: Scratch, gains: Bits
) -> int:
    """List in `touched` those whose union with the pattern promises a gain, and return how many.

    A pair belongs to the member with the smaller reach. The estimate is SLIM's: the union takes
    over wherever both are used, and nothing else moves.
    """
    weight, cover, cover_start, cover_size = rows[:4]
    _, _, _, spelling, usage, reach = patterns
    _, together, listed, touched, registers = scratch
    registers[TURN] += 1
    turn, count = registers[TURN], 0
    for row in within:
        first, end = cover_start[row], cover_start[row] + cover_size[row]
        at = first
        while at < end and cover[at] != pattern:
            at += 1
        if at == end:
            continue
        for at in range(first, end):
            other = cover[at]
            if listed[other] != turn:
                listed[other], together[other], touched[count] = turn, 0, other
                count += 1
            together[other] += weight[row]
    usage_sum, in_use, kept = registers[USAGE_SUM], registers[IN_USE], 0
    before = _frame(usage_sum, in_use) + _term(usage[pattern], spelling[pattern])
    for n in range(count):
        other = touched[n]
        if reach[other] < reach[pattern] or (reach[other] == reach[pattern] and other >= pattern):
            continue
        both = together[other]
        own_left, other_left = usage[pattern] - both, usage[other] - both
        gain = before + _term(usage[other], spelling[other])
        gain -= _frame(usage_sum - both, in_use + 1 - (own_left == 0) - (other_left == 0))
        gain -= _term(own_left, spelling[pattern]) + _term(other_left, spelling[other])
        gain -= _term(both, spelling[pattern] + spelling[other])
        if gain > 0:
            touched[kept], gains[kept] = other, gain
            kept += 1
    return kept


@_compiled
def toggle(
    pattern: int,
    adding: bool,
    for_good: bool,
    within: Numbers,
    rows: Rows,
    patterns: Patterns,
    scratch: Scratch,
) -> tuple[float, int]:
    """Cover the rows that contain a pattern again, with it or without it.

    Returns the bits saved, and how many patterns `touched` lists. `amount` has their changes in
    usage. The covers and the usage stay as they were unless this is `for_good`.
    """
    weight, cover, cover_start, cover_size, held, held_start, held_size, _ = rows
    items, start, rank, spelling, usage, _ = patterns
    claimed, change, listed, touched, registers = scratch
    turn = this_call = registers[TURN] + 1
    count, own_rank = 0, rank[pattern]
    for row in within:
        turn += 1
        # What comes before the pattern stays as it is.
        at, end = cover_start[row], cover_start[row] + cover_size[row]
        while at < end and rank[cover[at]] >= own_rank:
            if rank[cover[at]] == own_rank and cover[at] >= pattern:
                break
            for n in range(start[cover[at]], start[cover[at] + 1]):
                claimed[items[n]] = turn
            at += 1
        if adding:
            matters = True
            for n in range(start[pattern], start[pattern + 1]):
                matters = matters and claimed[items[n]] != turn
        else:
            matters = at < end and cover[at] == pattern
        if not matters:
            continue
        for n in range(at, end):
            other = cover[n]
            if listed[other] != this_call:
                listed[other], change[other], touched[count] = this_call, 0, other
                count += 1
            change[other] -= weight[row]
        place, last = held_start[row], held_start[row] + held_size[row]
        while rank[held[place]] > own_rank:
            place += 1
        # One step early, for the pattern itself. Older ones of its rank are used or blocked.
        for n in range(place - adding, last):
            other = pattern if n < place else held[n]
            item, stop = start[other], start[other + 1]
            while item < stop and claimed[items[item]] != turn:
                item += 1
            if item < stop or (n >= place and other == pattern):
                continue
            for item in range(start[other], stop):
                claimed[items[item]] = turn
            if listed[other] != this_call:
                listed[other], change[other], touched[count] = this_call, 0, other
                count += 1
            change[other] += weight[row]
            if for_good:
                cover[at] = other
                at += 1
        if for_good:
            cover_size[row] = at - cover_start[row]
    registers[TURN] = turn
    usage_sum, in_use = registers[USAGE_SUM], registers[IN_USE]
    saved = _frame(usage_sum, in_use)
    for n in range(count):
        other = touched[n]
        old, new = usage[other], usage[other] + change[other]
        if new != old:
            saved += _term(old, spelling[other]) - _term(new, spelling[other])
            usage_sum += new - old
            in_use += (old == 0) - (new == 0)
            if for_good:
                usage[other] = new
    if for_good:
        registers[USAGE_SUM], registers[IN_USE] = usage_sum, in_use
    return saved - _frame(usage_sum, in_use), count


@_compiled
def insert(pattern: int, within: Numbers, rows: Rows, rank: Counts, registers: Counts) -> None:
    """A row that is full moves to twice the room, which `held` must have free."""
    held, held_start, held_size, held_room = rows[4:]
    for row in within:
        if held_size[row] == held_room[row]:
            for n in range(held_size[row]):
                held[registers[HELD_END] + n] = held[held_start[row] + n]
            held_start[row] = registers[HELD_END]
            held_room[row] *= 2
            registers[HELD_END] += held_room[row]
        at = held_start[row] + held_size[row]
        while at > held_start[row] and rank[held[at - 1]] < rank[pattern]:
            held[at] = held[at - 1]
            at -= 1
        held[at] = pattern
        held_size[row] += 1


@_compiled
def remove(pattern: int, within: Numbers, rows: Rows) -> None:
    held, held_start, held_size, _ = rows[4:]
    for row in within:
        to = held_start[row]
        for at in range(to, to + held_size[row]):
            if held[at] != pattern:
                held[to] = held[at]
                to += 1
        held_size[row] -= 1
