import random
from collections import Counter
from math import log2

import pytest

from benchmarks.evolution import read_itemsets
from cose_sparql.evolution.habits import find_habits
from cose_sparql.evolution.mining import mine
from cose_sparql.evolution.tables import Code, CodeTable
from cose_sparql.sources.transactions import CLASS, OUT, Item
from tests.evolution import reference

KRIMP = {
    "iris": (3058, 172, 0.457),
    "breast": (27113, 132, 0.169),
    "mushroom": (1111287, 2024, 0.357),
}


def items(letters):
    return frozenset(Item(CLASS, cls=letter) for letter in letters)


def random_rows(seed):
    rng = random.Random(seed)
    themes = [rng.sample("abcdefghijklmn", rng.randint(1, 6)) for _ in range(rng.randint(1, 6))]
    rows = Counter()
    for _ in range(rng.randint(1, 60)):
        chosen = [letter for theme in rng.choices(themes, k=2) for letter in theme]
        rows[items(rng.choice("axyz") + "".join(chosen[rng.randint(0, 1) :]))] += rng.choice(
            [1, 1, 9]
        )
    return rows


def assert_lossless(table, rows):
    usage = Counter()
    for row, weight in rows.items():
        cover = table.cover(row)
        assert sorted(item for code in cover for item in code.pattern) == sorted(row)
        usage.update({code.pattern: weight for code in cover})
    assert usage == {code.pattern: code.usage for code in table.codes if code.usage}


@pytest.mark.parametrize("name", KRIMP)
def test_sizes_beside_krimp(data, name):
    rows = read_itemsets(data / "itemsets" / f"{name}.dat")
    table = mine(rows, 600)
    *singletons, ratio = KRIMP[name]
    assert [round(bits) for bits in table.standard.size] == singletons
    assert table.converged
    assert table.compression_ratio <= ratio + 0.02
    assert_lossless(table, rows)


@pytest.mark.parametrize("seed", range(40))
def test_a_table_is_what_the_definitions_say(seed):
    rows = random_rows(seed)
    table, listed = mine(rows, 600), list(rows.elements())
    patterns = [code.pattern for code in table.codes]
    order = [(-len(one), -sum(one <= row for row in listed)) for one in patterns]
    assert order == sorted(order) == [(-len(code.pattern), -code.support) for code in table.codes]
    assert len(set(patterns)) == len(patterns)
    assert_lossless(table, rows)
    assert sum(table.size) == pytest.approx(reference.total_size(patterns, listed))
    assert table.compression_ratio <= 1
    assert mine(Counter(dict(reversed(rows.items()))), 600) == table
    other = random_rows(seed + 100) + Counter([items("aQR")])
    assert table.bits(other) == pytest.approx(reference.bits(table, list(other.elements())))


def test_planted_patterns_are_found_and_their_parts_pruned():
    rows = Counter({items("abcd"): 50, items("wxyz"): 30, items("abcdwxyz"): 1})
    used = {code.pattern: code.usage for code in mine(rows, 600).codes if len(code.pattern) > 1}
    assert used == {items("abcd"): 51, items("wxyz"): 31}


def test_a_spent_budget_leaves_a_valid_table_that_says_so():
    rows = random_rows(3)
    table = mine(rows, 1e-9)
    assert not table.converged
    assert sum(table.size) > sum(mine(rows, 600).size)
    assert_lossless(table, rows)


def test_smoothing_by_hand():
    table = CodeTable((Code(items("ab"), 6, 6), Code(items("a"), 2, 8), Code(items("b"), 0, 6)))
    assert table.bits(Counter({items("ab"): 2})) == pytest.approx(2 * log2(11 / 7))
    assert table.bits(Counter([items("bz")])) == pytest.approx(2 * log2(12))
    assert table.bits(Counter([items("a")]), [items("yz")]) == pytest.approx(log2(13 / 3))


@pytest.mark.parametrize("seed", range(10))
def test_the_figures_of_a_habit_are_counts(seed):
    rows = Counter()
    for row, weight in random_rows(seed).items():
        rows[items("C") | {Item(OUT, item.cls) for item in row}] = 5 * weight
    habits = find_habits(rows)
    assert habits
    for habit in habits:
        cases = [row for row in rows.elements() if {habit.cls, habit.given} <= row]
        assert (habit.kept_by, habit.cases) == (sum(habit.then in r for r in cases), len(cases))
        assert habit.kept_by >= 0.8 * habit.cases
