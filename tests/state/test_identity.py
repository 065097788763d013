"""A state knows which data it holds, also where an edit leaves every count as it was."""

import json
import os
import shutil
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.sources.files import fingerprints
from tests.state.make_released import RELEASED
from tests.support.homes import EX, ServerHome, ntriples
from tests.support.proxy import Proxy
from tests.support.random_graphs import TYPE


def write(name, turtle):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(ntriples(turtle))


def books(*numbers):
    return "".join(f':b{n} a :Book ; :title "t{n}" .' for n in numbers)


def sizes(state="s"):
    classes = api.stats(state).classes
    return {cls.removeprefix(EX): about["entities"] for cls, about in classes.items()}


def test_a_new_dump_is_read_beside_change_files(cose):
    call = "audit", "dump.nt", "--changes", "ch", "--state", "s"
    write("dump.nt", books(1))
    write("ch/000001.added.nt", books(2))
    assert cose(*call).code == 0
    write("dump.nt", books(1, 2) + ":b3 a :Book .")
    write("ch/000001.added.nt", books(4))
    outcome = cose(*call)
    assert (outcome.code, sizes()) == (1, {"Book": 4})
    assert "property-optional" in outcome.out
    assert "dump.nt has changed" in outcome.err
    assert "has changed" not in cose(*call).err


def test_the_same_dump_with_a_new_date_keeps_earlier_changes():
    write("dump.nt", books(1))
    api.extract("dump.nt", state="s")
    for number in (2, 3):
        write("dump.nt", books(1))
        write("today.nt", books(number))
        api.update("dump.nt", state="s", added="today.nt")
    assert sizes() == {"Book": 3}


def test_a_new_dump_that_is_not_named_gives_a_warning(cose):
    write("dump.nt", books(1))
    api.extract("dump.nt", state="s")
    write("dump.nt", books(7, 8, 9))
    write("new.nt", books(2))
    assert "name it" in cose("update", "--state", "s", "--added", "new.nt", "-q").err
    assert sizes() == {"Book": 2}
    assert api.verify(state="s")


def test_void_changes_and_a_new_scope_read_no_dump_that_is_not_named():
    write("dump.nt", books(1))
    api.audit("dump.nt", state="s")
    write("dump.nt", books(7, 8, 9))
    write("void.nt", books(1))
    api.audit(state="s", added="void.nt", facets="lengths")
    assert sizes() == {"Book": 1}


def test_a_large_dump_is_known_by_its_content_though_its_date_is_set_back(monkeypatch):
    monkeypatch.setattr(fingerprints, "_SMALLEST_REMEMBERED_BYTES", 0)
    monkeypatch.setattr(fingerprints, "_SETTLED_SECONDS", -60)
    write("dump.nt", books(1))
    first, status = fingerprints.digest_of_files(["dump.nt"]), Path("dump.nt").stat()
    assert fingerprints.digest_of_files(["dump.nt"]) == first
    while Path("dump.nt").stat().st_ctime_ns == status.st_ctime_ns:
        write("dump.nt", books(2))
        os.utime("dump.nt", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert fingerprints.digest_of_files(["dump.nt"]) != first


@pytest.mark.parametrize("again", [api.extract, api.update])
@pytest.mark.parametrize("slices", [None, 2])
def test_a_log_is_replayed_after_the_dump_is_read_again(again, slices):
    write("dump.nt", ":b a :Book ; :price 10 .")
    api.extract("dump.nt", state="s", slices=slices)
    for number in (1, 2):
        write(f"ch/00000{number}.removed.nt", f":b :price {9 + number} .")
        write(f"ch/00000{number}.added.nt", f":b :price {10 + number} .")
        assert api.update("dump.nt", state="s", changes="ch").stats.triples == 2
        assert api.verify(state="s", changes="ch") == []
        assert again("dump.nt", state="s").stored


def test_slices_and_updates_arrive_at_the_same_fingerprint():
    write("old.nt", books(1, 2) + ":b1 :by [ :name 1 ] .")
    write("new.nt", books(2, 3) + ":b2 :by [ :name 1 ], [ :name 1 ] .")
    api.extract("old.nt", state="s")
    updated = api.update("new.nt", state="s").version.fingerprint
    assert api.extract("new.nt", state="t", slices=3).version.fingerprint == updated
    assert api.log("s")[0].fingerprint.triples != updated.triples


@pytest.mark.parametrize("has_log", [False, True])
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_state_without_fingerprints_tells_a_new_dump(monkeypatch, has_log, is_replaced):
    write("dump.nt", books(1))
    write("2.nt", books(2))
    write("3.nt", books(3))
    with monkeypatch.context() as earlier_release:
        source = "cose_sparql.sources.files.source.FileSource"
        earlier_release.setattr(f"{source}.fingerprint", lambda _: None)
        api.extract("dump.nt", state="s")
        if has_log:
            api.update(state="s", added="2.nt")
    if is_replaced:
        write("dump.nt", books(5, 6, 7, 8))
    result = api.update("dump.nt", state="s", added="3.nt")
    assert sizes() == {"Book": 5 if is_replaced else 2 + has_log}
    assert result.version.fingerprint.dump
    assert api.verify(state="s") == []


def test_format_1_is_marked_anew_only_when_it_is_written(launch):
    shutil.copytree(RELEASED / "format-1", ".", dirs_exist_ok=True)
    server = launch("oxigraph")
    graph = server.load(Path("graph.nt"), "urn:example:state")

    def formats():
        rows = server.select("SELECT ?n { GRAPH ?g { ?s <urn:cose:vocab:formatVersion> ?n } }")
        manifest = json.loads(Path("directory/cose-state.json").read_text())
        return [manifest["format"], *(int(row["n"]["value"]) for row in rows)]

    states = "directory", api.StateGraph(graph, server.url)
    before = [api.log(state) for state in states]
    assert formats() == [1, 1]
    for state, versions in zip(states, before, strict=True):
        api.update("library/2024.ttl", state=state)
        assert api.log(state)[:-1] == versions
        api.undo(state)
        assert api.verify("library/2025.ttl", state=state) == []
    assert formats() == [2, 2]


QUADS = f"""<urn:b1> {TYPE} <urn:Book> <urn:g1> .
<urn:b1> <urn:title> "a" <urn:g2> .
<urn:g1> {TYPE} <urn:Dataset> .
"""
IN_G1, IN_DEFAULT = f"<urn:b2> {TYPE} <urn:Book> <urn:g1> .\n", f"<urn:g2> {TYPE} <urn:Dataset> .\n"


@pytest.mark.parametrize(
    ("graphs", "lines"),
    [
        (["urn:g1", "urn:g2"], [IN_G1, IN_DEFAULT]),
        (["urn:g1", "urn:g2"], [IN_DEFAULT]),
        (["urn:g1"], [IN_G1, IN_DEFAULT]),
        ([], [IN_G1, IN_DEFAULT]),
    ],
)
def test_default_graph_lines_count_as_they_do_in_a_dump(graphs, lines):
    Path("v1.nq").write_text(QUADS)
    Path("v2.nq").write_text(QUADS + "".join(lines))
    Path("1.rdfp").write_text("".join(f"A {line}" for line in lines))
    api.extract("v1.nq", graphs=graphs, state="s")
    assert (
        api.update(state="s", changes="1.rdfp").stats == api.extract("v2.nq", graphs=graphs).stats
    )


def test_triples_without_a_graph_need_one_graph_to_go_to():
    Path("v1.nq").write_text(QUADS)
    Path("new.nt").write_text(IN_DEFAULT)
    api.extract("v1.nq", graphs="urn:g1", state="one")
    assert api.update(state="one", added="new.nt").stats.triples == 2
    api.extract("v1.nq", graphs=["urn:g1", "urn:g2"], state="two")
    with pytest.raises(api.InputError, match=r"new\.nt names no graph"):
        api.update(state="two", added="new.nt")


@pytest.mark.parametrize("has_default_graph", [True, False])
def test_a_patch_without_graphs_is_ambiguous_beside_a_default_graph(has_default_graph):
    Path("v1.nq").write_text(QUADS if has_default_graph else IN_G1)
    Path("1.rdfp").write_text(f"A {IN_DEFAULT}")
    api.extract("v1.nq", graphs="urn:g1", state="s")
    if has_default_graph:
        with pytest.raises(api.InputError, match="default graph"):
            api.update(state="s", changes="1.rdfp")
    else:
        assert api.update(state="s", changes="1.rdfp").stats.triples == 2


def years(form):
    return "".join(f":b{n} a :Book ; :year {form.format(n)} ." for n in range(5))


@pytest.fixture
def home(oxigraph):
    with ServerHome(oxigraph) as on_server:
        yield on_server


@pytest.mark.parametrize("failing", ["extract", "update", "audit", "verify"])
def test_no_part_of_a_failed_run_hides_an_edit(home, cose, failing):
    held = home.turtle(years("{}"))
    with Proxy(home.server) as proxy:
        call = proxy.url, "--graph", *held.graphs, "--state", "s", "--concurrency", 1
        assert cose("audit", *call).code == 0
        proxy.requests.clear()
        assert cose("extract", *call).code == 0
        assert cose(failing, *call, "--max-queries", len(proxy.requests) - 1).code == 3
        home.turtle(years('"{}"'), replacing=held)
        shutil.copytree(".", "../kept", dirs_exist_ok=True, ignore=shutil.ignore_patterns("s"))
        assert cose("verify", *call).code == 1
        shutil.copytree("../kept", ".", dirs_exist_ok=True)
        shutil.rmtree("../kept")
        outcome = cose("audit", *call, "-q")
    assert (outcome.code, "datatype-conflict" in outcome.out) == (1, True)


def test_a_resumed_extraction_warns_and_no_update_builds_on_it(home, cose):
    held = home.turtle(years("{}"))
    with Proxy(home.server) as proxy:
        call = proxy.url, "--graph", *held.graphs, "--concurrency", 1
        assert cose("extract", *call).code == 0
        assert cose("extract", *call, "--max-queries", len(proxy.requests) - 1).code == 3
        assert "warning: Resumed" in cose("extract", *call, "--state", "s", "-q").err
        for number, route in ((5, "full"), (6, "incremental")):
            write("new.nt", f":b{number} a :Book .")
            home.server.load(Path("new.nt"), held.graphs[0])
            result = api.update(state="s", added="new.nt", strategy="incremental")
            assert result.version.route == route


def test_a_servers_log_that_reaches_back_beyond_a_recount(home):
    """The two changesets cancel out, and the stored version lies between them."""
    held = home.turtle(':b a :Book ; :year "1" .')
    held.extract(state="s")
    for number, old, new in ((1, "1", '"1"'), (2, '"1"', "1")):
        write(f"ch/00000{number}.removed.nt", f":b :year {old} .")
        write(f"ch/00000{number}.added.nt", f":b :year {new} .")
    held = home.turtle(":b a :Book ; :year 1 .", replacing=held)
    assert held.update(state="s", changes="ch", strategy="incremental").stats.classes == held.truth
