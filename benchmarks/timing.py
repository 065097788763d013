"""Time whole commands, start-up included."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def measured(*command, codes=(0,)):
    """`command` is what follows `python`."""
    with tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        arguments = [sys.executable, *map(str, command)]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=errors) as process:
            _, status, used = os.wait4(process.pid, 0)
        taken = time.perf_counter() - started
        if os.waitstatus_to_exitcode(status) not in codes:
            errors.seek(0)
            sys.exit(errors.read().decode(errors="replace"))
    return Usage(taken, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


def seconds(*command, codes=(0,)):
    return measured(*command, codes=codes).seconds


class Times(list):
    """The usages of one command's runs."""

    @property
    def median(self):
        return statistics.median(usage.seconds for usage in self)

    @property
    def peak_megabytes(self):
        return max(usage.peak_megabytes for usage in self)

    def __str__(self):
        low, *_, high = sorted(2 * [usage.seconds for usage in self])
        return f"{self.median:.3g}" + f" ({low:.3g}–{high:.3g})" * (len(self) > 1)
