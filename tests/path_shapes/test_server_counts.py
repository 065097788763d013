"""What a server counts for a path, beside brute force."""

import itertools
import os
import random

import pytest

from cose_sparql.api.arguments import as_place
from cose_sparql.api.opening import opened
from cose_sparql.model.paths import Head, Rule, Target
from cose_sparql.model.terms import RDF_TYPE
from tests.path_shapes.reference import Reference
from tests.path_shapes.test_search import SEARCHES, mine, short
from tests.support.homes import EX
from tests.support.random_graphs import CLASSES, SUBCLASS, TYPE, RandomGraph, as_text
from tests.support.servers import WHOLE

SEEDS = int(os.environ.get("COSE_TEST_SEEDS", 1))


@pytest.mark.parametrize("seed", range(2, 2 + SEEDS))
def test_paths_of_every_direction(server_home, seed):
    graph = RandomGraph(seed, entities=16)
    graph.triples |= {(CLASSES[n], SUBCLASS, CLASSES[n + 1]) for n in (0, 3)}
    if seed % 2 == 0:  # Classes with a blank subclass take another pattern.
        graph.triples |= {("_:class", SUBCLASS, cls) for cls in CLASSES[:4]}
        graph.triples |= {(f"<{EX}e{n}>", TYPE, "_:class") for n in range(6)}
    held = server_home.put(as_text(t for t in sorted(graph.triples) if "^^" not in t[2]))
    truth, pick = Reference(held.triples), random.Random(seed).choice
    properties, classes = [EX + name for name in ("p", "q", "r", "für")], sorted(truth.instances)
    ways = (way for n in (2, 3) for way in itertools.product(["", "^"], repeat=n))
    heads = [
        Head(tuple(w + pick(properties) for w in way), pick([None, pick(classes)])) for way in ways
    ]
    large = sorted(t for t, members in truth.targets.items() if len(members) > 4)
    target = Target(*pick([pick(large), pick([t for t in large if t[1] == "class"] or large)]))
    members = truth.targets[target]
    with opened(None, None, place := as_place(held.source)) as run:
        counts = (
            run.source(place, held.graphs).graph(RDF_TYPE).walks().counts_in_place(lambda: None)
        )
        assert counts.size(target) == len(members)
        for who, nodes in ((target, members), (None, truth.nodes)):
            assert counts.supports(who, heads, 3) == [
                [sum(ends[node] >= least for node in nodes) for least in (1, 2, 3)]
                for ends in itertools.starmap(truth.counts, heads)
            ]
        rules = [Rule(*target, *head, pick([1, 2]), 0, 0, 0) for head in heads[1::2]]
        first, *others = meeting = [*map(truth.meeting, rules)]
        sets = counts.overlap(rules[:1], rules[1:])
        assert [(a & b).bit_count() for a, b in itertools.product(sets, repeat=2)] == [
            len(first & a & b) for a, b in itertools.product(others, repeat=2)
        ]
        named = {gap.entity for gap in counts.gaps(rules[-1], 100) if gap.entity[0] != "_"}
        assert named == {node for node in members - meeting[-1] if node[0] != "_"}


def test_a_hub_is_not_multiplied_out(server_home):
    """With the whole run's 400 million pairs, a server would not answer."""
    n = 20_000 if WHOLE else 300
    held = server_home.turtle("".join(f":a{k} a :A ; :p :hub . :b{k} :q :hub ." for k in range(n)))
    found = mine(held, targets=EX + "A", search="heuristic", time_budget="2m")
    assert short(found) == {"5 p/^q": (n, 1, 1)}


def test_instances_of_blank_subclasses(server_home):
    held = server_home.turtle("""
        _:low rdfs:subClassOf _:high . _:high rdfs:subClassOf :Small . :Small rdfs:subClassOf :A .
        :a a _:low ; :p :d . :b a _:high ; :p :d . :c a :Small ; :p :c . :d a _:low .
    """)
    found = short(mine(held, targets=EX + "A", search="heuristic", max_length=1))
    assert found["1 p of class Small"] == (3, 3 / 4, 1)


@SEARCHES
def test_a_triple_in_two_graphs_and_an_iri_that_no_query_can_hold(server_home, search):
    odd = "urn:x:a/../b"
    turtle = f":a a :A ; <{odd}> :b . :b :q [ :r 1 ], :c ."
    first, second = server_home.turtle(turtle), server_home.turtle(":a a :A . :b :q :c .")
    if f"<{odd}>" not in {str(triple.predicate) for triple in first.triples}:
        pytest.skip("this server rewrites the IRI on loading")
    first.graphs += second.graphs
    found = mine(first, targets=EX + "A", search=search)
    assert short(found) == {f"2 {odd}/q": (1, 1, 1)}


def test_long_texts_that_differ_at_their_end(server_home):
    text = "word " * 5000
    held = server_home.turtle(
        f':a a :A ; :p :b, :c . :b :q "{text}1", "{text}2" . :c :q "{text}2" .'
    )
    found = mine(held, targets=EX + "A", search="heuristic")
    assert set(short(found)) == {"2 p", "2 p/q"}
