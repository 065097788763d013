"""The W3C suites, and a fuzzer, through the product's own reading path."""

import random
from pathlib import Path

import pyoxigraph as ox
import pytest
import rdflib

from cose_sparql import InputError
from tests.support.loading import as_rows, canonical, loaded

pytestmark = pytest.mark.usefixtures("each_path")

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HOME = "https://w3c.github.io/rdf-tests/rdf/rdf11/{}/"
SUITES = {"rdf-n-triples": 70, "rdf-n-quads": 87, "rdf-turtle": 313}


@pytest.mark.parametrize("suite", SUITES)
def test_w3c_suite(suite, data, db):
    folder, base = data / "w3c-rdf-tests" / suite, HOME.format(suite)
    manifest = rdflib.Graph().parse(folder / "manifest.ttl", publicID=base)
    cases, failed = list(manifest.subject_objects(MF.action)), []
    for case, action in cases:
        file = folder / action.removeprefix(base)
        try:
            found = loaded(file, db=db, base=str(action) if suite == "rdf-turtle" else None)
        except InputError:
            found = None
        if "Negative" in manifest.value(case, rdflib.RDF.type):
            passed = found is None
        else:
            result = manifest.value(case, MF.result) or action
            expected = ox.parse(path=folder / result.removeprefix(base), base_iri=action)
            passed = found is not None and canonical(found) == canonical(as_rows(expected))
        if not passed:
            failed.append(file.name)
    assert (len(cases), sorted(failed)) == (SUITES[suite], [])


NODES = ["<urn:a>", "<http://example.org/é#x>", r"<urn:\u0041>", "_:b", "_:b.1-x", "_:1"]
VALUES = [
    *NODES,
    '""',
    '"a b . <urn:c> ."',
    r'"\"\\\n\t\u00E9\U0001F600\'"',
    '"tab\there \x7f \u2028"',
    '"x"@EN-us',
    '"x"@en--ltr',
    '"^^"^^<urn:type>',
    '"x"^^<http://www.w3.org/2001/XMLSchema#string>',
    '<<( <urn:a> <urn:b> "c d" )>>',
]
NOISE = [*' \t"\\<>_:.@^#-uU0aé\x01\x00', "\\u0020", " <urn:g>", "\ufffe"]


def random_line(chance):
    terms = [chance.choice(NODES), chance.choice(NODES[:3]), chance.choice(VALUES)]
    terms += chance.sample(NODES, chance.randrange(2))
    line = list(chance.choice([" ", " ", " ", "\t", "  "]).join([*terms, "."]))
    for _ in range(chance.choice([0, 1, 1, 2])):
        at = chance.randrange(len(line))
        line[at : at + chance.randrange(2)] = chance.sample(NOISE, chance.randrange(2))
    return "".join(line) + "\n"


def parsed(line, lenient):
    try:
        return as_rows(ox.parse(line, ox.RdfFormat.N_QUADS, lenient=lenient))
    except SyntaxError:
        return []


@pytest.mark.parametrize("seed", range(3))
def test_lines_read_as_pyoxigraph_reads_them(seed, db):
    """All that its strict mode takes, and nothing that its lenient mode does not."""
    chance = random.Random(seed)
    lines = [random_line(chance) for _ in range(5000)]
    if seed:  # Control characters send a whole chunk down the slow path.
        lines = [line for line in lines if not {"\x00", "\x01"} & set(line)]
    Path("fuzz.nq").write_text("<urn:a> <urn:a> <urn:a> .\n" + "".join(lines), encoding="utf-8")
    found = set(loaded("fuzz.nq", db=db, lenient=True))
    strict, lenient = ({q for line in lines for q in parsed(line, mode)} for mode in (False, True))
    assert len(strict) > 500
    assert strict - found == set()
    assert found - lenient <= {("<urn:a>", "<urn:a>", "<urn:a>", "")}
