"""States that earlier releases stored open whole, and go on."""

import shutil
from pathlib import Path

import pytest

import cose_sparql as api
from tests.state.make_released import RELEASED, STATE_GRAPH
from tests.support.homes import ntriples


@pytest.fixture(params=sorted(path.name for path in RELEASED.iterdir()))
def released(request):
    shutil.copytree(RELEASED / request.param, ".", dirs_exist_ok=True)


@pytest.fixture(params=["directory", "graph"])
def state(request, released, launch):
    if request.param == "directory":
        return "directory"
    server = launch("oxigraph")
    server.load(Path("graph.nt"), STATE_GRAPH)
    return api.StateGraph(STATE_GRAPH, server.url)


def test_a_released_state(state, files):
    def truth(year):
        return files.put(ntriples(Path(f"library/{year}.ttl").read_text())).truth

    assert [version.name for version in api.log(state)] == ["2024", "2025"]
    for year in ("2024", "2025"):
        assert api.stats(state, at=year).classes == truth(year)
    assert "sh:minInclusive" in api.shapes(state, at="2024").serialize()
    assert api.conflicts(state).conflicts
    assert api.verify("library/2025.ttl", state=state) == []
    assert len(api.evolution_similarity(state=state).versions) == 2
    assert "lib:shelf" in api.report(state)
    assert not api.validate("library/2025.ttl", state=state, shapes="contract.ttl").conforms

    audit = api.audit("library/2025.ttl", state=state)
    assert (audit.is_first, audit.baseline) == (False, "2024")
    assert {"property-optional", "path-confidence-drop"} <= {one.rule for one in audit.findings}
    assert not any(one.new for one in audit.findings)
    back = api.update("library/2024.ttl", state=state, strategy="incremental")
    assert back.stats.classes == truth("2024")


def test_a_released_feed(released):
    shutil.copy("feed/tuesday.csv", "feed/stations.csv")
    captured = api.feed_capture("feed/mapping.ttl", state="feed/seen", output="feed/changes/")
    published = api.feed_publish(changes="feed/changes", output="feed/stream")
    for done in (captured, published):
        assert (done.created, done.updated, done.deleted) == (1, 1, 1)
    version = api.feed_sync("feed/stream", state="feed/state").version
    assert (version.number, version.triples, version.changes.added) == (2, 11, 2)
