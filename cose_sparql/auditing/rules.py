"""The rules of an audit, and a user's choices about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from cose_sparql.model.errors import InputError
from cose_sparql.model.suggesting import did_you_mean
from cose_sparql.progress import notices

Level = Literal["error", "warning", "info"]
LEVELS: tuple[Level, ...] = get_args(Level)
"""The gravest first."""

PATH_RULE = "path-confidence-drop"
RULES: dict[str, Level] = {
    "class-removed": "error",
    "class-renamed": "error",
    "class-added": "info",
    "property-removed": "error",
    "property-renamed": "error",
    "property-added": "info",
    "property-optional": "error",
    "class-conflict": "error",
    "node-kind-conflict": "error",
    "datatype-conflict": "error",
    "pattern-conflict": "error",
    "cardinality-conflict": "error",
    "range-conflict": "error",
    "shape-tightened": "info",
    "confidence-drop": "warning",
    PATH_RULE: "warning",
    "entity-count-drop": "warning",
    "entity-count-jump": "warning",
    "ill-formed-literal": "warning",
    "unresolved-conflict": "warning",
    "structure-break": "warning",
    "odd-edit": "info",
}


def as_share(given: float | str, option: str) -> float:
    """A number, or the text of one, such as 0.2 or 20%."""
    text = str(given).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{option} is a share such as 0.2 or 20%, not {given!r}.") from None


@dataclass(frozen=True)
class Policy:
    fail_on: str = "error"
    levels: Mapping[str, str] = field(default_factory=dict)
    ignore_classes: tuple[str, ...] = ()
    ignore_properties: tuple[str, ...] = ()
    confidence_drop: float = 0.1
    count_change: float = 0.2
    evolution: bool = False
    similarity_limit: float = 1.2

    def __post_init__(self) -> None:
        if self.fail_on not in (*LEVELS, "never"):
            raise InputError(f"fail-on is error, warning, info or never, not {self.fail_on!r}.")
        for rule, level in self.levels.items():
            if rule not in RULES:
                hint = did_you_mean(rule, RULES) or f" There are {', '.join(RULES)}."
                raise InputError(f"There is no rule {rule!r}.{hint}")
            if level not in (*LEVELS, "off"):
                raise InputError(f"A rule's level is error, warning, info or off, not {level!r}.")
        if not 0 < self.confidence_drop <= 1:
            raise InputError(
                f"confidence-drop must be above 0 and up to 1, not {self.confidence_drop}."
            )
        if not self.count_change > 0:
            raise InputError(f"count-change must be above 0, not {self.count_change}.")
        if not self.similarity_limit > 1:
            raise InputError(f"similarity-limit must be above 1, not {self.similarity_limit}.")

    def warn_of_blind_margin(self) -> None:
        """No class can lose all its entities and remain, so a share of 1 or more sees no drop."""
        if self.count_change < 1 or not self.level("entity-count-drop"):
            return
        share = self.count_change
        notices.warning(
            "--count-change %g means %g%%, so no drop in a class's size is reported. For %g%%, "
            "write %g or %g%%.",
            *(share, 100 * share, share, share / 100, share),
        )

    @property
    def hides_something(self) -> bool:
        return bool(self.ignore_classes or self.ignore_properties or "off" in self.levels.values())

    def level(self, rule: str, estimated: bool = False) -> Level | None:
        """None for a rule that is off. What rests on a sample is one level lower."""
        chosen = self.levels.get(rule, RULES[rule])
        if chosen == "off":
            return None
        return LEVELS[min(LEVELS.index(chosen) + estimated, len(LEVELS) - 1)]

    def fails(self, level: Level) -> bool:
        return self.fail_on != "never" and LEVELS.index(level) <= LEVELS.index(self.fail_on)
