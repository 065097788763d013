"""`cose consolidate` and `cose compare`, by the rules of the paper on slicing."""

import json
from itertools import permutations
from pathlib import Path

import pytest

import cose_sparql as api
from tests.model.test_shapes import outline
from tests.support.homes import EX
from tests.support.random_graphs import SUBCLASS, RandomGraph
from tests.support.servers import WHOLE
from tests.support.validation import violations

HEAD = f"""PREFIX : <{EX}> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
PREFIX q: <http://shaclshapes.org/>
"""


def schema(name, **bodies):
    """For each class its constraints, or those and its number of instances."""
    text = HEAD
    for cls, body in bodies.items():
        constraints, size = body if isinstance(body, tuple) else (body, None)
        text += f":{cls} {{ a [:{cls}] ; {constraints} }}" + f" // q:support {size}" * bool(size)
        text += "\n"
    Path(f"{name}.shex").write_text(text)
    return f"{name}.shex"


@pytest.mark.parametrize(
    ("one", "other", "merged"),
    [
        (":p xsd:int", ":p xsd:int", "1..1 int"),
        (":p xsd:int {2,3}", "", "0..3 int"),
        (":p xsd:int {2,3}", ":p xsd:int {4,7}", "2..7 int"),
        (":p xsd:int ?", ":p xsd:int +", "0..None int"),
        (":p xsd:int", ":p xsd:date", "1..1 date int"),
        (":p @:A", ":p IRI", "1..1 A IRI"),
        (":p xsd:int", ":p .", "1..1 "),
    ],
)
def test_two_constraints(one, other, merged):
    files = schema("one", A=one, B=":q IRI"), schema("other", A=other)
    assert outline(api.consolidate(files)) == {"A": {"p": merged}, "B": {"q": "1..1 IRI"}}


def test_value_constraints_widen():
    template = ":n MININCLUSIVE {} MAXINCLUSIVE {} ; :l [@{}~] ; :v [{}] ; :s /{}/"
    one = schema("one", A=template.format(1, 5, "en", ":x", "a"))
    other = schema("other", A=template.format(3, 9.5, "de", ":y", "b"))
    text = api.consolidate([one, other]).serialize("shex")
    for line in ("n MININCLUSIVE 1 MAXINCLUSIVE 9.5", "l [ @de~ @en~ ]", "s . ;"):
        assert f"example:{line}" in text
    assert "example:v [ example:x example:y ]" in text


@pytest.fixture
def counted():
    """97 of 100 instances have :p, and 10 have :q."""
    return [
        schema("one", A=(":p xsd:int ; :q IRI ? // q:support 10", 90)),
        schema("other", A=(":p xsd:date ? // q:support 7", 10)),
    ]


def test_statistics_add_up(counted):
    [node] = api.consolidate([*counted, counted[0]]).node_shapes
    p, q = node.properties
    assert node.support == 100
    assert [(one.support, one.confidence) for one in (p, *p.alternatives, q)] == [
        *((97, 0.97), (90, 0.9), (7, 0.07), (10, 0.1))
    ]


@pytest.mark.parametrize(("tolerance", "least"), [(None, 0), (0.03, 0), (0.031, 1)])
def test_tolerance_promotes_what_is_above_it(counted, tolerance, least):
    expected = {"p": f"{least}..1 date int", "q": "0..1 IRI"}
    assert outline(api.consolidate(counted, tolerance=tolerance)) == {"A": expected}


def test_tolerance_requires_nothing_that_a_subclass_lacks(files):
    files.turtle(":B rdfs:subClassOf :A . :a a :A ; :p 1 . :b a :B .").extract(output="s.shex")
    assert outline(api.consolidate("s.shex", tolerance=0.1))["A"] == {"p": "0..1 integer"}


def test_thresholds_see_the_merged_figures(counted):
    assert outline(api.consolidate(counted, min_support=11)) == {"A": {"p": "0..1 int"}}


def test_a_schema_without_counts_gives_no_figures(counted, caplog):
    shapes = api.consolidate([*counted, schema("bare", A=":p xsd:int")])
    assert "qse:support" not in shapes.serialize()
    assert "bare.shex does not count its instances" in caplog.text


@pytest.mark.parametrize("seed", range(6 if WHOLE else 1))
def test_separate_graphs_in_any_order_and_any_format(files, seed):
    """Their union conforms to the result, and has the same figures."""
    names, texts = ["0.ttl", "1.shex", "2.shexj"], []
    for number, name in enumerate(names):
        lines = RandomGraph(1400 + 3 * seed + number, 5).text.splitlines(keepends=True)
        text = "".join(line for line in lines if SUBCLASS not in line)
        for node in (f"<{EX}e", f"<{EX}kö", f"<{EX}anchor", "_:b"):
            text = text.replace(node, f"{node}{number}x")
        files.put(text).extract(output=name, facets="ranges,lengths,languages" * (seed == 0))
        texts.append(text)
    [merged] = {api.consolidate(order) for order in permutations(names)}
    union = files.put("".join(texts))
    assert violations(union.triples, merged) == []

    def figures(shapes):
        return [
            (node.support, one.path, one.support, one.min_count, one.max_count)
            for node in shapes.node_shapes
            for one in node.properties
        ]

    assert figures(merged) == figures(union.extract().shapes)


def test_what_cannot_be_consolidated(files, cose):
    held = files.turtle(":a a :A ; :is :B .")
    held.extract(output="one.shex")
    held.extract(output="other.shex", type_predicate=EX + "is")
    before = Path("one.shex").read_text()
    for arguments, message in [
        (["one.shex", "other.shex"], "assign classes differently"),
        (["one.shex", "-o", "one.shex"], "one of the inputs"),
        (["one.shex", "absent.shex"], "absent.shex: no such file"),
        ([], "Name the files"),
    ]:
        outcome = cose("consolidate", *arguments)
        assert (outcome.code, outcome.out) == (2, "")
        assert message in outcome.err
    assert Path("one.shex").read_text() == before


def test_the_measures(cose):
    same = ":p xsd:int ; :q IRI"
    one = schema("one", Eq=(same, 5), Car=same, Nod=same, Pro=same, Err=same)
    other = schema(
        "other",
        Eq=(same, 9),
        Car=":p xsd:int * ; :q IRI",
        Nod=":p xsd:int ? ; :q BNODE +",
        Pro=":p xsd:date ; :r IRI",
        New="",
    )
    counts = {"S_EQ": 1, "S_CAR": 1, "S_NOD": 1, "S_PRO": 1, "S_ERR": 2}
    counts |= {"C_EQ": 3, "C_CAR": 2, "C_NOD": 2, "C_ERR": 2}
    assert api.compare(one, other).counts == api.compare(other, one).counts == counts
    ratios = json.loads(cose("compare", one, other, "--format=json").out)["ratios"]
    assert ratios == {name: n / {"S": 6, "C": 9}[name[0]] for name, n in counts.items()}
    assert cose("compare", one, other).out.splitlines()[6].split()[:3] == ["C_EQ", "33.3%", "3"]
    assert cose("compare", one).code == 2


def test_schemas_with_no_class_in_common():
    ratios = api.compare(schema("one", A=":p ."), schema("other", B=":p .")).ratios
    assert (ratios["S_ERR"], ratios["C_EQ"]) == (1, None)
