"""What the searches find, beside the paper's examples and brute force."""

import os
import tracemalloc
from dataclasses import astuple

import pytest

import cose_sparql as api
from cose_sparql.path_shapes import matrices
from cose_sparql.path_shapes.settings import least_support
from tests.path_shapes.reference import Reference
from tests.support.homes import EX
from tests.support.random_graphs import PREDICATES, SUBCLASS, RandomGraph, as_text

SEEDS = int(os.environ.get("COSE_TEST_SEEDS", 6))
SEARCHES = pytest.mark.parametrize("search", ["complete", "heuristic"])


def mine(held, **options):
    return api.paths(held.source, graphs=held.graphs, **options)


def short(found):
    """By the words of each rule, its support, confidence and head coverage."""
    return {
        rule.demand(lambda iri: iri.removeprefix(EX)).removeprefix("at least "): astuple(rule)[-3:]
        for rule in found.rules
    }


def test_section_3_1_confidence_and_head_coverage(home):
    body = "".join(f":x :P1 :e{n} ." for n in range(1, 6))
    head = "".join(f":e{n} :P2 :z{n} . :z{n} :P3 :y ." for n in range(3, 10))
    found = mine(home.turtle(body + head), targets=EX + "P1", target_kinds="objects")
    assert short(found) == {"1 P2/P3": (3, 3 / 5, 3 / 7)}


def test_section_3_1_cardinality_counts_end_nodes_however_they_are_reached(files):
    held = files.turtle("""
        :e1 :Pt :one_way, :two_ways, :one_end .
        :one_way :P1 :e5 . :e5 :P2 :e3, :e4 .
        :two_ways :P1 :e6, :e7 . :e6 :P2 :e3 . :e7 :P2 :e4 .
        :one_end :P1 :e6, :e8 . :e8 :P2 :e3 .
    """)
    found = short(mine(held, targets=EX + "Pt", target_kinds="objects"))
    assert (found["1 P1/P2"], found["2 P1/P2"]) == ((3, 1, 1), (2, 2 / 3, 1))


def test_section_3_1_the_shape_of_a_human(files):
    held = files.turtle("""
        :a a :human ; :citizenOf :c ; :father :b ; :nativeLanguage :l .
        :b a :human ; :citizenOf :c ; :father :d ; :nativeLanguage :l .
        :d a :human ; :citizenOf :c ; :nativeLanguage :l . :c a :country . :l a :language .
    """)
    found = mine(held, targets=EX + "human", max_length=1, min_tree_confidence=0.6)
    [tree] = found.trees
    assert {(*b.path, b.end_class) for b in tree.branches} == {
        (EX + "citizenOf", EX + "country"),
        (EX + "nativeLanguage", EX + "language"),
        (f"^{EX}father", EX + "human"),  # It ties with father, and comes first.
    }
    assert (tree.support, tree.confidence) == (2, 2 / 3)
    assert short(found)["1 father of class human"] == (2, 2 / 3, 1)


@SEARCHES
def test_section_3_6(home, search):
    held = home.turtle("""
        :e1 :P1 :e2 . :e2 :P1 :e1, :e3 . :e3 :P1 :e1 .
        :e1 :P2 :e2 . :e3 :P2 :e2, :e3 .
        :e1 :Pt :e3 . :e3 :Pt :e2, :e3 .
    """)
    options = {"target_kinds": "objects", "keep_implied": True, "search": search}
    found = short(mine(held, targets=EX + "Pt", **options))
    assert found["1 P1/P2"] == (2, 2 / 2, 2 / 2)
    assert found["2 P1/P2"] == (1, 1 / 2, 1 / 1)
    # Three paths leave e2, which the paper's matrices count, but they end in two nodes.
    assert "3 P1/P2" not in found


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_complete_search_equals_brute_force(files, seed, monkeypatch):
    graph = RandomGraph(seed)
    length, most = (2, 3, 2)[seed % 3], (5, 2, 3)[seed % 3]
    confidence, coverage = ((0.1, 0.01), (0.4, 0.3), (0, 0), (0.25, 0.5))[seed % 4]
    if seed % 3 == 2:  # No product is kept, and candidates are counted one at a time.
        monkeypatch.setattr(matrices, "_LARGEST_CACHE", 0)
    found = mine(
        files.put(graph.text),
        max_length=length,
        max_cardinality=most,
        min_confidence=confidence,
        min_head_coverage=coverage,
        keep_implied=True,
    )
    expected = Reference(graph.triples).rules(length, most, confidence, coverage)
    assert len(expected) > 50
    assert sorted(map(astuple, found.rules), key=repr) == sorted(expected, key=repr)


def test_another_type_predicate(files):
    graph, typing = RandomGraph(3), PREDICATES[0]
    found = mine(files.put(graph.text), type_predicate=typing, keep_implied=True)
    assert set(map(astuple, found.rules)) == Reference(graph.triples, typing).rules(2)


def blank_seeds():
    """Those with a blank node that is a subclass."""
    return [seed for seed in range(200) if f"_:b0 {SUBCLASS} <" in RandomGraph(seed).text]


def test_the_complete_search_on_a_server(server_home):
    held = server_home.put(RandomGraph(blank_seeds()[0]).text)
    found = mine(held, keep_implied=True)
    assert set(map(astuple, found.rules)) == Reference(held.triples).rules(2)


@pytest.mark.parametrize("seed", blank_seeds()[: max(1, SEEDS // 6)])
def test_a_heuristic_search_has_exact_figures(home, seed):
    # Virtuoso joins 1 with 1.0 and with true.
    triples = sorted(t for t in RandomGraph(seed).triples if not t[2].startswith(('"1.0', '"true')))
    held = home.put(as_text(triples))
    truth = Reference(held.triples)
    above_blank = [o for s, p, o in triples if (s, p) == ("_:b0", SUBCLASS) and o != s]
    targets = [EX + "für", *(cls[1:-1] for cls in above_blank if cls[1:-1] in truth.instances)]
    options = {"search": "heuristic", "candidates": 5, "min_confidence": 0.3, "suggest": True}
    found = mine(held, targets=targets, suggest_confidence=0.6, **options)
    assert len(found.rules) > 5
    assert set(map(astuple, found.rules)) <= truth.rules(2)
    check_trees(found, truth, 0.1)
    missing = {
        (rule.focus, node)
        for rule in found.rules
        if rule.confidence >= 0.6
        for node in truth.targets[rule.focus] - truth.meeting(rule)
        if node[0] == "<"
    }
    assert {(s.rule.focus, s.entity) for s in found.suggestions if s.entity[0] == "<"} == missing


def check_trees(found, truth, confidence):
    assert found.trees
    for tree in found.trees:
        target = tree.target, tree.target_kind
        meeting = set.intersection(*map(truth.meeting, tree.branches))
        assert meeting == truth.greedy([r for r in found.rules if r.focus == target], confidence)
        assert (tree.support, tree.confidence) == (
            len(meeting),
            len(meeting) / len(truth.targets[target]),
        )


@pytest.mark.parametrize("seed", range(max(2, SEEDS // 3)))
def test_trees_are_greedy(files, seed):
    graph = RandomGraph(seed)
    found = mine(files.put(graph.text), min_tree_confidence=0.3)
    check_trees(found, Reference(graph.triples), 0.3)


@pytest.mark.parametrize("seed", range(max(2, SEEDS // 3)))
def test_a_dropped_rule_is_met_by_the_same_entities_as_a_kept_one(files, seed):
    graph = RandomGraph(seed)
    held, truth = files.put(graph.text), Reference(graph.triples)
    kept, everything = (set(mine(held, keep_implied=keep).rules) for keep in (False, True))
    assert kept < everything
    for rule in everything - kept:
        longer = (
            k for k in kept if k.focus == rule.focus and k.path[: len(rule.path)] == rule.path
        )
        assert any(truth.meeting(k) == truth.meeting(rule) for k in longer)


def test_what_is_trivial_or_implied_is_left_out(files):
    held = files.turtle("""
        :Region rdfs:subClassOf :Place .
        :Place rdfs:subClassOf :Area . :Area rdfs:subClassOf :Place .
        :a a :Mint ; :in :r, :s ; :by :x . :b a :Mint ; :in :r, :t ; :by :y .
        :r a :Region . :s a :Region . :t a :Area . :x :name "x" . :y :name "y" .
    """)
    assert set(short(mine(held, targets=EX + "Mint"))) == {
        "2 in of class Area",
        "1 in of class Region",
        "2 in of class Region",
        "1 by/name",
    }
    assert short(mine(held, targets=EX + "name")) == {"1 ^by of class Mint": (2, 1, 1)} | {
        "1 ^by/in of class Region": (2, 1, 1),
        "2 ^by/in of class Area": (2, 1, 1),
        "2 ^by/in of class Region": (1, 0.5, 1),
        "1 ^name/^by of class Mint": (2, 1, 1),
    }


def test_a_hub_takes_no_memory(files):
    """In and out of the hub there are 900 million pairs, which take gigabytes as a matrix."""
    held = files.turtle("".join(f":a{n} a :A ; :p :hub . :b{n} :q :hub ." for n in range(30_000)))
    mine(files.turtle(":a :p :b ."))  # The imports are not what is measured.
    tracemalloc.start()
    try:
        found = mine(held, targets=EX + "A", max_length=3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert short(found)["5 p/^q"] == (30_000, 1, 1)
    assert peak < 50 * 2**20


@SEARCHES
def test_paths_through_blank_nodes(home, search):
    person = ":p{0} a :Person ; :held [ a :Post ; :at [ :city :c{0} ] ] . :c{0} a :City ."
    held = home.turtle("".join(map(person.format, range(4))))
    found = mine(held, targets=[EX + "Person", EX + "Post"], max_length=3, search=search)
    assert short(found) == dict.fromkeys(
        (
            "1 held of class Post",
            "1 held/at/city of class City",
            "1 ^held of class Person",
            "1 at/city of class City",
        ),
        (4, 1, 1),
    )


def test_doubles_that_a_server_prints_alike_stay_apart(home):
    held = home.turtle(":a a :A ; :p 1.00000001e0, 1.00000002e0 .")
    assert set(short(mine(held, targets=EX + "A"))) == {"2 p"}


def test_a_threshold_is_met_exactly():
    assert 0.07 * 100 > 7
    assert [least_support(share, 100) for share in (0, 0.07, 0.071, 1)] == [1, 7, 8, 100]
