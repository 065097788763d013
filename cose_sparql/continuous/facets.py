"""Count what `--facets` asks for.

An extreme cannot be subtracted, so an update counts these afresh for each predicate it touched.
"""

from collections.abc import Collection

from cose_sparql.model.psi import Psi, shift
from cose_sparql.model.settings import Selection
from cose_sparql.model.surveys import SURVEYS, add_proofs
from cose_sparql.sources.base import Graph


def add_facets(
    psi: Psi, graph: Graph, selection: Selection, touched: Collection[str], old: Psi
) -> None:
    """Those of all other predicates are taken from `old`."""
    if not selection.facets:
        return
    psi.inverse = old.inverse.without(touched)
    psi.values = {key: known for key, known in old.values.items() if key[1] not in touched}
    present = {predicate for predicate in touched if psi.totals.triples[predicate]}
    classes = selection.counted_classes(psi.hierarchy)
    if "inverse" in selection.facets and present:
        shift(psi.inverse, graph.count_properties(present, classes, inverse=True), 1)
    cells = {
        (cls, prop): cell
        for cls, properties in psi.properties.cells().items()
        for prop, cell in properties.items()
        if prop in present
    }
    for survey in SURVEYS:
        suited = {key[1] for key, cell in cells.items() if survey.suits(cell)}
        if survey.facet in selection.facets and suited:
            add_proofs(psi.values, survey, graph.survey(survey.name, suited, classes), cells)
