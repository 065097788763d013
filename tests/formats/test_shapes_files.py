"""`cose diff`, and the shapes files that it reads."""

from pathlib import Path

import pytest

import cose_sparql as api
from tests.model.test_facets import GOOD
from tests.support.homes import EX, PREFIXES
from tests.support.random_graphs import RandomGraph

SHACL = PREFIXES + "@prefix sh: <http://www.w3.org/ns/shacl#> .\n"


@pytest.mark.parametrize("extension", ["ttl", "json", "shex", "shexj"])
@pytest.mark.parametrize("typing", ["rdf:type", EX + "r"])
@pytest.mark.parametrize("seed", range(3))
def test_files_differ_as_their_versions_do(files, caplog, seed, typing, extension):
    graph, names = RandomGraph(900 + seed), [f"{n}.{extension}" for n in (1, 2)]
    for name, extra in zip(names, (GOOD, GOOD.replace("007", "x")), strict=True):
        held = files.put(graph.text + files.turtle(extra).source.read_text())
        held.extract(state="s", facets="all", type_predicate=typing, output=name)
        graph.edit()

    def summary(found):
        return [(c.kind, c.target_class, c.path, c.inverse, c.types) for c in found.changes]

    assert summary(api.diff(*names)) == summary(api.diff(state="s"))
    assert api.diff(*names).changes or typing != "rdf:type"
    assert api.diff(names[0], names[0]).changes == ()
    assert "not read" not in caplog.text


def test_a_file_written_by_hand(cose):
    shape = """:S sh:targetClass :A ; sh:property [ sh:path :p ; sh:datatype {} ; sh:lessThan :q ] ,
        [ sh:path :q ; sh:nodeKind {} ; sh:maxCount 1 ] ."""
    Path("old.ttl").write_text(SHACL + shape.format("xsd:integer", "sh:IRI"), encoding="utf-16")
    Path("new.ttl").write_text(SHACL + shape.format("xsd:string", "sh:IRIOrLiteral"))
    outcome = cose("diff", "old.ttl", "new.ttl", "--exit-code")
    assert outcome.code == 1
    assert outcome.out.splitlines() == [
        "~ example:A example:p: 0..* xsd:integer -> 0..* xsd:string  [datatype]",
        "~ example:A example:q: 0..1 IRI -> 0..1 IRI or Literal  [node kind]",
    ]
    assert "old.ttl: not read: sh:lessThan" in outcome.err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ttl", SHACL + ":a :b :c .", "no SHACL shape"),
        (
            "a.ttl",
            SHACL + ':S sh:targetClass :A ; sh:property [ sh:path :p ; sh:minCount "x" ] .',
            "not well formed",
        ),
        (
            "a.ttl",
            SHACL
            + ":S sh:targetClass :A ; sh:property [ sh:path :p ; sh:or :l ] ."
            + ":l rdf:first 1 ; rdf:rest :l .",
            "no list",
        ),
        ("a.json", '{"shapes": [1]}', "not a shapes file"),
    ],
)
def test_what_is_no_shapes_file(name, content, message):
    Path(name).write_text(content)
    with pytest.raises(api.InputError, match=message):
        api.diff(name, name)


def test_json_that_was_edited(files):
    files.turtle(':a a :A ; :p :a ; :q "x" .').extract(facets="lengths", output="a.json")
    text = Path("a.json").read_text()
    Path("b.json").write_text(text.replace('"min_length": 1', '"min_length": "1"'))
    assert api.diff("a.json", "b.json").changes == ()
    Path("b.json").write_text(text.replace('"IRI"', '"iri"'))
    with pytest.raises(api.InputError, match="node kind 'iri'"):
        api.diff("a.json", "b.json")


def test_stored_versions(files, cose):
    for name, value in (("a", "1"), ("b", '"x"'), ("c", '"y"')):
        files.turtle(f":a a :A ; :p {value} .").extract(state="s", name=name)
    assert cose("diff", "--state", "s", "--exit-code").code == 0
    assert "xsd:integer -> 1..1 xsd:string" in cose("diff", "--state", "s", "--to", "b").out
    assert (
        "xsd:string -> 1..1 xsd:integer"
        in cose("diff", "--state", "s", "--from", "c", "--to", 1).out
    )
    assert "no version before a" in cose("diff", "--state", "s", "--to", "a").err
