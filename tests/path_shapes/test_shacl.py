"""pySHACL accepts the share of focus nodes that each shape gives as its confidence."""

from collections import defaultdict

import pyshacl
import pytest
import rdflib
from rdflib.namespace import RDF, RDFS, SH

import cose_sparql as api
from tests.path_shapes.test_search import blank_seeds, mine
from tests.support import reference_counts
from tests.support.random_graphs import PREDICATES, RandomGraph
from tests.support.servers import WHOLE
from tests.support.validation import as_rdflib

QSE = rdflib.Namespace("http://shaclshapes.org/")
NOMISMA = "http://nomisma.org/ontology#"


def focus_nodes(data, shapes, shape, typing):
    def target(name):
        return shapes.value(shape, SH[name])

    if cls := target("targetClass"):
        classes = data.transitive_subjects(RDFS.subClassOf, cls)
        return {node for one in classes for node in data.subjects(RDF.type, one)}
    if cls := target("targetNode"):
        return set(data.subjects(rdflib.URIRef(typing), cls))
    if predicate := target("targetSubjectsOf"):
        return set(data.subjects(predicate))
    return set(data.objects(None, target("targetObjectsOf")))


def check(found, triples):
    data, shapes = as_rdflib(triples), found.to_rdflib()
    _, report, _ = pyshacl.validate(data, shacl_graph=shapes, inplace=True)
    failing = defaultdict(set)
    for result in report.objects(None, SH.result):
        failing[report.value(result, SH.sourceShape)].add(report.value(result, SH.focusNode))
    rules, judged = {rule.key: rule for rule in found.rules}, 0
    for shape in shapes.subjects(RDF.type, SH.NodeShape):
        members = focus_nodes(data, shapes, shape, found.type_predicate)
        named = [p for p in shapes.objects(shape, SH.property * "+") if p[-10:] in rules]
        for one, parts in [(shape, named), *((part, [part]) for part in named)]:
            accepted = len(members.difference(*(failing[part] for part in parts)))
            assert accepted == shapes.value(one, QSE.support).value
            written = float(shapes.value(one, QSE.confidence))
            assert written == pytest.approx(accepted / len(members), abs=1e-4)
            if one != shape:
                assert rules[one[-10:]].confidence == accepted / len(members)
                judged += 1
    assert judged == len(found.rules) > 10


@pytest.mark.parametrize("typing", [str(RDF.type), PREDICATES[0]])
def test_a_random_graph(files, typing):
    held = files.put(RandomGraph(blank_seeds()[0]).text)
    found = mine(held, type_predicate=typing, min_confidence=0.3 if WHOLE else 0.6)
    assert {rule.target_kind for rule in found.rules} == {"class", "subjects", "objects"}
    check(found, held.triples)


def test_the_shapes_are_well_formed(files, data):
    found = mine(files.put(RandomGraph(1).text), min_confidence=0.9, target_kinds="class")
    judge = rdflib.Graph().parse(data / "shacl-shacl.ttl")
    conforms, _, report = pyshacl.validate(found.to_rdflib(), shacl_graph=judge)
    assert found.rules
    assert conforms, report


def test_nomisma(data):
    file = min((data / "nomisma").glob("v*"))
    targets = [NOMISMA + "Region"]
    if WHOLE:
        targets += [NOMISMA + "Mint", NOMISMA + "Denomination", "org:organization"]
    found = api.paths(file, targets=targets, min_confidence=0.1 if WHOLE else 0.4)
    used = {f"<{iri}>" for rule in found.rules for iri in rule.iris} | {RDF.type.n3()}
    check(found, (t for t in reference_counts.read(file) if WHOLE or str(t[1]) in used))
