from collections import Counter

import pytest

from cose_sparql import MeasurementError
from cose_sparql.api.arguments import as_place
from cose_sparql.api.opening import opened
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.sources.endpoint import transactions
from tests.evolution import reference
from tests.evolution.extent import only_whole
from tests.support.homes import EX, ServerHome
from tests.support.random_graphs import RandomGraph
from tests.support.servers import WHOLE


def assert_gathers(held, typing=RDF_TYPE):
    with opened(None) as run:
        found = run.source(as_place(held.source), held.graphs).graph(typing).transactions().of_all()
    truth = reference.transactions(held.triples, typing)
    assert found.named == reference.named(truth)
    assert found.weighted == Counter(truth.values())
    return found


def test_items_by_hand(home):
    held = home.turtle(':a a :A, "x" ; :p :b, 1 ; :q :far . :b a :B, :C . :odd a "no class" .')
    p, q = EX + "p", EX + "q"
    assert assert_gathers(held).named == {
        f"<{EX}a>": {
            ("class", "", EX + "A"),
            *(("out", p, cls) for cls in ("", EX + "B", EX + "C")),
            ("out", q, ""),
        },
        f"<{EX}b>": {
            *(("class", "", EX + cls) for cls in "BC"),
            *(("in", p, cls) for cls in ("", EX + "A")),
        },
        f"<{EX}far>": {("in", q, ""), ("in", q, EX + "A")},
    }


@pytest.mark.parametrize("seed", range(20 if WHOLE else 3))
def test_random_graphs(home, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(transactions, "_TRIPLES_PER_QUERY", 10)
    assert_gathers(home.put(RandomGraph(seed + 4).text), EX + "p" if seed == 2 else RDF_TYPE)


def test_a_triple_in_two_graphs_counts_once(server_home):
    held, other = (server_home.turtle(":a a :A ; :p :b, 1 .") for _ in range(2))
    held.graphs += other.graphs
    assert len(assert_gathers(held).named) == 2


@only_whole
def test_a_server_that_cuts_its_answers(launch):
    with ServerHome(launch("virtuoso", ResultSetMaxRows="25")) as home:
        graph = RandomGraph(5, entities=80)
        held = home.put(graph.text)
        assert_gathers(held)


def test_a_graph_that_changes_meanwhile_is_loud(oxigraph):
    with ServerHome(oxigraph) as home, opened(None) as run:
        held = home.turtle(":a a :A ; :p 1 .")
        graph = run.source(as_place(held.source), held.graphs).graph(RDF_TYPE)
        graph.totals()
        oxigraph.load(f"<{EX}a> <{EX}p> <{EX}b> .", held.graphs[0])
        with pytest.raises(MeasurementError, match="changed while"):
            graph.transactions().of_all()


@only_whole
@pytest.mark.parametrize("name", ["qudt/v10-3.5.0.nt.gz", "nomisma/v01-2016-12-28.nt.gz"])
def test_real_graphs(home, data, name):
    assert_gathers(home.put(data / name))
