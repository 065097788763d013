"""The groups of triples that hang together through blank nodes, and their labels."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count

from cose_sparql.model.terms import Term, Triple, is_blank

Component = list[Triple]

# A long list of equal items would need a round for each. Stopping early can only make two
# equal components look different, never the reverse.
_MAX_ROUNDS = 50


def blank_labels(triples: Iterable[Triple]) -> set[Term]:
    return {term for s, _, o in triples for term in (s, o) if is_blank(term)}


def avoiding(taken: set[Term], triples: set[Triple]) -> set[Triple]:
    """Relabel the nodes that would otherwise merge with nodes that stay."""
    own = blank_labels(triples)
    free = (label for n in count(1) if (label := f"_:new{n}") not in taken and label not in own)
    renamed = dict(zip(sorted(own & taken), free, strict=False))
    return {(renamed.get(s, s), p, renamed.get(o, o)) for s, p, o in triples}


def components_of(triples: Iterable[Triple]) -> list[Component]:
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


def canonical(component: Component) -> frozenset[Triple]:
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
