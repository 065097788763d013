"""Which triples are the data, and what is asked about them."""

import pytest

import cose_sparql as api
from tests.support.homes import EX, ServerHome, ntriples, truth
from tests.support.proxy import Proxy, capped
from tests.support.random_graphs import RandomGraph
from tests.support.servers import new_graph

SHARED = ':a a :A ; :p :b, "x" . :b a :B . '


def test_a_triple_in_two_graphs_counts_once(server_home):
    url, state = server_home.server.url, server_home.state
    shared = server_home.turtle(SHARED)
    olds = [server_home.turtle(SHARED + more) for more in (":a :q 1 .", ":b a :C ; :p :a .")]
    news = [server_home.turtle(SHARED + more) for more in (":b :p :a .", ":a :q 1, 2 ; a :C .")]
    for number, parts in enumerate([olds, news, [news[0], shared]]):
        graphs = [part.graphs[0] for part in parts]
        triples = {triple for part in parts for triple in part.triples}
        if number:
            result = api.update(url, graphs=graphs, state=state, strategy="incremental")
        else:
            result = api.extract(url, graphs=graphs, state=state)
        assert (result.stats.classes, result.stats.triples) == (truth(triples), len(triples))
        assert result.version.route == ("incremental" if number == 1 else "full")


@pytest.mark.parametrize(
    ("engine", "settings", "is_union"),
    [
        ("virtuoso", {}, True),
        ("oxigraph", {}, False),
        ("oxigraph", {"flags": ["--union-default-graph"]}, True),
        ("fuseki", {}, False),
        ("fuseki", {"flags": ["--memTDB", "--set", "tdb:unionDefaultGraph=true"]}, True),
    ],
)
def test_the_default_graph_holds_no_state_and_no_system_triple(
    launch, files, engine, settings, is_union
):
    server = launch(engine, **settings)
    parts = [ntriples(SHARED + more) for more in (":a :q [] .", ":b a :C ; :p :a .")]
    for part in parts:
        if is_union:
            server.load(part)
        else:
            server.post(part.encode(), {"default": ""})
    expected = files.put("".join(parts)).extract().stats
    state = api.StateGraph(new_graph())
    assert api.extract(server.url, state=state).stats == expected
    assert not api.update(server.url, state=state).stored
    assert api.extract(server.url).stats == expected


def test_queries_do_not_grow_with_the_entities(server_home):
    def traffic(entities):
        turtle = "".join(f':e{n} a :A ; :p "v{n}" ; :q :e0 . ' for n in range(entities))
        held, sizes = server_home.turtle(turtle), []

        def measure(request):
            answer = request.forward()
            sizes.append(len(answer.body) * ("?state" not in request.query))
            return answer

        with Proxy(server_home.server, measure) as proxy:
            api.extract(proxy.url, graphs=held.graphs)
        return len(sizes), sum(sizes)

    (few, small), (many, large) = traffic(10), traffic(3000)
    assert few == many
    assert large < 1.1 * small


def test_a_missing_graph_is_named_beside_those_that_exist(launch, cose):
    server = launch("oxigraph")
    graph = server.load("<urn:a> a <urn:A> .")
    for flags in (["--graph", "urn:typo"], []):
        outcome = cose("extract", server.url, *flags)
        assert outcome.code == 2
        assert f"can name: {graph}" in outcome.err


@pytest.mark.parametrize("option", ["graphs", "classes", "type_predicate"])
@pytest.mark.parametrize("text", ["urn:x> } DROP ALL #", "urn:x\\u003E", "urn:{{ 1 }}", "x"])
def test_a_user_cannot_alter_a_query(oxigraph, option, text):
    with Proxy(oxigraph) as proxy, pytest.raises(api.InputError, match="not an absolute IRI"):
        api.extract(proxy.url, **{option: text})
    assert proxy.requests == []


def test_illegal_iris_in_a_store(launch):
    server, nasty = launch("virtuoso"), 'urn:é x> } "{{ 1 }} \\u003E #'

    def put(*triples):
        graph = server.load("<urn:a> a <urn:A> ; <urn:p> <urn:b> . <urn:b> a <urn:B> .")
        for triple in triples:
            names = ", ".join("'" + name.replace("\\", "\\\\") + "'" for name in (graph, *triple))
            server.sql(f"DB.DBA.RDF_QUAD_URI({names});")
        return graph

    typing, state = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type", api.StateGraph(new_graph())
    steps = [
        [("urn:a", typing, nasty), ("urn:a", nasty, "urn:b"), (nasty, typing, "urn:A")],
        [("urn:a", "urn:p", nasty), (nasty, "urn:p", "urn:b")],
        [("urn:b", typing, "urn:C")],
    ]
    held = []
    with Proxy(server, capped(4)) as proxy:
        for number, step in enumerate(steps):
            held += step
            graph = put(*held)
            options = {"strategy": "incremental"} if number else {}
            result = (api.update if number else api.extract)(
                proxy.url, graphs=graph, state=state, **options
            )
            assert result.stats == api.extract(server.url, graphs=graph).stats
    assert result.version.route == "incremental"
    [odd] = (cls for cls in result.stats.classes if "{{ 1 }}" in cls)
    assert set(result.stats.classes[odd]["properties"][odd]["types"]) == {
        "class urn:B",
        "class urn:C",
    }
    assert api.stats(api.StateGraph(state.iri, server.url)) == result.stats
    assert len(result.shapes.to_rdflib()) > 20


@pytest.mark.parametrize(("old", "new"), [("1", "1.0"), ("1", "true"), ("1.5", "1.5e0")])
def test_a_value_that_changes_only_its_datatype(home, old, new):
    home.turtle(f":a a :A ; :p {old} .").extract(state=home.state)
    held = home.turtle(f":a a :A ; :p {new} .")
    result = held.update(state=home.state, strategy="incremental")
    assert (result.version.changes.modified, result.stats.classes) == (1, held.truth)


def test_an_old_graph_that_is_gone_or_changed(server_home):
    old = server_home.turtle(SHARED)
    old.extract(state=server_home.state)
    for fate, turtle in (("is gone", ""), ("has changed since", ":z a :Z .")):
        server_home.turtle(turtle, replacing=old)
        old = server_home.turtle(SHARED + f':a :fate "{fate}" ; :more {len(fate)}, 0 .')
        result = old.update(state=server_home.state)
        assert (result.version.route, result.stats.classes) == ("full", old.truth)
        assert fate in result.version.reason


def test_a_log_that_leaves_changes_out(server_home, files):
    held = server_home.turtle(SHARED)
    held.extract(state=server_home.state)
    held = server_home.turtle(SHARED + ":a :q 1 ; :r 1 .", replacing=held)
    log = files.turtle(":a :q 1 .").source
    result = api.update(state=server_home.state, added=log, strategy="incremental")
    assert result.stats.classes == held.truth
    assert "do not account for the totals" in result.version.reason


def test_a_graph_in_the_url(oxigraph):
    with ServerHome(oxigraph) as home:
        held = home.put(RandomGraph(1).text)
        result = api.extract(f"{oxigraph.url}?default-graph-uri={held.graphs[0]}")
        assert result.stats.classes == held.truth
        assert EX + "Anchor" in held.truth
