"""`--via download`: whole or loud, and the next run knows what changed."""

import pytest

import cose_sparql as api
from cose_sparql.sources.endpoint import downloading
from cose_sparql.sources.endpoint import graph as endpoint_graph
from cose_sparql.sparql import transport
from tests.support.homes import ServerHome
from tests.support.proxy import FAULTS, Answer, Proxy, capped
from tests.support.random_graphs import RandomGraph

pytestmark = pytest.mark.usefixtures("no_backoff")

DOWNLOAD = api.Connection(via="download")


@pytest.fixture
def held(oxigraph):
    with ServerHome(oxigraph) as home:
        yield home.put(RandomGraph(1).text + "_:x a <urn:A> ; <urn:p> _:y . _:y a <urn:B> .")


def without_line(number):
    def spoil(request):
        answer = request.forward()
        lines = answer.body.splitlines(keepends=True)
        del lines[number]
        return Answer(200, b"".join(lines), answer.headers)

    return spoil


SPOILED = {
    "first line missing": without_line(0),
    "line missing": without_line(9),
    "last line missing": without_line(-1),
    "Turtle": lambda _: Answer(200, b"@prefix : <urn:> .\n:a :b :c .\n"),
    "refused": lambda _: Answer(400, b"Only SELECT"),
    **{name: fault for name, fault in FAULTS.items() if "body" in name or "timeout" in name},
}


@pytest.mark.parametrize("fault", SPOILED)
def test_an_answer_that_is_not_whole_gives_way_to_pages(oxigraph, held, fault):
    def spoiling(request):
        return SPOILED[fault](request) if "CONSTRUCT" in request.query else request.forward()

    with Proxy(oxigraph, spoiling) as proxy:
        result = api.extract(proxy.url, graphs=held.graphs, connection=DOWNLOAD)
    assert (result.stats.classes, result.stats.triples) == (held.truth, len(held.triples))


def test_pages_fit_a_row_cap_but_blank_nodes_must_come_together(oxigraph, held):
    def under(cap):
        return lambda one: Answer(400) if "CONSTRUCT" in one.query else capped(cap)(one)

    call = {"graphs": held.graphs, "connection": DOWNLOAD}
    with Proxy(oxigraph, under(12)) as proxy:
        assert api.extract(proxy.url, **call).stats.classes == held.truth
        oxigraph.load("".join(f"_:n{n} <urn:next> _:n{n + 1} ." for n in range(20)), *held.graphs)
        with pytest.raises(api.MeasurementError, match="was cut after 12 rows") as error:
            api.extract(proxy.url, **call)
    assert "--via queries" in str(error.value)


@pytest.mark.parametrize("keeps_order", [True, False])
def test_pages_by_offset_are_taken_only_if_they_add_up(oxigraph, keeps_order):
    def paging(request):
        if not keeps_order:
            request.body = request.body.replace(b"OFFSET+16", b"OFFSET+15")
        return Answer(400) if "CONSTRUCT" in request.query else capped(20)(request)

    with ServerHome(oxigraph) as home, Proxy(oxigraph, paging) as proxy:
        held = home.turtle("".join(f":e{n} a :A ; :p {n} ." for n in range(50)))
        result = api.extract(proxy.url, graphs=held.graphs, connection=DOWNLOAD)
        assert (result.stats.classes, result.stats.triples) == (held.truth, 100)
    assert any("MD5" in request.query for request in proxy.requests) != keeps_order


def test_the_next_run_knows_what_changed_with_no_log(server_home):
    rest = "".join(f":e{n} a :A ; :p {n} ; :part [ :k {n} ] ." for n in range(300))
    old = server_home.turtle(rest + ":a a :A ; :p 1 ; :q 'x' .")
    old.extract(state="s", connection=DOWNLOAD)
    assert not api.update(state="s").stored
    new = server_home.turtle(rest + ":a a :A ; :p 2 ; :r 'x' .", replacing=old)
    result = api.update(state="s", strategy="incremental")
    changes = result.version.changes
    assert (changes.added, changes.modified, changes.deleted) == (1, 1, 1)
    assert (result.version.route, result.stats.classes) == ("incremental", new.truth)
    assert api.verify(state="s") == []
    by_queries = api.update(state="s", connection=api.Connection(via="queries"))
    assert by_queries.stats.classes == new.truth


def test_numbers_that_virtuoso_prints_alike_stay_apart(virtuoso):
    values = "1.2345671e0, 1.2345672e0, 2.123456789012345671, 2.123456789012345672"
    graph = virtuoso.load(f"<urn:a> a <urn:A> ; <urn:p> {values} .")
    counts = api.extract(virtuoso.url, graphs=graph, connection=DOWNLOAD).stats.classes
    assert counts["urn:A"]["properties"]["urn:p"]["cardinality"] == {"4": 1}


def test_a_slow_run_says_once_that_a_download_exists(held, cose, monkeypatch):
    assert "--via download" not in cose("extract", *held.arguments).err
    monkeypatch.setattr(endpoint_graph, "_SLOW_SECONDS", -1)
    assert cose("extract", *held.arguments).err.count("--via download") == 1


def test_blank_nodes_that_must_come_together_may_pass_the_usual_size(oxigraph, monkeypatch):
    graph = oxigraph.load("".join(f"[] a <urn:A> ; <urn:p> {n} ." for n in range(200)))
    monkeypatch.setattr(transport, "MAX_RESPONSE_BYTES", 10_000)
    with Proxy(
        oxigraph, lambda one: Answer(400) if "CONSTRUCT" in one.query else capped(500)(one)
    ) as proxy:
        monkeypatch.setattr(downloading, "row_cap", lambda _client: 500)
        assert api.extract(proxy.url, graphs=graph, connection=DOWNLOAD).stats.triples == 400
