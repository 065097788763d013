"""Each limit holds in every syntax, and is met before the memory is full."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.formats.reading import MAX_LINE_BYTES
from cose_sparql.formats.zstandard import zstd
from cose_sparql.sources.files.loader import Loader
from tests.formats.test_containers import tarred
from tests.formats.test_dumps import RDF, written, zipped
from tests.support.loading import loaded

MIB = 2**20
LONG = "x" * (MAX_LINE_BYTES + 1)
PREFIX = "urn:" + "x" * MIB
TRIPLE = b"<urn:s>\t<urn:p> <urn:o> .\n"


def xml(content, entities=""):
    return f"<!DOCTYPE r [{entities}]><rdf:RDF {RDF}>{content}</rdf:RDF>"


def laughs(order):
    entities = [f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)]
    return xml('<e:C e:p="&e9;"/>', "".join(order(['<!ENTITY e0 "ha">', *entities])))


def members(content):
    return [(f"{number}.nt", content) for number in range(4)]


TOO_LONG, TOO_DEEP = "longer than 16 MiB", "nested more than"
UNPACKS, REPEATS = "more than 500 times", "repeats very long terms"
LIMITS = {
    "long.nt": (lambda: f'<urn:s> <urn:p> "{LONG}" .\n', TOO_LONG),
    "long.ttl": (lambda: f"<urn:s> <urn:p> '''{LONG}''' .\n", TOO_LONG),
    "long.jsonld": (lambda: json.dumps({"urn:p": LONG}), TOO_LONG),
    "long-text.rdf": (lambda: xml(f"<e:C><e:p>{LONG}</e:p></e:C>"), TOO_LONG),
    "long-attribute.rdf": (lambda: xml(f'<e:C e:p="{LONG}"/>'), TOO_LONG),
    "long-literal.rdf": (
        lambda: xml(f'<e:C><e:p rdf:parseType="Literal">{f"<b>{PREFIX}</b>" * 17}</e:p></e:C>'),
        TOO_LONG,
    ),
    "deep.jsonld": (lambda: '{"urn:p":' * 5000 + "1" + "}" * 5000, TOO_DEEP),
    "deep.rdf": (lambda: f"<rdf:RDF {RDF}>" + "<e:C><e:p>" * 5000, TOO_DEEP),
    "deep.nt": (lambda: "<urn:s> <urn:p> " + "<<( <urn:s> <urn:p> " * 50_000, TOO_DEEP),
    "deep-star.nt": (lambda: "<< " * 50_000 + "<urn:s> <urn:p> <urn:o> .", TOO_DEEP),
    "deep.ttl": (lambda: "<urn:s> <urn:p> " + "<<( <urn:s> <urn:p> " * 50_000, TOO_DEEP),
    "brackets.ttl": (lambda: "<urn:s> <urn:p> " + "(" * 30 * MIB, TOO_DEEP),
    "laughs.rdf": (lambda: laughs(list), "expands past"),
    "laughs-reversed.rdf": (lambda: laughs(reversed), "expands past"),
    "blank.nt.gz": (lambda: gzip.compress(b"\n" * MIB) * 300, UNPACKS),
    "triples.ttl.zst": (lambda: zstd.compress(TRIPLE * 40_000) * 300, UNPACKS),
    "many.zip": (lambda: zipped(*members(b"#" * 20 * MIB)), UNPACKS),
    "many.tar.zst": (lambda: zstd.compress(tarred(*members(b"#" * 20 * MIB))), UNPACKS),
    "many-packed.tar": (lambda: tarred(*members(zstd.compress(TRIPLE * MIB))), UNPACKS),
    "packed.nt.gz": (lambda: nested(5), "packed more than 4 levels"),
    "prefix.ttl": (lambda: f"@prefix p: <{PREFIX}> .\n" + "p:a p:b p:c .\n" * 3000, REPEATS),
    "subject.ttl": (lambda: f"<{PREFIX}> <urn:p> {'1, ' * 3000} 2 .", REPEATS),
    "prefix.rdf": (lambda: xml(f'<e:C xmlns:p="{PREFIX}">{"<p:a/>" * 3000}</e:C>'), REPEATS),
    "prefix.jsonld": (
        lambda: json.dumps({"@context": {"@vocab": PREFIX}, "p": [*range(3000)]}),
        REPEATS,
    ),
    "subject.jsonld": (lambda: json.dumps({"@id": PREFIX, "urn:p": [*range(3000)]}), REPEATS),
    "page.nt": (lambda: "<!DOCTYPE html><title>Not found</title>", "a web page"),
    "no-rdf.nt": (lambda: "x\n" * 15 * MIB, "line 1: "),
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))
sys.path.insert(0, sys.argv[1])
from cose_sparql.cli.main import main
for file in sys.argv[2:]:
    print(main(["extract", "-q", file]), file=sys.stderr, flush=True)
"""


def nested(levels):
    return gzip.compress(nested(levels - 1)) if levels else TRIPLE


def test_each_limit_is_refused_under_a_cap_of_2_gb():
    for name, (make, _) in LIMITS.items():
        written(name, make())
    home = Path(api.__file__).parent.parent
    done = subprocess.run([sys.executable, "-c", CAPPED, home, *LIMITS], capture_output=True)
    *outcomes, rest = done.stderr.decode().split("\n2\n")
    assert (rest, len(outcomes)) == ("", len(LIMITS))
    for (name, (_, message)), outcome in zip(LIMITS.items(), outcomes, strict=True):
        assert name in outcome
        assert message in outcome


@pytest.mark.parametrize("name", ["triples.ttl.zst", "many-packed.tar"])
def test_too_much_text_is_refused_before_any_is_parsed(name, monkeypatch):
    monkeypatch.setattr(Loader, "_load_plain_lines", None)
    with pytest.raises(api.InputError, match=UNPACKS):
        loaded(written(name, LIMITS[name][0]()))


def test_what_stays_just_within_the_limits_is_read(db):
    depth = 499
    documents = {
        "a.nt.gz": (nested(4), 1),
        "blank.nt.zst": (zstd.compress(TRIPLE + b"\n" * 60 * MIB), 1),
        "a.rdf": (xml("<e:C><e:p>" * (depth // 2) + "</e:p></e:C>" * (depth // 2)), depth - 1),
        "a.jsonld": ('{"urn:p":' * depth + "1" + "}" * depth, depth),
        "unmapped.jsonld": ('{"x":1,"urn:p":' * depth + "1" + "}" * depth, depth),
        "a.ttl": ("<urn:s> <urn:p> " + "[ <urn:p> " * 5000 + "1" + "]" * 5000 + " .", 5001),
    }
    for name, (content, triples) in documents.items():
        assert len(loaded(written(name, content), db=db)) == triples
