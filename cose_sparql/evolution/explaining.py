"""Why a score is what it is: the patterns that were lost and gained, as sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from cose_sparql.evolution.habits import Habit
from cose_sparql.evolution.snapshots import Snapshot
from cose_sparql.evolution.tables import Code
from cose_sparql.evolution.updates import Edit
from cose_sparql.evolution.wording import Wording
from cose_sparql.model.wording import so_many
from cose_sparql.sources.transactions import CLASS, Item, Transaction, Weighted

MOST_SENTENCES = 5
_FADED = 0.2
"""A habit is lost once the share that keeps it has fallen by this much."""


class Explanation(NamedTuple):
    lost: tuple[str, ...]
    gained: tuple[str, ...]


class Reasons(NamedTuple):
    """Sentences about one edit, the weightiest first in each list."""

    broken: list[str]
    novel: list[str]
    restored: list[str]
    lost: list[str]
    gained: list[str]

    @property
    def explanation(self) -> Explanation:
        return Explanation(
            _first(self.broken, self.lost), _first(self.novel, self.restored, self.gained)
        )

    def sentence(self, delta: float) -> str:
        """The one that best accounts for the sign."""
        worse = [("Breaks a habit", self.broken), ("New", self.novel)]
        better = [("Restores a habit", self.restored)]
        patterns = [("Leaves a pattern", self.lost), ("Takes up a pattern", self.gained)]
        ranked = [*worse, *patterns] if delta < 0 else [*better, *patterns[::-1]]
        found = (f"{word}: {sentences[0]}." for word, sentences in ranked if sentences)
        return next(found, "No change in structure.")


def _first(*sentences: Iterable[str]) -> tuple[str, ...]:
    return tuple(islice(chain(*sentences), MOST_SENTENCES))


def _topic(item: Item) -> tuple[str, str]:
    """A property gets one sentence, however many classes its values have."""
    return item.kind, item.predicate or item.cls


def _one_per_topic(weights: Mapping[Item, int]) -> list[Item]:
    chosen: dict[tuple[str, str], Item] = {}
    for item in sorted(weights, key=lambda item: (-weights[item], item)):
        chosen.setdefault(_topic(item), item)
    return list(chosen.values())


def _strongest(weights: Mapping[Habit, float]) -> list[Habit]:
    def strength(habit: Habit) -> tuple[float, float, bool, int, Habit]:
        share = habit.kept_by / habit.cases
        return -weights[habit], -share, bool(habit.then.cls), habit.cases, habit

    chosen: dict[tuple[str, str], Habit] = {}
    for habit in sorted(weights, key=strength):
        chosen.setdefault(_topic(habit.then), habit)
    return list(chosen.values())[:MOST_SENTENCES]


def _summed(data: Weighted, parts_of: Mapping[Transaction, Iterable[Habit]]) -> Counter[Habit]:
    found: Counter[Habit] = Counter()
    for transaction, weight in data.items():
        for part in parts_of[transaction]:
            found[part] += weight
    return found


def _supports(data: Weighted) -> Counter[Item]:
    found: Counter[Item] = Counter()
    for transaction, weight in data.items():
        for item in transaction:
            found[item] += weight
    return found


class EditExplainer:
    def __init__(self, snapshot: Snapshot, edits: Iterable[Edit]) -> None:
        self._snapshot = snapshot
        states = {state for edit in edits for state in (*edit.before, *edit.after)}
        self._wording = Wording(snapshot.table.supports, set().union(*states))
        self._broken = {
            state: [habit for habit in self._habits_of(state) if habit.is_broken_by(state)]
            for state in states
        }
        self._known: dict[object, Reasons] = {}

    def _habits_of(self, state: Transaction) -> Iterator[Habit]:
        for item in state:
            yield from self._snapshot.habits_by_class.get(item, ())

    def reasons(self, edit: Edit) -> Reasons:
        key = frozenset(edit.before.items()), frozenset(edit.after.items())
        if key not in self._known:
            self._known[key] = self._reasons(edit.before, edit.after)
        return self._known[key]

    def _reasons(self, before: Weighted, after: Weighted) -> Reasons:
        words, known = self._wording, self._snapshot.table.supports
        were_broken, are_broken = _summed(before, self._broken), _summed(after, self._broken)
        had, has = _supports(before), _supports(after)
        came, went = has - had, had - has
        restored = {h: n for h, n in (were_broken - are_broken).items() if h.then in came}
        novel = _one_per_topic({item: n for item, n in came.items() if item not in known})
        used, uses = _usage(self._snapshot, before), _usage(self._snapshot, after)

        def described(codes: Counter[Code], first: Counter[Item]) -> list[str]:
            def weight(code: Code) -> tuple[bool, int, list[Item]]:
                shown = code.pattern.isdisjoint(first)
                return shown, -codes[code] * len(code.pattern), sorted(code.pattern)

            ranked = sorted((code for code in codes if code.support), key=weight)
            return [words.pattern(code, frozenset(first)) for code in ranked[:MOST_SENTENCES]]

        return Reasons(
            [words.habit(habit) for habit in _strongest(are_broken - were_broken)],
            [
                f"no resource of {self._snapshot.label} has {words.feature(item)}"
                for item in novel[:MOST_SENTENCES]
            ],
            [words.habit(habit) for habit in _strongest(restored)],
            described(used - uses, went),
            described(uses - used, came),
        )

    def datedness(self, final: Weighted, older: Snapshot) -> str:
        """Why an older snapshot fits this state better than the explainer's own."""
        own, words = self._snapshot, self._wording
        then, now = older.table.supports, own.table.supports
        gone = {item: n for item, n in _supports(final).items() if item in then and item not in now}
        if gone:
            feature = words.feature(_one_per_topic(gone)[0])
            return f"It has {feature}, which occurs in {older.label} but not in {own.label}."
        old_habits = {habit[:3] for habit in older.habits}
        broken = _summed(final, self._broken)
        if recent := {habit: n for habit, n in broken.items() if habit[:3] not in old_habits}:
            return f"It lacks a newer habit: in {own.label}, {words.habit(_strongest(recent)[0])}."
        usage = _usage(older, final)
        code = min(usage, key=lambda c: (not c.support, -usage[c] * len(c.pattern), *sorted(c[0])))
        if not code.support:
            return f"No version has these features, and {older.label} has the shortest codes."
        return f"It follows a pattern of {older.label}: {words.pattern(code, frozenset())}."


def _usage(snapshot: Snapshot, data: Weighted) -> Counter[Code]:
    usage: Counter[Code] = Counter()
    for transaction, weight in data.items():
        for code in snapshot.table.cover(transaction):
            usage[code] += weight
    return usage


def explain_versions(these: Snapshot, reference: Snapshot) -> Explanation:
    """What these lack of the reference's structure, and what they have beyond it."""
    words = Wording(these.table.supports, reference.table.supports)
    return Explanation(_missing(reference, these, words), _missing(these, reference, words))


def _missing(own: Snapshot, other: Snapshot, words: Wording) -> tuple[str, ...]:
    """The habits and features of one snapshot that the other lacks, by how many resources."""
    supports, faded = own.table.supports, _faded(own, other)
    habits = _strongest({h: cases * h.kept_by / h.cases - n for h, (n, cases) in faded.items()})
    found = []
    for habit in habits:
        kept_by, cases = faded[habit]
        sentence = f"{words.habit(habit)} in {own.label}, but {kept_by:,} of {cases:,} do in "
        found.append((cases * habit.kept_by / habit.cases - kept_by, sentence + other.label))
    told = {_topic(habit.then) for habit in habits}
    absent = {item: n for item, n in supports.items() if item not in other.table.supports}
    for item in _one_per_topic(absent):
        if _topic(item) not in told:
            have = "has" if supports[item] == 1 else "have"
            who = f"{so_many(supports[item], 'resource')} of {own.label} {have}"
            found.append(
                (supports[item], f"{who} {words.feature(item)}, and none of {other.label}")
            )
    return _first(sentence for _, sentence in sorted(found, key=lambda one: (-one[0], one[1])))


def _faded(own: Snapshot, other: Snapshot) -> dict[Habit, tuple[int, int]]:
    """Each with the resources of the other snapshot that keep it, and those that it applies to."""
    members: dict[Item, list[tuple[Transaction, int]]] = defaultdict(list)
    for transaction, weight in (other.transactions or {}).items():
        for item in transaction:
            if item.kind == CLASS:
                members[item].append((transaction, weight))
    faded = {}
    for cls, habits in own.habits_by_class.items():
        for habit in habits:
            kept_by = cases = 0
            for transaction, weight in members[cls]:
                if habit.given in transaction:
                    cases += weight
                    kept_by += weight * (habit.then in transaction)
            if cases and kept_by / cases <= habit.kept_by / habit.cases - _FADED:
                faded[habit] = kept_by, cases
    return faded
