import gzip
import re
from pathlib import Path

import pytest
from SPARQLWrapper import JSON, SPARQLWrapper

import cose_sparql as api
from tests.support.homes import EX, ServerHome
from tests.support.proxy import Answer, Proxy
from tests.support.random_graphs import RandomGraph

MANUAL = Path(__file__).parents[2] / "docs" / "state.md"


def test_the_documented_query_works_for_an_outside_client(server_home):
    state = server_home.state
    server_home.turtle(":a a :A ; :p 1 . :c a :Gone ; :p 1 .").extract(state=state)
    server_home.turtle(':a a :A ; :p 1 . :b a :A ; :p 2, 3 ; :q "x" .').update(state=state)
    [query] = re.findall(r"```sparql\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    client = SPARQLWrapper(server_home.server.url, returnFormat=JSON)
    client.setQuery(query.replace("urn:example:state", state.iri))
    rows = client.queryAndConvert()["results"]["bindings"]
    columns = "class", "property", "datatype", "entities", "values"
    assert sorted([row[name]["value"] for name in columns] for row in rows) == [
        [EX + "A", EX + "p", "http://www.w3.org/2001/XMLSchema#integer", "2", "3"],
        [EX + "A", EX + "q", "http://www.w3.org/2001/XMLSchema#string", "1", "1"],
    ]


def test_a_version_writes_only_what_changed_and_only_to_its_graph(server_home):
    server, state, text = server_home.server, server_home.state, RandomGraph(2).text
    with Proxy(server) as proxy:
        through = api.StateGraph(state.iri, proxy.url)
        server_home.put(text).extract(state=through)
        first = len(server.triples(state.iri))
        server_home.put(f"{text}<{EX}anchor> <urn:new> <urn:x> .").update(state=through)
    assert 0 < len(server.triples(state.iri)) - first < 30 < first / 10
    updates = " ".join(request.form["update"] for request in proxy.requests if request.is_update)
    assert set(re.findall(r"GRAPH (\S+)", updates)) == {f"<{state.iri}>"}


def test_a_version_is_unseen_until_its_last_step(server_home):
    state, seen = server_home.state, []
    old, new = (server_home.put(RandomGraph(seed).text) for seed in (3, 4))
    old.extract(state=state)

    def look_after_each_update(request):
        answer = request.forward()
        if request.is_update:
            seen.append(api.stats(state).classes)
        return answer

    with Proxy(server_home.server, look_after_each_update) as proxy:
        new.update(state=api.StateGraph(state.iri, proxy.url))
    assert len(seen) > 3
    assert seen == [old.truth] * (len(seen) - 1) + [new.truth]


def test_the_next_run_removes_what_a_dead_one_wrote(server_home, no_backoff):
    server, old, new = server_home.server, *(server_home.put(RandomGraph(n).text) for n in (3, 4))
    clean, dirty, dead = server_home.state, server_home.new_state(), []

    def die_before_the_last_step(request):
        dead.extend(re.findall(r"INSERT \{", request.form.get("update", "")))
        return None if dead else request.forward()

    for state in (clean, dirty):
        old.extract(state=state)
    with Proxy(server, die_before_the_last_step) as proxy, pytest.raises(api.MeasurementError):
        new.update(state=api.StateGraph(dirty.iri, proxy.url))
    assert len(server.triples(dirty.iri)) > len(server.triples(clean.iri))
    for state in (clean, dirty):
        new.update(state=state)
    assert len(server.triples(dirty.iri)) == len(server.triples(clean.iri))


@pytest.mark.parametrize("concurrency", [1, 3])
def test_a_large_version_is_written_side_by_side_or_not_at_all(virtuoso, concurrency):
    inserts, limits = [], api.Connection(concurrency=concurrency)

    def refuse_the_fifth_insert(request):
        if (
            "Partition" in request.form.get("update", "")
            and "INSERT DATA" in request.form["update"]
        ):
            inserts.append(request)
            if inserts[4:5] == [request]:
                return Answer(400)
        return request.forward()

    with ServerHome(virtuoso) as home, Proxy(virtuoso, refuse_the_fifth_insert) as proxy:
        held = home.turtle(" ".join(f":a a :A ; :p{n} 1 ." for n in range(600)))
        state = api.StateGraph(home.state.iri, proxy.url)
        with pytest.raises(api.MeasurementError, match="400"):
            held.extract(state=state, connection=limits)
        assert len(virtuoso.triples(state.iri)) == 1  # The mark of its format.
        held.extract(state=state, connection=limits)
        assert api.stats(home.state).classes == held.truth
    assert proxy.busiest == concurrency


def test_other_data_is_never_overwritten(server_home):
    held, other = server_home.turtle(":a a :A ."), server_home.turtle(":x :y :z .")
    with pytest.raises(api.InputError, match="holds other data"):
        held.extract(state=api.StateGraph(other.graphs[0]))
    assert len(other.triples) == 1


def test_a_state_graph_is_no_data(server_home):
    server_home.turtle(":a a :A .").extract(state=server_home.state)
    with pytest.raises(api.InputError, match="is for a state"):
        api.extract(server_home.server.url, graphs=server_home.state.iri)


def test_damage_is_refused(server_home):
    state = server_home.state
    server_home.turtle(":a a :A ; :p 1 .").extract(state=state)
    record = f"GRAPH <{state.iri}> {{ ?s <urn:cose:vocab:datatype> ?o }}"
    server_home.server.update(f"DELETE {{ {record} }} WHERE {{ {record} }}")
    with pytest.raises(api.InputError, match=r"is damaged.*checksum"):
        api.shapes(state)


def test_a_read_only_server_fails_before_counting(server_home):
    def read_only(request):
        return Answer(403) if request.is_update else request.forward()

    held = server_home.turtle(":a a :A .")
    with Proxy(server_home.server, read_only) as proxy:
        with pytest.raises(api.MeasurementError, match="in a directory with --state"):
            api.extract(proxy.url, graphs=held.graphs, state=api.StateGraph(server_home.state.iri))
        assert not any("COUNT" in request.query for request in proxy.requests)
        assert api.extract(proxy.url, graphs=held.graphs, state="s").stored
        assert not api.probe(proxy.url).writable


def test_an_update_reads_the_records_only_without_a_true_local_copy(oxigraph, tmp_path):
    with ServerHome(oxigraph) as home, Proxy(oxigraph) as proxy:
        state = api.StateGraph(home.state.iri, proxy.url)

        def reads_records(n):
            held = home.turtle(f":a a :A ; :p{n} 1 .")
            del proxy.requests[:]
            assert held.update(state=state).stats.classes == held.truth
            return any("?record " in r.query and "?o0" in r.query for r in proxy.requests)

        home.turtle(":a a :A .").extract(state=state)
        [copy] = (tmp_path / "cache" / "states").iterdir()
        outdated = copy.read_bytes()
        assert not reads_records(1)
        copy.write_bytes(outdated)
        assert reads_records(2)
        copy.write_bytes(gzip.compress(gzip.decompress(copy.read_bytes()).replace(b"[1]", b"[2]")))
        assert reads_records(3)
        assert api.verify(oxigraph.url, state=state) == []
