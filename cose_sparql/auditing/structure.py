"""Findings from the graph's habits: a break in its structure, and the oddest edits."""

from collections.abc import Iterator

from cose_sparql.auditing.findings import Draft, Subject
from cose_sparql.auditing.rules import Policy
from cose_sparql.evolution.scoring import SCALE
from cose_sparql.evolution.watching import watch
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.terms import iri
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph
from cose_sparql.sources.endpoint.searching import entity_query
from cose_sparql.state.base import State


def strays(
    state: State, graph: Graph, baseline: str, policy: Policy, names: Prefixes
) -> Iterator[Draft]:
    watched, graphs = watch(state, graph, baseline), state.stored_versions()[-1].origin.graphs
    compared = watched.compared
    if compared.similarity >= policy.similarity_limit:
        reasons = [f"Lost: {one}." for one in compared.lost[:1]]
        reasons += [f"Gained: {one}." for one in compared.gained[:1]]
        sentence = f"The similarity to version {compared.b} is {compared.similarity:.2f} ({SCALE})."
        yield Draft(
            Subject("structure-break", ""),
            " ".join([sentence, *reasons]),
            (),
            acceptable_amount=round(100 * compared.similarity),
        )
    if watched.odd_edits > len(watched.oddest):
        notices.info("Of %s odd edits, the oddest are findings.", f"{watched.odd_edits:,}")
    for edit in watched.oddest:
        entity = edit.entity or ""
        sentence = f"The edit of {names.name(entity)} is odd, by {-edit.delta:.1f} bits."
        yield Draft(
            Subject("odd-edit", "", aspects=(entity,)),
            f"{sentence} {edit.explanation}",
            (),
            entities=1,
            acceptable_amount=0,
            examples=(iri(entity),),
            query=entity_query(entity, graphs),
        )
