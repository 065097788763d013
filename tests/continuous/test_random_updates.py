"""Exactness, with the incremental path forced, against the reference counter."""

import os
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.sources.endpoint import logged
from tests.support.random_graphs import CLASSES, RandomGraph, as_text
from tests.support.validation import violations

SEEDS = range(int(os.environ.get("COSE_TEST_SEEDS", "2")))
STEPS = 4


def write_log(added, removed):
    Path("added.nt").write_text(as_text(added), encoding="utf-8")
    Path("removed.nt").write_text(as_text(removed), encoding="utf-8")
    return {"added": "added.nt", "removed": "removed.nt"}


def check(result, held, state, chosen=None):
    expected = {cls: about for cls, about in held.truth.items() if not chosen or cls in chosen}
    assert result.stats.classes == expected
    assert result.stats.triples == len(set(held.triples))
    assert api.stats(state) == result.stats
    assert result.shapes == held.extract(classes=chosen or ()).shapes


@pytest.mark.parametrize("seed", SEEDS)
def test_whole_versions(home, seed):
    graph = RandomGraph(seed)
    home.put(graph.text).extract(state=home.state)
    for _ in range(STEPS):
        graph.edit()
        held = home.put(graph.relabelled_text())
        result = held.update(state=home.state, strategy="incremental")
        assert result.version.route == "incremental" or not result.stored, result.version.reason
        check(result, held, home.state)
    assert violations(held.triples, result.shapes) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_sloppy_logs_beside_the_old_version(home, seed):
    graph = RandomGraph(100 + seed)
    home.put(graph.text).extract(state=home.state)
    for _ in range(STEPS):
        Path("log.rdfp").write_text(graph.sloppy_patch(*graph.edit()), encoding="utf-8")
        held = home.put(graph.text)
        result = api.update(
            state=home.state, graphs=held.graphs, changes="log.rdfp", strategy="incremental"
        )
        assert result.version.route == "incremental" or not result.stored, result.version.reason
        check(result, held, home.state)


@pytest.mark.parametrize("seed", SEEDS)
def test_true_logs_on_a_live_graph(server_home, seed, monkeypatch):
    # Or else the doubtful parts of so small a graph would simply be recounted.
    monkeypatch.setattr(logged, "CHEAP_RECOUNT_TRIPLES", 0)
    monkeypatch.setattr(logged, "CHEAP_RECOUNT_SHARE", 0)
    graph, state = RandomGraph(200 + seed), server_home.state
    held = server_home.put(graph.text)
    held.extract(state=state)
    routes = set()
    for _ in range(STEPS):
        log = write_log(*graph.edit())
        held = server_home.put(graph.text, replacing=held)
        result = api.update(state=state, strategy="incremental", **log)
        routes.add(result.version.route)
        check(result, held, state)
    assert "incremental" in routes


@pytest.mark.parametrize("seed", SEEDS)
def test_sloppy_logs_on_a_live_graph(server_home, seed):
    graph, state = RandomGraph(300 + seed), server_home.state
    held = server_home.put(graph.text)
    held.extract(state=state)
    for _ in range(STEPS):
        Path("log.rdfp").write_text(graph.sloppy_patch(*graph.edit()), encoding="utf-8")
        held = server_home.put(graph.text, replacing=held)
        check(api.update(state=state, changes="log.rdfp", strategy="incremental"), held, state)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_chosen_classes(home, seed):
    graph, chosen = RandomGraph(400 + seed), [cls[1:-1] for cls in CLASSES[:2]]
    home.put(graph.text).extract(state=home.state, classes=chosen)
    for _ in range(STEPS):
        graph.edit()
        held = home.put(graph.text)
        result = held.update(state=home.state, strategy="incremental")
        check(result, held, home.state, chosen)
    assert violations(held.triples, result.shapes) == []
