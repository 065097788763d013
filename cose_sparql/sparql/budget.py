"""The requests of one run. Those to its servers and for its stream share --max-queries."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cose_sparql.model.errors import MeasurementError


class Budget:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sent = 0

    def spend(self, most: int | None) -> None:
        """Count one request, or raise if it would be one too many."""
        if most is None:
            return
        with self._lock:
            if self._sent >= most:
                raise MeasurementError(f"The run needs more than --max-queries {most}.")
            self._sent += 1


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def one_budget() -> Iterator[None]:
    token = _current.set(Budget())
    try:
        yield
    finally:
        _current.reset(token)


def current_budget() -> Budget:
    return _current.get() or Budget()
