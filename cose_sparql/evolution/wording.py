"""Items, patterns and habits in the user's terms."""

from collections.abc import Iterable, Mapping

from cose_sparql.evolution.habits import Habit
from cose_sparql.evolution.tables import Code
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.wording import so_many
from cose_sparql.sources.transactions import CLASS, OUT, Item, Transaction

_FEATURES_SHOWN = 3


class Wording:
    def __init__(self, supports: Mapping[Item, int], others: Iterable[Item]) -> None:
        self._supports, items = supports, {*supports, *others}
        self._names = Prefixes(name for item in items for name in item[1:] if name)

    def member(self, cls: str) -> str:
        name = self._names.name(cls)
        return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"

    def feature(self, item: Item) -> str:
        """What follows "has"."""
        if item.kind == CLASS:
            return f"the class {self._names.name(item.cls)}"
        name = self._names.name(item.predicate)
        if item.kind == OUT:
            return f"{name} to {self.member(item.cls)}" if item.cls else name
        return f"incoming {name} from {self.member(item.cls)}" if item.cls else f"incoming {name}"

    def habit(self, habit: Habit) -> str:
        who, what = self.member(habit.cls.cls), self.feature(habit.then)
        figures = f"({habit.kept_by:,} of {habit.cases:,})"
        if habit.given == habit.cls:
            return f"{who} usually has {what} {figures}"
        return f"{who} with {self.feature(habit.given)} usually has {what} too {figures}"

    def pattern(self, code: Code, first: Transaction) -> str:
        """Its items that are in `first` are named before the others."""
        items = sorted(code.pattern, key=lambda i: (i not in first, i.kind != OUT, bool(i.cls), i))
        who = "a resource"
        if classes := [item for item in items if item.kind == CLASS]:
            rarest = min(classes, key=lambda item: (item not in first, self._supports.get(item, 0)))
            who = self.member(rarest.cls)
            items.remove(rarest)
        shown = [self.feature(item) for item in items[:_FEATURES_SHOWN]]
        if more := len(items) - len(shown):
            shown.append(so_many(more, "more feature"))
        if shown:
            who += " with " + " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
        return f"{who} ({so_many(code.support, 'resource')})"
