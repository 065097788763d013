"""`cose paths`, as a user calls it."""

import json
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.path_shapes import mining
from tests.path_shapes.test_search import mine
from tests.support.homes import EX
from tests.support.random_graphs import TYPE, RandomGraph

MINTS = (
    "".join(f":m{n} a :Mint ; :in :r . :c{n} :from :m{n} ." for n in range(16))
    + """
    :r :broader :land . :land a :Land .
    :nowhere a :Mint . :c :from :nowhere .
    :cut_off a :Mint ; :in :island . :c :from :cut_off .
    :untyped a :Mint ; :in :s . :s :broader :sea . :c :from :untyped .
    :in_words a :Mint ; :in "the north" .
"""
)


@pytest.fixture
def mints(files):
    return files.turtle(MINTS).source


def test_json(cose, mints):
    done = cose("paths", mints, "--target", EX + "Mint", "--format", "json")
    document = json.loads(done.out)
    assert (done.code, document["search"]) == (0, "complete")
    assert {
        "target": EX + "Mint",
        "target_kind": "class",
        "path": [EX + "in", EX + "broader"],
        "end_class": None,
        "min_count": 1,
        "support": 17,
        "confidence": 0.85,
        "head_coverage": 1.0,
    } in document["rules"]
    [tree] = document["trees"]
    assert (tree["support"], tree["confidence"]) == (16, 0.8)
    assert [branch["path"] for branch in tree["branches"]] == [
        [f"^{EX}from"],
        [EX + "in", EX + "broader"],
    ]
    assert done.err == "The complete search found 4 rules and 1 tree for 1 target.\n"


@pytest.mark.parametrize("file", ["shapes.ttl", "rules.json", "rules.txt"])
def test_each_output_says_which_search_ran(cose, mints, file):
    assert cose("paths", mints, "--search", "heuristic", "-o", file).code == 0
    assert "heuristic" in Path(file).read_text(encoding="utf-8")[:40]


def test_text(cose, mints):
    assert cose("paths", mints, "--target", EX + "Mint", "--format", "text").out == (
        "Found by a complete search.\n\n"
        "example:Mint: 4 rules; 16 (80.0%) meet the tree, marked *\n"
        "   Confidence  Support  Head coverage  Rule\n"
        "*       95.0%       19         100.0%  at least 1 ^example:from\n"
        "        95.0%       19         100.0%  at least 1 example:in\n"
        "        85.0%       17         100.0%  at least 1 example:in/example:broader\n"
        "*       80.0%       16         100.0%  at least 1 example:in/example:broader of class "
        "example:Land\n"
    )


@pytest.mark.parametrize("search", ["complete", "heuristic"])
def test_the_next_fact_to_ask_for(cose, home, search):
    flags = "--target", EX + "Mint", "--search", search, "--suggest", "--format", "json"
    suggestions = json.loads(cose("paths", *home.turtle(MINTS).arguments, *flags).out)[
        "suggestions"
    ]
    asked = [(one["entity"], *one["ask"].values()) for one in suggestions]
    assert [tuple(term and term.removeprefix(EX) for term in row) for row in asked] == [
        ("cut_off", "island", "broader", None),
        ("in_words", None, "from", "in_words"),
        ("in_words", "in_words", "in", None),
        ("nowhere", "nowhere", "in", None),
        ("untyped", "sea", TYPE[1:-1], "Land"),
    ]


def test_suggestions_as_text(cose, mints):
    done = cose("paths", mints, "--target", EX + "Mint", "--suggest", "--suggest-confidence", 0.85)
    assert (
        f"\n<{EX}cut_off> (example:Mint)\n"
        f"  <{EX}island> example:broader ?  # 85.0% have at least 1 example:in/example:broader\n"
    ) in done.out
    assert "untyped" not in done.out


def test_options_from_a_file(cose, mints):
    Path("cose.toml").write_text(
        f'source = "{mints.name}"\nstate = "state"\n[paths]\ntarget = "{EX}Mint"\nmax-length = 1'
    )
    assert cose("extract").code == 0
    assert "2 rules and 1 tree for 1 target. The rules are stored" in cose("paths").err


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--target", EX + "Mints"], 2, f"Did you mean {EX}Mint?"),
        (["--target", "mint"], 2, f"Did you mean {EX}Mint?"),
        (["--target", "nmo:Mint"], 2, f"Did you mean {EX}Mint?"),
        (["--target", "zzz"], 2, f"It has, for example: {EX}Land"),
        (["--target", "rdf:type"], 2, "assigns the classes"),
        (["--target", EX + "in", "--target-kind", "class"], 2, "has no class 'http"),
        (["--max-length", "0"], 2, "--max-length is a whole number from 1 to 10, not 0."),
        (["--min-confidence", "nan"], 2, "--min-confidence is a number from 0 to 1"),
        (["--time-budget", "soon"], 2, "not a time"),
        (["--suggest", "--format", "turtle"], 2, "text or json"),
        (["--time-budget", "0.000001"], 3, "Raise --time-budget"),
    ],
)
def test_errors_name_the_cause_and_write_nothing(cose, mints, flags, code, message):
    done = cose("paths", mints, *flags, "-o", "out")
    assert (done.code, Path("out").exists()) == (code, False)
    assert message in done.err


def test_the_memory_budget(oxigraph):
    def search(memory, **options):
        return api.paths(oxigraph.url, graphs=graph, reading=api.Reading(memory=memory), **options)

    graph = oxigraph.load(RandomGraph(0, entities=40).text)
    with pytest.raises(api.MeasurementError, match="Raise --memory, or use --search heuristic"):
        search("0.05M")
    with pytest.raises(api.MeasurementError, match="Raise --memory, or lower --max-length"):
        search("2M", max_length=6)
    assert search("2M", max_length=1, targets=EX + "A").rules
    oxigraph.drop(graph)


def test_a_graph_that_changes_meanwhile(server_of, monkeypatch):
    server, search = server_of("oxigraph"), mining.find_rules
    graph = server.load(RandomGraph(0).text)

    def disturbed(*arguments):
        server.load(f"<urn:late> {TYPE} <{EX}A> .", graph)
        return search(*arguments)

    monkeypatch.setattr(mining, "find_rules", disturbed)
    with pytest.raises(api.MeasurementError, match="The data changed"):
        api.paths(server.url, graphs=graph, targets=EX + "p", max_length=1)
    server.drop(graph)


@pytest.mark.parametrize("search", ["complete", "heuristic"])
@pytest.mark.parametrize("turtle", [":a a :A .", ":a :p :a .", "[] a [] ; :p <<( :a :b :c )>> ."])
def test_the_smallest_graphs(files, turtle, search):
    found = mine(files.turtle(turtle), search=search, suggest=True)
    assert found.targets
    assert all(rule.support == rule.confidence == 1 for rule in found.rules)
    assert bool(found.to_rdflib()) == bool(found.rules) == (turtle == ":a :p :a .")


def test_a_missing_extra_is_named(cose, mints, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    done = cose("paths", mints)
    assert (done.code, "pip install '.[paths]'" in done.err) == (2, True)
