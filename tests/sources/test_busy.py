"""Stores that are written to while they are counted."""

import contextlib
import itertools
import json
import os
import threading

import pytest

import cose_sparql as api
from tests.support.homes import EX, ServerHome, ntriples
from tests.support.proxy import Answer, Proxy, Request, capped
from tests.support.validation import violations

BOOK, VISIT = EX + "Book", EX + "Visit"
AUDITS = int(os.environ.get("COSE_TEST_BUSY_AUDITS", "3"))


def library(books):
    text = "".join(f':b{n} a :Book ; :label "b{n}" ; :cites :b{n // 2} .' for n in range(books))
    return text + "".join(visit(f"old{n}") for n in range(40))


def visit(name):
    """It shares a predicate with the books, and points at one."""
    return f':{name} a :Visit ; :label "v" ; :of :b0 .'


@pytest.fixture
def held(oxigraph):
    with ServerHome(oxigraph) as home:
        held = home.turtle(library(20))
        held.home = home
        assert held.truth  # Read before anything moves.
        yield held


@pytest.fixture
def busy(oxigraph, held):
    """A server that takes a write before each query."""

    def after_a_write(request):
        if request.query:
            oxigraph.load(ntriples(visit(f"v{next(numbers)}")), *held.graphs)
        return request.forward()

    numbers = itertools.count()
    with Proxy(oxigraph, after_a_write) as proxy:
        proxy.call = [proxy.url, "--graph", *held.graphs]
        yield proxy


def once_after(marker, write):
    """Write straight after the first answer to a query with this text."""
    pending = [write]

    def behaviour(request):
        answer = request.forward()
        if marker in request.query and pending:
            pending.pop()()
        return answer

    return behaviour


@pytest.mark.parametrize("facets", [(), "all"])
@pytest.mark.parametrize(
    "edit",
    [
        ":b1 :late 1 .",
        ":b1 :label 'second' .",
        ":b0 a :Classic .",
        ":loose a :Book .",
        ":Visit rdfs:subClassOf :Book .",
    ],
)
@pytest.mark.parametrize("classes", [(), BOOK])
def test_one_write_is_caught_up_with(oxigraph, edit, classes, facets):
    with ServerHome(oxigraph) as home:
        held = home.turtle(library(6) + ":loose :own :b1 . :b2 :likes :loose . :b3 :steady 1 .")
        write = once_after("?entities", lambda: oxigraph.load(ntriples(edit), *held.graphs))
        with Proxy(oxigraph, write) as proxy:
            how = {"graphs": held.graphs, "classes": classes, "facets": facets}
            result = api.extract(proxy.url, connection=api.Connection(concurrency=1), **how)
        quiet = api.extract(oxigraph.url, **how)
        assert result.stats.classes[BOOK] == held.truth[BOOK]
    assert (result.stats, result.shapes) == (quiet.stats, quiet.shapes)


def test_only_what_moved_is_counted_again(oxigraph, held, caplog):
    write = once_after("?entities", lambda: oxigraph.load(ntriples(":b1 :late 1 ."), *held.graphs))
    with Proxy(oxigraph, write) as proxy:
        api.extract(proxy.url, graphs=held.graphs)
    assert "Counting 1 predicate again, because the data changed" in caplog.text
    again = [one.query for one in proxy.requests if "?entities" in one.query][4:]
    assert again
    assert all(f"VALUES ?p {{ <{EX}late> }}" in query for query in again)


def test_data_that_keeps_changing_names_the_remedies(busy, cose, tmp_path):
    outcome = cose("extract", *busy.call, "--state", "s")
    assert (outcome.code, outcome.out) == (3, "")
    assert all(word in outcome.err for word in (VISIT, "--live", "--via download"))
    assert not (tmp_path / "s").exists()


def test_writes_to_other_classes_do_not_matter(busy, held):
    result = api.extract(busy.url, graphs=held.graphs, classes=BOOK)
    assert result.stats.classes == {BOOK: held.truth[BOOK]}
    assert not result.shapes.estimated


@pytest.mark.parametrize("classes", [(), BOOK])
def test_a_sample_finishes(busy, held, classes):
    result = api.extract(busy.url, graphs=held.graphs, classes=classes, sample=1000)
    assert result.stats.classes[BOOK] == held.truth[BOOK]
    assert {node.target_class for node in result.shapes.node_shapes if node.moved} == (
        set() if classes else {VISIT}
    )


def test_live_marks_what_moved_in_the_state_and_every_output(busy, held, cose):
    state = held.home.state_arguments
    outcome = cose("extract", *busy.call, "--live", *state[:2], "-o", "live.ttl")
    assert outcome.code == 0
    assert f"some counts are estimates: {VISIT}" in outcome.err
    counts = json.loads(cose("stats", *state, "--format", "json").out)
    assert counts["estimated"]
    assert counts["classes"][BOOK] == held.truth[BOOK]
    assert counts["classes"][VISIT]["moved"] > 0
    for kind in ("table", "csv", "void"):
        assert "moved" in cose("stats", *state, "--format", kind).out
    for extension in ("ttl", "json", "shex", "shexj"):
        assert cose("shapes", *state, "-o", f"shapes.{extension}").code == 0
        nodes = api.consolidate([f"shapes.{extension}"] * 2).node_shapes
        assert {node.target_class: node.moved for node in nodes} == {BOOK: False, VISIT: True}
    busy.behaviour = Request.forward
    settled = api.update(busy.url, state=held.home.state)
    assert "the data moved" in settled.version.reason
    assert not settled.shapes.estimated


def test_a_live_audit_ignores_the_movement_and_sees_an_accident(oxigraph, busy, held):
    call = {"graphs": held.graphs, "state": "s"}
    api.audit(held.source, **call)
    live = {**call, "connection": api.Connection(live=True), "levels": {"entity-count-jump": "off"}}
    assert api.audit(busy.url, **live).findings == ()
    oxigraph.remove(ntriples(':b3 :label "b3" .'), *held.graphs)
    oxigraph.update(f"DELETE WHERE {{ GRAPH <{held.graphs[0]}> {{ ?s <{EX}of> ?o }} }}")
    found = {(one.target_class, one.path) for one in api.audit(busy.url, **live).findings}
    assert found == {(BOOK, EX + "label"), (VISIT, EX + "of")}


def test_a_baseline_that_moved_is_not_found_too_wide(oxigraph, held):
    def between_a_class_and_its_properties(request):
        answer = request.forward()
        if "GROUP BY ?c\n" in request.query:
            oxigraph.load(ntriples(f":v{request.number} a :Visit ."), *held.graphs)
            unfinished.append(visit(f"v{request.number}"))
        return answer

    unfinished = []
    call = {"graphs": held.graphs, "state": "s"}
    with Proxy(oxigraph, between_a_class_and_its_properties) as proxy:
        api.audit(proxy.url, connection=api.Connection(live=True), **call)
    assert api.stats("s").estimated
    oxigraph.load(ntriples("".join(unfinished)), *held.graphs)
    assert api.audit(held.source, **call).findings == ()


def test_a_download_is_of_one_moment(busy, held):
    result = api.extract(busy.url, graphs=held.graphs, connection=api.Connection(via="download"))
    visits = result.stats.classes[VISIT]
    assert not result.shapes.estimated
    assert visits["properties"][EX + "of"]["cardinality"] == {"1": visits["entities"]}
    assert sum("CONSTRUCT" in request.query for request in busy.requests) == 1


def test_a_download_in_pages_says_what_moved(oxigraph, held):
    def capped_and_busy(request):
        oxigraph.load(ntriples(visit(f"v{request.number}")), *held.graphs)
        return None if "CONSTRUCT" in request.query else capped(50)(request)

    connection = api.Connection(via="download", retries=0)
    with Proxy(oxigraph, capped_and_busy) as proxy:
        result = api.extract(proxy.url, graphs=held.graphs, connection=connection, state="s")
    assert result.stats.classes[BOOK] == held.truth[BOOK]
    assert [node.target_class for node in result.shapes.node_shapes if node.moved] == [VISIT]
    later = api.update(held.source, state="s")
    assert not later.shapes.estimated
    assert violations(oxigraph.triples(*held.graphs), later.shapes) == []


@pytest.mark.parametrize("way", ["download", "sample"])
def test_writes_that_cancel_in_the_totals_are_no_finding(oxigraph, held, way):
    """One visit is gone while `:of` is read, and back before the totals are."""

    def flickering(request):
        if "CONSTRUCT" in request.query:
            return Answer(400)
        if not all(sign in request.query for sign in signs):
            return capped(50)(request)
        oxigraph.remove(ntriples(":old1 :of :b0 ."), *held.graphs)
        answer = capped(50)(request)
        oxigraph.load(ntriples(":old1 :of :b0 ."), *held.graphs)
        return answer

    signs = [f"<{EX}of>", "SELECT ?s ?p ?o"] if way == "download" else ["?entities"]
    call = {"graphs": held.graphs, "state": "s", "sample": 1000 if way == "sample" else None}
    api.audit(held.source, **call)
    connection = api.Connection(via="download" if way == "download" else None, concurrency=1)
    with Proxy(oxigraph, flickering) as proxy:
        assert api.audit(proxy.url, connection=connection, **call).findings == ()
    assert api.stats("s").classes[VISIT]["properties"][EX + "of"]["cardinality"] == {"1": 39}


def test_validation_on_a_busy_store(busy, held, cose):
    held.extract(output="shapes.ttl")
    call = "validate", *busy.call, "--shapes", "shapes.ttl"
    refused = cose(*call)
    assert (refused.code, "--live" in refused.err) == (3, True)
    assert cose(*call, "--live").code == cose(*call, "--via", "download").code == 0


@contextlib.contextmanager
def ten_writes_a_second(server, graph):
    done = threading.Event()

    def write():
        for number in itertools.count():
            server.update(
                f"INSERT DATA {{ GRAPH <{graph}> {{ {ntriples(visit(f'v{number}'))} }} }}"
            )
            if done.wait(0.1):
                return

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield
        assert writer.is_alive()
    finally:
        done.set()
        writer.join()


@pytest.mark.parametrize("engine", ["fuseki", "virtuoso", "virtuoso-7.2.16"])
@pytest.mark.parametrize("way", ["class", "live", "download"])
def test_under_ten_writes_a_second(server_of, engine, way):
    server = server_of(engine)
    how = {
        "class": {"classes": BOOK},
        "live": {"connection": api.Connection(live=True)},
        "download": {"connection": api.Connection(via="download")},
    }[way]
    with ServerHome(server) as home:
        held = home.turtle(library(4000))
        books = held.truth[BOOK]
        with ten_writes_a_second(server, *held.graphs):
            for _ in range(AUDITS):
                found = api.audit(held.source, graphs=held.graphs, state="s", **how)
                assert {one.rule for one in found.findings} <= {"entity-count-jump"}
                assert not found.failed
                assert api.stats("s").classes[BOOK] == books
