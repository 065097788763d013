"""From the names that a user gives to the targets of a search."""

from collections.abc import Collection, Sequence
from typing import get_args

from cose_sparql.model.errors import InputError
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.paths import Target, TargetKind
from cose_sparql.model.prefixes import expand
from cose_sparql.model.suggesting import iris_like
from cose_sparql.sources.base import Graph
from cose_sparql.sources.walks import Walks

KINDS: tuple[TargetKind, ...] = get_args(TargetKind)


def as_kinds(names: Collection[str]) -> list[TargetKind]:
    for name in sorted(set(names) - set(KINDS)):
        raise InputError(f"A target's kind is class, subjects or objects, not {name!r}.")
    return [kind for kind in KINDS if kind in names or not names]


def find_targets(
    graph: Graph,
    walks: Walks,
    hierarchy: Hierarchy,
    names: Sequence[str],
    kinds: Sequence[TargetKind],
) -> list[Target]:
    """All of these kinds, if none is named."""
    classes = {
        above for cls in (*walks.classes(), BLANK_CLASS) for above in hierarchy.ancestors(cls)
    }
    known = [Target(cls) for cls in classes - {BLANK_CLASS} if "class" in kinds]
    wanted = {_iri(name): name for name in names}
    # A heuristic search is for graphs where even a count of all properties takes long.
    if not wanted or wanted.keys() - {target.iri for target in known}:
        properties = graph.totals().triples.keys() - {walks.type_predicate}
        known += [Target(iri, kind) for iri in properties for kind in kinds if kind != "class"]
    iris = {target.iri for target in known}
    sort = "class or property" if len(kinds) > 1 and "class" in kinds else "property"
    sort = "class" if list(kinds) == ["class"] else sort
    for iri in sorted(wanted.keys() - iris):
        if iri == walks.type_predicate:
            raise InputError(f"{wanted[iri]} assigns the classes. Name one of those as the target.")
        raise InputError(f"The graph has no {sort} {wanted[iri]!r}.{iris_like(iri, iris)}")
    if not known:
        raise InputError(f"The graph has no {sort} to search from.")
    chosen = (target for target in known if not wanted or target.iri in wanted)
    return sorted(
        chosen, key=lambda target: (target.kind != "class", target.iri, target.kind != "subjects")
    )


def _iri(name: str) -> str:
    try:
        return expand(name, "target")
    except InputError:
        return name  # A bare local name is worth suggestions too.
