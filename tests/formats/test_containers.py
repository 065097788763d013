"""Directories, archives and compression."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.formats.test_dumps import CLEAN, PACKERS, QUADS, written, zipped
from tests.support.loading import as_rows, loaded

LINES = CLEAN.encode().splitlines(keepends=True)
FIRST, REST = b"".join(LINES[:3]), b"".join(LINES[3:])


def tarred(*members, format=tarfile.PAX_FORMAT):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=format) as archive:
        for name, content in members:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


TWO = (("./d/a.nt", FIRST), ("./d/b.ttl.bzip2", bz2.compress(REST)))
PACKED = {
    "a.tar": tarred(*TWO),
    "gnu.tar": tarred(*TWO, format=tarfile.GNU_FORMAT),
    "a.tgz": gzip.compress(tarred(*TWO, ("./._a.nt", b"\0\5"))),
    "a.tar.zst": PACKERS["zst"](tarred(*TWO)),
    "appended.tar": tarred(("d/a.nt", b"<urn:old> <urn:p> <urn:o> ."), *TWO),
    "tar-in-zip.zip": zipped(("a.tar.xz", lzma.compress(tarred(*TWO))), ("README", "x")),
    "zip-in-tar.tar": tarred(("a.zip", zipped(("a.nt", FIRST))), ("b", REST)),
    "a.zip.gz": gzip.compress(zipped(*TWO)),
    "a.nt.gz.bz2.xz": lzma.compress(bz2.compress(gzip.compress(FIRST + REST))),
    "a.nt.lzma": lzma.compress(FIRST + REST, lzma.FORMAT_ALONE),
    "padded.nt.xz": lzma.compress(FIRST) + bytes(8) + lzma.compress(REST) + bytes(4),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files_alone_and_in_a_directory(name, db):
    written(f"d/{name}", PACKED[name])
    assert loaded(f"d/{name}", db=db) == loaded("d", db=db) == as_rows(QUADS)


def test_a_tar_archive_in_slices():
    file = written("a.tgz", PACKED["a.tgz"])
    assert api.extract(file, slices=2).stats == api.extract(written("a.nt", CLEAN)).stats


@pytest.mark.parametrize("packer", PACKERS)
def test_a_damaged_later_stream_is_an_error(packer, db):
    content = PACKERS[packer](FIRST) + b"?" + PACKERS[packer](REST)[1:]
    with pytest.raises(api.InputError, match="cut off or damaged"):
        loaded(written("a.nt", content), db=db)


def test_a_cut_or_damaged_tar_archive_is_never_a_smaller_graph(db):
    whole = tarred(("a.nt", FIRST), ("b.nt", REST), format=tarfile.GNU_FORMAT)
    cuts = [whole[:length] for length in (300, 600, 1024, 1100, 1600, 2048)]
    for content in (*cuts, whole[:1030] + b"?" + whole[1031:], whole + whole):
        with pytest.raises(api.InputError, match="cut off or damaged"):
            loaded(written("a.tar", content), db=db)


def test_an_empty_compressed_member_is_cut_off_and_an_empty_text_is_not(db):
    with pytest.raises(api.InputError, match=r"b\.nt\.gz is cut off"):
        loaded(written("a.tar", tarred(("a.nt", FIRST), ("b.nt.gz", b""))), db=db)
    members = ("a.nt", FIRST + REST), ("b.nt.gz", gzip.compress(b""))
    assert loaded(written("a.tar", tarred(*members)), db=db) == as_rows(QUADS)


def test_an_only_member_is_read_among_other_files_too(db):
    files = written("a.zip", zipped(("a.graph", FIRST))), written("b.nt", REST)
    assert loaded(*files, db=db) == as_rows(QUADS)


def serialized(extension):
    return ox.serialize(QUADS, format=ox.RdfFormat.from_extension(extension))


AMBIGUOUS = {
    "eq.xml": serialized("rdf"),
    "a.json": serialized("jsonld"),
    "a.json.gz": gzip.compress(serialized("jsonld")),
    "a.txt": CLEAN.encode("utf-16"),
    "a.ttls": CLEAN,
    "part-00000": "# Exported\n" + CLEAN,
    "dump-2024.01.gz": gzip.compress(b"@prefix e: <http://e.org/> .\n" + FIRST + REST),
}
OTHERS = {
    "README.txt": "Base files are in <this> folder.",
    "pom.xml": '<?xml version="1.0"?><project xmlns="urn:maven"/>',
    "package.json": '{"name": "x"}',
    "old.nt.bak": "<urn:old> <urn:p> <urn:o> .",
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_extension_goes_by_content(name, db, caplog):
    members = {name: AMBIGUOUS[name], **OTHERS}
    for member, content in members.items():
        written(f"d/{member}", content)
    for source in ("d", written("d.zip", zipped(*members.items()))):
        assert loaded(source, db=db) == as_rows(QUADS)
        assert f"{source}: passed over 4 files" in caplog.text


def test_quiet_keeps_the_warning_about_files_passed_over(cose):
    written("d/a.nt", CLEAN)
    written("d/more.hdt", "$HDT")
    written("d/code.tar", tarred(("main.c", b"int main;")))
    outcome = cose("extract", "d", "-q")
    assert outcome.code == 0
    assert "more.hdt is HDT" in outcome.err
    assert "code.tar: passed over 1 file of another kind: main.c" in outcome.err


@pytest.mark.parametrize("options", [{}, {"slices": 2}])
def test_archives_that_hold_nothing_to_read(options):
    for name in "ab":
        written(f"d/{name}.tar", tarred(("main.c", b"int main;"), ("main.h", b"")))
    for source in ("d", "d/a.tar"):
        with pytest.raises(api.InputError, match="holds no file that ends in"):
            api.extract(source, **options)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.hdt", b"$HDT\x01<http://purl.org/HDT/hdt#HDTv1>\0\0v5\xff", "is HDT.*hdt2rdf"),
        ("a.hdt.gz", gzip.compress(b"$HDT\x01\xff", mtime=0), "is HDT.*hdt2rdf"),
        ("a.jelly", b"\xa0\x01\x0a\x0f\x0a\x0d\x10\x01\x48\xa0\x1f", "is Jelly.*from-jelly"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c\0\4", "is a 7z archive"),
    ],
)
def test_a_format_that_is_not_read_is_named(name, content, message, db):
    for source in (written(f"d/{name}", content), "d", written("unnamed", content)):
        with pytest.raises(api.InputError, match=message):
            loaded(source, db=db)


def test_a_python_without_lzma_and_bz2_needs_them_only_for_such_files():
    written("a.nt", CLEAN)
    written("a.nt.xz", lzma.compress(CLEAN.encode()))
    program = (
        "import sys; sys.modules['_lzma'] = sys.modules['_bz2'] = None\n"
        "sys.modules.pop('lzma', None); sys.modules.pop('bz2', None)\n"
        "from cose_sparql.cli.main import main\n"
        "print([main(['extract', file, '-o', 's.ttl']) for file in ('a.nt', 'a.nt.xz')])"
    )
    home = {"PYTHONPATH": str(Path(api.__file__).parent.parent)}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=os.environ | home
    )
    assert done.stdout == "[0, 2]\n"
    assert "a.nt.xz is compressed with xz, and this Python was built without" in done.stderr
