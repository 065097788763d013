"""Who fails a check. The source narrows the search, and the last word on a term is said here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cose_sparql.model.checks import Check, Hit
from cose_sparql.model.conditions import Condition, for_kind, holds, links_in
from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.terms import Term, is_iri, node_kind_of
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph

EXAMPLES = 5
_MOST_ROWS = 500


def depends_on_graph(condition: Condition, kind: str) -> bool:
    return bool(links_in(for_kind(condition, kind)))


def confirmed(check: Check, suspects: Iterable[Hit]) -> list[Hit]:
    demand = check.demand
    if not isinstance(demand, Condition):
        return list(suspects)
    trusted = {kind for kind in ("IRI", "BlankNode") if depends_on_graph(demand, kind)}
    return [
        hit
        for hit in suspects
        if hit.value and (node_kind_of(hit.value) in trusted or not holds(demand, hit.value))
    ]


@dataclass(frozen=True)
class Offenders:
    entities: int = 0
    is_all: bool = False
    """Whether there are no more than that."""
    examples: tuple[Term, ...] = ()


def some_offenders(graph: Graph, groups: Sequence[Sequence[Check]]) -> list[Offenders]:
    """For each group of checks, the first nodes that fail one of them."""
    checks = list(dict.fromkeys(check for group in groups for check in group))
    try:
        suspects = dict(zip(checks, graph.suspects(checks, _MOST_ROWS), strict=True))
    except TooLargeError:
        notices.warning("Searching for example entities is too much for the server.")
        return [Offenders() for _ in groups]

    def among(group: Sequence[Check]) -> Offenders:
        nodes = {hit.node for check in group for hit in confirmed(check, suspects[check])}
        is_all = all(len(suspects[check]) < _MOST_ROWS for check in group)
        return Offenders(len(nodes), is_all, examples_among(nodes))

    return [among(group) for group in groups]


def examples_among(nodes: Iterable[Term]) -> tuple[Term, ...]:
    """IRIs first, as a person can look those up."""
    return tuple(sorted(set(nodes), key=lambda node: (not is_iri(node), node))[:EXAMPLES])
