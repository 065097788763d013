"""Hold a list of changes against cheap totals. What does not add up is recounted."""

from collections import Counter
from collections.abc import Iterable

from cose_sparql.model.changes import Changes
from cose_sparql.model.psi import ClassCounts, Psi, Totals
from cose_sparql.model.terms import iri, iri_of, is_iri
from cose_sparql.model.wording import so_many
from cose_sparql.sources.base import Step, Values
from cose_sparql.sources.endpoint.graph import EndpointGraph


def differences(old: Values, new: Values) -> Changes:
    before, after = (
        Counter((*pair, value) for pair, values in side.items() for value in values)
        for side in (old, new)
    )
    return Changes(list((after - before).elements()), list((before - after).elements()))


def checked(step: Step, graph: EndpointGraph, old: Psi, changes: Changes, what: str) -> Step:
    """Give the step these changes, which hold no blank node, as far as they explain the totals."""
    totals, typing = graph.totals(), graph.type_predicate
    unexplained = _unequal(
        _without_blanks(old.totals),
        _without_blanks(totals),
        *((iri_of(p) for _, p, _ in side) for side in (changes.added, changes.removed)),
    )
    if typing in unexplained or _unequal(
        _named_entities(old.classes),
        _named_entities(graph.entities()),
        *(
            (iri_of(o) for _, p, o in side if p == iri(typing) and is_iri(o))
            for side in (changes.added, changes.removed)
        ),
    ):
        step.reason = f"{what} do not account for the number of entities in each class"
        return step
    unexplained |= _unequal(old.totals.with_blank, totals.with_blank, (), ())
    if old.classes.blank != graph.entities().blank:
        unexplained.add(typing)
    step.reason = f"from {what}"
    if surprises := unexplained - step.recount:
        step.reason += (
            f", which do not account for the totals of {so_many(len(surprises), 'predicate')}"
        )
    step.recount |= unexplained
    step.changes = changes
    return step


def _unequal(
    old: Counter[str], new: Counter[str], gained: Iterable[str], lost: Iterable[str]
) -> set[str]:
    left, right = old + Counter(gained), new + Counter(lost)
    return {key for key in left.keys() | right.keys() if left[key] != right[key]}


def _without_blanks(totals: Totals) -> Counter[str]:
    return totals.triples - totals.with_blank


def _named_entities(classes: ClassCounts) -> Counter[str]:
    return classes.entities - classes.blank
