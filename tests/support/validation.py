"""pySHACL and Jena as the judges of shapes."""

import logging

import pyoxigraph as ox
import pyshacl
import rdflib
from rdflib.namespace import SH

from tests.support import jena

logging.getLogger("rdflib.term").setLevel(logging.CRITICAL)


def as_rdflib(triples):
    """Literals keep their spelling: rdflib would merge "01" and "1", which are two values."""

    def term(node):
        if isinstance(node, ox.NamedNode):
            return rdflib.URIRef(node.value)
        if isinstance(node, ox.BlankNode):
            return rdflib.BNode(node.value)
        if node.language or node.datatype.value == str(rdflib.XSD.string):
            return rdflib.Literal(node.value, lang=node.language)
        return rdflib.Literal(node.value, datatype=node.datatype.value, normalize=False)

    graph = rdflib.Graph()
    for triple in triples:
        graph.add(tuple(map(term, triple)))
    return graph


def by_pyshacl(graph, shacl):
    return pyshacl.validate(graph, shacl_graph=shacl, inplace=True)[1]


def violations(data, shapes):
    """What pySHACL finds. If that is nothing, what Jena finds, where it is installed."""
    found = pyshacl_violations(data, shapes)
    if found or not jena.is_installed():
        return found
    return jena_violations(data, shapes)


def jena_violations(data, shapes):
    if isinstance(data, rdflib.Graph):
        ntriples = data.serialize(format="nt")
    else:
        ntriples = "".join(f"{s} {p} {o} .\n" for s, p, o in data)
    is_graph = isinstance(shapes, rdflib.Graph)
    return jena.violations(ntriples, shapes.serialize(format="nt" if is_graph else "turtle"))


def pyshacl_violations(data, shapes):
    """(constraint, focus node, path, value) for each result, but those on ill-formed literals."""
    graph = data if isinstance(data, rdflib.Graph) else as_rdflib(data)
    shacl = shapes if isinstance(shapes, rdflib.Graph) else shapes.to_rdflib()
    report = by_pyshacl(graph, shacl)
    found = [
        (
            report.value(result, SH.sourceConstraintComponent).fragment.removesuffix(
                "ConstraintComponent"
            ),
            *(report.value(result, part) for part in (SH.focusNode, SH.resultPath, SH.value)),
        )
        for result in report.objects(None, SH.result)
    ]
    return [result for result in found if not getattr(result[3], "ill_typed", False)]
