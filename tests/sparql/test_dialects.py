import time
from pathlib import Path
from urllib.parse import unquote_plus, urlencode

import pytest

import cose_sparql as api
from cose_sparql.sparql.dialects import recognise
from tests.support.homes import ServerHome, ntriples, truth
from tests.support.proxy import Answer, Proxy, with_rows
from tests.support.random_graphs import XSD, RandomGraph


def test_probe(server_home):
    held = server_home.turtle(":a a :A ; :p 1 .")
    held.extract(state=server_home.state)
    facts = api.probe(server_home.server.url)
    assert (facts.engine, facts.writable) == (server_home.engine, True)
    assert facts.row_cap == (10_000 if facts.engine == "virtuoso" else None)
    assert facts.graphs[held.graphs[0]] == 2
    assert server_home.state.iri in facts.state_graphs
    assert server_home.state.iri not in facts.graphs


@pytest.mark.parametrize("tagged", [{}, {"datatype": {"type": "uri", "value": XSD + "string"}}])
def test_virtuoso_is_recognised_behind_a_proxy(virtuoso, tagged):
    """It answers in both of these ways when it is asked for a tagged string's datatype."""

    def respelt(row):
        if row.get("name", {}).get("value") != "tagged":
            return row
        return {name: value for name, value in row.items() if name != "datatype"} | tagged

    def anonymous(request):
        answer = with_rows(request, lambda rows: [*map(respelt, rows)])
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


def test_a_server_that_takes_only_get_and_gives_only_xml(oxigraph):
    def old_fashioned(request):
        if request.method == "POST":
            return Answer(405)
        if "xml" not in request.headers["accept"]:
            return Answer(406)
        if len(request.path) > 2000:
            return Answer(414)
        return request.forward()

    graph = RandomGraph(2)
    with ServerHome(oxigraph) as home, Proxy(oxigraph, old_fashioned) as proxy:
        held = home.put(graph.text)
        assert api.extract(proxy.url, graphs=held.graphs, state="s").stats.classes == held.truth
        graph.edit()
        held = home.put(graph.text)
        result = api.update(graphs=held.graphs, state="s", strategy="incremental")
        assert (result.version.route, result.stats.classes) == ("incremental", held.truth)
        facts = api.probe(proxy.url)
    assert (facts.method, facts.results, facts.writable) == ("GET", "xml", False)


def test_a_server_that_decodes_a_query_twice(oxigraph):
    def twice(request):
        request.body = urlencode({k: unquote_plus(v) for k, v in request.form.items()}).encode()
        return request.forward()

    odd = "http://example.org/Caf%C3%A9+1"
    with ServerHome(oxigraph) as home, Proxy(oxigraph, twice) as proxy:
        held = home.turtle(f":a a <{odd}> ; :p 1 . :b a :B .")
        counted = api.extract(proxy.url, graphs=held.graphs, classes=odd).stats.classes
        assert not api.probe(proxy.url).keeps_percent_signs
        assert counted == {odd: held.truth[odd]}


def test_a_page_that_takes_everything_is_no_write_access(oxigraph):
    def welcoming(request):
        return Answer(200, b"<html>Welcome") if request.is_update else request.forward()

    with Proxy(oxigraph, welcoming) as proxy:
        assert not api.probe(proxy.url).writable


@pytest.mark.parametrize(
    ("engine", "refused", "status"),
    [("virtuoso", "bif:", 400), ("virtuoso", "bif:", 500), ("oxigraph", "NOT EXISTS", 400)],
)
def test_a_refused_form_gives_way_to_a_plainer_one(engine, refused, status, server_of, no_backoff):
    def refusing(request):
        return Answer(status, b"Not here") if refused in request.query else request.forward()

    server = server_of(engine)
    with ServerHome(server) as home, Proxy(server, refusing) as proxy:
        held = home.put(RandomGraph(1).text)
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth
    assert any(refused in request.query for request in proxy.requests)
    assert not any("MD5" in request.query for request in proxy.requests)


@pytest.mark.parametrize("engine", [None, "qlever"])
def test_two_spellings_of_a_datatype_make_no_drift(oxigraph, engine):
    """QLever's rows say xsd:decimal where its DATATYPE says xsd:double."""

    def respelt(rows):
        for value in (value for row in rows for value in row.values()):
            if value.get("datatype", "").endswith("#double"):
                value["datatype"] = value["datatype"].replace("#double", "#decimal")
        return rows

    old = ":a a :A ; :size 1.5e0 ; :name 'a' . :b a :A ."
    how = {"state": "s", "connection": api.Connection(engine=engine)}
    with ServerHome(oxigraph) as home, Proxy(oxigraph, lambda r: with_rows(r, respelt)) as proxy:
        api.extract(proxy.url, graphs=home.turtle(old).graphs, **how)
        held = home.turtle(old + ":b :size 2.5e0 ; :name 'b' .")
        result = api.update(graphs=held.graphs, strategy="incremental", **how)
        assert (result.version.route, result.stats.classes) == ("incremental", held.truth)


@pytest.mark.parametrize("via", ["queries", "download"])
@pytest.mark.parametrize("has_own_triples", [False, True])
def test_a_group_of_graphs_counts_each_triple_once(launch, has_own_triples, via):
    server = launch("virtuoso")
    shared = ntriples(":a a :A ; :p 1 .")
    members = [server.load(shared), server.load(shared + ntriples(":b a :A ; :p 2 ."))]
    members += [server.load(shared, "urn:group")] if has_own_triples else []
    server.sql(
        "DB.DBA.RDF_GRAPH_GROUP_CREATE('urn:group', 1);\n"
        "DB.DBA.RDF_DEFAULT_USER_PERMS_SET('nobody', 15);\n"
        + "".join(f"DB.DBA.RDF_GRAPH_GROUP_INS('urn:group', '{one}');\n" for one in members)
    )
    how = {"state": "s", "connection": api.Connection(via=via)}
    expected = truth(server.triples(members[1]))
    assert api.extract(server.url, graphs="urn:group", **how).stats.classes == expected
    result = api.update(graphs=members[0], strategy="incremental", **how)
    assert result.stats.classes == truth(server.triples(members[0]))


@pytest.mark.parametrize("engine", [None, "standard"])
def test_a_copy_of_a_system_triple_is_data(launch, engine):
    server = launch("virtuoso")
    own = "<http://www.openlinksw.com/schemas/virtrdf#>"
    [row] = server.select(f"SELECT * {{ GRAPH {own} {{ ?s a ?c FILTER(isIRI(?s)) }} }} LIMIT 1")
    held = server.triples(
        server.load(ntriples(f"<{row['s']['value']}> a <{row['c']['value']}> ; :p 1 ."))
    )
    assert api.extract(server.url, connection=api.Connection(engine=engine)).stats.classes == truth(
        held
    )


def test_the_totals_for_qlever_equal_the_standard_ones(launch):
    server = launch("oxigraph")
    server.post((RandomGraph(1).text + "[] a <urn:A> ; <urn:p> [] .").encode(), {"default": ""})
    api.extract(server.url, state="s", connection=api.Connection(engine="qlever"))
    assert api.verify(state="s") == []


def test_validation_without_same_term(oxigraph):
    def refusing(request):
        return Answer(400, b"not implemented") if "sameTerm" in request.query else request.forward()

    Path("shapes.ttl").write_text(
        "@prefix sh: <http://www.w3.org/ns/shacl#> . <urn:S> sh:targetClass <urn:A> ; "
        "sh:property [ sh:path <urn:p> ; sh:in ( 1 'x' 'y'@en ) ] ."
    )
    graph = oxigraph.load("<urn:a> a <urn:A> ; <urn:p> 1, '1', 'x', 'x'@en, 'y', 'y'@en .")
    with Proxy(oxigraph, refusing) as proxy:
        found = api.validate(proxy.url, graphs=graph, shapes="shapes.ttl").violations
    assert {one.value for one in found} == {'"1"', '"x"@en', '"y"'}


def test_no_namespace_is_claimed_where_text_is_sorted_by_language(oxigraph, caplog):
    def collated(rows):
        return [row | {"early": {"type": "literal", "value": "1"}} for row in rows]

    graph = oxigraph.load("<urn:a> a <urn:A> ; <urn:p> <http://e.org/x/a>, <http://e.org/x/c> .")
    how = {"graphs": graph, "facets": "patterns"}
    assert "sh:pattern" in api.extract(oxigraph.url, **how).shapes.serialize()
    with Proxy(oxigraph, lambda request: with_rows(request, collated)) as proxy:
        assert "sh:pattern" not in api.extract(proxy.url, **how).shapes.serialize()
    assert "language rules" in caplog.text
