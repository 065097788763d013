"""The example and the benchmark, run as a user runs them."""

import os
import shlex
import sys
from pathlib import Path

from tests.feeds.support import write
from tests.support.servers import ROOT
from tests.test_distribution import run


def test_the_example_prints_what_the_manual_shows():
    program = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m cose_sparql "$@"\n'
    write("bin/cose", program).chmod(0o755)
    environment = os.environ | {"PATH": f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"}
    printed = run("bash", ROOT / "examples" / "feed" / "run.sh", "out", env=environment)
    second_day = printed[printed.rindex("$ cose feed capture") : printed.index("\nThe stream is")]
    assert second_day in (ROOT / "docs" / "feeds.md").read_text(encoding="utf-8")


def test_the_benchmark_runs():
    flags = "--entities", 300, "--rounds", 1, "--engines", "oxigraph"
    assert "Source to shapes" in run(sys.executable, "-m", "benchmarks.feeds", *flags, cwd=ROOT)
