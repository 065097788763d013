"""Complete or loud: whatever a server does, a run is exact or exits with 3."""

import json
import os
import random
from collections import Counter

import pytest
import tenacity

import cose_sparql as api
from cose_sparql.sparql import channel
from cose_sparql.sparql.transport import Transport
from tests.support.homes import ServerHome
from tests.support.proxy import FAULTS, Answer, Proxy, Request, capped
from tests.support.random_graphs import RandomGraph, as_text

pytestmark = pytest.mark.usefixtures("no_backoff")

REAL_BACKOFF = channel._backoff
RUNS = int(os.environ.get("COSE_TEST_FAULT_RUNS", "500"))
BATCHES = ["oxigraph"] * 6 + ["virtuoso", "fuseki"] + ["oxigraph"] * 2


@pytest.fixture
def on_oxigraph(oxigraph):
    with ServerHome(oxigraph) as home:
        yield home


@pytest.fixture
def held(on_oxigraph):
    return on_oxigraph.put(RandomGraph(1).text)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_changes_nothing(fault, oxigraph, held):
    spoiled = set()

    def each_whole_query_once(request):
        if request.query in spoiled or "VALUES" in request.query or "MD5" in request.query:
            return request.forward()
        spoiled.add(request.query)
        return FAULTS[fault](request)

    with Proxy(oxigraph, each_whole_query_once) as proxy:
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth


@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"redirect"}))
def test_a_lasting_fault_is_loud(fault, oxigraph, held, cose, tmp_path):
    def on_counts(request):
        if "?entities" not in request.query:
            return request.forward()
        return capped(0)(request) if fault.startswith("row cap") else FAULTS[fault](request)

    with Proxy(oxigraph, on_counts) as proxy:
        outcome = cose("extract", proxy.url, "--graph", *held.graphs, "--state", "s", "-o", "o.ttl")
    assert (outcome.code, outcome.out) == (3, "")
    assert proxy.url in outcome.err
    assert not {"s", "o.ttl"} & {file.name for file in tmp_path.iterdir()}
    assert len(proxy.requests) < 100


def test_any_row_cap_gives_the_same_counts(server_home):
    graph = RandomGraph(5)
    old = server_home.put(graph.text)
    graph.edit()
    new = server_home.put(graph.text)
    with Proxy(server_home.server, capped(6)) as proxy:
        state = api.StateGraph(server_home.state.iri, proxy.url)
        assert api.extract(proxy.url, graphs=old.graphs, state=state).stats.classes == old.truth
        result = api.update(state=state, graphs=new.graphs, strategy="incremental")
    assert (result.version.route, result.stats.classes) == ("incremental", new.truth)
    assert any("MD5" in request.query for request in proxy.requests)


def test_a_slow_query_is_split_by_predicate_class_and_subject(oxigraph, held):
    def only_small_parts(request):
        if "?entities" in request.query and "MD5" not in request.query:
            return Answer(504)
        return request.forward()

    with Proxy(oxigraph, only_small_parts) as proxy:
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth


def _blazegraph_error(cause):
    def answer(request):
        query = request.query + " " * 30_000
        trace = f"java.util.concurrent.ExecutionException: {cause}\n\tat a.b(B.java:1)\n"
        return Answer(500, f"SPARQL-QUERY: queryStr={query}\n{trace}Caused by: {cause}\n".encode())

    return answer


def _says(status, text):
    return lambda _request: Answer(status, text.encode())


REASONS = {
    "took too long": _says(503, "Query evaluation took too long"),
    "Insufficient free Heap": _says(500, "Insufficient free Heap Memory 245Mb for group by"),
    "Tried to allocate": _says(500, '{"query": "x", "exception": "Tried to allocate 2 GB"}'),
    "MemoryManagerOutOfMemory": _blazegraph_error("com.bigdata.MemoryManagerOutOfMemory"),
    "TimeoutException": _blazegraph_error("java.util.concurrent.TimeoutException"),
    "AssertionError": _blazegraph_error("java.lang.AssertionError"),
    "status 524": _says(524, ""),
    "Zu aufwendig": _says(400, "Zu aufwendig"),
    "Blocked by size": _says(403, "Blocked by size"),
    "Gave up": _says(429, "Gave up"),
    "ran dry": _says(200, '{"head": {}, "results": {"bindings": [\n!!!!>># It ran dry'),
}


@pytest.mark.parametrize("reason", REASONS)
def test_a_failing_query_is_split_whatever_the_error_says(reason, oxigraph, held):
    def only_parts(request):
        is_whole = "?entities" in request.query and "VALUES" not in request.query
        return REASONS[reason](request) if is_whole else request.forward()

    def nothing(request):
        return REASONS[reason](request) if "?entities" in request.query else request.forward()

    with Proxy(oxigraph, only_parts) as proxy:
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth
        proxy.behaviour = nothing
        with pytest.raises(api.MeasurementError, match=reason):
            api.extract(proxy.url, graphs=held.graphs)


def test_an_outage_is_not_split(oxigraph, held):
    def down(request):
        is_down = any("?entities" in one.query for one in proxy.requests)
        return Answer(503, b"Restarting") if is_down else request.forward()

    with Proxy(oxigraph, down) as proxy, pytest.raises(api.MeasurementError, match="Restarting"):
        api.extract(proxy.url, graphs=held.graphs)
    assert not any("VALUES ?p" in request.query for request in proxy.requests)


def test_throttling_without_a_named_pause_is_outwaited(oxigraph, held, monkeypatch):
    pauses = []
    monkeypatch.setattr(channel, "_backoff", REAL_BACKOFF)
    monkeypatch.setattr(tenacity.nap.time, "sleep", lambda _seconds: None)
    monkeypatch.setattr(Transport, "hold_off", lambda _self, seconds: pauses.append(seconds))

    def for_a_minute(request):
        return Answer(429) if request.number > 3 and sum(pauses) < 60 else request.forward()

    with Proxy(oxigraph, for_a_minute) as proxy:
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth
    assert len(pauses) == 4


def test_the_deadline_covers_a_trickling_body(oxigraph, held):
    def trickle(request):
        answer = request.forward()
        answer.seconds_per_byte = 0.05
        return answer

    connection = api.Connection(timeout=0.2, retries=0)
    with Proxy(oxigraph, trickle) as proxy, pytest.raises(api.MeasurementError, match="--timeout"):
        api.extract(proxy.url, graphs=held.graphs, connection=connection)


def test_groups_that_a_server_drops_are_noticed(virtuoso):
    def drop_a_group(request):
        answer = request.forward()
        if "?entities" in request.query and "VALUES ?p" not in request.query:
            result = json.loads(answer.body)
            del result["results"]["bindings"][0]
            answer.body = json.dumps(result).encode()
        return answer

    with ServerHome(virtuoso) as home, Proxy(virtuoso, drop_a_group) as proxy:
        held = home.put(RandomGraph(1).text)
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth


@pytest.mark.parametrize("flags", [[], ["--no-resume"]])
def test_an_interrupted_extraction_resumes(oxigraph, held, cose, flags):
    with Proxy(oxigraph) as proxy:
        call = "extract", proxy.url, "--graph", *held.graphs, "--concurrency", 1, "--state", "s"
        assert cose(*call[:-2]).code == 0
        whole = len(proxy.requests)
        stopped = cose(*call, "--max-queries", whole - 3)
        assert stopped.code == 3
        assert "--max-queries" in stopped.err
        assert len(proxy.requests) == 2 * whole - 3
        proxy.requests.clear()
        assert cose(*call, *flags).code == 0
    assert len(proxy.requests) == (whole if flags else whole - 3)
    assert api.stats("s").classes == held.truth


def random_faults(seed, seen):
    chance = random.Random(seed)
    share, blackout = (
        chance.choice([0.03, 0.1, 0.3]),
        chance.choice([chance.randrange(60), 10**6, 10**6]),
    )

    def behaviour(request):
        if request.number >= blackout:
            return None
        dice = random.Random(f"{seed} {request.number}")
        if dice.random() >= share:
            return request.forward()
        fault = dice.choice(sorted(FAULTS))
        seen[fault] += 1
        return FAULTS[fault](request)

    return behaviour


@pytest.mark.parametrize(("batch", "engine"), list(enumerate(BATCHES)))
def test_random_faults(batch, engine, server_of, cose, tmp_path):
    server, graph = server_of(engine), RandomGraph(batch, entities=4)
    seen, codes = Counter(), Counter()
    with ServerHome(server) as home, Proxy(server, Request.forward) as proxy:
        kept = home.state if batch % 3 != 2 else tmp_path / "state"
        state = ["--state-graph", kept.iri] if kept is home.state else ["--state", kept]
        held, stored = home.put(graph.text), None
        for run in range(RUNS // len(BATCHES)):
            command = ["extract" if stored is None or run % 5 == 0 else "update", proxy.url]
            if held.truth == stored:
                added, removed = graph.edit()
                (tmp_path / "added.nt").write_text(as_text(added), encoding="utf-8")
                (tmp_path / "removed.nt").write_text(as_text(removed), encoding="utf-8")
                held = home.put(graph.text)
                if command[0] == "update" and run % 2:
                    command += ["--added", "added.nt", "--removed", "removed.nt"]
            if command[0] == "update":
                command += ["--strategy", "incremental"]
            proxy.behaviour, proxy.requests = random_faults(f"{batch} {run}", seen), []
            outcome = cose(
                *command, "--graph", *held.graphs, *state, "--retries", 2, "--timeout", 20
            )
            proxy.wait_until_idle()
            codes[outcome.code] += 1
            assert outcome.code in (0, 3), outcome.err
            before, stored = stored, stored_counts(kept)
            if outcome.code == 0:
                assert stored == held.truth
            elif "whole or absent" in outcome.err:
                assert stored in (before, held.truth)
            else:
                assert (stored, outcome.out) == (before, "")
    assert codes[0] and codes[3]
    assert len(seen) > len(FAULTS) / 2


def stored_counts(state):
    try:
        return api.stats(state).classes
    except api.InputError as error:
        assert "holds no version" in str(error)
        return None
