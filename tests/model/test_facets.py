"""Value constraints are right, sound, and exact under updates, on every source."""

import os

import pytest
import rdflib

import cose_sparql as api
from cose_sparql.model.facets import ValueConstraints
from tests.support.homes import EX, PREFIXES, truth
from tests.support.random_graphs import RandomGraph
from tests.support.validation import violations

XSD = "http://www.w3.org/2001/XMLSchema#"
GOOD = """
:a a :A ; :label "one"@en, "eins"@de ; :alias "x"@en, "y"@en ; :size -2, 10 ; :share 0.25, 3 ;
    :born "1999-12-31"^^xsd:date ; :seen "2020-01-01T10:00:00+02:00"^^xsd:dateTime ;
    :code "007" ; :text "é😀\\n" ; :link <https://e.org/id/1>, <https://e.org/id/é/2> ; :owner :z .
:b a :A ; :label "two"@en-GB ; :size 9 ; :born "0900-01-01"^^xsd:date ; :code "12345" ;
    :seen "2020-01-01T09:00:00Z"^^xsd:dateTime ; :text "plain"@en ; :owner :z .
:z a :Z .
""" + "".join(f':s{n} a :S ; :status "{"open" if n % 2 else "shut"}" . ' for n in range(10))


def by_path(shapes, inverse=False):
    return {
        shape.path.removeprefix(EX): shape
        for node in shapes.node_shapes
        for shape in node.properties
        if shape.inverse == inverse
    }


def typed(text, datatype):
    return f'"{text}"^^<{XSD}{datatype}>'


def test_each_facet(home):
    held = home.turtle(GOOD)
    result = held.extract(facets="all", state=home.state)
    values = {path: shape.values for path, shape in by_path(result.shapes).items()}
    tags = {name: (values[name].languages, values[name].unique_languages) for name in values}
    assert tags["label"] == (("de", "en", "en-gb"), True)
    assert tags["alias"] == (("en",), False)
    assert tags["text"] == (None, True)
    assert {name: (v.minimum, v.maximum) for name, v in values.items() if v.minimum} == {
        "size": (typed("-2", "integer"), typed("10", "integer")),
        "share": (typed("0.25", "decimal"), typed("3", "integer")),
        "born": (typed("0900-01-01", "date"), typed("1999-12-31", "date")),
        "seen": tuple(typed(f"2020-01-01T0{hour}:00:00+00:00", "dateTime") for hour in (8, 9)),
    }
    assert (values["text"].min_length, values["text"].max_length) == (3, 5)
    assert {name: v.pattern for name, v in values.items() if v.pattern} == {
        "code": "^[0-9]+$",
        "link": r"^https://e\.org/id/",
        "owner": r"^http://example\.org/",
    }
    assert values["status"] == ValueConstraints(enumeration=('"open"', '"shut"'))
    [(path, owned)] = by_path(result.shapes, inverse=True).items()
    assert (path, owned.min_count, owned.max_count) == ("owner", 2, 2)
    assert violations(held.triples, result.shapes) == []
    assert api.shapes(home.state) == result.shapes


@pytest.mark.parametrize(
    ("facet", "old", "new", "constraint"),
    [
        ("languages", '"eins"@de', '"un"@fr', "LanguageIn"),
        ("languages", '"eins"@de', '"uno"@en', "UniqueLang"),
        ("ranges", ":size 9", ":size 11", "MaxInclusive"),
        ("ranges", "0900", "0899", "MinInclusive"),
        ("lengths", '"007"', '"07"', "MinLength"),
        ("lengths", '"007"', '"000007"', "MaxLength"),
        ("patterns", '"007"', '"00x"', "Pattern"),
        ("patterns", "e.org/id/1", "eXorg/id/1", "Pattern"),
        ("enumerations", ':s0 a :S ; :status "shut"', ':s0 a :S ; :status "ajar"', "In"),
        ("inverse", "@en ; :owner :z", "@en ; :owner :y . :y a :Z", "MinCount"),
        ("closed", ":z a :Z", ":z a :Z ; :extra 1", "Closed"),
    ],
)
def test_each_facet_is_tight_and_off_by_default(files, facet, old, new, constraint):
    held = files.turtle(GOOD)
    broken = rdflib.Graph().parse(data=PREFIXES + GOOD.replace(old, new))
    assert violations(broken, held.extract().shapes) == []
    assert {found[0] for found in violations(broken, held.extract(facets=facet).shapes)} == {
        constraint
    }


@pytest.mark.parametrize(
    "values",
    [
        '1, "NaN"^^xsd:double',
        '"2020-01-01"^^xsd:date, "2020-01-02T00:00:00"^^xsd:dateTime',
        '"2020-01-01T00:00:00Z"^^xsd:dateTime, "2020-01-02T00:00:00"^^xsd:dateTime',
        '1, "2"',
    ],
)
def test_values_with_no_common_order_get_no_range(home, values):
    shape = by_path(home.turtle(f":a a :A ; :p {values} .").extract(facets="ranges").shapes)["p"]
    assert (shape.values.minimum, shape.values.maximum) == (None, None)


def test_bounds_lose_no_digit(home, files):
    turtle = ":a a :A ; :p 9007199254740993, 9007199254740992 ; :q 1.23456789e0, 2.34567812e0 ."
    held = home.turtle(turtle)
    shapes = held.extract(facets="ranges").shapes
    assert by_path(shapes)["p"].values.maximum == typed("9007199254740993", "integer")
    assert by_path(shapes)["q"].values.maximum
    assert violations(held.triples, shapes) == []
    # Virtuoso stores so large an integer as a decimal, and prints a double rounded.
    assert {found[0] for found in violations(files.turtle(turtle).triples, shapes)} <= {"Datatype"}


def test_deleting_the_extreme_value(home):
    home.turtle(GOOD).extract(facets="all", state=home.state)
    held = home.turtle(GOOD.replace("-2, 10", "-2").replace('"12345"', '"1234"'))
    result = held.update(state=home.state, strategy="incremental")
    assert result.version.route == "incremental"
    assert by_path(result.shapes)["size"].values.maximum == typed("9", "integer")
    assert by_path(result.shapes)["code"].values.max_length == 4
    assert [change.types for change in result.shape_changes] == [
        ("pattern",),
        ("cardinality", "range"),
    ]


def narrowed(graph):
    """Give each predicate values of one sort, as facets need."""
    sorts = {"p": ("integer>", "decimal>"), "q": ("@en", "@de", '"'), "r": tuple("0123456789")}
    kept = {
        (s, p, o)
        for s, p, o in graph.triples
        if o.removesuffix(">" * (p[-2] == "r")).endswith(sorts.get(p[len(EX) + 1 : -1], ""))
    }
    return "".join(f"{' '.join(triple)} .\n" for triple in sorted(kept))


@pytest.mark.parametrize("seed", range(int(os.environ.get("COSE_TEST_SEEDS", "2"))))
def test_random_updates(home, seed):
    graph = RandomGraph(500 + seed, entities=25)
    home.put(narrowed(graph)).extract(facets="all", state=home.state)
    for _ in range(3):
        graph.edit()
        held = home.put(narrowed(graph))
        result = held.update(state=home.state, strategy="incremental")
        assert api.verify(state=home.state) == []
    assert violations(held.triples, result.shapes) == []
    assert "sh:minInclusive" in result.shapes.serialize()


def test_inverse_counts_are_those_of_the_reversed_graph(home):
    held = home.put(RandomGraph(6).text + f"_:untyped <{EX}p> <{EX}anchor> .")
    typing = [t for t in held.triples if t.predicate.value.endswith("#type")]
    turned = [(o, p, s) for s, p, o in set(held.triples) - set(typing)]
    expected = {
        (cls, prop, name): tally["support"]
        for cls, about in truth([*typing, *turned]).items()
        for prop, cell in about["properties"].items()
        for name, tally in cell["types"].items()
    }
    assert expected == {
        (node.target_class, shape.path, seen.type): seen.support
        for node in held.extract(facets="inverse").shapes.node_shapes
        for shape in node.properties
        for seen in shape.observed
        if shape.inverse
    }


@pytest.mark.parametrize("typing", ["rdf:type", EX + "p"])
def test_they_conform_to_shacl_shacl(files, data, typing):
    held = files.turtle(GOOD + ":a :p :A .")
    shapes = held.extract(facets="all", type_predicate=typing).shapes
    assert violations(held.triples, shapes) == []
    assert violations(shapes.to_rdflib(), rdflib.Graph().parse(data / "shacl-shacl.ttl")) == []
