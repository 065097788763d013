"""`cose verify` finds the faults of the fast paths, as it takes none of them."""

import json
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.sources.files import loader
from cose_sparql.sources.files.counting import SqlCounter
from cose_sparql.sources.files.source import FileSource
from tests.support.homes import EX, ServerHome, ntriples
from tests.support.random_graphs import RandomGraph


@pytest.mark.parametrize("seed", range(8))
def test_the_plain_recount_agrees_on_hard_graphs(seed):
    for part in range(2):
        Path(f"{part}.nt").write_text(RandomGraph(2 * seed + part).text, encoding="utf-8")
    Path("2.nt").write_text(ntriples(":e1 :p <<( _:b1 :q 1 )>> . _:b1 a :A ."))
    chosen = [{}, {"facets": "all"}, {"classes": EX + "A", "facets": "inverse"}, {"sample": 3}]
    api.extract(["0.nt", "1.nt", "2.nt"], state="s", **chosen[seed % 4])
    assert api.verify(state="s") == []


def test_a_bulk_reader_that_loses_a_line(files, monkeypatch):
    held = files.turtle(":a a :A ; :p " + ", ".join(map(str, range(2000))) + " .")
    load = loader.Loader._load_plain_lines

    def lose_a_line(self, texts, part):
        return load(self, [texts[0].partition(b"\n")[2], *texts[1:]], part)

    Path(held.source).write_text("<urn:s> <urn:lost> <urn:o> .\n" + held.source.read_text())
    monkeypatch.setattr(loader.Loader, "_load_plain_lines", lose_a_line)
    held.extract(state="s")
    assert [one.about for one in api.verify(state="s")] == [("predicate", "urn:lost")]


def test_a_counter_that_miscounts(files, monkeypatch):
    count = SqlCounter.properties

    def lose_a_property(self, predicates, classes):
        return count(self, set(predicates) - {EX + "q"}, classes)

    monkeypatch.setattr(SqlCounter, "properties", lose_a_property)
    files.turtle(":a a :A ; :p 1 ; :q 2 .").extract(state="s")
    assert {one.about[2] for one in api.verify(state="s")} == {EX + "q"}


def test_a_changeset_that_was_skipped(files, cose):
    files.turtle(":a a :A ; :p 1 .").extract(state="s")
    Path("1.rdfp").write_text(f"D {ntriples(':a :p 1 .')}A {ntriples(':a :p 2 .')}")
    Path("2.rdfp").write_text(f"A {ntriples(':b a :A .')}")
    api.update(state="s", changes="2.rdfp")
    outcome = cose("verify", "--state", "s")
    assert (outcome.code, "Not checked: Whether the changes" in outcome.out) == (0, True)
    outcome = cose("verify", "--state", "s", "--changes", "1.rdfp", "2.rdfp", "--format", "json")
    report = json.loads(outcome.out)
    assert [one["about"][0] for one in report["discrepancies"]] == ["fingerprint"]
    assert (outcome.code, report["unchecked"]) == (1, [])


def test_stored_triples_of_another_version(files, monkeypatch):
    files.turtle(":a a :A ; :p 1 .").extract(state="s")
    monkeypatch.setattr(FileSource, "keep_triples", lambda self, _: self._stored)
    files.turtle(":a a :A ; :p 2 .").update(state="s")
    assert [one.about for one in api.verify(state="s")] == [("fingerprint", "the stored triples")]


def test_a_download_shows_an_edit_that_keeps_every_count(oxigraph):
    with ServerHome(oxigraph) as home:
        held = home.turtle(":a a :A ; :p 1 .")
        held.extract(state="s", connection=api.Connection(via="download"))
        assert api.verify(state="s") == []
        home.turtle(":a a :A ; :p 2 .", replacing=held)
        assert [one.about[0] for one in api.verify(state="s")] == ["fingerprint"]


def test_what_cannot_be_checked_is_named(files, oxigraph):
    held = files.turtle(":a a :A ; :p 1 .")
    held.extract(state="s", facets="ranges")
    held.source.unlink()
    facets, source = api.verify(state="s").unchecked
    assert ("facets" in facets, "No files hold version 1" in source) == (True, True)
    with ServerHome(oxigraph) as home:
        home.turtle(":a a :A .").extract(state="t")
        assert (
            "Edits on the server that leave every count as it was."
            in api.verify(state="t").unchecked
        )
