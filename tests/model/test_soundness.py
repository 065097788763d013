"""Data conforms to its own shapes under both validators, where the two read values differently."""

import os
import random

import pytest

import cose_sparql as api
from cose_sparql.continuous import versioning
from cose_sparql.sources.files import surveying
from tests.model.test_facets import by_path, typed
from tests.support.homes import EX
from tests.support.random_graphs import TYPE, RandomGraph
from tests.support.validation import jena_violations, pyshacl_violations

SEEDS = range(int(os.environ.get("COSE_TEST_SEEDS", "2")))


def assert_sound(held, shapes):
    assert jena_violations(held.triples, shapes) == []
    assert pyshacl_violations(held.triples, shapes) == []


def test_a_closed_shape_constrains_the_instances_and_not_their_class(files, cose):
    good = ':q42 :is :Human ; :born "1952" . :Human :label "human" .'
    held = files.turtle(good)
    shapes = held.extract(type_predicate=EX + "is", facets="closed", output="shapes.ttl").shapes
    assert_sound(held, shapes)
    broken = files.turtle(good + ":q42 :extra 1 .")
    assert jena_violations(broken.triples, shapes)
    assert pyshacl_violations(broken.triples, shapes)
    [found] = api.validate(broken.source, shapes="shapes.ttl").violations
    assert (found.focus, found.path) == (f"<{EX}q42>", f"<{EX}extra>")
    assert found.component.endswith("#ClosedConstraintComponent")
    held.extract(type_predicate=EX + "is", facets="closed", output="shapes.json")
    outcome = cose("diff", "shapes.ttl", "shapes.json", "--exit-code", "-q")
    assert (outcome.code, outcome.err) == (0, "")


@pytest.mark.parametrize(
    ("values", "least", "most"),
    [
        ("0.1 float, 0.7 float", "0.1 float", "0.7 float"),
        ("0.1 float, 0.7 float, 0.1 double, 0.7 double", "0.1 double", "0.7 double"),
        ("0.1 float, 0.1 double", "0.1 double", "0.10000000149011612 double"),
        ("0.7 float, 0.7 double", "0.699999988079071 double", "0.7 double"),
        ("-0.0 double, 0.0 double, 1 integer", "-0.0 double", "1 integer"),
        ("-0.0 float, 0 integer", "-0.0 double", "0 integer"),
        ("0.0 double, 2.5 double", "0.0 double", "2.5 double"),
    ],
)
def test_bounds_hold_at_each_precision(files, values, least, most):
    """Each value has an entity of its own, as a validator may take two of them for one."""
    terms = [typed(*value.split()) for value in values.split(", ")]
    held = files.turtle("".join(f":e{n} a :A ; :p {term} . " for n, term in enumerate(terms)))
    shapes = held.extract(facets="ranges").shapes
    found = by_path(shapes)["p"].values
    assert (found.minimum, found.maximum) == (typed(*least.split()), typed(*most.split()))
    assert_sound(held, shapes)


def test_lengths_hold_in_characters_and_in_utf16_units(home):
    held = home.turtle(':a a :A ; :p "hi 😀" ; :q "😀😀😀", "four", "é€" .')
    shapes = held.extract(facets="lengths").shapes
    lengths = {p: (s.values.min_length, s.values.max_length) for p, s in by_path(shapes).items()}
    assert lengths == {"p": (4, 5), "q": (2, 6)}
    assert_sound(held, shapes)


@pytest.mark.parametrize("ending", ["\\n", "\\r", "\\r\\n", "\\u0085", "\\u2028"])
def test_a_line_break_at_the_end_is_part_of_the_value(home, ending):
    held = home.turtle(f':a a :A ; :p "12", "34{ending}" .')
    assert by_path(held.extract(facets="patterns").shapes)["p"].values.pattern is None


def test_a_value_that_the_server_cannot_sort_gives_no_wrong_range(server_home):
    times = ", ".join(typed(f"{day}T00:00:00", "dateTime") for day in ("1582-10-10", "2020-01-01"))
    held = server_home.turtle(f":a a :A ; :p {10**25}, 9007199254740993 ; :q {times} .")
    assert_sound(held, held.extract(facets="ranges").shapes)


def number(chance):
    sign = chance.choice(["", "", "-"])
    whole = chance.choice(["0", "0", "1", "16777217", "9007199254740993", "1" + "0" * 25])
    fraction = chance.choice(["0", "1", "7", "10000000149", "699999988", "70000001"])
    datatype = chance.choice(["integer", "decimal", "float", "float", "double", "double"])
    if datatype == "integer":
        return typed(sign + whole, datatype)
    exponent = "" if datatype == "decimal" else chance.choice(["", "", "", "E-46", "e13", "e38"])
    return typed(f"{sign}{whole}.{fraction}{exponent}", datatype)


def day(chance):
    return chance.choice(["0001-01-01", "1582-10-10", "2020-02-29", "2020-03-01", "9999-12-31"])


def date(chance):
    return typed(day(chance) + chance.choice(["", "", "", "", "Z", "+14:00"]), "date")


def local_time(chance, zone=""):
    time = chance.choice(["00:00:00", "10:00:00", "10:00:00.000001", "23:59:59.9995", "23:59:59"])
    return typed(f"{day(chance)}T{time}{zone}", "dateTime")


def moment(chance):
    return local_time(chance, chance.choice(["Z", "+00:00", "-00:00", "+14:00", "-13:59"]))


def text(chance):
    pieces = ["1", "0", "A", "é", "e\\u0301", "😀", "𠮷", "\\uFFFD", "\\n", "\\r", "@", ".", " "]
    return f'"{"".join(chance.choices(pieces, k=chance.randint(0, 4)))}"'


def tagged(chance):
    return text(chance) + chance.choice(["@en", "@en-GB", "@de-1996", "@zh-Hant", "@x-own"])


def link(chance):
    path = chance.choices(["a", "(b)", "+", "$", "é", "😀", "/", "%20", "-", "*", "?"], k=3)
    return f"<{EX}{''.join(path)}>"


def awkward_graph(
    seed, sorts=(number, number, number, date, local_time, moment, text, tagged, link)
):
    """Many properties with few values each, so that most values are an extreme."""
    chance = random.Random(seed)
    lines = [f"<{EX}B> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <{EX}A> .\n"]
    lines += [f"<{EX}e{n}> {TYPE} <{EX}{'AB'[n % 2]}> .\n" for n in range(4)]
    for prop in range(60):
        sort = chance.choice(sorts)
        for n in chance.sample(range(4), chance.randint(1, 4)):
            lines.append(f"<{EX}e{n}> <{EX}p{prop}> {sort(chance)} .\n")
    return "".join(lines)


@pytest.mark.parametrize("seed", SEEDS)
def test_awkward_values(home, seed):
    held = home.put(awkward_graph(seed))
    shapes = held.extract(facets="all").shapes
    assert sum(bool(shape.values.minimum) for shape in by_path(shapes).values()) > 5
    assert_sound(held, shapes)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("typing", ["rdf:type", EX + "p"])
def test_awkward_structures(files, seed, typing):
    held = files.put(RandomGraph(2000 + seed).text)
    assert_sound(held, held.extract(facets="all", type_predicate=typing).shapes)


def test_facets_of_the_first_rules_are_counted_again_once(files, monkeypatch):
    old = ':a a :A ; :p "hi 😀" .'
    with monkeypatch.context() as first_rules:
        first_rules.setattr(versioning, "current_rules", lambda _facets: 1)
        first_rules.setattr(surveying, "_UTF16_LENGTH", "length(text)")
        shapes = files.turtle(old).extract(facets="lengths", state=files.state).shapes
    assert by_path(shapes)["p"].values.max_length == 4
    for more, route in ((":a :q 1 .", "full"), (":a :q 2 .", "incremental")):
        result = files.turtle(old + more).update(state=files.state, strategy="incremental")
        assert (result.version.route, by_path(result.shapes)["p"].values.max_length) == (route, 5)
