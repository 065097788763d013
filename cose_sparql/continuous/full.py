"""Count Ψ from scratch."""

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.psi import Psi
from cose_sparql.model.settings import Selection
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph

_ATTEMPTS = 3


def count_in_full(graph: Graph, selection: Selection) -> Psi:
    for attempt in range(1, _ATTEMPTS + 1):
        psi = Psi(graph.totals(), graph.count_classes())
        if selection.follows_hierarchy:
            psi.hierarchy = graph.hierarchy()
        if psi.classes.entities:
            predicates = psi.totals.triples.keys() - {selection.type_predicate}
            classes = selection.counted_classes(psi.hierarchy)
            psi.properties = graph.count_properties(predicates, classes)
        if not (problem := inconsistency(graph, psi)):
            return psi
        if attempt < _ATTEMPTS:
            notices.warning("Counting again, because %s.", problem)
    raise MeasurementError(f"Counted {_ATTEMPTS} times with no whole result: {problem}.")


def inconsistency(graph: Graph, psi: Psi) -> str | None:
    """Why these counts cannot all be from one state of the graph, if that shows."""
    if not graph.confirm_unchanged():
        return "the data changed during the run"
    if cell := next(psi.impossible_cells(), None):
        return "the counts for {1} on {0} contradict each other".format(*cell)
    return None
