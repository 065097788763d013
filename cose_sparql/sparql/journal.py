"""The finished parts of a count, kept so that an interrupted run need not ask for them again."""

import contextlib
import json
import threading
import time

from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sparql.answers import Row
from cose_sparql.sparql.cache import cache_file, name_for

_LIFETIME_SECONDS = 24 * 3600


class Journal:
    """Maps a query to its rows, or to None if it was too large. Losing it loses only time."""

    def __init__(self, identity: str, resume: bool) -> None:
        """`identity` holds the server, the graphs and their totals: other data, other journal."""
        self._file = cache_file("unfinished", identity, ".jsonl")
        self._lock = threading.Lock()
        self._earlier: dict[str, list[Row] | None] = {}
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
        if finished := sum(rows is not None for rows in self._earlier.values()):
            notices.info(
                "Resuming from %s, as the graph's totals are the same. --no-resume starts afresh.",
                so_many(finished, "finished part"),
            )

    def __contains__(self, query: str) -> bool:
        return name_for(query) in self._earlier

    def __getitem__(self, query: str) -> list[Row] | None:
        return self._earlier[name_for(query)]

    def __setitem__(self, query: str, rows: list[Row] | None) -> None:
        line = json.dumps([time.time(), name_for(query), rows])
        with self._lock, contextlib.suppress(OSError), self._file.open("a") as out:
            out.write(f"\n{line}")

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._file.unlink()


def _is_old(moment: float) -> bool:
    return time.time() - moment > _LIFETIME_SECONDS
