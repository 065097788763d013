"""Compare triples that hold blank nodes by their content, whatever the labels."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count

from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import Term, Triple, is_blank

Component = list[Triple]

# A long list of equal items would need a round for each. Stopping early can only make two
# equal components look different, never the reverse.
_MAX_ROUNDS = 50


def match_by_content(old: Iterable[Triple], new: Iterable[Triple]) -> Changes:
    """The changes that turn `old` into `new`, up to labels. Old labels keep their meaning."""
    unmatched: dict[frozenset[Triple], list[Component]] = defaultdict(list)
    old_components = {frozenset(component): component for component in _components(old)}
    kept: list[Component] = []
    pending: list[Component] = []
    for component in _components(new):
        same = old_components.pop(frozenset(component), None)
        (kept if same else pending).append(component)
    for component in old_components.values():
        unmatched[_canonical(component)].append(component)

    added: set[Triple] = set()
    for component in pending:
        if twins := unmatched.get(_canonical(component)):
            kept.append(twins.pop())
        else:
            added.update(component)
    removed = {triple for group in unmatched.values() for part in group for triple in part}
    added = _avoiding(_labels(triple for part in kept for triple in part), added)
    return Changes(sorted(added - removed), sorted(removed - added))


def labelled_by_content(triples: Iterable[Triple]) -> list[Triple]:
    """The same graph, with labels that do not depend on those it was read with."""
    listed = list(triples)
    named = [(s, p, o) for s, p, o in listed if not (is_blank(s) or is_blank(o))]
    parts = _components(triple for triple in listed if is_blank(triple[0]) or is_blank(triple[2]))

    def own(term: Term, number: int) -> Term:
        return f"_:c{number}n{term[2:]}" if is_blank(term) else term

    ordered = enumerate(sorted(sorted(_canonical(part)) for part in parts))
    return named + [(own(s, n), p, own(o, n)) for n, part in ordered for s, p, o in part]


def _labels(triples: Iterable[Triple]) -> set[Term]:
    return {term for s, _, o in triples for term in (s, o) if is_blank(term)}


def _avoiding(taken: set[Term], triples: set[Triple]) -> set[Triple]:
    """Relabel the nodes that would otherwise merge with nodes that stay."""
    own = _labels(triples)
    free = (label for n in count(1) if (label := f"_:new{n}") not in taken and label not in own)
    renamed = dict(zip(sorted(own & taken), free, strict=False))
    return {(renamed.get(s, s), p, renamed.get(o, o)) for s, p, o in triples}


def _components(triples: Iterable[Triple]) -> list[Component]:
    """Group the triples that hang together through blank nodes."""
    leader: dict[Term, Term] = {}

    def root(node: Term) -> Term:
        while (above := leader.get(node, node)) != node:
            leader[node] = leader.get(above, above)
            node = above
        return node

    listed = list(triples)
    for s, _, o in listed:
        if is_blank(s) and is_blank(o):
            leader[root(s)] = root(o)
    groups: dict[Term, Component] = defaultdict(list)
    for triple in listed:
        groups[root(triple[0] if is_blank(triple[0]) else triple[2])].append(triple)
    return list(groups.values())


def _canonical(component: Component) -> frozenset[Triple]:
    """The component with its nodes numbered by content. Equal results prove equal content."""
    edges: dict[Term, list[tuple[bool, Term, Term]]] = defaultdict(list)
    for s, p, o in component:
        if is_blank(s):
            edges[s].append((True, p, o))
        if is_blank(o):
            edges[o].append((False, p, s))

    colour = dict.fromkeys(edges, "_:0")
    colours = 1
    for _ in range(_MAX_ROUNDS):
        if colours == len(edges):
            break
        seen = {
            node: (colour[node], *sorted((out, p, colour.get(end, end)) for out, p, end in around))
            for node, around in edges.items()
        }
        rank = {view: f"_:{n}" for n, view in enumerate(sorted(set(seen.values())))}
        colour = {node: rank[view] for node, view in seen.items()}
        if len(rank) == colours:
            # Nodes that nothing tells apart: single one out, and its neighbours will follow.
            sizes = Counter(colour.values())
            tied = min((shade, node) for node, shade in colour.items() if sizes[shade] > 1)
            colour[tied[1]] += "x"
        colours = len(set(colour.values()))
    name = {node: f"_:{n}" for n, node in enumerate(sorted(edges, key=colour.__getitem__))}
    return frozenset((name.get(s, s), p, name.get(o, o)) for s, p, o in component)
