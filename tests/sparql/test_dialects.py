import time

import pytest

import cose_sparql as api
from cose_sparql.sparql.dialects import recognise
from tests.support.proxy import Proxy
from tests.support.random_graphs import RandomGraph


def test_probe(server_home):
    held = server_home.turtle(":a a :A ; :p 1 .")
    held.extract(state=server_home.state)
    facts = api.probe(server_home.server.url)
    assert (facts.engine, facts.writable) == (server_home.engine, True)
    assert facts.row_cap == (10_000 if facts.engine == "virtuoso" else None)
    assert facts.graphs[held.graphs[0]] == 2
    assert server_home.state.iri in facts.state_graphs
    assert server_home.state.iri not in facts.graphs


def test_virtuoso_is_recognised_behind_a_proxy(virtuoso):
    def anonymous(request):
        answer = request.forward()
        answer.headers["server"] = "nginx"
        return answer

    with Proxy(virtuoso, anonymous) as proxy:
        assert api.probe(proxy.url).engine == "virtuoso"


@pytest.mark.parametrize(("engine", "overlaps"), [("virtuoso", False), ("standard", True)])
def test_virtuoso_counts_its_totals_alone(virtuoso, engine, overlaps):
    graph, spans = virtuoso.load("<urn:a> a <urn:A> ; <urn:p> 1 ."), []

    def linger_on_totals(request):
        is_totals, started = "isBlank(?s) || isBlank(?o)" in request.form["query"], time.monotonic()
        time.sleep(0.5 * is_totals)
        answer = request.forward()
        spans.append((is_totals, started, time.monotonic()))
        return answer

    with Proxy(virtuoso, linger_on_totals) as proxy:
        api.extract(proxy.url, graphs=graph, connection=api.Connection(engine=engine))
    totals = [(start, end) for is_totals, start, end in spans if is_totals]
    assert len(totals) == 2
    assert any(start < ended < end for start, end in totals for *_, ended in spans) == overlaps


def test_the_standard_dialect_works_everywhere(server_home):
    graph, standard = RandomGraph(9), api.Connection(engine="standard")
    server_home.put(graph.text).extract(state="s", connection=standard)
    graph.edit()
    held = server_home.put(graph.text)
    result = held.update(state="s", strategy="incremental", connection=standard)
    assert result.stats.classes == held.truth


@pytest.mark.parametrize(
    ("engine", "url", "headers", "body"),
    [
        ("graphdb", "http://h/repositories/r", {"server": "GraphDB/10.6"}, b"{}"),
        ("rdf4j", "http://h/rdf4j-server/repositories/r", {}, b"{}"),
        ("blazegraph", "https://query.wikidata.org/sparql", {"server": "nginx"}, b"{}"),
        ("qlever", "http://h/api", {}, b'{"results": {}, "meta": {}}'),
        ("stardog", "http://h:5820/db/query", {}, b"{}"),
        ("neptune", "https://db.eu-west-1.neptune.amazonaws.com:8182/sparql", {}, b"{}"),
        ("standard", "http://h/sparql", {"server": "Apache"}, b"{}"),
    ],
)
def test_engines_known_from_documentation(engine, url, headers, body):
    assert recognise(url, headers, body).name == engine


@pytest.mark.parametrize(
    ("engine", "switch"), [("graphdb", "infer"), ("blazegraph", "includeInferred")]
)
def test_inference_is_turned_off(oxigraph, engine, switch):
    graph = oxigraph.load("<urn:a> a <urn:A> .")
    with Proxy(oxigraph) as proxy:
        api.extract(proxy.url, graphs=graph, connection=api.Connection(engine=engine))
    assert {request.form[switch] for request in proxy.requests} == {"false"}
