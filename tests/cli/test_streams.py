"""A result reaches standard output whole, or the exit code says that it did not."""

import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cose_sparql.formats.output import write_all

COSE = f"{shlex.quote(sys.executable)} -B -m cose_sparql"


def shell(line, unbuffered="1"):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    command = ["bash", "-o", "pipefail", "-c", line.replace("cose", COSE, 1)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


@pytest.fixture
def dump(files):
    """Its shapes are larger than a pipe's buffer."""
    turtle = "".join(f':e{n} a :C{n} ; :p "x" . ' for n in range(500))
    files.turtle(turtle).source.rename("dump.nt")


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_disk_that_fills(dump, unbuffered):
    ended = shell("ulimit -f 100; cose extract dump.nt -q > cut.ttl", unbuffered)
    assert Path("cut.ttl").stat().st_size == 102_400
    assert ended.returncode == 3
    assert ended.stderr == "cose: error: Cannot write the result: File too large.\n"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("cose extract dump.nt -q | head -1", 141),
        ("cose extract dump.nt -q >&-", 3),
        ("cose --version >&-", 3),
        ("cose extract dump.nt -o shapes.ttl <&- >&- 2>&-", 0),
        ("cose extract - <&-", 2),
    ],
)
def test_a_stream_that_is_closed(dump, line, code):
    ended = shell(line)
    assert ended.returncode == code
    assert ended.stderr.count("\n") == (code in (2, 3)), ended.stderr


def test_the_file_behind_standard_output_is_not_replaced(dump):
    Path("log").write_text("# earlier\n")
    assert shell("cose extract dump.nt -o /dev/stdout >> log").returncode == 0
    assert Path("log").read_text().startswith("# earlier\n@prefix")


def test_a_stream_that_takes_a_little_at_a_time():
    class Narrow(io.RawIOBase):
        taken = b""

        def write(self, content):
            self.taken += content[:3]
            return len(content[:3])

    write_all(stream := Narrow(), b"0123456789")
    assert stream.taken == b"0123456789"
