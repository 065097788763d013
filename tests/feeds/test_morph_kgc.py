"""Mappings that Morph-KGC runs, and the built-in engine beside it."""

import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from tests.conftest import missing
from tests.feeds.support import (
    PEOPLE,
    PERSON,
    captured,
    graph_of,
    source,
    turtle,
    values,
    write,
)
from tests.support.servers import MORPH_KGC, ROOT

TABLE = f':people rr:logicalTable [ rr:tableName "people" ] ; {PERSON} ; {values("name")} .'


@pytest.fixture
def capture():
    if not MORPH_KGC.is_dir():
        missing("Morph-KGC is not installed: run tests/install-servers.sh")
    return lambda mapping="mapping.ttl", **options: api.feed_capture(
        mapping, **{"state": "state", "morph_kgc": MORPH_KGC} | options
    )


def test_both_engines_find_the_same_changes_in_the_example(capture):
    shutil.copytree(ROOT / "examples" / "feed", "a $folder")
    mapping = "a $folder/mapping.ttl"
    for day in ("monday", "tuesday"):
        shutil.copy(f"a $folder/{day}.csv", "a $folder/stations.csv")
        theirs, ours = capture(mapping), capture(mapping, state="own", morph_kgc=None)
        assert theirs.text == ours.text
    assert (theirs.created, theirs.updated, theirs.deleted) == (1, 1, 1)
    again = capture(mapping, morph_kgc=None)
    assert (again.created, again.updated, again.deleted) == (0, 0, 0)


def test_a_database(capture):
    turtle("rules/people.ttl", TABLE)
    write("rules/morph.ini", "\ufeff[people]\r\nmappings=people.ttl\r\ndb_url=sqlite:///people.db")
    database = sqlite3.connect("rules/people.db")
    database.executescript(
        "CREATE TABLE people (id, name); INSERT INTO people VALUES (1, 'Änn \"A\"'), (2, 'B')"
    )
    first = graph_of(':1 a :Person ; :name "Änn \\"A\\"" . :2 a :Person ; :name "B" .')
    assert captured(capture("rules/morph.ini"), "create") == first
    database.executescript("DELETE FROM people WHERE id = 1; UPDATE people SET name = 'C'")
    database.close()
    second = capture("rules/morph.ini")
    assert captured(second, "update") == graph_of(':2 a :Person ; :name "C" .')
    assert captured(second, "delete") == graph_of(":1 a as:Tombstone .")


def test_yarrrml_with_a_function(capture):
    write("people.csv", "id,name\n1,ann\n")
    rules = """
prefixes: {ex: "http://example.org/", grel: "http://users.ugent.be/~bjdmeest/function/grel.ttl#"}
mappings:
  people:
    sources: [[people.csv~csv]]
    s: http://example.org/$(id)
    po:
      - p: ex:name
        o: {function: "grel:toUpperCase", parameters: [["grel:valueParameter", $(name)]]}
"""
    assert captured(capture(write("rules.yml", rules)), "create") == graph_of(':1 :name "ANN" .')
    with pytest.raises(api.InputError, match="need --morph-kgc"):
        capture("rules.yml", morph_kgc=None)


def test_a_bad_source_deletes_nothing(capture):
    towns = 'rr:subjectMap [ rr:template "http://example.org/t{id}" ; rr:class :Town ]'
    turtle("mapping.ttl", f"{PEOPLE} :towns {source('towns.csv')} ; {towns} .")
    write("people.csv", "id,name,age\n1,A,1\n")
    write("towns.csv", "id,name\n1,X\n")
    capture()
    Path("towns.csv").unlink()
    with pytest.raises(api.InputError, match=r"Morph-KGC failed: FileNotFoundError.*towns.csv"):
        capture()
    write("towns.csv", "id,name\n")
    with pytest.raises(api.InputError, match=r"no instance of <\S+Town> any more.*--allow-empty"):
        capture()
    assert captured(capture(allow_empty=True), "delete") == graph_of(":t1 a as:Tombstone .")


def test_a_password_is_in_no_message(capture):
    turtle("people.ttl", TABLE)
    for text in ("[a]\nmappings=people.ttl\ndb_url=none://me:secret@/", "none://me:secret@/"):
        with pytest.raises(api.InputError) as raised:
            capture(write("morph.ini", text))
        assert "morph.ini" in str(raised.value)
        assert "secret" not in str(raised.value)


@pytest.mark.parametrize("place", ["nowhere", "mapping.ttl", sys.prefix])
def test_a_wrong_environment_says_how_to_make_one(cose, place):
    turtle("mapping.ttl", PEOPLE)
    outcome = cose("feed", "capture", "mapping.ttl", "--state", "state", "--morph-kgc", place)
    assert (outcome.code, outcome.out) == (2, "")
    assert "pip install morph-kgc" in outcome.err
