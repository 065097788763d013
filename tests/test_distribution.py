"""The wheel, the example and the benchmark, run as a user runs them."""

import json
import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.support.homes import ServerHome
from tests.support.servers import ROOT, WHOLE


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_outside_the_checkout(server_of, data, tmp_path):
    virtuoso = server_of("virtuoso-7.2.16")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", ROOT)
    [wheel] = Path("dist").glob("*.whl")
    run(
        sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", "site", wheel
    )
    # Without the site module, the editable install of the checkout is out of sight.
    paths = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    python, environment = [sys.executable, "-S"], os.environ | {"PYTHONPATH": paths}
    where = run(*python, "-c", "import cose_sparql; print(cose_sparql.__file__)", env=environment)
    assert Path(where.strip()).is_relative_to(tmp_path)

    def cose(*arguments):
        return run(*python, "site/bin/cose", *arguments, env=environment)

    with ServerHome(virtuoso) as home:
        releases = sorted((data / ("nomisma" if WHOLE else "schemaorg")).glob("v*.nt.gz"))
        old, new = map(home.put, releases[-2:])
        assert "sh:NodeShape" in cose("extract", *old.arguments, "--state-graph", home.state.iri)
        cose("audit", *home.state_arguments)
        cose("update", "--graph", *new.graphs, *home.state_arguments)
        audited = cose("audit", *home.state_arguments, "--fail-on", "never", "--format", "json")
        assert '"rule"' in audited
        counts = json.loads(cose("stats", *home.state_arguments, "--format", "json"))
        assert counts["classes"] == new.truth


def test_the_example_prints_what_the_readme_shows(cose, tmp_path, monkeypatch):
    (tmp_path / "library").symlink_to(ROOT / "examples" / "library")
    (tmp_path / "output").mkdir()
    monkeypatch.chdir("output")
    script = (ROOT / "examples" / "run.sh").read_text()
    calls = [shlex.split(line)[2:] for line in script.splitlines() if line.startswith("show cose")]
    outcomes = [cose(*call) for call in calls]
    assert [outcome.code for outcome in outcomes] == [0] * 5
    assert outcomes[1].err in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_benchmark_runs():
    flags = "--entities", 300, "--only", "history", "--repeats", 1
    table = run(sys.executable, "-m", "benchmarks.speed", *flags, cwd=ROOT)
    assert "| A stream of 4-triple patches, each |" in table
