"""The right shapes, on every source, judged by pySHACL."""

import pytest
import rdflib
from rdflib.namespace import SH

import cose_sparql as api
from tests.support.homes import EX, PREFIXES
from tests.support.random_graphs import RandomGraph
from tests.support.validation import violations


def short(text):
    for namespace in (EX, str(rdflib.XSD), str(rdflib.RDF)):
        text = text.replace(namespace, "")
    return text


def allowed(shape):
    types = sorted(short(alternative.type).split()[1] for alternative in shape.alternatives)
    return f"{shape.min_count}..{shape.max_count} {' '.join(types)}"


def outline(shapes):
    return {
        short(node.target_class): {short(shape.path): allowed(shape) for shape in node.properties}
        for node in shapes.node_shapes
    }


CASES = {
    "a node with several types": (
        ":a a :A, :B ; :p :b . :b a :B, :C . :c a :B ; :p :c .",
        {"A": {"p": "1..1 C"}, "B": {"p": "0..1 B"}, "C": {}},
    ),
    "a number as a plain string": (
        ':a a :A ; :p "12" ; :q 12 .',
        {"A": {"p": "1..1 string", "q": "1..1 integer"}},
    ),
    "urn and https IRIs": (
        "<urn:x:a> a <urn:x:A> ; <https://e.org/p> <urn:x:b>, <https://e.org/c> .",
        {"urn:x:A": {"https://e.org/p": "2..2 IRI"}},
    ),
    "three classes with one local name": (
        ':a a :A ; :p 1 . :b a <urn:x:A> ; :p "x" . :c a <http://e.org/ns#A> ; :p :a .',
        {
            "A": {"p": "1..1 integer"},
            "urn:x:A": {"p": "1..1 string"},
            "http://e.org/ns#A": {"p": "1..1 A"},
        },
    ),
    "literals, IRIs and blank nodes on one property": (
        ':a a :A ; :p "x", :b, [] , :a .',
        {"A": {"p": "4..4 A BlankNode IRI string"}},
    ),
    "a class whose only instance is blank": (
        ":a a :A ; :p [ a :B ; :q 1 ] .",
        {"A": {"p": "1..1 B"}, "B": {"q": "1..1 integer"}},
    ),
    "a blank node as a class": (
        ":a a :A ; :p :b . :b a [ rdfs:subClassOf :A ] ; :q 1 .",
        {"A": {"p": "1..1 IRI"}},
    ),
    "a datatype outside XSD": (':a a :A ; :p "5"^^:metres .', {"A": {"p": "1..1 metres"}}),
    "signs of syntax inside strings": (
        r':a a :A ; :p "a@en", "b^^<urn:t>", "\"c\"@de", "d\"^^<urn:t>", "e\\" ; :q "^^>"@en .',
        {"A": {"p": "5..5 string", "q": "1..1 langString"}},
    ),
    "a subclass instance that lacks what direct instances have": (
        ':B rdfs:subClassOf :A . :a a :A ; :p 1 ; :q 1 . :b a :B ; :q "x", "y" .',
        {"A": {"p": "0..1 integer", "q": "1..2 integer string"}, "B": {"q": "2..2 string"}},
    ),
    "the most specific class that covers all values": (
        ":a a :A ; :p :b, :c . :b a :Thing, :Person, :Poet . :c a :Thing, :Person . :d a :Thing .",
        {"A": {"p": "2..2 Person"}, "Thing": {}, "Person": {}, "Poet": {}},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_reported_faults(home, case):
    turtle, expected = CASES[case]
    held = home.turtle(turtle)
    result = held.extract()
    assert outline(result.shapes) == expected
    assert result.stats.classes == held.truth
    assert violations(held.triples, result.shapes) == []
    named = set(result.shapes.to_rdflib().subjects(rdflib.RDF.type, SH.NodeShape))
    assert len(named) == len(expected)


GOOD = """
:a TYPE :A ; :name "a" ; :owner :b ; :page :x ; :part [] ; :size 1 .
:z TYPE :A ; :name "z" ; :size "big" .
:b TYPE :B .
"""
BREAKS = {
    "MinCount": (':name "a" ;', ""),
    "MaxCount": ('"a"', '"a", "b"'),
    "Datatype": ('"a"', "1"),
    "Class": (":owner :b", ":owner :z"),
    "NodeKind": (":page :x", ":page []"),
    "Or": (":size 1", ":size true"),
}


@pytest.mark.parametrize("typing", ["rdf:type", ":instanceOf"])
@pytest.mark.parametrize("constraint", BREAKS)
def test_shapes_are_tight(files, constraint, typing):
    good = GOOD.replace("TYPE", typing)
    held = files.turtle(good)
    shapes = held.extract(type_predicate=typing.replace(":i", EX + "i")).shapes
    assert violations(held.triples, shapes) == []
    broken = rdflib.Graph().parse(data=PREFIXES + good.replace(*BREAKS[constraint]))
    expected = "HasValue" if (constraint, typing) == ("Class", ":instanceOf") else constraint
    assert [found[0] for found in violations(broken, shapes)] == [expected]


@pytest.mark.parametrize("seed", range(40))
def test_random_graphs_conform_to_their_shapes(files, seed):
    held = files.put(RandomGraph(1000 + seed, entities=3 + seed % 9).text)
    assert violations(held.triples, held.extract().shapes) == []


def test_another_type_predicate(home):
    held = home.turtle(":a :is :A ; a :Other ; :p :b . :b :is :B . :B rdfs:subClassOf :A .")
    shapes = held.extract(type_predicate=EX + "is").shapes
    assert outline(shapes) == {"A": {"p": "1..1 B", "type": "1..1 IRI"}, "B": {}}
    assert violations(held.triples, shapes) == []


@pytest.mark.parametrize("typing", ["rdf:type", EX + "p"])
def test_shapes_conform_to_shacl_shacl(files, data, typing):
    shapes = files.put(RandomGraph(3).text).extract(type_predicate=typing).shapes
    assert violations(shapes.to_rdflib(), rdflib.Graph().parse(data / "shacl-shacl.ttl")) == []


@pytest.fixture
def ten(files):
    """Of ten entities, nine have one :p and one has three. Two have :q, and one a string as :r."""
    entities = "".join(f":e{n} a :A ; :p {n} ; :r 1 . " for n in range(10))
    files.turtle(entities + ':e0 :p 20, 30 ; :q 1 ; :r "x" . :e1 :q 1 . :b a :B .').extract(
        state="s"
    )
    return lambda **thresholds: outline(api.shapes("s", **thresholds))


def test_thresholds(ten):
    assert ten() == {
        "A": {"p": "1..3 integer", "q": "0..1 integer", "r": "1..2 integer string"},
        "B": {},
    }
    assert ten(min_support=2) == {
        "A": {"p": "1..3 integer", "q": "0..1 integer", "r": "1..2 integer"}
    }
    assert ten(min_confidence=0.25) == {"A": {"p": "1..3 integer", "r": "1..2 integer"}, "B": {}}


def test_tolerance(ten):
    assert ten(tolerance=0.09)["A"]["p"] == "1..3 integer"
    assert ten(tolerance=0.1)["A"]["p"] == "1..1 integer"
    assert ten(tolerance=0.8)["A"]["q"] == "1..1 integer"


def test_support_and_confidence_stand_where_qse_puts_them(ten):
    rows = (
        api.shapes("s")
        .to_rdflib()
        .query(f"""
        SELECT ?datatype ?support ?confidence {{
            ?shape sh:path <{EX}r> ; sh:or/rdf:rest*/rdf:first ?one .
            ?one sh:datatype ?datatype ; <http://shaclshapes.org/support> ?support ;
                <http://shaclshapes.org/confidence> ?confidence }}""")
    )
    found = {(short(datatype), int(n), float(share)) for datatype, n, share in rows}
    assert found == {("integer", 10, 1.0), ("string", 1, 0.1)}


def test_output_depends_on_the_graph_alone(files):
    graph = RandomGraph(7)
    lines = graph.relabelled_text().splitlines(keepends=True)
    texts = {files.put(t).extract().shapes.serialize() for t in (graph.text, "".join(lines[::-1]))}
    assert len(texts) == 1
    assert "_:" not in texts.pop()


def test_a_namesake_renames_nothing(files):
    def names(turtle):
        return set(files.turtle(turtle).extract().shapes.to_rdflib().subjects(rdflib.RDF.type))

    assert names(":a a :A ; :p 1 .") < names(":a a :A ; :p 1 ; <a:p> 1 . :b a <a:A> ; :p 1 .")
