"""`cose validate` finds what pySHACL finds, on every source."""

import json
import os
import random
from collections import Counter
from pathlib import Path

import pyshacl
import pytest
import rdflib
from rdflib.namespace import SH

import cose_sparql as api
from cose_sparql.validation import delegating, neighbourhoods
from tests.support.homes import EX, PREFIXES
from tests.support.proxy import Proxy, capped
from tests.support.random_graphs import RandomGraph
from tests.support.servers import WHOLE
from tests.support.validation import as_rdflib

SHACL = PREFIXES + "@prefix sh: <http://www.w3.org/ns/shacl#> .\n"
DATA = """
:Novel rdfs:subClassOf :Book .
:a a :Book ; :title "Alpha"@en, "Anfang"@de ; :year 1999 ; :by :ann ;
    :code "AB-1" ; :from 1 ; :to 2 .
:b a :Novel ; :title "Beta"@en, "Bis"@en, "plain" ; :year "1999", 2100 ; :by :acme, [ a :Person ] ;
    :code "ab-2" ; :from 5 ; :to 3 ; :on "2020-02-29"^^xsd:date ; :extra 1 .
:c a :Book ; :by "Ann", :nobody, [ :name "Zoë" ] ;
    :on "2031-01-01"^^xsd:date ; :next :a ; :year 2.5 .
[] a :Book ; :title "Größe"@de-CH ; :year 1400 ; :next :c .
:ann a :Person ; :name "Ann" ; :knows :bob . :bob a :Person ; :knows :ann, :acme .
:acme a :Company ; :name "Acme", "ACME" .
"""
PUSHED = [
    "sh:property [ sh:path :by ; sh:class :Person ; sh:nodeKind sh:IRI ; sh:maxCount 1 ]",
    "sh:property [ sh:path :title ; sh:minCount 2 ; sh:maxCount 2 ; sh:uniqueLang true ]",
    "sh:property [ sh:path :title ; sh:minCount 1 ; sh:languageIn ('de') ; sh:minLength 5 ]",
    "sh:property [ sh:path :title ; sh:datatype rdf:langString ; sh:maxLength 4 ]",
    "sh:property [ sh:path :year ; sh:datatype xsd:integer ; sh:minInclusive 1999 ]",
    "sh:property [ sh:path :year ; sh:minExclusive 1400 ; sh:maxExclusive 2100 ]",
    "sh:property [ sh:path :on ; sh:datatype xsd:date ; sh:maxInclusive '2030-12-31'^^xsd:date ]",
    "sh:property [ sh:path :code ; sh:pattern '^[A-Z]+-\\\\d$' ; sh:severity sh:Warning ]",
    "sh:property [ sh:path :code ; sh:pattern '^AB-1' ; sh:flags 'i' ; sh:in ('ab-2' :x) ]",
    "sh:property [ sh:path :by ; sh:in (:ann 'Ann') ; sh:pattern 'ann$' ; sh:hasValue :ann ]",
    "sh:property [ sh:path :by ; sh:or ([ sh:class :Company ] [ sh:class :Person ]"
    " [ sh:datatype xsd:string ]) ; sh:not [ sh:class :Company ] ]",
    "sh:property [ sh:path :by ; sh:not [ sh:minLength 4 ] ;"
    " sh:node [ sh:nodeKind sh:BlankNode ] ]",
    "sh:property [ sh:path [ sh:inversePath :next ] ; sh:minCount 1 ; sh:nodeKind sh:IRI ]",
    "sh:property [ sh:path :extra ; sh:maxCount 0 ], [ sh:path :x ; sh:minCount 1 ; "
    "sh:deactivated true ]",
    "sh:closed true ; sh:ignoredProperties (rdf:type :title :year :by) ;"
    " sh:property [ sh:path :on ]",
    "sh:nodeKind sh:IRI ; sh:class :Novel",
]
DELEGATED = [
    "sh:property [ sh:path (:by :name) ; sh:maxCount 1 ; sh:minLength 4 ]",
    "sh:property [ sh:path [ sh:oneOrMorePath :next ] ; sh:maxCount 1 ]",
    "sh:property [ sh:path (:by [ sh:zeroOrMorePath :knows ]) ; sh:class :Person ]",
    "sh:property [ sh:path :from ; sh:lessThan :to ], [ sh:path :title ; sh:minCount 1 ]",
    "sh:property [ sh:path :by ; sh:node [ sh:property [ sh:path :name ; sh:minCount 1 ] ] ]",
    "sh:property [ sh:path :by ; sh:qualifiedValueShape [ sh:class :Person ] ;"
    " sh:qualifiedMinCount 1 ]",
    "sh:property [ sh:path ([ sh:inversePath :next ] :year) ; sh:minInclusive 1500 ]",
    "sh:property [ sh:path :code ; sh:pattern '^(?!ab)' ]",
    "sh:closed true ; sh:ignoredProperties (rdf:type) ; sh:pattern 'A$' ; sh:flags 'i' ;"
    " sh:property [ sh:path (:by :name) ; sh:minCount 1 ], [ sh:path :year ]",
    "sh:xone ([ sh:class :Novel ] [ sh:property [ sh:path :title ; sh:minCount 1 ] ])",
    "sh:sparql [ sh:select 'SELECT $this WHERE { $this <http://example.org/extra> ?any }' ]",
]
TARGETS = [
    "sh:targetSubjectsOf :knows",
    "sh:targetObjectsOf :by",
    "sh:targetNode :bob, :absent",
    "sh:targetNode 'text' ; sh:targetClass :Company, :Person",
]


def shapes_file(*bodies, targets="sh:targetClass :Book"):
    text = "".join(f":S{n} a sh:NodeShape ; {targets} ; {b} .\n" for n, b in enumerate(bodies))
    Path("shapes.ttl").write_text(SHACL + text, encoding="utf-8")
    return "shapes.ttl"


def summary(results):
    """Blank nodes have other labels in every answer, so they count as alike."""

    def plain(node):
        return "_" if isinstance(node, rdflib.BNode) else node

    return Counter(tuple(map(plain, result)) for result in results)


PARTS = SH.focusNode, SH.sourceConstraintComponent, SH.resultPath, SH.value, SH.resultSeverity


def in_report(report):
    results = report.objects(None, SH.result)
    return summary([report.value(result, part) for part in PARTS] for result in results)


def by_pyshacl(triples, shapes):
    return in_report(pyshacl.validate(as_rdflib(triples), shacl_graph=str(shapes))[1])


def by_cose(found):
    normalizing, rdflib.NORMALIZE_LITERALS = rdflib.NORMALIZE_LITERALS, False
    try:
        return in_report(rdflib.Graph().parse(data=found.serialize(), format="turtle"))
    finally:
        rdflib.NORMALIZE_LITERALS = normalizing


def validated(held, shapes, **options):
    return api.validate(held.source, graphs=held.graphs, shapes=shapes, **options)


def test_core_constraints_are_pushed_down(home, monkeypatch):
    monkeypatch.delattr(delegating, "run_remainders")
    held = home.turtle(DATA)
    for body in PUSHED:
        expected = by_pyshacl(held.triples, shapes_file(body))
        assert expected, body
        assert by_cose(validated(held, "shapes.ttl")) == expected, body


def test_the_rest_goes_to_pyshacl(home):
    held = home.turtle(DATA)
    for body in DELEGATED:
        expected = by_pyshacl(held.triples, shapes_file(body))
        assert expected, body
        found = validated(held, "shapes.ttl")
        assert (by_cose(found), found.unchecked) == (expected, ()), body


def test_every_kind_of_target(home):
    held = home.turtle(DATA + ":x a [ rdfs:subClassOf :Person ] .")
    bodies = "sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ]", DELEGATED[-2]
    for targets in TARGETS:
        expected = by_pyshacl(held.triples, shapes_file(*bodies, targets=targets))
        assert by_cose(validated(held, "shapes.ttl")) == expected, targets


@pytest.mark.parametrize("seed", range(int(os.environ.get("COSE_TEST_SEEDS", 1))))
@pytest.mark.parametrize("typing", ["rdf:type", EX + "p"])
def test_random_graphs_against_the_shapes_of_their_past(home, seed, typing):
    graph = RandomGraph(seed, entities=8 if typing == "rdf:type" else 4)
    home.put(graph.text).extract(facets="all", type_predicate=typing, output="shapes.ttl")
    for _ in range(3):
        graph.edit()
    held = home.put(graph.text)
    found, expected = by_cose(validated(held, "shapes.ttl")), by_pyshacl(held.triples, "shapes.ttl")
    assert found.keys() == expected.keys()


@pytest.mark.parametrize(
    ("datatype", "good", "bad"),
    [
        ("integer", ["0", "+7", "-0012"], ["1.0", "", "one"]),
        ("byte", ["127", "-128"], ["128", "-129"]),
        ("unsignedLong", ["18446744073709551615"], ["18446744073709551616", "-1"]),
        ("decimal", ["1.", ".5"], ["1e3", "1,5"]),
        ("double", ["1e3", "-INF", "NaN"], ["inf", "e3"]),
        ("boolean", ["true", "0"], ["True", "yes"]),
        (
            "date",
            ["2000-02-29", "-0044-03-15", "2024-12-31Z"],
            ["1900-02-29", "2024-04-31", "2024"],
        ),
        ("dateTime", ["2024-01-01T24:00:00", "2024-01-01T10:00:00.5+14:00"], ["2024-01-01 10:00"]),
        ("gYear", ["-0500", "12024"], ["500", "02024"]),
    ],
)
def test_ill_formed_literals(files, datatype, good, bad):
    """The expected values follow XML Schema 1.1. rdflib is looser in places, and stricter."""
    values = ", ".join(f'"{text}"^^xsd:{datatype}' for text in good + bad)
    shapes = shapes_file(f"sh:property [ sh:path :p ; sh:datatype xsd:{datatype} ]")
    found = validated(files.turtle(f":a a :Book ; :p {values} ."), shapes)
    assert sorted(one.value.split('"')[1] for one in found.violations) == sorted(bad)


def test_what_is_not_checked_is_named(files, cose, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "MOST_TRIPLES", 5)
    shapes_file("sh:property [ sh:path :year ; sh:dataType xsd:string ]", DELEGATED[-1])
    outcome = cose(
        "validate", files.turtle(DATA).source, "--shapes", "shapes.ttl", "--format", "json"
    )
    report = json.loads(outcome.out)
    assert (outcome.code, report["conforms"], report["violations"]) == (1, False, [])
    assert [one["reason"].split()[0] for one in report["unchecked"]] == [
        "sh:sparql:",
        "sh:dataType",
    ]
    assert "warning: Unchecked" in outcome.err


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sh:property [ sh:path :p ; sh:minCount 'many' ]", "sh:minCount must be a whole number"),
        ("sh:property [ sh:minCount 1 ]", "needs a sh:path"),
        ("sh:property [ sh:path :p ; sh:in :nothing ]", "must be a list"),
        ("sh:property [ sh:path :p ; sh:pattern '(' ]", "_:for-p-c0n"),
        ("sh:property [ sh:path 'p' ; sh:minCount 1 ]", "is no path"),
        ("sh:sparql [ sh:select 'SELECT $this WHERE {' ]", "pySHACL cannot use the shape"),
        ("sh:property [ sh:path :p ", "shapes.ttl, line"),
    ],
)
def test_bad_shapes(files, cose, body, message):
    outcome = cose("validate", files.turtle(DATA).source, "--shapes", shapes_file(body))
    assert outcome.code == 2
    assert message in outcome.err


def test_a_capped_server_gives_all_results_and_no_conforming_data(oxigraph, files):
    held = files.turtle(
        "".join(f":e{n} a :Book ; :year {n} ; :code 'secret' . " for n in range(90))
    )
    shapes = shapes_file(
        "sh:property [ sh:path :year ; sh:maxInclusive 29 ], [ sh:path :code ; sh:minLength 1 ]"
    )
    with Proxy(oxigraph, capped(20)) as proxy:
        found = api.validate(proxy.url, graphs=oxigraph.load(held.source), shapes=shapes)
    assert len(found.violations) == 60
    assert len(proxy.requests) < 30


@pytest.mark.parametrize("seed", range(int(os.environ.get("COSE_TEST_SEEDS", 1))))
def test_after_an_update_only_the_affected_are_checked(home, seed):
    chance = random.Random(seed)
    kinds = {f":e{n}": chance.choice("AB") for n in range(40)}
    links = {node: chance.choice(list(kinds)) for node in kinds}

    def current():
        return home.turtle("".join(f"{s} a :{kinds[s]} ; :to {links[s]} . " for s in kinds))

    shapes = shapes_file(
        "sh:property [ sh:path :to ; sh:class :B ]",
        "sh:property [ sh:path [ sh:inversePath :to ] ; sh:maxCount 1 ; sh:class :A ]",
        targets="sh:targetClass :A ; sh:targetObjectsOf :to",
    )
    current().extract(state=home.state)
    assert api.validate(state=home.state, shapes=shapes).rechecked is None
    for updates in (1, 2):
        for _ in range(updates):
            retyped, relinked = chance.sample(list(kinds), 2)
            kinds[retyped], links[relinked] = "AB"[kinds[retyped] == "A"], retyped
            (held := current()).update(state=home.state, strategy="incremental")
        found = validated(held, shapes, state=home.state)
        assert 0 < found.rechecked < 20
        assert by_cose(found) == by_pyshacl(held.triples, shapes)
    kinds[":e0"] = "C"
    del kinds[":e1"]
    ahead = validated(held := current(), shapes, state=home.state)
    assert (ahead.rechecked, by_cose(ahead)) == (None, by_pyshacl(held.triples, shapes))


def test_qudt_against_the_shapes_of_an_earlier_release(home, data):
    if not WHOLE and home.engine != "files":
        pytest.skip("runs with COSE_TEST_CHAINS=whole")
    [old], [new] = (list((data / "qudt").glob(f"{version}-*")) for version in ("v08", "v10"))
    home.put(old).extract(output="shapes.ttl")
    held = home.put(new)
    found, expected = validated(held, "shapes.ttl"), by_pyshacl(held.triples, "shapes.ttl")
    assert len(expected) > 100
    # Virtuoso stores huge decimals as INF. XML Schema has no such decimal, but rdflib takes it.
    overflow = rdflib.Literal("INF", datatype=rdflib.XSD.decimal, normalize=False)
    results = by_cose(found)
    ill_formed = Counter(
        result
        for result in results.elements()
        if (result[1], result[3]) == (SH.DatatypeConstraintComponent, overflow)
    )
    assert ill_formed.total() == (10 if home.engine == "virtuoso" else 0)
    assert results == expected + ill_formed


def test_a_target_class_without_instances_is_named(files, cose):
    shapes = shapes_file(PUSHED[0], targets="sh:targetClass :Bok")
    outcome = cose("validate", files.turtle(DATA).source, "--shapes", shapes)
    assert (outcome.code, f"no instance, such as <{EX}Bok>" in outcome.err) == (0, True)
