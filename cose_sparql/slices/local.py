"""Tasks in this process."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from cose_sparql.sources.files.database import Database

T = TypeVar("T")

_AT_ONCE = 2
"""DuckDB spreads a statement over the cores, and a second task fills the gaps between statements.
Each further one would hold another slice in memory."""


class ThisProcess:
    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def run(self, title: str, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
        if len(calls) == 1:  # In this thread it can show its progress.
            return iter([calls[0]()])
        return self._pool.map(lambda call: call(), calls)


@contextmanager
def this_process(db: Database) -> Iterator[ThisProcess]:
    """The tasks work in parts of `db`."""
    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        yield ThisProcess(pool)
    finally:
        db.stop_parts()
        pool.shutdown(cancel_futures=True)
