"""An audit's options do what they say."""

import json
from pathlib import Path

import pytest

import cose_sparql as api
from tests.feeds.support import serving
from tests.support.homes import EX, ServerHome
from tests.support.proxy import Proxy


def test_a_remembered_scope_is_named_and_can_be_reset(files, cose):
    whole, broken = (
        files.turtle(f':a a :A ; :p "x" . :b a :B {rest} .')
        for rest in ("; :q 1", "; :r true, false")
    )
    assert "Scope: all classes." in cose("audit", whole.source, "--state", "s").err
    narrow = "--class", EX + "A", "--facets", "lengths", "--min-support", 1
    assert "warning" not in cose("audit", "--state", "s", *narrow).err
    outcome = cose("audit", broken.source, "--state", "s", "--report", "r.json", "--report", "r.md")
    assert outcome.code == 0
    assert f"Scope: only {EX}A; facets lengths; min-support 1." in outcome.err
    assert "facets lengths" in Path("r.md").read_text()
    assert json.loads(Path("r.json").read_text())["targets"][0]["scope"]["classes"] == [EX + "A"]
    assert f"Scope: only {EX}A" in api.report("s")
    assert "--reset-scope" in cose("audit", "--state", "s", "-q").err
    for flags in (["--reset-scope"], []):
        outcome = cose("audit", "--state", "s", *flags)
        assert (outcome.code, "Scope: all classes." in outcome.err) == (1, True)


def test_a_reset_leaves_a_sample_and_keeps_the_type_predicate(files):
    source = files.turtle(":a :is :A ; :p 1 . :b :is :A ; :p 2 .").source
    api.audit(source, state="s", type_predicate=EX + "is", sample=1)
    assert api.audit(state="s", seed=7).version.selection.seed == 7
    selection = api.audit(state="s", reset_scope=True, facets="ranges").version.selection
    assert (selection.type_predicate, selection.sample) == (EX + "is", None)
    assert selection.facets == ("ranges",)


@pytest.mark.parametrize("in_graph", [False, True])
def test_all_stages_share_one_budget_of_queries(oxigraph, in_graph):
    with ServerHome(oxigraph) as home, Proxy(oxigraph) as proxy:
        held = home.turtle(":a a :A ; :p 1 .")

        def audit(budget):
            proxy.requests.clear()
            state = api.StateGraph(home.new_state().iri) if in_graph else f"state-{budget}"
            connection = api.Connection(max_queries=budget)
            api.audit(proxy.url, graphs=held.graphs, state=state, connection=connection)

        audit(None)
        needed = len(proxy.requests)
        audit(needed)
        with pytest.raises(api.MeasurementError, match="max-queries"):
            audit(needed - 1)
        assert len(proxy.requests) == needed - 1


def test_a_streams_pages_come_out_of_the_same_budget(oxigraph, files):
    api.feed_publish(files.turtle(":a a :A .").source, output="stream")
    with ServerHome(oxigraph) as home, Proxy(oxigraph) as proxy, serving("stream") as pages:
        graphs = home.turtle(":a a :A .").graphs
        for state in "st":
            api.audit(proxy.url, graphs=graphs, state=state)
        proxy.requests.clear()
        api.audit(state="s", changes=f"{pages.url}/index.trig")
        queries_alone = api.Connection(max_queries=len(proxy.requests))
        with pytest.raises(api.MeasurementError, match="max-queries"):
            api.audit(state="t", changes=f"{pages.url}/index.trig", connection=queries_alone)


@pytest.mark.parametrize("other", [{}, {"facets": "lengths"}])
def test_the_seed_goes_with_the_method(files, other):
    api.audit(files.turtle(":a a :A .").source, state="s")
    source = files.turtle(":a a :A ; :p 1 .").source
    method = api.audit(source, state="s", method="tss", seed=7, **other).version.method
    assert (method.name, method.seed) == ("tss", 7)


@pytest.mark.parametrize(
    ("setting", "finds_drop"), [("0.2", True), ('"20%"', True), ('"60%"', False), ("20", False)]
)
@pytest.mark.parametrize("in_file", [False, True])
def test_a_count_change_is_a_share(files, cose, setting, finds_drop, in_file):
    flags = ["--count-change", setting.strip('"')]
    if in_file:
        flags = []
        Path("cose.toml").write_text(f"count-change = {setting}\n")
    for size in (10, 5):
        source = files.turtle("".join(f":e{n} a :A ." for n in range(size))).source
        outcome = cose("audit", source, "--state", "s", "-q", *flags)
    assert ("entity-count-drop" in outcome.out) == finds_drop
    assert ("write 0.2 or 20%" in outcome.err) == (setting == "20")


@pytest.mark.parametrize("share", ["many", "%", "nan", "-5%"])
def test_what_is_no_share(files, cose, share):
    source = files.turtle(":a a :A .").source
    outcome = cose("audit", source, "--state", "s", f"--count-change={share}")
    assert (outcome.code, "count-change" in outcome.err) == (2, True)
