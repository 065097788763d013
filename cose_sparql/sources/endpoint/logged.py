"""Turn a log of changes that a server has been through into the changes that took effect."""

from collections.abc import Sequence

from cose_sparql.model.changes import Changes
from cose_sparql.model.psi import Psi, datatype_type
from cose_sparql.model.terms import (
    INTEGER_TYPES,
    XSD,
    datatype_of,
    has_blank,
    iri,
    iri_of,
    is_literal,
)
from cose_sparql.progress import notices
from cose_sparql.sources.base import Step, too_many_changes
from cose_sparql.sources.changelog import ChangeLog, LoggedTriple
from cose_sparql.sources.endpoint.checking import checked, differences
from cose_sparql.sources.endpoint.graph import EndpointGraph

CHEAP_RECOUNT_TRIPLES = 50_000
CHEAP_RECOUNT_SHARE = 0.02

_WHAT = "the change files"


def step_by_log(
    log: ChangeLog, graph: EndpointGraph, old: EndpointGraph | None, stored: Psi, limit: int | None
) -> Step:
    if log.clears_resources:
        reason = f"{_WHAT} clear whole resources without naming their triples"
        return Step(graph, reason=reason, log_position=log.position)
    step = Step(graph, log.claimed_counts(), log_position=log.position)
    if limit is not None and (size := log.size()) > limit:
        step.reason = too_many_changes(size, graph.totals().triples.total())
        return step
    lines = []
    for line in log.triples():
        subject, predicate, _ = line.triple
        if not has_blank(line.triple) and graph.can_name(subject) and graph.can_name(predicate):
            lines.append(line)
        elif has_blank(line.triple) or predicate != iri(graph.type_predicate):
            step.recount.add(iri_of(predicate))
        else:
            step.reason = f"{_WHAT} retype {subject}, which no query can name"
            return step
    # The update needs all of an entity whose classes change, and most lines are about those.
    retyped = {line.triple[0] for line in lines if line.triple[1] == iri(graph.type_predicate)}
    for version in filter(None, (old, graph)):
        version.remember(retyped)
    if old is None:
        return _without_old_version(step, graph, stored, lines)
    pairs = {line.triple[:2] for line in lines}
    changes = differences(old.values_of(pairs), graph.values_of(pairs)).without_blanks()
    if not step.recount:
        step.counts = changes.counts()
    return checked(step, graph, stored, changes, _WHAT)


def _without_old_version(
    step: Step, graph: EndpointGraph, stored: Psi, lines: Sequence[LoggedTriple]
) -> Step:
    """The log is all that tells what was there before, so each sign of a void line counts."""
    present = {
        (*pair, value)
        for pair, values in graph.values_of({line.triple[:2] for line in lines}).items()
        for value in values
    }
    changes = Changes(
        [line.triple for line in lines if line.is_present and not line.was_present],
        [line.triple for line in lines if line.was_present and not line.is_present],
    )
    # Either the log is wrong here, or the server holds a literal in another form.
    belied = {iri_of(ln.triple[1]) for ln in lines if ln.is_present != (ln.triple in present)}
    if graph.type_predicate in belied:
        step.reason = f"the graph's classes are not what {_WHAT} say"
        return step
    step.recount |= belied | _maybe_rewritten(changes, stored)
    expected = set(step.recount)
    checked(step, graph, stored, changes, _WHAT)
    if step.changes is not None:
        sloppy = step.recount != expected or any(line.repeated for line in lines)
        _settle_what_may_cancel(step, graph, lines, sloppy)
    return step


def _maybe_rewritten(changes: Changes, stored: Psi) -> set[str]:
    """A removed xsd:int may have been stored, and counted, as an xsd:integer."""
    integer = datatype_type(XSD + "integer")
    counted = {predicate for _, predicate, kind in stored.properties.support if kind == integer}
    derived = INTEGER_TYPES - {XSD + "integer"}
    removed = {
        iri_of(p) for _, p, o in changes.removed if is_literal(o) and datatype_of(o) in derived
    }
    return counted & removed


def _settle_what_may_cancel(
    step: Step, graph: EndpointGraph, lines: Sequence[LoggedTriple], sloppy: bool
) -> None:
    """A void addition and a void removal on one predicate or class leave the totals right.

    A line that the log takes back may be either: the stored version may lie between the two.
    """
    typing, totals = iri(graph.type_predicate), graph.totals()
    gained, lost = (
        {(p, o if p == typing else None) for _, p, o in side}
        for side in (
            [line.triple for line in lines if line.is_present or not line.was_present],
            [line.triple for line in lines if line.was_present or not line.is_present],
        )
    )
    doubtful = {iri_of(p) for p, _ in gained & lost}
    classes_doubtful = graph.type_predicate in doubtful
    doubtful -= step.recount
    cost = totals.triples.total() if classes_doubtful else totals.of(doubtful)
    cheap = max(CHEAP_RECOUNT_TRIPLES, CHEAP_RECOUNT_SHARE * totals.triples.total())
    if cost > cheap and not sloppy:
        notices.info(
            "With no old version to read, the change files were checked against totals. Those "
            "cannot show a void addition beside a void removal; `cose verify` can."
        )
    elif classes_doubtful:
        step.changes = None
        step.reason = f"only a recount proves that each retyping in {_WHAT} took effect"
    else:
        step.recount |= doubtful
