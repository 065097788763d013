"""The memory and the time that a search may take."""

import time
from math import inf

from cose_sparql.formats.reading import bytes_in
from cose_sparql.model.errors import MeasurementError

DEFAULT_MEMORY = "4G"
FEWER_RULES = "lower --max-length, raise --min-confidence, or name fewer targets with --target"


class Budget:
    def __init__(self, memory: str | None = None, seconds: float = inf) -> None:
        self._memory = memory or DEFAULT_MEMORY
        self._bytes = bytes_in(self._memory)
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._held: dict[str, int] = {}
        self.progress = "while reading the graph"

    @property
    def free_bytes(self) -> int:
        return self._bytes - sum(self._held.values())

    def hold(self, what: str, size: int, advice: str = FEWER_RULES) -> None:
        """Set what a part of the search takes, before it does."""
        self._held[what] = size
        if self.free_bytes < 0:
            needed = -(-sum(self._held.values()) // 2**20)
            raise MeasurementError(
                f"With {what}, the search would take about {needed:,}M of memory, and it may take "
                f"{self._memory}. Raise --memory, or {advice}."
            )

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise MeasurementError(
                f"The search reached its limit of {self._seconds:,g} s {self.progress}. Raise "
                f"--time-budget, or {FEWER_RULES}."
            )
