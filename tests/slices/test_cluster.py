"""Slices on a real Dask scheduler with two workers."""

import signal
import socket
import sys
from pathlib import Path

import dask.config
import pytest

import cose_sparql as api
from cose_sparql.slices import cluster as product
from tests.support import clusters
from tests.support.random_graphs import RandomGraph
from tests.support.servers import WHOLE

TEXT = RandomGraph(1500).text


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with clusters.launch(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(running):
    running.fill(2)
    return running


@pytest.fixture
def impatient():
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        yield


def test_urls_and_a_state(cluster, files, small_tasks, tmp_path):
    held, scratch = files.put(TEXT), tmp_path / "shared"
    scratch.mkdir()
    where = {"scheduler": cluster.address, "scratch": scratch.as_uri(), "slices": 2}
    result = api.extract(held.source.as_uri(), state="s", **where)
    assert result.stats.classes == held.truth
    assert api.shapes("s") == held.extract().shapes
    assert list(scratch.iterdir()) == []
    assert list(Path("s").rglob("*.parquet")) == []


def test_the_diff_of_two_dumps(cluster, files, cose):
    graph = RandomGraph(1701)
    old = files.put(graph.text + '_:x <urn:p> _:y .\n_:y <urn:p> "1" .\n').source
    graph.edit()
    dumps = old, files.put(graph.text + '_:y <urn:p> _:x .\n_:x <urn:p> "1" .\n').source
    outcome = cose("changes", *dumps, "--scheduler", cluster.address, "--slices=2")
    assert outcome == cose("changes", *dumps)
    assert "\nA " in outcome.out


def test_bad_input_on_a_worker(cluster, cose):
    Path("a.nt").write_text("<urn:s> <urn:p> <urn:o> .\nbad\n")
    outcome = cose("extract", "a.nt", "--scheduler", cluster.address)
    assert outcome.code == 2
    assert "a.nt, line 2: " in outcome.err
    assert "cannot read a pipe" in cose("extract", "-", "--scheduler", cluster.address).err


def test_a_worker_with_other_versions(cluster, files, monkeypatch):
    monkeypatch.setattr(product, "__version__", "0.0")
    with pytest.raises(api.MeasurementError, match=r"and this machine cose-sparql 0\.0 "):
        files.put(TEXT).extract(scheduler=cluster.address)


@pytest.mark.parametrize(
    "phase", ["Cutting", "Indexing", "Linking", "Counting"] if WHOLE else ["Indexing"]
)
def test_shuffled_nomisma_with_a_worker_killed(cluster, nomisma, phase):
    file, expected = nomisma
    victim = cluster.doom(phase)
    result = api.extract(file, scheduler=cluster.address, slices=6)
    assert victim.wait(10) == -signal.SIGKILL
    assert result.stats.classes == expected


def test_a_scheduler_with_no_worker_and_one_that_is_lost(tmp_path, files, cose, monkeypatch):
    source = files.put(TEXT).source
    with clusters.launch(tmp_path) as cluster:
        with dask.config.set({"distributed.comm.timeouts.connect": "3s"}):
            outcome = cose("extract", source, "--scheduler", cluster.address)
        assert (outcome.code, outcome.out) == (3, "")
        assert "had no worker for 3 s" in outcome.err

        def kill_the_scheduler(_self):
            cluster.scheduler.kill()
            return 1

        monkeypatch.setattr(product.Cluster, "threads", kill_the_scheduler)
        with dask.config.set({"distributed.comm.timeouts.connect": "3s"}):
            outcome = cose("extract", source, "--scheduler", cluster.address)
        assert (outcome.code, outcome.out) == (3, "")
        assert "Lost the scheduler" in outcome.err


def test_an_unreachable_scheduler(files, cose, impatient):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        outcome = cose("extract", files.put(TEXT).source, "--scheduler", address)
    assert (outcome.code, outcome.out) == (3, "")
    assert f"No Dask scheduler answered at {address}" in outcome.err


def test_the_missing_extra_is_named(files, cose, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cose("extract", files.put(TEXT).source, "--scheduler", "unused")
    assert outcome.code == 2
    assert "pip install '.[cluster]'" in outcome.err
