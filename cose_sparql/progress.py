"""Progress bars, notices and timings, so that no layer has to hand a reporter down to the next."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cose_sparql.model.wording import one_line

notices = logging.getLogger("cose_sparql")
explained = logging.getLogger("cose_sparql.queries")
"""At DEBUG, each query and its time."""

_bars_wanted: ContextVar[bool] = ContextVar("bars_wanted", default=False)


@contextmanager
def bars(wanted: bool) -> Iterator[None]:
    token = _bars_wanted.set(wanted)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


@contextmanager
def bar(title: str, total: int, unit: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that advances a bar by so many units."""
    if not _bars_wanted.get():
        yield lambda _units: None
        return
    from tqdm import tqdm

    with tqdm(desc=one_line(title), total=total, unit=unit, unit_scale=True, leave=False) as shown:
        yield shown.update


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - started
