"""Streams into real servers. `store.sync` holds each result against the reference counts."""

import itertools
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.feeds.conftest import Store
from tests.feeds.support import PEOPLE, graph_of, ground, held, quads_in, replayed, turtle, write
from tests.state import test_kills
from tests.support import reference_counts
from tests.support.homes import ServerHome, truth
from tests.support.proxy import Answer, Proxy
from tests.support.servers import FOR_LARGE_GRAPHS, WHOLE

whole = pytest.mark.skipif(not WHOLE, reason="runs with COSE_TEST_CHAINS=whole")

VERSIONS = [
    r""":a a :A ; :p "x\\u0041 \"q\" } ; DROP ALL #\n"@en-gb, 1 ; :q :b ;
        :r [ a :N ; :s ( 1 2 [] ) ] . :b a :B ; :r [], [] . :c a :A ; :q :b .""",
    """:a a :A ; :p 2 ; :q :b ; :r [ a :N ; :s ( 3 ) ] . :b a :C .
        :d a :A ; :r [ :s [ :s 1 ] ] .""",
    """:a a :A ; :p 2, 3 ; :q :b ; :r [ a :N ; :s ( 3 ) ] . :b a :C . :c a :B .""",
]


def publish(text, **options):
    return api.feed_publish(turtle("version.ttl", text), output="stream", **options)


def test_each_version_arrives_whole(store):
    for number, version in enumerate(VERSIONS, 1):
        publish(version)
        result = store.sync("stream", strategy="incremental")
        assert graph_of(store.triples) == graph_of(version)
        assert result.version.number == number
        assert result.version.route == ("incremental" if number > 1 else "full")
    assert not store.sync("stream").stored


def test_literals_arrive_as_they_would_from_a_file(store):
    awkward = '"P1Y"^^xsd:duration', '"abc"^^xsd:integer', '"x"^^xsd:date', "false"
    version = " ".join(
        f":e{n} a :A ; :p {value} ; :q [ :r {value} ] ." for n, value in enumerate(awkward * 6)
    )
    publish(version)
    store.sync("stream")
    loaded = store.server.load(Path("version.ttl"))
    assert graph_of(store.triples) == graph_of(store.server.triples(loaded))
    store.server.drop(loaded)
    publish(f":a a :A ; :p {'9' * 25} ; :large 4{'0' * 110}.0 ; :small 0.{'0' * 110}4 .")
    store.sync("stream")
    assert len(store.triples) == 4
    assert "9" * 25 in {triple.object.value for triple in store.triples}


def test_decimals_with_trailing_zeros_are_removed_from_tdb2(launch):
    texts = "6.2360", "-6.00", "6", "600", "0." + "0" * 18, "6.236", "6.236" + "0" * 30, "x"
    values = [f'"{text}"^^xsd:decimal' for text in texts]
    kept = ":kept a :A ; :p 6.2 ."
    with ServerHome(launch("fuseki", **FOR_LARGE_GRAPHS["fuseki"])) as home:
        store = Store(home, Path("synced"))
        said = (f":e{n} a :A ; :p {value} ; :q [ :r {value} ] ." for n, value in enumerate(values))
        for version in (kept + " ".join(said), kept):
            publish(version)
            store.sync("stream")
        assert graph_of(store.triples) == graph_of(kept)


def test_from_a_source_file_to_the_shapes(store, cose):
    turtle("mapping.ttl", PEOPLE)
    rows = {str(n): f"{n},P{n},{n}\n" for n in range(100)}
    for change in ({}, {"1": "", "2": "2,P2,\n", "100": "100,New,1\n"}):
        write("people.csv", "id,name,age\n" + "".join((rows | change).values()))
        assert cose("feed", "capture", "mapping.ttl", "--state", "seen", "-o", "new/").code == 0
        assert cose("feed", "publish", "--changes", "new", "-o", "stream").code == 0
        outcome = cose("feed", "sync", "stream", *store.arguments, "-o", "shapes.ttl")
    assert "Read 3 new members" in outcome.err
    assert "age: 1..1 xsd:string -> 0..1 xsd:string" in outcome.err
    assert api.log(store.state)[-1].route == "incremental"
    assert len(store.server.triples(store.graph)) == 299
    assert (
        Path("shapes.ttl").read_text()
        == api.extract(store.server.url, graphs=store.graph).shapes.serialize()
    )
    assert "Nothing has changed" in cose("feed", "sync", "stream", "--state", store.state).err


def test_a_state_graph_keeps_the_place(store, server_home):
    for version in VERSIONS[:2]:
        publish(version)
        assert store.sync("stream", state=server_home.state).stored
    assert not store.sync("stream", state=server_home.state).stored
    with pytest.raises(api.InputError, match="is for the state"):
        store.sync("stream", state=server_home.state, graph=server_home.state.iri)


@pytest.fixture
def quick(oxigraph, tmp_path):
    with ServerHome(oxigraph) as home:
        yield Store(home, tmp_path / "synced")


def test_a_dropped_graph_is_filled_again(quick):
    publish(VERSIONS[0])
    quick.sync("stream")
    quick.server.drop(quick.graph)
    publish(VERSIONS[1])
    quick.sync("stream")
    assert graph_of(quick.triples) == graph_of(VERSIONS[1])


def test_a_stream_can_continue_a_dump(quick):
    old = turtle("old.ttl", ":a a :A ; :p 1 . :b a :A . :kept a :B .")
    quick.server.load(old, quick.graph)
    published = publish(":a a :A ; :p 2 . :kept a :B .", since=old)
    assert (published.created, published.updated, published.deleted) == (0, 1, 1)
    quick.sync("stream")
    assert graph_of(quick.triples) == graph_of(":a a :A ; :p 2 . :kept a :B .")


def test_what_no_request_can_hold_is_refused_before_writing(quick):
    publish(":a a :A . :b a :A ; :p <http://example.org/%zz> .")
    with pytest.raises(api.InputError, match="--lenient"):
        quick.sync("stream")
    assert quick.server.triples(quick.graph) == []
    quick.sync("stream", reading=api.Reading(lenient=True))
    assert graph_of(quick.triples) == graph_of(":a a :A . :b a :A .")


def test_a_failure_at_any_update_is_made_good(quick, no_backoff):
    """The failing request takes effect, and the run never hears of it."""
    for fatal in itertools.count(1):
        shutil.rmtree("stream", ignore_errors=True)
        quick.server.drop(quick.graph)
        quick.state, updates = Path(f"state-{fatal}"), []

        def fail(request, fatal=fatal, updates=updates):
            answer = request.forward()
            updates += [request] * (request.is_update and Path("armed").exists())
            return Answer(400) if request.is_update and len(updates) == fatal else answer

        with Proxy(quick.server, fail) as proxy:
            publish(VERSIONS[0])
            quick.sync("stream", endpoint=proxy.url)
            publish(VERSIONS[1])
            write("armed", "")
            try:
                quick.sync("stream", endpoint=proxy.url, strategy="incremental")
                break
            except api.MeasurementError:
                quick.sync("stream", endpoint=proxy.url, strategy="incremental")
            finally:
                Path("armed").unlink()
        assert graph_of(quick.triples) == graph_of(VERSIONS[1])
        assert len(api.log(quick.state)) == 2
    assert fatal > 5


def test_requests_that_are_repeated_or_too_large_write_once(store, no_backoff):
    def hostile(request):
        if request.is_update and request.form["update"].count("\n") > 20:
            return Answer(413)
        if request.is_update:
            request.forward()
        return request.forward()

    version = " ".join(f":e{n} a :A ; :p [ :q {n} ] ." for n in range(20))
    publish(version)
    with Proxy(store.server, hostile) as proxy:
        store.sync("stream", endpoint=proxy.url)
    assert graph_of(store.triples) == graph_of(version)


def test_follow_outlives_a_bad_round_and_stops_on_request(quick):
    def wait_for(versions):
        deadline = time.monotonic() + 120
        while (
            not (quick.state / "cose-state.json").exists() or len(api.log(quick.state)) < versions
        ):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)

    call = ["feed", "sync", "stream", *quick.arguments, "--follow", "--every", "0.2", "-o", "s.ttl"]
    command = [sys.executable, "-m", "cose_sparql", *call]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Round 1 failed" in process.stderr.readline()
            for number, version in enumerate(VERSIONS[:2], 1):
                publish(version)
                wait_for(number)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert graph_of(quick.server.triples(quick.graph)) == graph_of(VERSIONS[1])


def links(triples):
    """Servers rewrite some literals, so those are compared by their subject and predicate."""
    return {
        (s, p, None if isinstance(o, ox.Literal) and o.language is None else o)
        for s, p, o in ground(triples)
    }


def test_the_stream_of_era(store, data):
    store.sync(data / "ldes-era")
    expected = replayed((data / "ldes-era").rglob("*.trig"))
    assert links(store.triples) == links(expected)
    assert not store.sync(data / "ldes-era").stored


@whole
def test_the_stream_of_belgium_as_one_update(store, data):
    pages = sorted((data / "ldes-belgium").iterdir())
    assert sum(len(quads_in(page, ox.RdfFormat.TRIG)) for page in pages) > 100_000
    store.sync(data / "ldes-era")
    store.sync(data / "ldes-belgium", strategy="incremental")
    assert links(store.triples) == links(replayed([*pages, *(data / "ldes-era").rglob("*.trig")]))


@whole
def test_an_update_of_100_000_triples_that_replace_others(store):
    for version in (1, 2):
        numbers = ", ".join(str(10 * version + n) for n in range(9))
        publish(" ".join(f":e{n} a :A{version} ; :p {numbers} ." for n in range(10_000)))
        store.sync("stream")
    assert set(store.triples) == set(reference_counts.read(Path("version.ttl")))


def entities_after(files):
    """Of IncRML's output: each entity with the predicates of its last version."""
    entities = {}
    for file in files:
        quads = quads_in(file)
        entity_of = {q.subject: q.object for q in quads if "isVersionOf" in q.predicate.value}
        has_graphs = any(q.graph_name != ox.DefaultGraph() for q in quads)
        for kind in ("create", "update", "delete") if has_graphs else ("DEFAULT",):
            versions = {}
            for s, p, _, graph in quads:
                if kind in str(graph) and not s.value.endswith("ldes.ttl"):
                    versions.setdefault(s, set()).add(p.value)
            for version, predicates in versions.items():
                entities[entity_of.get(version, version)] = (
                    set() if kind == "delete" else predicates
                )
    return {(s, p) for s in entities for p in entities[s] if "isVersionOf" not in p}


INCRML = ("gtfs", "vcc", "bluebike", "kmi", "delijn", "jcdecaux", "nmbs", "osm")


@pytest.mark.parametrize("name", INCRML if WHOLE else INCRML[:2])
def test_the_streams_of_incrml(store, data, name):
    folder = data / "ldes-incrml"
    files = [*folder.glob(f"ALL/{name}.nt"), *sorted(folder.glob(f"CHANGE/{name}/*"))]
    for number in range(len(files)):
        store.sync(files[: number + 1], strategy="incremental")
    assert {(s, p.value) for s, p, _ in store.triples} == entities_after(files)


# Each request and each step on disk counts down to a SIGKILL.
DYING = test_kills.DYING.replace(
    "sys.exit(",
    "from cose_sparql.sparql.transport import Transport\n"
    "Transport.post = deadly(Transport.post)\nsys.exit(",
)


def run_killed(steps, *call):
    """Kill a command at each of these steps, then let it finish. Counts the kills."""
    for kills, step in enumerate([*steps, 10**9]):
        command = [sys.executable, "-c", DYING, *map(str, (step, *call, "-q"))]
        if (code := subprocess.run(command, stdout=subprocess.DEVNULL).returncode) == 0:
            return kills
        assert code == -signal.SIGKILL
    raise AssertionError


@whole
@pytest.mark.parametrize("is_killed", [False, True])
def test_ten_versions_of_qudt(store, data, is_killed):
    versions, chance, kills = sorted((data / "qudt").glob("v*.nt.gz")), random.Random(8), 0
    assert len(versions) == 10
    for number, version in enumerate(versions):
        if not is_killed:
            api.feed_publish(version, output="stream")
            continue
        kills += run_killed([chance.randrange(12)], "feed", "publish", version, "-o", "stream")
        if number % 3 == 0:
            steps = chance.sample(range(200), 2)
            kills += run_killed(steps, "feed", "sync", "stream", *store.arguments)
    print(f"Killed {kills} times.")
    assert store.sync("stream").stored != is_killed
    assert (kills > 10) == is_killed
    loaded = store.server.load(versions[-1])
    expected = held(store.server, loaded)
    store.server.drop(loaded)
    assert len(store.triples) == len(expected)
    assert ground(store.triples) == ground(expected)
    assert truth(store.triples) == truth(expected)
