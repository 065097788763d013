"""Count Ψ from scratch, on all entities or on a sample."""

from collections import Counter

from cose_sparql.continuous.facets import add_facets
from cose_sparql.continuous.settling import REMEDIES, contradiction, settled, with_estimates
from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.psi import CellTest, Movement, Psi
from cose_sparql.model.settings import Selection
from cose_sparql.progress import notices
from cose_sparql.sources.base import Draw, Graph, RemoteGraph

_ATTEMPTS = 3


def count_in_full(graph: Graph, selection: Selection) -> Psi:
    try:
        if selection.sample:
            return _sample(graph, selection, selection.sample)
        psi = _count(graph, selection)
        if isinstance(graph, RemoteGraph):
            return settled(graph, psi, selection)
    except TooLargeError as error:
        raise TooLargeError(f"{error} {_smaller_jobs(selection)}") from None
    if problem := inconsistency(graph, psi):
        raise MeasurementError(f"There is no whole result: {problem}.")
    return psi


def _smaller_jobs(selection: Selection) -> str:
    """What is left to try."""
    if selection.sample and selection.classes:
        return "Take a smaller --sample, or raise the server's limits."
    if selection.sample:
        return "Add --class C: a sample of chosen classes needs no scan of the graph."
    sample = "add --sample N" if selection.classes else "run with --class C --sample N"
    return (
        f"For an estimate that needs no scan of the graph, {sample}. For exact counts, raise "
        "the server's limits or try --via download."
    )


def _count(graph: Graph, selection: Selection) -> Psi:
    psi = Psi(*graph.census(), hierarchy=_hierarchy(graph, selection))
    if psi.classes.entities:
        predicates = psi.totals.triples.keys() - {selection.type_predicate}
        psi.properties = graph.count_properties(
            predicates, selection.counted_classes(psi.hierarchy)
        )
        add_facets(psi, graph, selection, predicates, Psi())
    return psi


def _sample(graph: Graph, selection: Selection, most: int) -> Psi:
    """A sample is an estimate anyway, so a class that moves meanwhile is only marked."""
    for attempt in range(1, _ATTEMPTS + 1):
        psi, moved = _estimate(graph, selection, most), Movement()
        impossible = sorted(psi.impossible_cells())
        if isinstance(graph, RemoteGraph):
            moved.classes = graph.movement().classes
            moved.cells = Counter(impossible if graph.is_live else ())
        unexplained = [cell for cell in impossible if not moved.of(*cell)]
        if not unexplained:
            return with_estimates(psi, moved) if moved else psi
        problem = contradiction(unexplained[0])
        if attempt < _ATTEMPTS:
            notices.warning("Counting again, because %s.", problem)
    raise MeasurementError(
        f"Counted {_ATTEMPTS} times with no whole result: {problem}. If the data is being written "
        f"to: {REMEDIES}"
    )


def _estimate(graph: Graph, selection: Selection, most: int) -> Psi:
    """QSE-Approx: classes are counted exactly, and their properties on a sample."""
    hierarchy = _hierarchy(graph, selection)
    wanted = selection.counted_classes(hierarchy)
    if wanted and isinstance(graph, RemoteGraph):
        return graph.sample_alone(Draw(selection.seed, dict.fromkeys(wanted, most)), hierarchy)
    psi = Psi(classes=graph.count_classes(), hierarchy=hierarchy)
    entities = psi.classes.entities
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
        return contradiction(cell)
    return None
