"""Count Ψ from scratch, on all entities or on a sample."""

from cose_sparql.continuous.facets import add_facets
from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.psi import CellTest, Psi
from cose_sparql.model.settings import Selection
from cose_sparql.progress import notices
from cose_sparql.sources.base import Draw, Graph

_ATTEMPTS = 3


def count_in_full(graph: Graph, selection: Selection) -> Psi:
    for attempt in range(1, _ATTEMPTS + 1):
        psi = (
            _estimate(graph, selection, selection.sample)
            if selection.sample
            else _count(graph, selection)
        )
        if not (problem := inconsistency(graph, psi)):
            return psi
        if attempt < _ATTEMPTS:
            notices.warning("Counting again, because %s.", problem)
    raise MeasurementError(f"Counted {_ATTEMPTS} times with no whole result: {problem}.")


def _count(graph: Graph, selection: Selection) -> Psi:
    psi = Psi(*graph.census(), hierarchy=_hierarchy(graph, selection))
    if psi.classes.entities:
        predicates = psi.totals.triples.keys() - {selection.type_predicate}
        psi.properties = graph.count_properties(
            predicates, selection.counted_classes(psi.hierarchy)
        )
        add_facets(psi, graph, selection, predicates, Psi())
    return psi


def _estimate(graph: Graph, selection: Selection, most: int) -> Psi:
    """QSE-Approx: classes are counted exactly, and their properties on a sample."""
    psi = Psi(classes=graph.count_classes(), hierarchy=_hierarchy(graph, selection))
    entities, wanted = psi.classes.entities, selection.counted_classes(psi.hierarchy)
    sizes = {cls: min(n, most) for cls, n in entities.items() if wanted is None or cls in wanted}
    drawn, psi.properties = graph.count_sample(Draw(selection.seed, sizes))
    psi.sampled = {cls: n for cls, n in drawn.items() if n < entities[cls]}
    return psi


def _hierarchy(graph: Graph, selection: Selection) -> Edges:
    return graph.hierarchy() if selection.follows_hierarchy else frozenset()


def inconsistency(graph: Graph, psi: Psi, among: CellTest | None = None) -> str | None:
    """Why these counts cannot all be from one state of the graph, if that shows."""
    if not graph.confirm_unchanged():
        return "the data changed during the run"
    if cell := next(psi.impossible_cells(among), None):
        return "the counts for {1} on {0} contradict each other".format(*cell)
    return None
