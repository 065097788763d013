"""Files as people really have them."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from cose_sparql.formats.zstandard import zstd
from cose_sparql.sources.files import database
from tests.support import reference_counts
from tests.support.homes import truth
from tests.support.loading import as_rows, canonical, loaded
from tests.support.proxy import Proxy
from tests.support.validation import violations

CLEAN = """\
<http://e.org/a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e.org/C> .
<http://e.org/a> <http://e.org/name> "café" .
<http://e.org/a> <http://e.org/label> "x"@en .
<http://e.org/a> <http://e.org/part> _:b .
_:b <http://e.org/size> "1"^^<http://www.w3.org/2001/XMLSchema#int> .
"""
QUADS = list(ox.parse(CLEAN, ox.RdfFormat.N_TRIPLES))
RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e.org/"'


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


def written(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstd.compress}
SAME = {
    "bom.nt": CLEAN.encode("utf-8-sig"),
    "utf16.nt": CLEAN.encode("utf-16"),
    "utf16be.nt": CLEAN.encode("utf-16-be"),
    "crlf.nt": CLEAN.replace("\n", "\r\n"),
    "cr.nt": CLEAN.replace("\n", "\r"),
    "unended.nt": CLEAN.rstrip(),
    "comments.nt": "# one\n\n" + CLEAN.replace("\n", " # two\n  \n"),
    "tabs.nt": CLEAN.replace(" ", "\t"),
    "escapes.nt": CLEAN + CLEAN.replace("é", "\\u00E9").replace("/a>", "/\\u0061>"),
    "string.nt": CLEAN + CLEAN.replace('é"', 'é"^^<http://www.w3.org/2001/XMLSchema#string>'),
    "tag.nt": CLEAN + CLEAN.replace("@en", "@EN"),
    "UPPER.NT.GZ": gzip.compress(CLEAN.encode()),
    'it\'s [a] "b" {c}*/d e.nt': CLEAN,
    "gzip-without-gz.nt": gzip.compress(CLEAN.encode()),
    "plain.nt.gz": CLEAN,
    "no-extension": CLEAN,
    "two-members.nt.gz": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "archive.zip": zipped(("a/data.nt", CLEAN), ("README.txt", "hello")),
}


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("name", SAME)
def test_variants_read_like_the_clean_file(name, db):
    assert loaded(written(name, SAME[name]), db=db) == as_rows(QUADS)


@pytest.mark.parametrize("name", SAME)
def test_variants_of_change_files(name):
    api.extract(written("start.nt", CLEAN.replace("/a>", "/z>").replace("_:b", "_:z")), state="s")
    result = api.update(state="s", added=written(name, SAME[name]))
    assert result.version.changes.added == len(QUADS)
    assert api.update(state="s", removed=written("clean.nt", CLEAN)).stats == api.stats("s", at=1)


@pytest.mark.parametrize("packer", ["", *PACKERS])
@pytest.mark.parametrize("extension", ["nt", "nq", "ttl", "trig", "rdf", "jsonld"])
def test_syntaxes_and_compressions(extension, packer, db):
    content = ox.serialize(QUADS, format=ox.RdfFormat.from_extension(extension))
    name = written(f"data.{extension}.{packer}".rstrip("."), PACKERS.get(packer, bytes)(content))
    assert canonical(loaded(name, db=db)) == canonical(as_rows(QUADS))


def test_quads_named_nt_count_once_in_two_graphs():
    quads = CLEAN.replace(" .\n", " <urn:g1> .\n") + CLEAN.replace(" .\n", " <urn:g2> .\n")
    file = written("quads.nt", quads + "<urn:x> <urn:p> <urn:y> <urn:g2> .\n")
    assert api.extract(file).stats.classes == truth(quad.triple for quad in QUADS)
    assert api.extract(file).stats.triples == 6
    assert api.extract(file, graphs="urn:g1").stats.triples == 5
    with pytest.raises(api.InputError, match="They have: urn:g1, urn:g2"):
        api.extract(file, graphs="urn:g3")


def test_a_blank_label_belongs_to_its_file():
    for name in ("d/one.nt", "d/two.ttl"):
        written(name, CLEAN)
    assert api.extract("d").stats.triples == 7
    assert api.extract(["d/one.nt", "d/../d/one.nt"]).stats.triples == 5


def test_standard_input(cose, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert cose("extract", "-", "--state", "s").out == cose("extract", written("a.nt", CLEAN)).out
    assert "Name the dump" in cose("update", "--state", "s").err


def test_another_encoding_is_named():
    file = written("latin.nt", CLEAN.encode("latin-1"))
    with pytest.raises(api.InputError, match=r"latin\.nt, line 2.*--encoding windows-1252"):
        loaded(file)
    assert loaded(file, encoding="windows-1252") == as_rows(QUADS)


def test_relative_iris():
    file = written("relative.ttl", "<a> <urn:p> <#b> .")
    assert loaded(file)[0][0] == f"<{Path('a').resolve().as_uri()}>"
    expected = [("<http://e.org/x/a>", "<urn:p>", "<http://e.org/x/y#b>", "")]
    assert loaded(file, base="http://e.org/x/y") == expected
    assert loaded(written("r.nt", "<a> <urn:p> <#b> ."), base="http://e.org/x/y") == expected


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("name", ["bad.nt", "bad.ttl"])
@pytest.mark.parametrize("line", ['<urn:s> <urn:p> "x"^^ .', "<urn:s> <urn:p> <urn:a b> ."])
def test_a_bad_line_is_named_or_skipped(name, line, caplog):
    written(name, f"{CLEAN}\n{line}\n{CLEAN}")
    with pytest.raises(api.InputError, match=re.escape(f"{name}, line 7: ")):
        loaded(name)
    assert loaded(name, lenient=True) == as_rows(QUADS)
    assert "Skipped 1 fault" in caplog.text


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("packer", [*PACKERS, "zip"])
def test_a_cut_archive_is_never_a_smaller_graph(packer, lenient, db):
    content = "".join(f"<urn:s{n}> <urn:p> <urn:o{n * n}> .\n" for n in range(3000)).encode()
    packed = PACKERS[packer](content) if packer in PACKERS else zipped(("a.nt", content))
    for length in (0, 12, len(packed) // 2, len(packed) - 1):
        with pytest.raises(api.InputError, match="cut off"):
            loaded(written(f"cut.nt.{packer}", packed[:length]), db=db, lenient=lenient)


@pytest.mark.parametrize("extension", ["rdf", "jsonld"])
def test_a_cut_document_is_an_error(extension):
    content = ox.serialize(QUADS, format=ox.RdfFormat.from_extension(extension))
    with pytest.raises(api.InputError, match="line"):
        loaded(written(f"cut.{extension}", content.rstrip()[:-10]), lenient=True)


def test_reading_fetches_nothing(oxigraph):
    with Proxy(oxigraph) as proxy:
        documents = {
            "a.jsonld": f'{{"@context": "{proxy.url}", "@id": "urn:a", "name": "x"}}',
            "a.rdf": f'<!DOCTYPE r [<!ENTITY x SYSTEM "{proxy.url}">]><rdf:RDF {RDF}>'
            "<e:C><e:p>&x;</e:p></e:C></rdf:RDF>",
        }
        for name, content in documents.items():
            with pytest.raises(api.InputError, match="fetches nothing"):
                loaded(written(name, content))
    assert proxy.requests == []


@pytest.mark.usefixtures("each_path")
def test_a_long_literal_within_the_limit():
    value = f'"{"é x" * 2_000_000}"'
    assert loaded(written("a.nt", f"<urn:s> <urn:p> {value} .")) == [
        ("<urn:s>", "<urn:p>", value, "")
    ]


def test_wikidata_files(data):
    files = sorted((data / "wikidata").glob("*.ttl"))
    triples = {triple for file in files for triple in reference_counts.read(file)}
    result = api.extract(data / "wikidata", type_predicate="wdt:P31")
    expected = truth(triples, type_predicate="http://www.wikidata.org/prop/direct/P31")
    assert result.stats.classes == expected
    assert len(expected) > 20
    untagged = str(ox.NamedNode("http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"))
    faulty = [v for v in violations(triples, result.shapes) if not v[3].n3().endswith(untagged)]
    assert faulty == []


def test_turtle_as_published(data):
    folder = data / "qudt" / "turtle" / "v10-3.5.0"
    triples = (triple for file in folder.iterdir() for triple in reference_counts.read(file))
    assert api.extract(folder).stats.classes == truth(triples)


@pytest.mark.parametrize("name", ["d.nt", "d.ttl"])
@pytest.mark.parametrize("sizes", [(900_000, 1_200_000), (1_300_000, 1_700_000, 1_200_000)])
def test_literals_about_as_long_as_a_buffer(sizes, name, db):
    text = "".join(
        f'<urn:e{n}> <urn:is> <urn:C> .\n<urn:e{n}> <urn:wkt> "{"x" * size}" .\n'
        for n, size in enumerate(sizes)
    )
    assert loaded(written(name, text), db=db) == as_rows(ox.parse(text, ox.RdfFormat.N_TRIPLES))


@pytest.mark.usefixtures("each_path")
def test_a_database_that_drops_a_line_stops_the_run(monkeypatch):
    monkeypatch.setattr(database, "_buffering", lambda _blocks: "skip = 1")
    with pytest.raises(api.MeasurementError, match="5 lines went into the database and 4 came"):
        loaded(written("a.nt", CLEAN))


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    "rest",
    ["<urn:g> {\nTRIPLE\n}", '<urn:s> <urn:p> """\nTRIPLE\n""" .', "_:b <urn:p> 1 ;\n a _:b ."],
)
def test_an_unnamed_text_that_only_starts_like_lines(rest, lenient, db):
    text = CLEAN + rest.replace("TRIPLE", "<urn:x> <urn:y> <urn:z> .")
    expected = as_rows(ox.parse(text, ox.RdfFormat.TRIG))
    assert loaded(written("unnamed", text), db=db, lenient=lenient) == expected


STAR = """\
<urn:a> <urn:p> "v" .
<< <urn:a> <urn:p> "v" >> <urn:confidence> "0.9" .
<urn:b> <urn:doubts> << << _:b <urn:p> "<<" >> <urn:p> <urn:o> >> . # A comment.
"""


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("name", ["a.nt", "a.nts", "unnamed"])
def test_rdf_star_lines_read_as_turtle_reads_them(name, db):
    expected = as_rows(ox.parse(STAR, ox.RdfFormat.TURTLE))
    assert canonical(loaded(written(name, STAR), db=db)) == canonical(expected)


def test_rdf_star_in_a_graph_and_in_a_change_file():
    quads = written("a.nq", STAR.replace(" .", " <urn:g> ."))
    assert [row[3] for row in loaded(quads)] == ["<urn:g>"] * 6
    api.extract(written("a.nt", CLEAN + STAR), state="s")
    removed = written("gone.nt", STAR.splitlines()[1].replace(" ", "\t"))
    assert api.update(state="s", removed=removed).stats.triples == 5 + 4


@pytest.mark.usefixtures("each_path")
@pytest.mark.parametrize("name", ["a.nt", "a.ttl"])
@pytest.mark.parametrize(
    "iri", [r"urn:a\u003E\u0020\u003Curn:g", r"urn:\u005Cu0041", r"urn:a\u000A\u003Curn:b"]
)
def test_an_escape_in_an_iri_invents_no_triple(name, iri, db):
    written(name, f"{CLEAN}<{iri}> <urn:p> <{iri}> .\n<urn:s> <urn:p> <{iri}> .\n")
    with pytest.raises(api.InputError, match="line 6: an IRI"):
        loaded(name, db=db)
    assert loaded(name, db=db, lenient=True) == as_rows(QUADS)
