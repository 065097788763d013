"""Data outside the default graph is named, and `--all-graphs` counts it."""

from pathlib import Path

import pytest

import cose_sparql as api

TRIG = "<urn:meta> a <urn:Info> . <urn:g> { <urn:a> a <urn:Person> ; <urn:name> 'A' . }"
ALL = ["urn:Info", "urn:Person"]


@pytest.fixture
def store(launch):
    server = launch("oxigraph")
    server.update(f"INSERT DATA {{ {TRIG.replace('<urn:g>', 'GRAPH <urn:g>')} }}")
    return server


def test_the_notice_names_the_graph_once_and_survives_quiet(store, cose):
    outcome = cose("audit", store.url, "--state", "s", "-q")
    assert (outcome.code, outcome.err.count("urn:g. Add --all-graphs")) == (0, 1)
    assert "--all-graphs" not in cose("extract", store.url, "--graph", "urn:g").err


def test_all_graphs_are_remembered_and_configured(store, cose):
    assert cose("init", store.url, "--all-graphs", "--state", "s").code == 0
    assert cose("audit").code == 0
    Path("cose.toml").unlink()
    store.update("INSERT DATA { GRAPH <urn:new> { <urn:b> a <urn:Person> } }")
    Path("added.nt").write_text(
        "<urn:b> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Person> ."
    )
    counts = api.update(state="s", added="added.nt", strategy="incremental").stats.classes
    assert {cls: about["entities"] for cls, about in counts.items()} == {
        "urn:Info": 1,
        "urn:Person": 2,
    }
    audited = cose("audit", "--state", "s")
    assert (audited.code, "Only the default" in audited.err) == (1, False)


@pytest.mark.parametrize("more", [{}, {"slice_lines": 5}])
def test_files_have_all_graphs_anyway(more):
    Path("data.nq").write_text(
        "<urn:meta> <urn:is> <urn:Info> .\n<urn:a> <urn:is> <urn:Person> <urn:g> .\n"
    )
    assert (
        list(api.extract("data.nq", graphs="*", type_predicate="urn:is", **more).stats.classes)
        == ALL
    )


def test_all_graphs_and_one_graph_exclude_each_other():
    with pytest.raises(api.InputError, match="not both"):
        api.extract("data.nq", graphs=["*", "urn:g"])


@pytest.mark.parametrize("cls", ["urn:Info", "urn:Person"])
def test_a_sample_of_a_class_warns_too(store, cose, cls):
    assert (
        "urn:g. Add --all-graphs" in cose("extract", store.url, "--class", cls, "--sample", 5).err
    )
