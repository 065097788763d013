import sys

from tests.support.servers import ROOT
from tests.test_distribution import run


def test_the_benchmark_runs():
    flags = "--graphs=generated --entities=20 --slices=2 --pieces --caps=1 --repeats=1 --no-dask"
    table = run(sys.executable, "-m", "benchmarks.slices", *flags.split(), cwd=ROOT)
    assert "| --slices 2 | 100.0 | 0.0 | 0.0 | 0.0 | 0.0 | 100.0 | " in table
