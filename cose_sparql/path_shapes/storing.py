"""Mined rules, kept in a state's notes with the version that their figures are about."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from cose_sparql.model.paths import Mined, Rule, TargetKind
from cose_sparql.model.versions import Version
from cose_sparql.state.base import State

_NOTE = "paths"


@dataclass(frozen=True)
class StoredRule:
    rule: Rule
    version: str
    """The name or the number of the one that it was measured on."""


@dataclass(frozen=True)
class _Stored:
    rules: tuple[StoredRule, ...]


def read_rules(state: State) -> list[StoredRule]:
    return list(stored.rules) if (stored := state.read(_NOTE, _Stored)) else []


def write_rules(state: State, rules: Iterable[StoredRule]) -> None:
    state.write(_NOTE, _Stored(tuple(rules)))


def forget_rules_of(state: State, version: Version) -> int:
    """Drop the rules whose figures were measured on a version, and say how many they were."""
    rules = read_rules(state)
    others = [one for one in rules if one.version != version.label]
    if others != rules:
        write_rules(state, others)
    return len(rules) - len(others)


def store_mined(
    state: State, version: Version, mined: Mined, whole_kinds: Collection[TargetKind]
) -> None:
    """In place of the rules of the targets that were searched. Of `whole_kinds` that was all, so
    the targets that have left the graph go too."""
    searched = set(mined.targets)
    others = [
        one
        for one in read_rules(state)
        if one.rule.focus not in searched and one.rule.target_kind not in whole_kinds
    ]
    write_rules(state, [*others, *(StoredRule(rule, version.label) for rule in mined.rules)])
