"""Publishing and reading streams, with a state directory for a store."""

import gzip
import itertools
import random
import shutil
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from cose_sparql import repeating
from cose_sparql.feeds import publishing
from cose_sparql.model.members import descriptions
from tests.feeds.support import (
    AS,
    PEOPLE,
    graph_of,
    quads_in,
    replayed,
    serving,
    source,
    turtle,
    values,
    write,
)
from tests.feeds.support import changing as changing_map
from tests.support import reference_counts
from tests.support.homes import truth
from tests.support.random_graphs import RandomGraph


def publish(text, **options):
    return api.feed_publish(turtle("version.ttl", text), output="stream", **options)


def sync(stream="stream", **options):
    return api.feed_sync(stream, state="state", **options)


def holds(text, state="state"):
    """The state's own triples are these: a dump of them is no change."""
    copy = f"{state}-{random.random()}"
    api.copy(state, to=copy)
    file = turtle("expected.ttl", text)
    assert api.stats(state).classes == truth(reference_counts.read(file))
    return api.update(file, state=copy).version.changes.lines == 0


def activity(name, kind, entity, day, says=""):
    time = f'"2024-01-{day:02}T00:00:00Z"^^xsd:dateTime'
    about = f"<#{name}> a as:{kind} ; as:object {entity} ; as:published {time} . "
    return f":s tree:member <#{name}> . {about}" + f"<#{name}> {{ {entity} {says} }} " * bool(says)


def link(*pages):
    return "<> a tree:Node . " + "".join(f"<> tree:relation [ tree:node <{p}> ] . " for p in pages)


def test_pages_are_linked_and_never_change(monkeypatch):
    monkeypatch.setattr(publishing, "MEMBERS_PER_PAGE", 2)
    first = publish(":a a :A ; :p 1 . :b a :A . :c a :A .")
    before = {page: page.read_bytes() for page in first.files}
    second = publish(":a a :A ; :p 2 . :c a :A . :d a :A .")
    assert (second.created, second.updated, second.deleted) == (1, 1, 1)
    assert {page: page.read_bytes() for page in first.files} == before
    assert publish(":a a :A ; :p 2 . :c a :A . :d a :A .").files == ()
    pages = [*first.files, *second.files, Path("stream/index.trig")]
    said = [quads_in(page, ox.RdfFormat.TRIG) for page in pages]

    def objects(quads, name):
        return [quad.object for quad in quads if quad.predicate.value.endswith(name)]

    links = [node.value for quads in said for node in objects(quads, "tree#node")]
    assert links == [page.resolve().as_uri() for page in pages[:-1]]
    assert [len(objects(quads, "ldes#immutable")) for quads in said] == [1, 1, 1, 1, 0]
    kinds = {
        q.subject: q.object.value for qs in said for q in qs if q.predicate.value.endswith("#type")
    }
    members = {member for quads in said for member in objects(quads, "tree#member")}
    assert sorted(kinds[m].removeprefix(AS) for m in members) == ["Create"] * 4 + [
        "Delete",
        "Update",
    ]
    assert replayed(pages) == set(reference_counts.read(Path("version.ttl")))


@pytest.mark.parametrize("seed", range(2))
def test_random_versions_as_changes_of_an_update(seed):
    def text(number):
        lines = RandomGraph(10 * seed + number).text.splitlines(keepends=True)
        return "".join(line for line in lines if "_:" not in line)

    api.extract(old := write("0.nt", text(0)), state="state")
    for number in range(1, 4):
        api.feed_publish(new := write(f"{number}.nt", text(number)), since=old, output="stream")
        result = api.update(state="state", changes="stream", strategy="incremental")
        assert result.stats.classes == truth(reference_counts.read(new))
    assert not api.update(state="state", changes="stream").stored


def test_an_entity_takes_its_blank_nodes_with_it():
    old = turtle("old.ttl", ":a a :A ; :p [ a :N ; :q [ :r 1 ] ] . :b a :A ; :p [ a :N ] .")
    api.extract(old, state="state")
    new = ":a a :A ; :p [ a :M ] . :b a :A ; :p [ a :N ] ."
    assert publish(new, since=old).updated == 1
    api.update(state="state", changes="stream/index.trig")
    assert holds(new)


@pytest.mark.parametrize("seed", range(20))
def test_entities_hold_every_triple_whatever_the_labels(seed):
    chance = random.Random(seed)
    nodes = ["<urn:a>", "<urn:b>", *(f"_:n{n}" for n in range(6))]
    triples = {(chance.choice(nodes), f"<urn:p{n}>", chance.choice(nodes)) for n in range(7)}
    lines = (" ".join(t) + " ." for about in descriptions(triples).values() for t in about)
    unnamed = (line.replace("<urn:cose:genid:", "_:g").split() for line in lines)
    text = " ".join(term.rstrip(">") if term[0] == "_" else term for t in unnamed for term in t)
    assert graph_of(text) == graph_of(" ".join(" ".join(t) + " ." for t in triples))


def test_shapes_are_published_like_any_graph():
    for text in (
        ":a a :A ; :p 1 . :b a :B ; :q 1, 'x' .",
        ":a a :A ; :p 1, 2 . :b a :B ; :q 1, 'x' .",
    ):
        api.extract(turtle("data.ttl", text), output="shapes.ttl")
        published = api.feed_publish("shapes.ttl", output="stream")
    assert (published.created, published.updated, published.deleted) == (0, 1, 0)
    sync()
    assert holds(Path("shapes.ttl").read_text())


def test_over_http_only_what_is_new_is_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("COSE_TOKEN", "for-the-triplestore")
    with serving(tmp_path) as web:
        url = f"{web.url}/stream/index.trig?key=secret"
        for number in range(3):
            [page] = publish(f":a a :A ; :p {number} .").files
            web.asked.clear()
            sync(url)
            assert web.asked == ["/stream/index.trig?key=secret", f"/stream/{page.name}"]
        assert not sync(url).stored
    assert holds(":a a :A ; :p 2 .")
    assert not any("authorization" in headers for headers in web.headers)
    assert "secret" not in Path("state/cose-state.json").read_text()


def test_a_loop_ends_and_members_apply_by_time():
    turtle("s/index.trig", link("one.trig", "index.trig"))
    turtle("s/one.trig", link("two.trig") + activity(1, "Update", ":a", 3, "a :A ; :p 2"))
    early = activity(1, "Create", ":a", 1, "a :A ; :q 1") + activity(2, "Create", ":b", 2, "a :A")
    turtle("s/two.trig", link("one.trig#x") + activity(3, "Delete", ":b", 4) + early)
    sync("s")
    assert holds(":a a :A ; :p 2 .")


def test_members_without_times_apply_as_linked_with_a_warning(caplog):
    turtle("s/index.trig", link("next.trig") + "<urn:create> { :a a :A ; :p 1 }")
    turtle("s/next.trig", link() + "<urn:update> { :a a :A ; :p 2 }")
    sync("s")
    assert holds(":a a :A ; :p 2 .")
    assert "not every member has a time" in caplog.text


def test_a_page_that_grows_even_with_late_members():
    page = link() + activity(1, "Create", ":a", 5, "a :A ; :p 5")
    sync(turtle("page.trig", page))
    page += activity(2, "Update", ":a", 3, "a :A ; :p 3") + activity(3, "Create", ":b", 4, "a :B")
    sync(turtle("page.trig", page))
    assert holds(":a a :A ; :p 5 . :b a :B .")
    assert not sync("page.trig").stored


def test_members_that_are_versions_of_an_entity():
    page = """:s ldes:timestampPath dct:created ; ldes:versionOfPath dct:isVersionOf ;
        tree:view <> ; tree:member :a2, :a1 ; dct:publisher :us . :us a :Publisher .
        :a2 a :A ; dct:isVersionOf :a ; dct:created "2024-02-01" ; :p [ :q 2 ] .
        :a1 a :A ; dct:isVersionOf :a ; dct:created "2024-01-01" ."""
    sync(turtle("page.ttl", page))
    assert holds(':a a :A ; dct:created "2024-02-01" ; :p [ :q 2 ] .')


@pytest.mark.parametrize("way", ["link", "redirect"])
def test_another_host_needs_permission(tmp_path, way):
    turtle("far.trig", activity(1, "Create", ":a", 1, "a :A"))
    with serving(tmp_path) as home, serving(tmp_path) as other:
        far = f"{other.url}/far.trig"
        turtle("index.trig", link(far if way == "link" else "moved"))
        home.redirects["/moved"] = far
        with pytest.raises(api.InputError, match=f"--allow-host {other.host}"):
            sync(f"{home.url}/index.trig")
        assert other.asked == []
        sync(f"{home.url}/index.trig", allow_hosts=[other.host])
    assert holds(":a a :A .")


def test_links_do_not_reach_other_files(tmp_path):
    private = turtle("private.trig", activity(1, "Create", ":a", 1, "a :A"))
    turtle("s/index.trig", link(private.resolve().as_uri()))
    with serving(tmp_path) as web:
        for stream in ("s", f"{web.url}/s/index.trig"):
            with pytest.raises(api.InputError, match="stream's own directory"):
                sync(stream)


@pytest.mark.parametrize(
    ("page", "problem"),
    [
        (None, "is missing"),
        ("", "it is empty"),
        ("<#1> { :a :p", "line"),
        (":a a :A .", "no page of an event stream"),
        (activity(1, "Update", ":a", 2), "says nothing about its entity"),
        (activity(1, "Update", ":a", 99, "a :B"), "cannot be read"),
        (link() + ":s tree:member :elsewhere .", "says nothing about its entity"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_page_changes_nothing(page, problem):
    turtle("s/index.trig", link() + activity(1, "Create", ":a", 1, "a :A"))
    sync("s")
    turtle("s/index.trig", link("next.trig") + activity(2, "Create", ":b", 1, "a :A"))
    if page is not None:
        turtle("s/next.trig", page)
    with pytest.raises(api.InputError, match=problem):
        sync("s")
    assert len(api.log("state")) == 1


def test_what_is_not_published():
    publish(":a a :A .")
    with pytest.raises(api.InputError, match="no triple"):
        publish("")
    with pytest.raises(api.InputError, match="holds other files"):
        api.feed_publish(turtle("version.ttl", ":a a :A ."), output=".")
    write("stream/index.trig", "")
    with pytest.raises(api.InputError, match="is damaged"):
        publish(":a a :B .")


def test_a_crash_at_any_step_publishes_each_change_once(crash_at, monkeypatch):
    monkeypatch.setattr(publishing, "MEMBERS_PER_PAGE", 1)
    for step in itertools.count():
        shutil.rmtree("stream", ignore_errors=True)
        died = crash_at(step, lambda: publish(":a a :A . :b a :A ."))
        publish(":a a :A . :b a :A .")
        pages = list(Path("stream").glob("0*.trig"))
        assert len(pages) == 2
        assert replayed(pages) == set(reference_counts.read(Path("version.ttl")))
        if not died:
            break
    assert step > 8


def capture(rows):
    write("people.csv", "id,name,age\n" + rows.replace(" ", "\n"))
    return api.feed_capture("mapping.ttl", state="seen", output="changes/")


def test_captured_changes_are_published_once_even_when_old_files_go():
    turtle("mapping.ttl", PEOPLE)
    [first], [second] = capture("1,A,1").files, capture("1,A,2").files
    assert api.feed_publish(changes="changes", output="stream").updated == 1
    first.unlink()
    second.write_bytes(gzip.compress(second.read_bytes()))
    capture("1,A,1")
    assert api.feed_publish(changes="changes", output="stream").updated == 1
    assert api.feed_publish(changes="changes", output="stream").files == ()
    sync()
    assert holds(':1 a :Person ; :name "A" ; :age "1" .')


def test_a_map_without_a_change_function_reaches_the_reader():
    subject = 'rr:subjectMap [ rr:template "urn:of{id}" ]'
    ages = f"[] {source('people.csv')} ; {subject} ; {values('age')} ."
    turtle("mapping.ttl", changing_map("implicitCreate", says=["name"]) + ages)
    assert [len(capture(rows).files) for rows in ("1,A,1", "1,A,1", "1,A,2")] == [1, 0, 1]
    sync("changes")
    assert holds(':1 a :Person ; :name "A" . <urn:of1> :age "2" .')


def test_update_follows_a_growing_directory(cose, monkeypatch):
    api.extract(turtle("old.ttl", ":a a :A ."), state="state")
    arriving = [f":{name} a :A ." for name in "bc"]

    def wait(_seconds):
        if not arriving:
            raise KeyboardInterrupt
        turtle(f"changes/{3 - len(arriving)}.added.ttl", arriving.pop(0))

    Path("changes").mkdir()
    monkeypatch.setattr(repeating.time, "sleep", wait)
    outcome = cose("update", "--state", "state", "--changes", "changes", "--follow", "-o", "s.ttl")
    assert (outcome.code, outcome.err.count("Stored version")) == (0, 2)
    assert holds(":a a :A . :b a :A . :c a :A .")


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        ("feed capture --state s", "Name one RML mapping"),
        ("feed capture m.ttl", "--state DIR"),
        ("feed publish version.ttl", "-o DIR"),
        ("feed publish -o stream", "either a dump"),
        ("feed sync --state s", "Name a stream"),
        ("feed sync stream --state s --graph urn:g", "--endpoint"),
        ("feed sync nowhere --state s", "no such file"),
        ("update --state s --follow", "--changes"),
    ],
)
def test_a_wrong_call(cose, call, problem):
    outcome = cose(*call.split())
    assert outcome.code == 2
    assert problem in outcome.err
