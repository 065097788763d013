"""Slips in running a pipeline, on the example's mapping."""

import shutil
from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.servers import ROOT, new_graph


@pytest.fixture
def capture():
    shutil.copytree(ROOT / "examples" / "feed", ".", dirs_exist_ok=True)

    def run(day, mapping="mapping.ttl", **options):
        shutil.copy(f"{day}.csv", "stations.csv")
        return api.feed_capture(mapping, state="seen", output="changes/", **options)

    run("monday")
    return run


@pytest.mark.parametrize("lost", [["000002.nq"], ["000001.nq", "000002.nq"]])
def test_a_lost_change_file_stops_its_readers(capture, lost):
    readers = (
        lambda **more: api.feed_sync("changes", state="state", **more),
        lambda **more: api.feed_publish(changes="changes", output="stream", **more),
    )
    for read in readers:
        read()
    capture("tuesday")
    capture("monday")
    for name in lost:
        Path("changes", name).unlink()
    for read in readers:
        with pytest.raises(api.InputError, match="number 2 is missing"):
            read()
        read(reading=api.Reading(lenient=True))


def test_a_gap_among_changesets_is_named(files, caplog):
    files.turtle(":a a :A .").extract(state="s")
    Path("log").mkdir()
    for number in (1, 3):
        Path(f"log/{number:06}.added.nt").write_text(f"<urn:s> <urn:p> <urn:o{number}> .\n")
    api.update(state="s", changes="log")
    assert "no change file number 2" in caplog.text


def test_another_mapping_deletes_nothing_unasked(capture):
    text = Path("mapping.ttl").read_text()
    Path("other.ttl").write_text(text.replace("/{", "/other/{"))
    with pytest.raises(api.InputError, match="another mapping"):
        capture("monday", "other.ttl")
    assert capture("monday", "other.ttl", allow_empty=True).deleted == 4


def test_a_misspelt_term_is_named(capture, caplog):
    assert "not read" not in caplog.text
    Path("mapping.ttl").write_text(Path("mapping.ttl").read_text().replace("datatype", "dataType"))
    capture("monday")
    assert "not read: dataType" in caplog.text


def test_a_record_without_a_subject_is_counted(capture, cose):
    header, first, *_ = Path("monday.csv").read_text().splitlines()
    Path("stations.csv").write_text(f"{header}\n{first}\n,{first.partition(',')[2]}\n")
    assert "no subject of 1 record" in cose("feed", "capture", "mapping.ttl", "--state", "s").err


def test_another_stream_or_graph_is_named(capture, oxigraph, caplog):
    for stream in ("one", "two"):
        api.feed_publish(changes="changes", output=stream)
    for _ in range(2):
        api.feed_sync("one", state="state", endpoint=oxigraph.url, graph=(graph := new_graph()))
        api.feed_sync("one", state="state")
    assert caplog.text.count(f"another graph than {graph}") == caplog.text.count("another") == 1
    api.feed_sync("two", state="state")
    assert "followed another stream" in caplog.text


def test_captured_changes_are_scored_as_the_new_dump_is(capture):
    api.feed_sync("changes", state="state")
    api.evolution_learn(state="state")
    capture("tuesday")
    scored = api.evolution_score(state="state", changes="changes", per_entity=True).updates
    api.feed_capture("mapping.ttl", state="afresh", output="whole.nq")
    Path("whole.nt").write_text(
        "".join(
            line.rsplit(" ", 2)[0] + " .\n"
            for line in Path("whole.nq").read_text().splitlines()
            if line.startswith("<http://example.org/station/")
        )
    )
    expected = api.evolution_score("whole.nt", state="state", per_entity=True).updates
    assert [(one.entity, one.delta) for one in scored] == [(e.entity, e.delta) for e in expected]
    assert scored
    assert api.evolution_classify(state="state", changes="changes").updates
