"""Run a job again and again, until the process is told to stop."""

import itertools
import re
import time
from collections.abc import Callable

from cose_sparql.model.errors import CoseError, InputError
from cose_sparql.progress import notices
from cose_sparql.signals import stop_if_signalled

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_LONGEST_SECONDS = 366 * _UNITS["d"]


def as_seconds(duration: str | float) -> float:
    """From a number of seconds, or a text such as "90s", "15m", "1h" or "1d"."""
    if isinstance(duration, str):
        found = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([smhd]?)", duration.strip().lower())
        seconds = float(found[1]) * _UNITS[found[2]] if found else 0
    else:
        seconds = duration
    if not 0 < seconds <= _LONGEST_SECONDS:
        raise InputError(f"{duration!r} is not a time such as 30s, 15m, 1h or 1d, up to a year.")
    return seconds


def repeat(job: Callable[[], object], seconds: float) -> None:
    """Start a round every so many seconds, until a KeyboardInterrupt.

    A failed round is reported and outlived. Bad input may pass too: a graph is empty while it is
    being reloaded, and a file is cut while it is being written.
    """
    for number in itertools.count(1):
        started = time.monotonic()
        try:
            job()
        except CoseError as error:
            stop_if_signalled()
            notices.warning("Round %d failed, and the next will try again. %s", number, error)
        time.sleep(max(0, started + seconds - time.monotonic()))
