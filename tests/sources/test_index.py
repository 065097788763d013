"""Small change files are looked up in an index, which is never trusted further than it checks."""

import random
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.sources.files import index, nearby
from tests.support.homes import truth
from tests.support.random_graphs import RandomGraph
from tests.support.reference_counts import read


@pytest.fixture
def lookups(monkeypatch):
    """Any graph is indexed, in buckets of two."""
    monkeypatch.setattr(nearby, "SMALLEST_INDEXED", 0)
    monkeypatch.setattr(nearby, "QUADS_PER_LOOKUP", 0)
    monkeypatch.setattr(index, "_QUADS_PER_BUCKET", 2)
    monkeypatch.setattr(index, "_BUCKETS_AT_ONCE", 50)
    places, lines = [], index.Index.lines

    def watched(self, place, nodes):
        found = lines(self, place, nodes)
        places.append(place)
        return found

    monkeypatch.setattr(index.Index, "lines", watched)
    return places


def edit(graph):
    before = set(graph.text.splitlines(keepends=True))
    graph.edit()
    after = set(graph.text.splitlines(keepends=True))
    for name, lines in {"added": after - before, "removed": before - after, "all": after}.items():
        Path(f"{name}.nt").write_text("".join(lines), encoding="utf-8")
    result = api.update(state="s", added="added.nt", removed="removed.nt", strategy="incremental")
    assert result.stats.classes == truth(read(Path("all.nt")))


def started(files, seed):
    graph = RandomGraph(seed, entities=150)
    files.put(graph.text).extract(state="s")
    for _ in range(2):
        edit(graph)
    return graph


def test_updates_through_the_index_are_exact(files, lookups):
    graph = started(files, 0)
    for _ in range(3):
        edit(graph)
    assert set(lookups) == {"s", "o"}
    files.turtle(":a a :B .").update(state="s")
    assert list(Path("s").glob("*.index")) == []


@pytest.mark.parametrize("share", [0, 0.5, 0.95, 1])
def test_a_damaged_index_changes_no_count(files, lookups, share):
    graph = started(files, 1)
    [file] = Path("s").glob("*.index")
    content = bytearray(file.read_bytes())
    size = len(content) // 20
    start = int(share * (len(content) - size))
    content[start : start + size] = random.Random(0).randbytes(size)
    file.write_bytes(content)
    for _ in range(2):
        edit(graph)
