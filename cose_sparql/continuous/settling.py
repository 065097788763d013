"""Bring counts to an end although the data moves, by recounting only what moved.

Ψ stands for the moment of a census once every count either did not move around that moment, or
came out the same before and after it. So writes that no counted class sees do no harm.
"""

from collections import Counter
from collections.abc import Collection

from cose_sparql.continuous.facets import add_facets
from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.psi import (
    CellKey,
    Movement,
    PropertyCounts,
    Psi,
    class_type,
    distance,
    shift,
)
from cose_sparql.model.settings import Selection
from cose_sparql.model.terms import SUBCLASS_OF
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.base import RemoteGraph

_RECOUNTS = 3
REMEDIES = (
    "--live finishes, and marks the counts that moved as estimates. --via download reads the graph "
    "in one query, and counts that copy."
)


def settled(graph: RemoteGraph, psi: Psi, selection: Selection) -> Psi:
    """`psi` has just been counted. Only with `--live` may the result have estimates."""
    in_all = Movement()
    changed: Counter[CellKey] = Counter()
    recounts = 1 if graph.is_live else _RECOUNTS
    for done in range(recounts + 1):
        movement = graph.movement()
        in_all += movement
        doubtful = _doubtful_predicates(graph, psi, movement, selection)
        impossible = set(psi.impossible_cells())
        counted = selection.counted_classes(psi.hierarchy)
        classes = {cls for cls in movement.classes if counted is None or cls in counted}
        cells = impossible | {cell for cell in changed if cell[1] in doubtful}
        # Nothing has been counted twice at first, so nothing in doubt can stand yet.
        if not (classes or cells or (movement and not done)):
            psi.moved = Movement(classes=movement.classes)
            return psi
        if done < recounts:
            doubtful |= {prop for _, prop in impossible}
            _announce(graph, selection, movement, doubtful, impossible)
            psi, changed = _recounted(graph, psi, selection, movement, doubtful)
    if not graph.is_live:
        raise MeasurementError(_failure(movement, classes, cells))
    amounts = {cell: max(1, changed[cell], in_all.predicates[cell[1]]) for cell in cells}
    moved_classes = Counter({cls: in_all.classes[cls] for cls in movement.classes})
    return with_estimates(psi, Movement(classes=moved_classes, cells=Counter(amounts)))


def moved_in_copy(
    graph: RemoteGraph, psi: Psi, movement: Movement, selection: Selection
) -> Movement:
    """Which counts of a copy are estimates, if the graph moved while it was copied in pages."""
    # Opposite writes cancel in the totals, so every count is held against the server's own.
    sizes = graph.count_classes().entities
    predicates = graph.totals().triples.keys() - {selection.type_predicate}
    now = graph.count_properties(predicates, selection.counted_classes(psi.hierarchy))
    changed = _distances(psi.properties, now)
    changed = Counter({cell: n for cell, n in changed.items() if cell[0] not in psi.sampled})
    movement += graph.movement()
    amounts = {cell: max(n, movement.predicates[cell[1]]) for cell, n in changed.items()}
    classes = movement.classes | distance((psi.classes.entities, sizes))
    return Movement(classes=classes, cells=Counter(amounts))


def _doubtful_predicates(
    graph: RemoteGraph, psi: Psi, movement: Movement, selection: Selection
) -> set[str]:
    """Those whose cells may have changed: by their own triples, or by the class of an end."""
    doubtful = set(movement.predicates)
    if classes := movement.classes.keys():
        counted, types = selection.counted_classes(psi.hierarchy), set(map(class_type, classes))
        has_inverse = "inverse" in selection.facets
        owners = classes if counted is None or has_inverse else classes & counted
        doubtful |= graph.predicates_around(owners, classes)
        for counts in (psi.properties, psi.inverse):
            doubtful |= {prop for cls, prop, t in counts.support if cls in classes or t in types}
    return doubtful - {selection.type_predicate}


def _recounted(
    graph: RemoteGraph, old: Psi, selection: Selection, movement: Movement, doubtful: set[str]
) -> tuple[Psi, Counter[CellKey]]:
    """Ψ as of the last census, and by how much each cell has changed."""
    classes = graph.count_classes() if movement.classes else old.classes
    psi = Psi(graph.totals(), classes, hierarchy=old.hierarchy)
    if selection.follows_hierarchy and SUBCLASS_OF in doubtful:
        psi.hierarchy = graph.hierarchy()
    counted = selection.counted_classes(psi.hierarchy)
    if counted != selection.counted_classes(old.hierarchy):
        doubtful = doubtful | psi.totals.triples.keys() - {selection.type_predicate}
    psi.properties = old.properties.without(doubtful)
    if classes.entities and (present := doubtful & psi.totals.triples.keys()):
        shift(psi.properties, graph.count_properties(present, counted), 1)
    add_facets(psi, graph, selection, doubtful, old)
    changed = _distances(old.properties, psi.properties) | _distances(old.inverse, psi.inverse)
    cells = old.values.keys() | psi.values.keys()
    return psi, changed | Counter(c for c in cells if old.values.get(c) != psi.values.get(c))


def _distances(old: PropertyCounts, new: PropertyCounts) -> Counter[CellKey]:
    """For each cell that differs, the largest difference among its counts."""
    distances: Counter[CellKey] = Counter()
    for before, after in zip(old.tables(), new.tables(), strict=True):
        for key in dict(before.items() ^ after.items()):
            distances[key[:2]] = max(distances[key[:2]], abs(before[key] - after[key]))
    return distances


def with_estimates(psi: Psi, moved: Movement) -> Psi:
    """Mark what moved, and bring its counts into agreement, as they are of different moments."""
    psi.moved = moved
    for counts in (psi.properties, psi.inverse):
        for cls, cells in counts.cells().items():
            for prop, cell in cells.items():
                if cell.entities > psi.counted(cls):
                    psi.classes.entities[cls] = max(cell.entities, psi.classes.entities[cls])
                    psi.sampled |= {cls: cell.entities} if cls in psi.sampled else {}
                for value_type, n in cell.support.items():
                    if not cell.entities:
                        del (
                            counts.support[cls, prop, value_type],
                            counts.values[cls, prop, value_type],
                        )
                    elif n > cell.entities:
                        counts.support[cls, prop, value_type] = cell.entities
    return psi


def _announce(
    graph: RemoteGraph,
    selection: Selection,
    movement: Movement,
    doubtful: Collection[str],
    impossible: Collection[CellKey],
) -> None:
    cause = "the data changed during the run" if movement else contradiction(min(impossible))
    is_expected = movement and (graph.is_live or selection.classes)
    tell = notices.info if is_expected else notices.warning
    tell("Counting %s again, because %s.", so_many(len(doubtful), "predicate"), cause)


def contradiction(cell: CellKey) -> str:
    return "the counts for {1} on {0} contradict each other".format(*cell)


def _failure(movement: Movement, classes: Collection[str], cells: Collection[CellKey]) -> str:
    start = f"Counted {_RECOUNTS + 1} times with no whole result"
    if not movement:
        return f"{start}: {contradiction(min(cells))}. If the data is being written to: {REMEDIES}"
    names = sorted(classes) or sorted({f"{prop} on {cls}" for cls, prop in cells})
    shown = ", ".join(names[:3] + ["…"] * (len(names) > 3))
    return f"{start}: the data keeps changing ({shown}). {REMEDIES}"
