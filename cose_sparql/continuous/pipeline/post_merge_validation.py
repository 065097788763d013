"""The optional last step: pySHACL validates sampled entities against the merged shapes."""

from collections import defaultdict
from dataclasses import replace

import pyshacl
import rdflib
from rdflib.namespace import RDFS, SH

from cose_sparql.continuous.offenders import examples_among
from cose_sparql.formats.rdflib_terms import quiet_rdflib, to_rdflib, to_rdflib_graph
from cose_sparql.formats.shacl import write_shacl
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.merged import Inconsistency
from cose_sparql.model.shapes import ShapeSet, forward_shapes, shape_iri
from cose_sparql.model.terms import Term, iri, node_kind_of
from cose_sparql.sources.base import Graph


def validate_sample(
    shapes: ShapeSet, graph: Graph, hierarchy: Edges, size: int, seed: int
) -> tuple[Inconsistency, ...]:
    classes = [node.target_class for node in shapes.node_shapes]
    entities = set(filter(graph.can_name, graph.sample(classes, size, seed)))
    values = graph.describe(entities)
    nodes = {
        o for found in values.values() for o in found if node_kind_of(o) in ("IRI", "BlankNode")
    }
    unknown = {node for node in nodes if not graph.can_name(node)}
    triples = [(s, p, o) for (s, p), found in values.items() for o in found]
    triples += [
        (node, iri(shapes.type_predicate), iri(cls))
        for node, found in graph.classes_of(nodes - unknown - entities).items()
        for cls in found
    ]
    triples += [(iri(sub), iri(str(RDFS.subClassOf)), iri(sup)) for sub, sup in hierarchy]
    # An entity's description does not hold what points at it.
    outgoing = [
        replace(node, properties=tuple(shape for shape in node.properties if not shape.inverse))
        for node in shapes.node_shapes
    ]
    with quiet_rdflib():
        data = to_rdflib_graph(triples)
        text = write_shacl(ShapeSet(tuple(outgoing), shapes.type_predicate))
        report = pyshacl.validate(data, shacl_graph=rdflib.Graph().parse(data=text))[1]
        focus, undecided = {to_rdflib(e): e for e in entities}, set(map(to_rdflib, unknown))
    cells = {shape_iri(key[0], shape): key for key, shape in forward_shapes(shapes)}
    closed = {shape_iri(cls): cls for cls in classes}
    failing: dict[tuple[str, str, str], set[Term]] = defaultdict(set)
    for result in report.objects(None, SH.result):
        node, source = report.value(result, SH.focusNode), str(report.value(result, SH.sourceShape))
        key = cells.get(source) or (closed.get(source), str(report.value(result, SH.resultPath)))
        if node in focus and key[0] and report.value(result, SH.value) not in undecided:
            component = report.value(result, SH.sourceConstraintComponent).fragment
            failing[key[0], key[1], component.removesuffix("ConstraintComponent")].add(focus[node])
    return tuple(
        Inconsistency(*key, len(found), examples_among(found))
        for key, found in sorted(failing.items())
    )
