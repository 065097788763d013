"""Time whole commands, start-up included."""

import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
# A child's peak memory starts at its parent's, so a small process has to start it.
_STARTER = """
import os, sys, time
silent, started = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)], time.perf_counter()
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=silent)
_, status, used = os.wait4(child, 0)
taken, busy = time.perf_counter() - started, used.ru_utime + used.ru_stime
print(os.waitstatus_to_exitcode(status), taken, busy, used.ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def measured(*command, codes=(0,)):
    """`command` is what follows `python`."""
    with tempfile.TemporaryFile() as errors:
        arguments = [sys.executable, "-S", "-c", _STARTER, sys.executable, *map(str, command)]
        said = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=errors, check=True).stdout
        code, *usage = map(float, said.split())
        if code not in codes:
            errors.seek(0)
            sys.exit(errors.read().decode(errors="replace"))
    return Usage(*usage)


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
