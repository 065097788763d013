"""What is learned about one version of a graph."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from cose_sparql.evolution.habits import Habit, find_habits
from cose_sparql.evolution.tables import CodeTable
from cose_sparql.model.errors import InputError
from cose_sparql.progress import notices
from cose_sparql.sources.transactions import Item, Weighted

TIME_BUDGET = 300.0


@dataclass(frozen=True)
class Snapshot:
    label: str
    table: CodeTable
    habits: tuple[Habit, ...]
    transactions: Weighted | None
    """None under lightweight versioning."""

    @cached_property
    def habits_by_class(self) -> dict[Item, list[Habit]]:
        habits = defaultdict(list)
        for habit in self.habits:
            habits[habit.cls].append(habit)
        return dict(habits)


def learn(label: str, transactions: Weighted, time_budget: float) -> Snapshot:
    from cose_sparql.evolution.mining import mine

    if not transactions:
        raise InputError(f"There is no resource with a class or a property in {label}.")
    table = mine(transactions, time_budget)
    if not table.converged:
        notices.warning(
            "Mining %s stopped at the time budget of %g s, so its scores are rougher and may "
            "differ from run to run. `cose evolution learn --time-budget` can give it longer.",
            label,
            time_budget,
        )
    return Snapshot(label, table, find_habits(transactions), transactions)
