"""Slices by subject give what an unsliced run gives."""

import gzip
import io
import random
import sys
import tempfile
import zipfile
from pathlib import Path

import fsspec
import pytest

import cose_sparql as api
from tests.model.test_facets import GOOD
from tests.support.homes import EX, ntriples, truth
from tests.support.random_graphs import TYPE, RandomGraph
from tests.support.reference_counts import read
from tests.support.servers import WHOLE

TEXT = RandomGraph(1500).text


def test_shuffled_nomisma(nomisma):
    file, expected = nomisma
    assert api.extract(file, slices=5).stats.classes == expected


@pytest.mark.parametrize("seed", range(30 if WHOLE else 3))
def test_random_graphs_in_any_order(files, small_tasks, seed):
    lines = RandomGraph(1500 + seed).text.splitlines(keepends=True)
    whole = files.put("".join(lines))
    lines += lines[::7]
    random.Random(seed).shuffle(lines)
    sliced = files.put("".join(lines)).extract(slices=1 + 2 * (seed % 3))
    assert sliced.stats.classes == whole.truth
    assert sliced.stats.triples == len(whole.triples)
    assert sliced.shapes == whole.extract().shapes


@pytest.mark.parametrize(
    "options",
    [{"facets": "all"}, {"classes": EX + "B"}, {"type_predicate": EX + "r"}],
    ids=lambda options: next(iter(options)),
)
def test_what_is_selected(files, options):
    # Only slices together have too many values to list.
    many = "".join(f':m{n} a :M ; :of "v{n % 11}" .' for n in range(66))
    held = files.put(TEXT + ntriples(GOOD + many))
    assert held.extract(slices=2, **options).shapes == held.extract(**options).shapes


def test_more_slices_than_subjects(files):
    held = files.turtle(":a a :A ; :p :b . :b a :B .")
    assert held.extract(slices=9).stats.classes == held.truth


def test_files_keep_their_blank_nodes_apart_and_the_state_goes_on(cose):
    one = f'_:b {TYPE} <{EX}A> .\n_:b <{EX}p> "1" .\n<{EX}a> <{EX}q> _:b .\n'
    texts = [one, one.replace("/A", "/B") + f"<{EX}a> {TYPE} <{EX}A> .\n"]
    Path("dump").mkdir()
    Path("dump/1.nt").write_text(texts[0])
    Path("dump/2.nt.gz").write_bytes(gzip.compress(texts[1].encode()))
    expected = truth(triple for file in Path("dump").iterdir() for triple in read(file))
    with zipfile.ZipFile("dump.zip", "w") as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.nt", text)
    assert api.extract("dump.zip", slices=2).stats.classes == expected
    assert api.extract("dump", slices=2, state="s").stats.classes == expected
    assert not api.update("dump", state="s").stored
    Path("added.nt").write_text(f"<{EX}new> {TYPE} <{EX}B> .\n")
    updated = api.update(state="s", added="added.nt")
    assert updated.stats == api.extract(["dump", "added.nt"]).stats


def test_named_graphs(small_tasks):
    lines = TEXT.splitlines()
    quads = [f"{line[:-1]}<urn:g{g}> .\n" for g in (1, 2) for line in lines[:: 3 - g]]
    Path("a.nq").write_text("".join(quads), encoding="utf-8")
    for graphs in ((), "urn:g1"):
        whole = api.extract("a.nq", graphs=graphs).stats
        assert api.extract("a.nq", graphs=graphs, slices=2).stats == whole
    with pytest.raises(api.InputError, match="They have: urn:g1, urn:g2"):
        api.extract("a.nq", graphs="urn:g3", slices=2)


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("a.nt", lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
        ("a.nt", lambda text: text.replace("\n", "\r\n").strip().encode()),
        ("a.nt", lambda text: text.encode("utf-16")),
        ("a.nt", lambda text: gzip.compress(text.encode(), 0)),
        ("a.nt", lambda text: (text + f'<urn:s> <urn:p> "{"x" * 20_000}" .\n' + text).encode()),
        ("a.ttl", lambda text: f"@base <{EX}> .\n{text.replace('<' + EX, '<')}".encode()),
    ],
    ids=["marked", "CRLF", "UTF-16", "gzip", "a long line", "Turtle"],
)
def test_only_plain_lines_are_read_from_the_middle(files, small_tasks, name, saved):
    Path(name).write_bytes(saved(TEXT))
    assert api.extract(name, slices=1).stats.classes == files.put(TEXT).truth


@pytest.mark.parametrize("bad", [b"<urn:s> <urn:p> .", b'<urn:s> <urn:p> "\xe9" .'])
def test_a_bad_line_has_its_number_in_the_file(small_tasks, bad):
    lines = TEXT.encode().splitlines()
    lines[50] = lines[-1] = bad
    Path("a.nt").write_bytes(b"\n".join(lines))
    with pytest.raises(api.InputError, match=r"^a\.nt, line 51: "):
        api.extract("a.nt", slices=2)


def test_skipped_lines_are_reported_once(files, small_tasks, cose):
    lines = TEXT.splitlines()
    held = files.put("\n".join([*lines[:50], "bad", *lines[50:], "worse"]))
    sliced, whole = (
        cose("extract", held.source, "--lenient", *more) for more in (["--slices=2"], [])
    )
    assert sliced == whole
    assert "Skipped 2 faults" in sliced.err


def test_standard_input(files, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    assert api.extract("-", slices=2).stats.classes == files.put(TEXT).truth


def test_fsspec_paths(files, small_tasks, tmp_path, cose):
    store, folder = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    store.pipe({f"{folder}/dump/a.nt": TEXT.encode(), f"{folder}/dump/notes.md": b"text"})
    settings = f'source = "{folder}/dump"\nscratch = "{folder}/scratch"\nslices = 2\n'
    Path("cose.toml").write_text(settings)
    assert cose("extract").out == files.put(TEXT).extract().shapes.serialize()
    assert store.find(f"{folder}/scratch") == []


def test_a_damaged_scratch_file_is_loud(files, tmp_path, monkeypatch):
    store = type(fsspec.filesystem("memory"))
    store().mkdir(tmp_path.name)
    whole = store.cat_file
    monkeypatch.setattr(store, "cat_file", lambda *a, **k: whole(*a, **k)[:-1])
    with pytest.raises(api.MeasurementError, match="is cut off"):
        files.put(TEXT).extract(slices=2, scratch=f"memory://{tmp_path.name}", state="s")
    with pytest.raises(api.InputError):
        api.log("s")


def test_nothing_is_left_behind(files, tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    files.put(TEXT).extract(slices=2)
    with pytest.raises(api.InputError):
        files.put(TEXT + "bad").extract(slices=2)
    assert list((tmp_path / "temporary").iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.nt --slices=0", "from 1 to 10,000"),
        ("a.nt --slice-lines=0", "1 or more"),
        ("a.nt --slices=2 --slice-lines=2", "cannot go with --slices"),
        ("a.nt --slices=2 --sample=2", "cannot go with --sample"),
        ("a.nt --slice-lines=2 --state=s", "no state takes its result"),
        ("a.nt --slices=2 --scratch=absent", "absent does not exist"),
        ("a.nt --slices=2 --scratch=memory://bucket/x", "bucket/x does not exist"),
        ("b.nt --slices=2", "b.nt: no such file"),
        ("empty.nt --slices=2", "There is no triple"),
        ("empty.nt --slice-lines=2", "There is no instance"),
        ("memory://absent.nt", "needs --slices"),
        ("memory://absent.nt --slices=2", "no such file"),
        ("unknown://me:secret@a.nt?key=secret --slices=2", "Cannot open unknown://a.nt"),
    ],
)
def test_wrong_calls(cose, arguments, message):
    Path("a.nt").write_text(TEXT, encoding="utf-8")
    Path("empty.nt").touch()
    outcome = cose("extract", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert "secret" not in outcome.err


def test_an_endpoint_is_not_sliced(oxigraph):
    with pytest.raises(api.InputError, match="Only files are sliced"):
        api.extract(oxigraph.url, slices=2)
