"""The members of a change feed: each says what one entity is from now on."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from cose_sparql.model.terms import Term, Triple, has_blank, iri, is_blank

Kind = Literal["Create", "Update", "Delete"]
KINDS: tuple[Kind, ...] = ("Create", "Update", "Delete")
NAMED_BLANK = "urn:cose:genid:"

Description = tuple[Triple, ...]
"""An entity's triples and those of its blank nodes, which form trees. It is sorted, and labels
follow from the content, so equal descriptions are equal tuples."""

_Edges = dict[Term, set[tuple[Term, Term]]]


@dataclass(frozen=True)
class Member:
    kind: Kind | None
    """None for what a member says in passing about another entity, which removes nothing."""
    subject: Term
    triples: Description = ()
    time: str | None = None
    """In UTC, in a form that sorts as text."""


def digest(value: object) -> str:
    """Of strings and numbers in tuples and lists. Unlike `repr`, `ascii` outlives Unicode."""
    return hashlib.blake2b(ascii(value).encode(), digest_size=12).hexdigest()


def net_effect(members: Iterable[Member]) -> list[Member]:
    """One member for each entity, which together do what these do in their order."""
    last: dict[Term, Member] = {}
    for member in members:
        if member.kind is None and (earlier := last.get(member.subject)):
            triples = tuple(sorted({*earlier.triples, *member.triples}))
            member = Member(earlier.kind and "Update", member.subject, triples)
        last[member.subject] = member
    return list(last.values())


def with_blank_nodes(
    triples: Iterable[Triple], triples_of: Callable[[Term], Iterable[Triple]]
) -> list[Triple]:
    """These triples, and those of each blank node that they lead to."""
    found, seen = list(triples), set()
    for _, _, node in found:
        if is_blank(node) and node not in seen:
            seen.add(node)
            found += triples_of(node)
    return found


def in_passing(subject: Term, triples: Description, time: str | None) -> Member:
    """Its blank nodes get names, because adding a blank node twice would make two."""
    start = f"{NAMED_BLANK}{digest(triples)}-"

    def named(term: Term) -> Term:
        return iri(start + term[2:]) if is_blank(term) else term

    return Member(None, subject, tuple((named(s), p, named(o)) for s, p, o in triples), time)


def descriptions(triples: Iterable[Triple], salt: str = "") -> dict[Term, Description]:
    """Split a graph by entity.

    A blank node belongs to the one triple that leads to it. Where there are none or several, no
    update could find it again, so it gets an IRI and becomes an entity.
    """
    edges: _Edges = defaultdict(set)
    has_blanks = False
    for triple in triples:
        edges[triple[0]].add(triple[1:])
        has_blanks = has_blanks or has_blank(triple)
    if not has_blanks:
        return {s: tuple((s, *edge) for edge in sorted(edges[s])) for s in edges}
    roots = _roots(edges)
    content: dict[Term, str] = {}
    for node in reversed(list(_walk(edges, roots, roots))):
        below = ((p, "" if o in roots else content[o]) for p, o in edges[node] if is_blank(o))
        content[node] = digest(sorted([*below, *(e for e in edges[node] if not is_blank(e[1]))]))
    names, taken = {}, Counter[str]()
    for node in sorted(filter(is_blank, roots)):
        taken[content[node]] += 1
        names[node] = iri(NAMED_BLANK + digest([salt, content[node], taken[content[node]]]))
    trees = (_tree(root, edges, content, names) for root in roots)
    return {subject: tree for subject, tree in trees if tree}


def _roots(edges: _Edges) -> dict[Term, None]:
    links = Counter(o for around in edges.values() for _, o in around if is_blank(o))
    roots = dict.fromkeys(n for n in (*edges, *links) if links[n] != 1)
    reached = set(_walk(edges, roots, roots))
    for node in sorted(links.keys() - reached):  # What is left lies on a cycle, or below one.
        if node not in reached:
            roots[node] = None
            reached.update(_walk(edges, [node], roots))
    return roots


def _walk(edges: _Edges, starts: Iterable[Term], roots: dict[Term, None]) -> Iterator[Term]:
    """Parents before their children. RDF lists are too deep for recursion."""
    nodes = list(starts)
    for node in nodes:
        yield node
        nodes += (o for _, o in edges[node] if is_blank(o) and o not in roots)


def _tree(
    root: Term, edges: _Edges, content: dict[Term, str], names: dict[Term, Term]
) -> tuple[Term, Description]:
    subject = names.get(root, root)
    start, triples, nodes = f"_:m{digest(subject)}n", [], [(root, subject)]
    for node, label in nodes:
        keyed = ((p, names.get(o) or (content[o] if is_blank(o) else o), o) for p, o in edges[node])
        for p, key, o in sorted(keyed):
            if is_blank(o) and o not in names:
                key = f"{start}{len(nodes)}"
                nodes.append((o, key))
            triples.append((label, p, key))
    return subject, tuple(sorted(triples))
