"""Stores that are too large for any scan."""

import json

import pytest

import cose_sparql as api
from tests.support.homes import EX, ServerHome
from tests.support.proxy import Answer, Proxy
from tests.support.validation import violations

pytestmark = pytest.mark.usefixtures("no_backoff")

BIG, SMALL = EX + "Big", EX + "Small"
GRAPH = (
    "".join(f":b{n} a :Big ; :p {n} ; :likes :s{n % 5} ." for n in range(200))
    + "".join(f":s{n} a :Small ; :name 'x' ; :owns :b{n} ." for n in range(5))
    + ":b0 a :Red, :Round . :s0 :sees :b0, :odd . :odd a :Odd ."
    + "".join(f"[] a :Nameless ; :p {n} ." for n in range(30))
)


def limited(counts_by_index=False):
    """A query fails unless it keeps to the small class, to listed entities or to a LIMIT."""

    def behaviour(request):
        query = request.query
        reads_data = "?s ?p ?o" in query or "-ns#type> " in query
        is_bounded = "LIMIT" in query or "VALUES ?s" in query
        keeps_to_small = f"<{SMALL}>" in query and f"<{BIG}>" not in query
        is_size = counts_by_index and "BIND(<" in query and "AS ?c)" in query
        fits = not reads_data or is_bounded or keeps_to_small or is_size
        return request.forward() if fits else Answer(504)

    return behaviour


@pytest.fixture
def held(oxigraph):
    with ServerHome(oxigraph) as home:
        yield home.turtle(GRAPH)


def test_a_small_class_is_exact_and_sound_with_no_scan(oxigraph, held):
    with Proxy(oxigraph, limited()) as proxy:
        result = api.extract(proxy.url, graphs=held.graphs, classes=SMALL, sample=50)
    assert result.stats.classes == {SMALL: held.truth[SMALL]}
    assert not result.shapes.estimated
    assert violations(held.triples, result.shapes) == []


@pytest.mark.parametrize("has_index", [False, True])
def test_a_bounded_draw_says_what_it_is(oxigraph, held, cose, has_index):
    call = "--graph", *held.graphs, "--class", BIG, "--sample", 20, "--state", "s"
    with Proxy(oxigraph, limited(has_index)) as proxy:
        outcome = cose("extract", proxy.url, *call, "-o", "shapes.ttl", "-q")
        assert cose("audit", proxy.url, *call).code == cose("audit", proxy.url, *call).code == 0
    assert (outcome.code, "not uniform" in outcome.err) == (0, True)
    assert ("is not known" in outcome.err) != has_index
    big = json.loads(cose("stats", "--state", "s", "--format", "json").out)["classes"][BIG]
    assert (big["entities"], big["sample"], big["bounded"]) == (200 if has_index else 20, 20, True)
    assert big["properties"][EX + "likes"]["types"] == {
        f"class {SMALL}": {"support": big["entities"], "values": big["entities"]}
    }
    for kind in ("turtle", "json", "shex"):
        text = cose("shapes", "--state", "s", "--format", kind).out
        assert "bounded" in text
        assert "confidenceLow" not in text
    assert "no uniform sample" in cose("stats", "--state", "s").out
    assert "sh:BlankNode ;" not in cose("shapes", "--state", "s").out


def test_a_bounded_draw_of_blank_nodes(oxigraph, held):
    with Proxy(oxigraph, limited()) as proxy:
        result = api.extract(proxy.url, graphs=held.graphs, classes=EX + "Nameless", sample=7)
    assert result.stats.classes[EX + "Nameless"]["properties"][EX + "p"]["cardinality"] == {"1": 7}


def test_a_class_that_is_not_there(held):
    with pytest.raises(api.InputError, match="no instance of urn:Absent"):
        held.extract(classes="urn:Absent", sample=5)


@pytest.mark.parametrize(
    ("tried", "advice"),
    [
        ([], "--class C --sample N"),
        (["--sample", 9], "Add --class C"),
        (["--class", BIG], "add --sample"),
    ],
)
def test_advice_is_never_what_was_tried(oxigraph, held, cose, tried, advice):
    with Proxy(oxigraph, limited()) as proxy:
        outcome = cose("extract", proxy.url, "--graph", *held.graphs, *tried)
    assert (outcome.code, advice in outcome.err) == (3, True)
    assert not tried or tried[0] not in outcome.err


def test_an_audit_sees_its_only_class_go(oxigraph, held):
    call = {"graphs": held.graphs, "state": "s", "classes": SMALL, "sample": 3}
    api.audit(held.source, **call)
    oxigraph.update(f"DELETE WHERE {{ GRAPH <{held.graphs[0]}> {{ ?s a <{SMALL}> }} }}")
    assert [one.rule for one in api.audit(held.source, **call).findings] == ["class-removed"]
