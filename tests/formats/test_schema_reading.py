"""Schemas from other tools, and malformed ones.

The files in shexer/ are what sheXer 2.7.3.1 writes for graph.ttl with various options.
"""

import gzip
import json
import random
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.model.test_shapes import allowed, outline, short
from tests.support.homes import EX, PREFIXES

SHEXER = Path(__file__).parent / "shexer"
SHEX = f"PREFIX : <{EX}>\nPREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
SHACL = PREFIXES.replace("\n", " ") + "@prefix sh: <http://www.w3.org/ns/shacl#> .\n\n"


def read(name, content):
    Path(name).write_text(content, encoding="utf-8")
    return api.consolidate(name)


def person_in(name):
    shapes = api.consolidate(SHEXER / name)
    assert [short(node.target_class) for node in shapes.node_shapes] == [
        *("Boss", "Company", "Person")
    ]
    person = shapes.node_shapes[-1]
    return person, {"^" * one.inverse + short(one.path): one for one in person.properties}


@pytest.mark.parametrize(
    "name", sorted(file.name for file in SHEXER.iterdir() if file.name != "graph.ttl")
)
def test_shexer(name, caplog):
    person, properties = person_in(name)
    assert {path: allowed(shape) for path, shape in properties.items()} == {
        "age": "0..2 integer string",  # Each of its two constraints allows one value.
        "knows": "0..None Person",
        "name": "1..1 string",
        "note": "0..1 string",
        "page": "0..1 IRI",
        "worksFor": "0..1 Company",
    } | ({"^knows": "0..1 Person"} if "inverse" in name else {})
    has_counts = name not in ("ratios.shex", "inverse.ttl")
    assert (person.support, properties["worksFor"].support) == ((4, 2) if has_counts else (0, 0))
    assert properties["page"].confidence == (0 if name == "inverse.ttl" else 0.25)
    assert "not read: the other classes that instances have." in caplog.text


QSE = """@prefix q: <http://shaclshapes.org/> .
q:CatShape a sh:NodeShape ; q:support "4"^^xsd:int ; sh:targetClass :Cat ;
    sh:property q:instanceTypeCatShapeProperty, q:colorCatShapeProperty, q:ownerCatShapeProperty,
        q:pageCatShapeProperty .
q:instanceTypeCatShapeProperty a sh:PropertyShape ; q:confidence 1E0 ; q:support "4"^^xsd:int ;
    sh:in ( :Cat ) ; sh:path rdf:type .
q:colorCatShapeProperty a sh:PropertyShape ; sh:minCount 1 ; sh:path :color ; sh:or (
    [ q:confidence 7,5E-1 ; q:support "3"^^xsd:int ; sh:NodeKind sh:Literal ;
      sh:datatype <xsd:string> ]
    [ q:confidence "2,5E-1"^^xsd:double ; q:support "1"^^xsd:int ; sh:NodeKind sh:Literal ;
      sh:datatype xsd:integer ] ) .
q:ownerCatShapeProperty a sh:PropertyShape ; q:confidence 5E-1 ; q:support "2"^^xsd:int ;
    sh:NodeKind sh:IRI ; sh:class :Person ; sh:node q:PersonShape ; sh:path :owner .
q:pageCatShapeProperty a sh:PropertyShape ; q:confidence 2.5E-1 ; q:support "1"^^xsd:int ;
    sh:NodeKind sh:IRI ; sh:class <http://shaclshapes.org/undefined> ; sh:path :page .
q:PersonShape a sh:NodeShape ; q:support "1"^^xsd:int ; sh:targetClass :Person .
"""
EARLY_QSE = """<shape:CatShape> a sh:NodeShape ; sh:targetClass :Cat ; sh:closed false ;
    sh:ignoredProperties rdf:type ; sh:property <sh:ownerCatShapeProperty> .
<sh:ownerCatShapeProperty> a sh:PropertyShape ; sh:path :owner ; sh:minCount "1"^^xsd:int ;
    sh:class :Person, :Zoo ; sh:NodeKind sh:IRI .
"""


def test_qse(caplog):
    shapes = read("qse.ttl", SHACL + QSE)
    cat = {"color": "1..None integer string", "owner": "0..None Person", "page": "0..None IRI"}
    assert outline(shapes) == {"Cat": cat, "Person": {}}
    color, owner, _ = shapes.node_shapes[0].properties
    assert [(one.support, one.confidence) for one in (color, *color.alternatives, owner)] == [
        *((4, 1.0), (3, 0.75), (1, 0.25), (2, 0.5))
    ]
    assert outline(read("early.ttl", SHACL + EARLY_QSE)) == {"Cat": {"owner": "1..None Person Zoo"}}
    assert "not read" not in caplog.text


@pytest.mark.parametrize(
    ("body", "expected", "unread"),
    [
        (":p xsd:date {2,5} ; :q . ? ;", {"p": "2..5 date", "q": "0..1 "}, None),
        (":p nonliteral+ /* :q . */", {"p": "1..None BlankNode IRI"}, None),
        (":p @:T OR xsd:int {3,}", {"p": "3..None B int"}, None),
        (":p @:Text ; :q { a [:C] } *", {"p": "1..1 string", "q": "0..None C"}, None),
        (":p xsd:int ; :p IRI {1,2}", {"p": "2..3 IRI int"}, None),
        ("( :p IRI | :q IRI )", {"p": "0..1 IRI", "q": "0..1 IRI"}, "exclude each other"),
        ("( :p IRI {2} ; :q IRI ) {2,3}", {"p": "4..6 IRI", "q": "2..3 IRI"}, "go together"),
        (":p NOT IRI", {"p": "1..1 "}, "NOT"),
        (":p xsd:int MINEXCLUSIVE 1", {"p": "1..1 int"}, "MINEXCLUSIVE"),
        (":p IRI %:run{ exit %}", {"p": "1..1 IRI"}, "semantic actions"),
    ],
)
def test_shex_written_by_hand(caplog, body, expected, unread):
    others = ":T { a [:B] }" + " :Text xsd:string" * ("Text" in body)
    assert outline(read("s.shex", f"{SHEX}:S {{ a [:A] ; {body} }}\n{others}"))["A"] == expected
    assert unread in caplog.text if unread else "not read" not in caplog.text


def test_an_import_is_named_and_not_fetched(caplog):
    shapes = read("s.shex", SHEX + "IMPORT <other.shex>\n:S { a [:A] ; :p @:Elsewhere }")
    assert outline(shapes) == {"A": {"p": "1..1 "}}
    assert f"not read: IMPORT, the reference to {EX}Elsewhere" in caplog.text


def test_labels_stand_for_classes_that_are_not_named(caplog):
    shapes = read("s.shex", SHEX + "<S> { :p @_:t } _:t { :q . }")
    assert len(shapes.to_rdflib()) > 0
    assert list(outline(shapes)) == ["urn:cose:shape:S", "urn:cose:shape:t"]
    assert "in 2 shapes naming none" in caplog.text


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("s.shex", lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
        ("s.shex", lambda text: text.replace("\n", "\r").encode()),
        ("S.SHEX", lambda text: text.encode("utf-16")),
        ("s.txt", str.encode),
        ("s.shex.gz", lambda text: gzip.compress(text.encode())),
    ],
)
def test_shex_as_people_save_it(name, saved):
    original = SHEXER / "counts-inverse.shex"
    Path(name).write_bytes(saved(original.read_text()))
    assert api.consolidate(name) == api.consolidate(original)


def shexj(**constraint):
    triple = {"type": "TripleConstraint", **constraint}
    shape = f'{{"type": "Shape", "id": "urn:s",\n"expression":\n{json.dumps(triple)}\n}}'
    return f'{{"type": "Schema",\n"shapes": [{shape}]}}'


def test_whole_numbers_with_a_point():
    shapes = read("s.shexj", shexj(predicate="urn:p", min=2.0, max=-1.0))
    assert outline(shapes) == {"urn:s": {"urn:p": "2..None "}}


def shacl(constraint):
    return SHACL + f":S sh:targetClass :A ; sh:property [ sh:path :p ;\n{constraint} ;\n\n] .\n"


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("s.shex", SHEX + ":S {\n:p IRI IRI }", "cannot go on with 'IRI'"),
        ("s.shex", SHEX + ":S {\n:p IRI\n", "ends in the middle"),
        ("s.shex", SHEX + ":S {\n:p ex:T }", "the prefix ex: is not declared"),
        ("s.shex", SHEX + ":S {\n:p @:T }", "/T is not declared"),
        ("s.shex", SHEX + ":S {}\n:S {}", "declared twice"),
        ("s.shex", SHEX + ":S {\n:p . {3,2} }", "above its maximum"),
        ("s.shex", SHEX + ":S {\n:p LENGTH 1 LENGTH 2 }", "LENGTH stands twice"),
        ("s.shex", SHEX + ':S {\n:p ["\\q"] }', "no valid escape"),
        ("s.shex", SHEX + ':S {\n:p . // <http://shaclshapes.org/support> "x" }', "no support"),
        ("s.shexj", shexj(), "the key 'predicate' is missing"),
        ("s.shexj", shexj(predicate="urn:p", min=3, max=2), "no cardinality"),
        ("s.shexj", shexj(predicate="urn:p", min="n/a"), '"n/a" is no count'),
        ("s.shexj", shexj(predicate="urn:p", annotations=5), "wrong type"),
        ("s.shexj", shexj(predicate=5), "no IRI"),
        ("s.json", shexj(predicate="urn:p").replace('"urn:p"', "urn:p"), "bad JSON"),
        ("s.ttl", shacl('sh:minCount "x"'), "sh:minCount is no count"),
        ("s.ttl", shacl("sh:or []"), "sh:or is no list"),
        ("s.ttl", shacl("sh:nodeKind sh:Iri"), "no node kind"),
        ("s.ttl", shacl("sh:class ex:A"), "ex"),
    ],
)
def test_a_malformed_schema_is_named_with_its_line(cose, name, content, problem):
    Path(name).write_text(content)
    outcome = cose("consolidate", name)
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith(f"cose: error: {name}, line 4")
    assert problem in outcome.err


@pytest.mark.parametrize("name", ["s.shex", "s.shexj"])
def test_deep_nesting_is_bad_input(name):
    deep = {
        "s.shex": SHEX + ":S { :p " + "(IRI OR " * 2000 + "." + ")" * 2000 + "}",
        "s.shexj": '{"a": ' * 100_000,
    }
    with pytest.raises(api.InputError, match="nested too deeply"):
        read(name, deep[name])


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


@pytest.mark.parametrize("format", ["shexj", "json"])
def test_damaged_json_is_refused_or_gives_valid_shapes(files, format):
    turtle = ':a a :A ; :p 1, 2.5 ; :q :a ; :r "x"@en ; :s "7" . :b a :A ; :q :c .'
    text = files.turtle(turtle).extract(facets="all").shapes.serialize(format)
    chance, refused = random.Random(7), 0
    for _ in range(80):
        document = json.loads(text)
        holder, key = chance.choice(list(places_in(document)))
        holder[key] = chance.choice([None, -1, 0.5, "", "a b", '"] . #', [], [1], {}, True])
        try:
            shapes = read("s.json", json.dumps(document))
        except api.InputError:
            refused += 1
        else:
            list(ox.parse(shapes.serialize(), ox.RdfFormat.TURTLE, lenient=True))
            read("again.shex", shapes.serialize("shex"))
    assert 0 < refused < 80
