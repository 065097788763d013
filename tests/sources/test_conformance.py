"""The main job on every server, with its engine recognised and with `--engine standard`.

COSE_TEST_ON_REQUEST=1 adds the servers that CI does not install.
"""

import os

import pytest

import cose_sparql as api
from tests.support import servers
from tests.support.homes import EX, DefaultGraphHome, ServerHome, ntriples, truth
from tests.support.proxy import Answer, Proxy
from tests.support.random_graphs import RandomGraph, as_text
from tests.support.validation import violations

NAMES = [*servers.ENGINES, *servers.FURTHER]
WITHOUT_GRAPHS = "blazegraph-triples", "blazegraph-inference"
BOOKS = """
:Novel rdfs:subClassOf :Book .
:b1 a :Book ; :title "😀 Zoë" ; :pages 1 ; :by :ann ; :note [ :says "x" ] ; :no 5 .
:b1 :year "-0044"^^xsd:gYear .
:b2 a :Novel ; :title "ab" ; :pages 20 ; :by :ann, <http://example.org/Ren%C3%A9+1> .
:ann a :Person ; :name "Ann"@en, "Anne"@fr ; :mark "😀" .
<http://example.org/Ren%C3%A9+1> a :Person ; :name "René"@fr ; :mark "😀😀" .
"""
PLACE = ':ann :at "POINT(1 2)"^^<http://www.opengis.net/ont/geosparql#wktLiteral> .'


@pytest.fixture(params=NAMES)
def name(request):
    if request.param in servers.ON_REQUEST and not os.environ.get("COSE_TEST_ON_REQUEST"):
        pytest.skip("COSE_TEST_ON_REQUEST is not set")
    return request.param


@pytest.fixture
def place(name, server_of):
    if name in WITHOUT_GRAPHS:
        with ServerHome(server_of("oxigraph")) as states:
            yield DefaultGraphHome(server_of(name), states)
    else:
        with ServerHome(server_of(name)) as home:
            yield home


@pytest.fixture(params=["recognised", "standard"])
def how(request, name):
    if request.param == "recognised":
        return {"connection": api.Connection(retries=0)}
    if name in ("blazegraph-inference", "graphdb"):
        pytest.skip("standard SPARQL cannot turn inference off")
    return {"connection": api.Connection(engine="standard", retries=0)}


def test_probe(name, place):
    place.turtle(BOOKS)
    facts = api.probe(place.server.url)
    is_virtuoso = place.engine == "virtuoso"
    assert facts.engine == ("standard" if name == "rdflib" else place.engine)
    assert facts.has_graphs == (name not in WITHOUT_GRAPHS)
    is_java_utf16 = place.engine in ("blazegraph", "rdf4j", "graphdb")
    assert facts.length_unit == ("UTF-16 units" if is_java_utf16 else "characters")
    assert facts.compares_by_value is is_virtuoso
    assert facts.rounds_numbers is is_virtuoso
    assert facts.keeps_percent_signs == (name != "rdflib")
    assert (facts.method, facts.results, facts.writable) == ("POST", "json", True)


@pytest.mark.parametrize("via", ["queries", "download"])
def test_extract(place, how, via):
    connection = api.Connection(engine=how["connection"].engine, via=via, retries=0)
    held = place.put(RandomGraph(2).text + ntriples(BOOKS + PLACE))
    result = held.extract(connection=connection)
    assert result.stats.classes == held.truth
    assert result.stats.triples == len(held.triples)


def test_facets(place, how, files):
    held = place.turtle(BOOKS)
    on_server = held.extract(facets="all", **how).shapes
    assert on_server.serialize() == files.turtle(BOOKS).extract(facets="all").shapes.serialize()


@pytest.mark.parametrize("classes", [(), [EX + "Item"]])
def test_sample(place, how, files, classes):
    text = "".join(f":i{n} a :Item ; :n {n} ; :by :p{n % 3} . :p{n % 3} a :P ." for n in range(30))
    text += "".join(f":i{n} :rare 1 ." for n in range(0, 30, 4))
    drawn = place.turtle(text).extract(sample=9, seed=4, classes=classes, **how)
    same = files.turtle(text).extract(sample=9, seed=4, classes=classes)
    assert drawn.stats.classes[EX + "Item"]["sample"] == 9
    assert drawn.shapes.serialize() == same.shapes.serialize()


def test_update_by_comparing_graphs(name, place, how):
    graph = RandomGraph(9)
    place.put(graph.text + ntriples(BOOKS)).extract(state=place.state, **how)
    graph.edit()
    later = BOOKS.replace(":pages 1 ", ":pages 1.0 ").replace('"René"@fr', '"René"@fr, "R"')
    later += ":ann <http://example.org/%C3%A2ge+1> 30 ."
    held = place.put(graph.text + ntriples(later + PLACE))
    result = held.update(state=place.state, strategy="incremental", **how)
    assert result.version.route == ("full" if name in WITHOUT_GRAPHS else "incremental")
    assert result.stats.classes == held.truth == api.stats(place.state).classes
    assert api.verify(held.source, graphs=held.graphs, state=place.state, **how) == []


def test_update_by_change_files(place, how, tmp_path):
    plain = BOOKS.replace(':note [ :says "x" ] ;', "")
    old = place.turtle(plain)
    old.extract(state=place.state, **how)
    gone = ":b2 :pages 20 ."
    came = "<http://example.org/Ren%C3%A9+1> a :Author ; :age 3 ."
    (tmp_path / "removed.nt").write_text(ntriples(gone))
    (tmp_path / "added.nt").write_text(ntriples(came))
    held = place.turtle(plain.replace(":pages 20 ;", "") + came, replacing=old)
    log = {"added": "added.nt", "removed": "removed.nt", "strategy": "incremental"}
    result = held.update(state=place.state, **log, **how)
    assert (result.version.route, result.stats.classes) == ("incremental", held.truth)


def test_audit(place, how):
    old = place.turtle(BOOKS)
    call = {"source": old.source, "graphs": old.graphs, "state": place.state, **how}
    assert not api.audit(**call).failed
    place.turtle(BOOKS.replace(':title "ab"', ":title 7"), replacing=old)
    found = api.audit(**call)
    assert found.failed
    assert {one.examples for one in found.findings if one.fails} == {(f"<{EX}b2>",)}


def test_validate(place, how, files, tmp_path):
    shapes = files.turtle(BOOKS).extract(facets="all").shapes
    held = place.turtle(BOOKS)
    assert api.validate(held.source, graphs=held.graphs, shapes=shapes, **how).conforms
    # One character is too short, although it has two UTF-16 units.
    held = place.turtle(BOOKS.replace('"ab"', '"😀", "abc"').replace(":pages 1 ", ":pages 0 "))
    report = api.validate(held.source, graphs=held.graphs, shapes=shapes, **how)
    assert len(report.violations) == len(violations(held.triples, shapes)) >= 4


def test_changes(name, place, how):
    if name in WITHOUT_GRAPHS:
        with pytest.raises(api.InputError, match="has no named graphs"):
            api.changes(place.server.url, graphs=["urn:a", "urn:b"], **how)
        return
    numbers = ":b1 :weight 1.123456789012345671 ; :size 1.2345671e0 ."
    later = BOOKS.replace(":pages 1 ", ":pages 1.0 ") + numbers.replace("71", "72")
    graphs = [*place.turtle(BOOKS + numbers).graphs, *place.turtle(later).graphs]
    patch = api.changes(place.server.url, graphs=graphs, **how)
    changed = {f"<{EX}{local}>" for local in ("pages", "weight", "size")}
    assert {p for _, p, _ in patch.added} == {p for _, p, _ in patch.removed} == changed
    assert len({*patch.added, *patch.removed}) == 6


def test_all_graphs_leaves_out_states_and_the_servers_own(name, how, launch, caplog):
    if name in WITHOUT_GRAPHS:
        pytest.skip("it has one graph")
    engine, settings = servers.FURTHER.get(name, (name, {}))
    server, graph = launch(engine, **settings), RandomGraph(1)
    triples = sorted(graph.triples)
    held = [*server.triples(server.load(as_text(triples[:50])))]
    held += server.triples(server.load(as_text(triples[30:])))
    if engine not in ("virtuoso", "rdflib"):  # They take no triple without a graph.
        server.update("INSERT DATA { <urn:only:here> a <urn:Default> }")
        held += [t for t in server.triples(None) if t.subject.value == "urn:only:here"]
    state = api.StateGraph("urn:state", server.url)
    for via in ("queries", "queries", "download"):
        connection = api.Connection(engine=how["connection"].engine, via=via)
        result = api.extract(server.url, graphs="*", state=state, connection=connection)
        assert result.stats.classes == truth(set(held))
        assert result.stats.triples == len(set(held))
    assert "--all-graphs" not in caplog.text
    default = api.extract(server.url, **how)
    is_union = engine not in ("oxigraph", "fuseki")
    assert (default.stats.classes == result.stats.classes) == is_union
    assert ("--all-graphs" in caplog.text) != is_union


def test_a_bounded_sample(place, how):
    def without_hashes(request):
        return Answer(504) if "MD5" in request.query else request.forward()

    held = place.turtle(
        "".join(f":i{n} a :Item ; :n {n} ; :by :p, :q, [] ." for n in range(9)) + ":p a :P ."
    )
    with Proxy(place.server, without_hashes) as proxy:
        drawn = api.extract(proxy.url, graphs=held.graphs, classes=EX + "Item", sample=3, **how)
    assert drawn.stats.classes == {
        EX + "Item": held.truth[EX + "Item"] | {"sample": 3, "bounded": True}
    }


def test_a_very_long_text_matches_no_pattern(place, how, files):
    shapes = files.turtle(':a a :A ; :mail "a@example.org" .').extract(facets="patterns").shapes
    # Virtuoso 7.2.5 tells the syntax of an upload from its first lines, which must be short.
    start = "".join(f":e{n} :p {n} ." for n in range(100))
    held = place.turtle(f'{start} :a a :A ; :mail "{"x" * 100_000}" .')
    assert "sh:pattern" not in held.extract(facets="patterns", **how).shapes.serialize()
    assert not api.validate(held.source, graphs=held.graphs, shapes=shapes, **how).conforms
