"""The ShEx that is written, judged by Jena and by rudof."""

import gzip
import json
from collections import Counter
from pathlib import Path

import pytest

import cose_sparql as api
from tests.conftest import missing
from tests.formats.test_shapes_files import SHACL
from tests.model import test_facets, test_shapes
from tests.support.homes import EX, ntriples
from tests.support.random_graphs import RandomGraph
from tests.support.servers import WHOLE, NotInstalledError
from tests.support.shex_validation import by_jena, by_rudof

TYPES = test_shapes.GOOD.replace("TYPE", "a")
OTHER_TYPING = test_shapes.GOOD.replace("TYPE", ":instanceOf")
SUBCLASSES = """
:a a :A ; :p :b, :c, :d . :b a :B . :c a :C . :d a :D . :z a :Z .
:C rdfs:subClassOf :B . :D rdfs:subClassOf :Other, :C .
"""
# Name -> a graph, the options, and a text that is replaced so that exactly one node fails.
BROKEN = {
    **{name: (TYPES, {}, *edit, "a") for name, edit in test_shapes.BREAKS.items()},
    **{
        f"{name} by another property": (OTHER_TYPING, {"type_predicate": ":instanceOf"}, *edit, "a")
        for name, edit in test_shapes.BREAKS.items()
    },
    "no subclass": (SUBCLASSES, {}, ":Other, :C", ":Other", "a"),
    **{
        name: (test_facets.GOOD, {"facets": "all"}, *edit)
        for name, edit in {
            "language": ('"eins"@de', '"un"@fr', "a"),
            "maximum": (":size 9", ":size 11", "b"),
            "minimum": ("0.25", "0.24", "a"),
            "shortest": ('"007"', '"07"', "a"),
            "longest": ('"007"', '"000007"', "a"),
            "pattern": ('"007"', '"00x"', "a"),
            "namespace": ("e.org/id/1", "eXorg/id/1", "a"),
            "enumeration": (':s0 a :S ; :status "shut"', ':s0 a :S ; :status "ajar"', "s0"),
            "inverse": (":z a :Z", ":z a :Z . :y :owner :z", "z"),
            "closed": (":z a :Z", ":z a :Z ; :extra 1", "z"),
        }.items()
    },
}
SOUND = {
    **{name: (ntriples(turtle), {}) for name, (turtle, _) in test_shapes.CASES.items()},
    "subclasses": (ntriples(SUBCLASSES), {}),
    "facets": (ntriples(test_facets.GOOD), {"facets": "all"}),
    "another type predicate": (ntriples(OTHER_TYPING), {"type_predicate": ":instanceOf"}),
    "doubles": (ntriples(":a a :A ; :p 1e22, -1e-7, 2.5e0, 3 ."), {"facets": "all"}),
    **{
        f"random {seed}": (RandomGraph(seed, 3 + seed % 6).text, {"facets": "all" * (seed % 2)})
        for seed in range(1100, 1300 if WHOLE else 1104)
    },
}


def extracted(folder, text, space=EX, type_predicate="rdf:type", **options):
    (folder / "graph.nt").write_text(text, encoding="utf-8")
    typing = type_predicate.replace(":i", space + "i")
    return api.extract(folder / "graph.nt", type_predicate=typing, **options)


def instances(result):
    return sum(about["entities"] for about in result.stats.classes.values())


@pytest.fixture(scope="module")
def jena(tmp_path_factory):
    """Java is slow to start, so all cases go through one run, each in a namespace of its own."""
    folder = tmp_path_factory.mktemp("jena")
    cases = {("sound", name): (text, text, options) for name, (text, options) in SOUND.items()}
    for name, (turtle, options, old, new, _) in BROKEN.items():
        cases["broken", name] = ntriples(turtle), ntriples(turtle.replace(old, new)), options
    spaces = {case: f"{EX}{number}/" for number, case in enumerate(cases)}
    graphs, results = [], {}
    for number, (case, (*texts, options)) in enumerate(cases.items()):
        good, judged = (
            text.replace(EX, spaces[case])
            .replace("<urn:x:", f"<urn:x{number}:")
            .replace("//e.org/ns", f"//e.org/ns{number}")
            .replace("_:", f"_:in{number}")
            for text in texts
        )
        graphs.append(judged)
        results[case] = extracted(folder, good, spaces[case], **options)
    schema, shape_map = (
        joint.join(result.shapes.serialize(format) for result in results.values())
        for joint, format in (("", "shex"), (",", "shapemap"))
    )
    try:
        passed, failed = by_jena(folder, "".join(graphs), schema, shape_map)
    except NotInstalledError as error:
        missing(str(error))
    assert (passed + failed).total() == sum(map(instances, results.values()))
    return spaces, failed


def test_graphs_conform_under_jena(jena):
    spaces, failed = jena
    broken = tuple(space for (kind, _), space in spaces.items() if kind == "broken")
    assert [node for node in failed if not node.startswith(broken)] == []


@pytest.mark.parametrize("name", BROKEN)
def test_broken_graphs_fail_under_jena(jena, name):
    spaces, failed = jena
    space = spaces["broken", name]
    assert [node for node in failed if node.startswith(space)] == [space + BROKEN[name][-1]]


@pytest.mark.parametrize("format", ["shex", "shexj"])
@pytest.mark.parametrize("name", ["Class", "Or by another property", "no subclass"])
def test_both_syntaxes_under_rudof(tmp_path, name, format):
    turtle, options, old, new, node = BROKEN[name]
    result = extracted(tmp_path, ntriples(turtle), **options)
    passed, failed = by_rudof(tmp_path, ntriples(turtle), result.shapes, format)
    assert (passed.total(), failed) == (instances(result), Counter())
    _, failed = by_rudof(tmp_path, ntriples(turtle.replace(old, new)), result.shapes, format)
    assert list(failed) == [EX + node]


@pytest.mark.skipif(not WHOLE, reason="takes minutes; set COSE_TEST_CHAINS=whole")
@pytest.mark.parametrize("name", ["schemaorg", "qudt", "nomisma"])
def test_real_graphs_conform_under_jena(data, tmp_path, name):
    file = max((data / name).glob("v*.nt.gz"))
    result = api.extract(file)
    text = gzip.decompress(file.read_bytes()).decode()
    schema = (result.shapes.serialize(format) for format in ("shex", "shapemap"))
    passed, failed = by_jena(tmp_path, text, *schema)
    assert (passed + failed).total() == instances(result)
    assert failed == Counter()


def test_what_shex_cannot_express_is_named(files, cose):
    outcome = cose(
        "extract", files.turtle(test_facets.GOOD).source, "--facets=all", "--format=shex"
    )
    named = "sh:maxInclusive on what is no number (2), sh:minInclusive on what is no number (2), "
    for text in (outcome.err, outcome.out):
        assert named + "sh:uniqueLang (2)." in text
    assert '// sh:minInclusive "0900-01-01"^^xsd:date' in outcome.out


def test_values_that_shex_cannot_spell(cose):
    shape = (
        'sh:path :p ; sh:languageIn ( "*" ) ; sh:in ( "x"@ar--rtl ) ; sh:minCount 2 ; sh:maxCount 1'
    )
    Path("s.ttl").write_text(SHACL + f":S sh:targetClass :A ; sh:property [ {shape} ] .")
    said = cose("consolidate", "s.ttl", "-o", "s.shex").err
    assert "sh:in with a text direction (1), sh:languageIn with what is no language tag (1)" in said
    assert "sh:maxCount below sh:minCount (1)" in said
    assert "not read: sh:in, sh:languageIn, sh:maxCount." in cose("consolidate", "s.shex").err


def test_support_and_confidence_are_annotations(files):
    shapes = (
        files.turtle(':a a :A ; :p 1 . :b a :A ; :p "x" . :c a :A . :d a :A .').extract().shapes
    )
    [shape] = (one["shapeExpr"] for one in json.loads(shapes.serialize("shexj"))["shapes"])

    def figures(holder):
        notes = [one["object"] for one in holder["annotations"]]
        return [note["value"].split("#")[-1] for note in notes if isinstance(note, dict)]

    assert figures(shape) == ["4", "1.0"]
    assert figures(shape["expression"]) == [
        *("2", "0.5"),
        *("integer support 1 confidence 0.25", "string support 1 confidence 0.25"),
    ]


@pytest.mark.parametrize("extension", ["shex", "shexj", "json"])
@pytest.mark.parametrize("name", ["facets", "doubles", "subclasses", "random 1101"])
def test_a_file_reads_back_as_the_same_shacl(tmp_path, caplog, name, extension):
    text, options = SOUND[name]
    shapes = extracted(tmp_path, text, output=f"s.{extension}", **options).shapes
    assert api.consolidate(f"s.{extension}").serialize() == shapes.serialize()
    assert "not read" not in caplog.text


def test_every_command_that_writes_shapes(files, cose):
    old, new = (files.turtle(f":a a :A ; :p {value} .").source for value in (1, "true"))
    assert "example:p xsd:integer" in cose("extract", old, "--state=s", "--format=shex").out
    cose("update", new, "--state=s", "-o", "new.shex")
    assert "example:p xsd:boolean" in Path("new.shex").read_text()
    assert json.loads(cose("shapes", "--state=s", "--format=shexj").out)["type"] == "Schema"
    cose("consolidate", "new.shex", "-o", "new.smap")
    assert Path("new.smap").read_text() == cose("shapes", "--state=s", "--format=shapemap").out
    assert f"<{EX}A>}}@<urn:cose:shape:A-" in Path("new.smap").read_text()


def test_an_estimate_says_so_and_still_parses(files, tmp_path):
    held = files.turtle(":a a :A ; :p 1 . :b a :A ; :p 2 .")
    shapes = held.extract(sample=1).shapes
    assert all(shapes.serialize(name).startswith("# Estimated") for name in ("shex", "shapemap"))
    assert "urn:cose:vocab:estimated" in shapes.serialize("shexj")
    assert by_rudof(tmp_path, held.source.read_text(), shapes, "shex")[0].total() == 2


def test_texts_stay_texts(files, tmp_path):
    values = [r'"a\" ] ; } <urn:s> {"', r'"b\\\n// # /*"', "<urn:v/x(y)>"]
    held = files.turtle("".join(f":e{n} a :A ; :p {values[n % 3]} ." for n in range(15)))
    shapes = held.extract(facets="enumerations", output="s.shex").shapes
    assert api.consolidate("s.shex").serialize() == shapes.serialize()
    assert len(shapes.node_shapes[0].properties[0].values.enumeration) == 3
    assert by_rudof(tmp_path, held.source.read_text(), shapes, "shex")[0].total() == 15
