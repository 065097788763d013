"""IncRML's own cases, the paper's example, and histories that are longer than two runs."""

import json
import shutil
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.feeds.support import captured, changing, graph_of, quads_in, turtle, write
from tests.support.homes import EX, ntriples, truth

CASES = [
    *(f"RMLLDES0001{letter}" for letter in "abcdefgh"),
    *(f"RMLLDES000{number}{letter}" for number in (2, 3) for letter in "abcdefg"),
    "bluebike",
]


@pytest.mark.parametrize("case", CASES)
def test_the_cases_of_incrml(data, tmp_path, case):
    folder = shutil.copytree(data / "incrml-tests" / case, tmp_path / "case")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    for step in ("base", "change"):
        api.feed_capture(folder / f"{step}.rml.ttl", state="state", output="out.nq")
        assert set(quads_in(Path("out.nq"))) == set(quads_in(folder / f"output-{step}.nq"))
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    assert sorted(file.name for file in tmp_path.iterdir()) == ["case", "out.nq", "state"]


def run(rows, **options):
    write("people.csv", "id,name,age\n" + rows.replace(" ", "\n"))
    return api.feed_capture("mapping.ttl", state="state", **options)


def counts(result):
    return result.created, result.updated, result.deleted


def implicit(**options):
    return "".join(changing(f"implicit{k}", **options) for k in ("Create", "Update", "Delete"))


def test_the_example_of_the_paper_with_versioned_members(tmp_path):
    target = f"""
        :target a rmlt:EventStreamTarget ; rmlt:ldesBaseIRI :stream ;
          rmlt:target [ void:dataDump <file://{tmp_path}/elsewhere.nq> ] ;
          rmlt:ldes [ ldes:timestampPath dct:created ; ldes:versionOfPath dct:isVersionOf ] ;
          rmlt:ldesGenerateImmutableIRI true ."""
    turtle("mapping.ttl", implicit(watched="{age}", more="rml:logicalTarget :target") + target)
    first = run("0,Machine,0 1,Finch,44 2,Reese,38 3,Carter,36", output="changes/")
    second = run("0,Machine,0 1,Finch,46 2,Reese,40 4,Root,35", output="changes/")
    assert (counts(first), counts(second)) == ((4, 0, 0), (1, 2, 1))
    versions = [
        {
            q.subject.value: q.object.value
            for q in quads_in(file)
            if "isVersionOf>" in str(q.predicate)
        }
        for file in (*first.files, *second.files)
    ]
    assert sorted(versions[1].values()) == [f"{EX}{n}" for n in (1, 2, 3, 4)]
    assert versions[0].keys().isdisjoint(versions[1])
    assert not list(tmp_path.glob("elsewhere*"))
    api.feed_sync("changes", state="synced")
    left = " ".join(f':{n} a :Person ; :name "x" ; :age "1" .' for n in (0, 1, 2, 4))
    expected = truth(quad.triple for quad in ox.parse(ntriples(left), ox.RdfFormat.N_TRIPLES))
    assert api.stats("synced").classes == expected


def test_only_watched_properties_make_an_update():
    turtle("mapping.ttl", implicit(watched="name={name}"))
    run("1,Ann,30")
    assert counts(run("1,Ann,31")) == (0, 0, 0)
    assert captured(run("1,,32"), "update") == graph_of(':1 a :Person ; :age "32" .')


def test_what_was_deleted_can_come_back():
    turtle("mapping.ttl", implicit())
    run("1,Ann,30 2,Bo,40")
    assert captured(run("1,Ann,30"), "delete") == graph_of(":2 a :Person .")
    assert counts(run("1,Ann,30")) == (0, 0, 0)
    assert counts(run("1,Ann,30 2,Bo,41")) == (1, 0, 0)


def test_the_last_record_of_a_full_history_counts():
    turtle("mapping.ttl", changing("implicitCreate") + changing("implicitUpdate"))
    assert captured(run("1,A,1 1,A,2"), "create") == graph_of(':1 a :Person; :name "A"; :age "2" .')
    assert counts(run("1,A,1 1,A,2")) == (0, 0, 0)
    again = run("1,A,1 1,A,2 1,A,1")
    assert captured(again, "update") == graph_of(':1 a :Person ; :name "A" ; :age "1" .')


@pytest.mark.parametrize("keeps_history", [False, True])
def test_explicit_changes_to_one_entity_go_on(keeps_history):
    kinds = "Create", "Update", "Delete"
    turtle("mapping.ttl", "".join(changing(f"explicit{k}", "log.json", f"$.{k}[*]") for k in kinds))
    log = {kind: [] for kind in kinds}
    for age, kind in enumerate(("Create", "Update", "Update", "Delete") * 2):
        log = log if keeps_history else {kind: [] for kind in kinds}
        log[kind].append({"id": 1, "name": "A", "age": age})
        write("log.json", json.dumps(log))
        assert counts(api.feed_capture("mapping.ttl", state="s")) == tuple(k == kind for k in kinds)
        assert counts(api.feed_capture("mapping.ttl", state="s")) == (0, 0, 0)


def test_an_update_holds_what_every_map_says_of_the_entity():
    turtle("mapping.ttl", "".join(changing("implicitUpdate", says=[n]) for n in ("name", "age")))
    run("1,A,1")
    assert captured(run("1,A,2"), "update") == graph_of(':1 a :Person ; :name "A" ; :age "2" .')


def test_an_empty_source_deletes_only_on_request():
    turtle("mapping.ttl", implicit())
    run("1,A,1")
    with pytest.raises(api.InputError, match="--allow-empty"):
        run("")
    assert counts(run("", allow_empty=True)) == (0, 0, 1)
