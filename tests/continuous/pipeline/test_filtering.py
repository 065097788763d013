import pytest
import rdflib

import cose_sparql as api
from cose_sparql.formats.rdflib_terms import to_rdflib
from cose_sparql.model.shapes import forward_shapes
from tests.model.test_facets import narrowed
from tests.support.random_graphs import TYPE, RandomGraph
from tests.support.validation import as_rdflib, violations


def kept_by_pyshacl(added, held, shapes):
    data, known = as_rdflib(held.triples), dict(forward_shapes(shapes))
    results = [found[1:] for found in violations(data, shapes)]
    with_shape = {node.target_class for node in shapes.node_shapes}

    def is_kept(s, p, o):
        classes = [str(c) for c in data.objects(s, rdflib.RDF.type) if isinstance(c, rdflib.URIRef)]
        if p != rdflib.RDF.type:
            novel = any((cls, str(p)) not in known for cls in classes)
            return novel or (s, p, o) in results or (s, p, None) in results
        held = set(data.predicates(s)) - {p}
        novel = any((cls, str(prop)) not in known for cls in classes for prop in held)
        failing = any(focus == s for focus, _, _ in results)
        return isinstance(o, rdflib.URIRef) and (novel or failing or set(classes) - with_shape)

    return {triple for triple in added if is_kept(*map(to_rdflib, triple))}


@pytest.mark.parametrize("facets", [(), "languages,ranges,lengths,patterns"])
@pytest.mark.parametrize("seed", range(2))
def test_the_filter_agrees_with_pyshacl(home, seen, seed, facets):
    def text():
        lines = (narrowed(graph) if facets else graph.text).splitlines(keepends=True)
        return "".join(line for line in lines if "_:" not in line)

    graph = RandomGraph(700 + seed, entities=25)
    shapes = home.put(text()).extract(state=home.state, facets=facets).shapes
    graph.triples |= {graph.any_triple() for _ in range(30)}
    graph.triples = {t for t in graph.triples if "subClassOf" not in t[1]} | {
        t for t in RandomGraph(700 + seed, entities=25).triples if "subClassOf" in t[1]
    }
    held = home.put(text())
    held.update(state=home.state, method="tss")
    added, kept = (
        seen["arguments of filter_by_validation"][0],
        set(seen["filter_by_validation"].triples),
    )
    assert kept == kept_by_pyshacl(added, held, shapes)
    assert 0 < len(kept) < len(added)
    assert any(triple[1] == TYPE for triple in added)
    assert api.stats(home.state).classes == held.truth
