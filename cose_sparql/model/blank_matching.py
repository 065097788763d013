"""Compare triples that hold blank nodes by their content, whatever the labels."""

from collections import defaultdict
from collections.abc import Iterable

from cose_sparql.model.blank_components import (
    Component,
    avoiding,
    blank_labels,
    canonical,
    components_of,
)
from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import Term, Triple, is_blank


def match_by_content(old: Iterable[Triple], new: Iterable[Triple]) -> Changes:
    """The changes that turn `old` into `new`, up to labels. Old labels keep their meaning."""
    unmatched: dict[frozenset[Triple], list[Component]] = defaultdict(list)
    old_components = {frozenset(component): component for component in components_of(old)}
    kept: list[Component] = []
    pending: list[Component] = []
    for component in components_of(new):
        same = old_components.pop(frozenset(component), None)
        (kept if same else pending).append(component)
    for component in old_components.values():
        unmatched[canonical(component)].append(component)

    added: set[Triple] = set()
    for component in pending:
        if twins := unmatched.get(canonical(component)):
            kept.append(twins.pop())
        else:
            added.update(component)
    removed = {triple for group in unmatched.values() for part in group for triple in part}
    added = avoiding(blank_labels(triple for part in kept for triple in part), added)
    return Changes(sorted(added - removed), sorted(removed - added))


def labelled_by_content(triples: Iterable[Triple]) -> list[Triple]:
    """The same graph, with labels that do not depend on those it was read with."""
    listed = list(triples)
    named = [(s, p, o) for s, p, o in listed if not (is_blank(s) or is_blank(o))]
    parts = components_of(triple for triple in listed if is_blank(triple[0]) or is_blank(triple[2]))

    def own(term: Term, number: int) -> Term:
        return f"_:c{number}n{term[2:]}" if is_blank(term) else term

    ordered = enumerate(sorted(sorted(canonical(part)) for part in parts))
    return named + [(own(s, n), p, own(o, n)) for n, part in ordered for s, p, o in part]
