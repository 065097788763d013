"""Samples are uniform, without replacement, repeatable, and the same on every source."""

import hashlib
import json
from collections import Counter

import pytest

import cose_sparql as api
from tests.support.homes import EX, truth
from tests.support.proxy import Proxy, capped
from tests.support.random_graphs import RandomGraph


def marked(entities):
    """Each entity has a property of its own, so the shapes show who was drawn."""
    return "".join(f":e{n} a :A ; :p{n} 1 . " for n in range(entities))


def drawn(held, size, seed):
    properties = held.extract(sample=size, seed=seed).stats.classes[EX + "A"]["properties"]
    return {int(name.removeprefix(EX + "p")) for name in properties}


def first_by_hash(names, size, seed):
    return sorted(names, key=lambda name: hashlib.md5(f"{seed}:{name}".encode()).hexdigest())[:size]


def test_samples_are_uniform(home):
    entities, size, seeds = 200, 50, 16
    held = home.turtle(marked(entities))
    samples = [drawn(held, size, seed) for seed in range(seeds)]
    assert {len(sample) for sample in samples} == {size}
    assert len(set(map(frozenset, samples))) == seeds
    assert drawn(held, size, 3) == samples[3]
    times, share = Counter(n for sample in samples for n in sample), size / entities
    spread = sum((times[n] - seeds * share) ** 2 for n in range(entities))
    # Chi-squared with 199 degrees of freedom lies within these bounds 999 times in 1,000.
    assert 139 < spread / (seeds * share * (1 - share)) < 272


@pytest.mark.parametrize("size", [1, 7, 1500])
def test_every_source_draws_the_same(home, size):
    names = first_by_hash([f"{EX}e{n}" for n in range(2000)], size, 5)
    expected = {int(name.removeprefix(EX + "e")) for name in names}
    assert drawn(home.turtle(marked(2000)), size, 5) == expected


def test_a_sample_is_counted_like_the_whole(home):
    graph = RandomGraph(0, entities=40)
    held = home.put("".join(line for line in graph.text.splitlines(True) if line[0] != "_"))
    result, whole = held.extract(sample=4), held.truth
    for cls, about in result.stats.classes.items():
        members = [
            s.value for s, p, o in held.triples if p.value.endswith("#type") and o.value == cls
        ]
        chosen = first_by_hash(members, 4, 0)
        part = truth(
            t for t in held.triples if t[0].value in chosen or t[1].value.endswith("#type")
        )
        scale = len(members) / len(chosen)
        assert (about["entities"], about.get("sample", len(members))) == (
            whole[cls]["entities"],
            len(chosen),
        )
        assert {
            (prop, name): tally["support"]
            for prop, cell in about["properties"].items()
            for name, tally in cell["types"].items()
        } == {
            (prop, name): round(tally["support"] * scale)
            for prop, cell in part[cls]["properties"].items()
            for name, tally in cell["types"].items()
        }


def test_a_capped_server_draws_the_same(oxigraph, files):
    held = files.turtle("".join(f":e{n} a :A ; :p{n % 3} 1 . " for n in range(60)))
    graph = oxigraph.load(held.source)
    with Proxy(oxigraph, capped(10)) as proxy:
        assert (
            api.extract(proxy.url, graphs=graph, sample=20).stats == held.extract(sample=20).stats
        )
    assert not any("isBlank(?o), 1, 0" in request.query for request in proxy.requests)


def test_intervals_hold_the_true_share(files):
    lines = (
        f":e{n} a :A " + "".join(f"; :p{k} 1 " for k in range(1, 41) if n * k % 101 < 2 * k) + "."
        for n in range(1500)
    )
    held = files.turtle(" ".join(lines))
    true = {
        p: sum(c["cardinality"].values()) / 1500
        for p, c in held.truth[EX + "A"]["properties"].items()
    }
    hits = [
        shape.interval[0] <= true[shape.path] <= shape.interval[1]
        for seed in range(10)
        for shape in held.extract(sample=300, seed=seed).shapes.node_shapes[0].properties
    ]
    assert 0.91 < sum(hits) / len(hits) < 0.99


def test_estimates_say_so_everywhere_and_ever_after(home, cose):
    state = home.state_arguments
    held = home.turtle(marked(30) + ":b a :B ; :q 1 .")
    first = cose("extract", *held.arguments, *state, "--sample", 10)
    later = cose("update", *home.turtle(marked(31)).arguments, *state)
    for outcome in (first, later):
        assert "These are estimates" in outcome.err
        assert outcome.out.startswith("# Estimated from a sample")
        assert "cose:sampleSize 10" in outcome.out
    assert first.out.count("cose:confidenceLow") == 10
    shapes = json.loads(cose("shapes", *state, "--format", "json").out)
    assert shapes["estimated"]
    assert all("confidence_interval" in constraint for constraint in shapes["constraints"])
    marks = {
        "json": '"estimated": true',
        "table": "sample of 10",
        "csv": ",10,0.",
        "void": "cose:estimated true",
    }
    for format, mark in marks.items():
        assert mark in cose("stats", *state, "--format", format).out
    assert "sampled" in cose("log", *state).out
    assert cose("verify", *state).code == 0
    assert "is an estimate" in cose("update", *state, "--method", "tss").err
    assert held.extract(state=home.state).stats.classes == held.truth


@pytest.mark.parametrize("named", [0, 10])
def test_blank_instances_are_sampled_too(home, named):
    held = home.turtle(marked(named) + "".join(f"[] a :A ; :p{n} 1 . " for n in range(named, 20)))
    samples = [drawn(held, 8, seed) for seed in range(5)]
    assert {len(sample) for sample in samples} == {8}
    assert drawn(held, 8, 2) == samples[2]
    blank = {n for sample in samples for n in sample if n >= named}
    assert len(blank) > 8 - named // 2
