"""The finished parts of an extraction, kept so that the next try need not ask for them again.

A server gives no fingerprint of its data, so an edit that keeps every total leaves these parts
stale without a sign. They are therefore kept and used only inside `resuming`, whose caller learns
of it. Everywhere else a journal is empty.
"""

import contextlib
import json
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from cose_sparql.sparql.answers import Row
from cose_sparql.sparql.cache import cache_file, name_for

_LIFETIME_SECONDS = 24 * 3600


@dataclass
class Resumed:
    parts: int = 0
    """How many answers came from an earlier run."""


_resumed: ContextVar[Resumed | None] = ContextVar("resumed", default=None)


@contextlib.contextmanager
def resuming() -> Iterator[Resumed]:
    resumed = Resumed()
    token = _resumed.set(resumed)
    try:
        yield resumed
    finally:
        _resumed.reset(token)


class Journal:
    """Maps a query to its rows, or to None if it was too large. Losing it loses only time."""

    def __init__(self, identity: str, resume: bool) -> None:
        """`identity` holds the server, the graphs and their totals: other data, other journal."""
        self._file = cache_file("unfinished", identity, ".jsonl")
        self._lock = threading.Lock()
        self._earlier: dict[str, list[Row] | None] = {}
        self._resumed = _resumed.get()
        if self._resumed is None:
            return
        with contextlib.suppress(OSError):
            self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            for other in self._file.parent.glob("*.jsonl"):
                if _is_old(other.stat().st_mtime) or (other == self._file and not resume):
                    other.unlink()
            for line in self._file.read_bytes().split(b"\n"):
                with contextlib.suppress(ValueError, TypeError):  # A kill cuts the last line.
                    written, query, rows = json.loads(line)
                    if not _is_old(written):
                        self._earlier[query] = rows

    def __contains__(self, query: str) -> bool:
        return name_for(query) in self._earlier

    def __getitem__(self, query: str) -> list[Row] | None:
        rows = self._earlier[name_for(query)]
        if self._resumed and rows is not None:
            with self._lock:
                self._resumed.parts += 1
        return rows

    def __setitem__(self, query: str, rows: list[Row] | None) -> None:
        if self._resumed is None:
            return
        line = json.dumps([time.time(), name_for(query), rows])
        with self._lock, contextlib.suppress(OSError), self._file.open("a") as out:
            out.write(f"\n{line}")

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._file.unlink()


def _is_old(moment: float) -> bool:
    return time.time() - moment > _LIFETIME_SECONDS
