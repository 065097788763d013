"""Mined rules, kept in a state's notes with the version that their figures are about."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from cose_sparql.model.errors import InputError
from cose_sparql.model.paths import Mined, Rule, TargetKind
from cose_sparql.model.plain import from_plain, to_plain
from cose_sparql.model.versions import Version
from cose_sparql.state.base import State

_NOTE = "paths"
_FORMAT = 1


@dataclass(frozen=True)
class StoredRule:
    rule: Rule
    version: str
    """The name or the number of the one that it was measured on."""


def read_rules(state: State) -> list[StoredRule]:
    if (note := state.note(_NOTE)) is None:
        return []
    try:
        if note["format"] > _FORMAT:
            raise InputError(
                f"The path shapes in {state.title} have format {note['format']}, and this "
                f"release reads up to {_FORMAT}. Upgrade cose-sparql."
            )
        return [from_plain(StoredRule, plain) for plain in note["rules"]]
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"The path shapes in {state.title} are damaged. Restore it from a backup."
        ) from None


def write_rules(state: State, rules: Iterable[StoredRule]) -> None:
    state.put_note(_NOTE, {"format": _FORMAT, "rules": to_plain(tuple(rules))})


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
