"""What to search for, and how."""

from dataclasses import dataclass
from math import ceil, inf
from typing import get_args

from cose_sparql.model.errors import InputError
from cose_sparql.model.paths import SearchName

_WHOLE_NUMBERS = {
    "max_length": (1, 10),
    "max_cardinality": (1, 1000),
    "min_support": (0, inf),
}
# Virtuoso sorts no more than 10,000 rows.
_OF_THE_HEURISTIC = {"sample": (1, 5000), "seed": (-inf, inf), "candidates": (1, inf)}
_SHARES = "min_confidence", "min_head_coverage", "min_tree_confidence", "suggest_confidence"


@dataclass(frozen=True, kw_only=True)
class Mining:
    search: SearchName = "complete"
    max_length: int = 2
    max_cardinality: int = 5
    min_support: int = 1
    min_confidence: float = 0.1
    min_head_coverage: float = 0.01
    min_tree_confidence: float = 0.1
    keep_implied: bool = False
    suggest: bool = False
    suggest_confidence: float = 0.8
    sample: int = 200
    seed: int = 0
    candidates: int = 200

    def __post_init__(self) -> None:
        if self.search not in get_args(SearchName):
            raise InputError(f"The search is complete or heuristic, not {self.search!r}.")
        # A cose.toml may hold a larger sample for `cose extract`.
        bounded = _WHOLE_NUMBERS | (_OF_THE_HEURISTIC if self.search == "heuristic" else {})
        for name, (low, high) in bounded.items():
            if not (isinstance(value := getattr(self, name), int) and low <= value <= high):
                limits = f" from {low}" * (low > -inf) + f" to {high}" * (high < inf)
                raise InputError(f"{_flag(name)} is a whole number{limits}, not {value!r}.")
        for name in _SHARES:
            if not (isinstance(value := getattr(self, name), int | float) and 0 <= value <= 1):
                raise InputError(f"{_flag(name)} is a number from 0 to 1, not {value!r}.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def least_support(confidence: float, entities: int) -> int:
    """The smallest that reaches a confidence. The product alone can be a rounding too high."""
    near = ceil(confidence * entities)
    return max(1, next(n for n in (near - 1, near, near + 1) if n / entities >= confidence))
