"""Audit a source against its baseline, and accept what was found."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cose_sparql.api.arguments import (
    Endpoint,
    Iris,
    Paths,
    SourceLike,
    StateLike,
    as_facets,
    as_iris,
    as_list,
    as_place,
)
from cose_sparql.api.continuing import finish, next_source
from cose_sparql.api.extracting import extract
from cose_sparql.api.latest import names_own_dump, stored_graph
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.updating import update
from cose_sparql.auditing import baseline
from cose_sparql.auditing.findings import Audited, Finding
from cose_sparql.auditing.reports import Target, write_audits
from cose_sparql.auditing.rules import RULES, Policy
from cose_sparql.continuous.versioning import Request, extract_version
from cose_sparql.extras import require_extra
from cose_sparql.formats.reading import Reading
from cose_sparql.model.derive import derive_shapes
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import (
    UNNAMED,
    Method,
    MethodName,
    Selection,
    Thresholds,
    overridden,
)
from cose_sparql.model.suggesting import did_you_mean
from cose_sparql.model.urls import check_url
from cose_sparql.model.versions import Version
from cose_sparql.path_shapes.remeasuring import accept_figures
from cose_sparql.progress import notices
from cose_sparql.sources.base import Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State


class Audit(Audited):
    """The `findings`, the gravest first, and whether the run `failed` by them."""

    def serialize(self, format: str = "text") -> str:
        return write_audits([Target(UNNAMED, self)], format)


def audit(
    source: "SourceLike | None" = None,
    *,
    state: StateLike,
    graphs: Iris = (),
    graph_pattern: str | None = None,
    added: Paths = (),
    removed: Paths = (),
    changes: Paths = (),
    allow_hosts: str | Iterable[str] = (),
    fail_on: str = Policy.fail_on,
    levels: Mapping[str, str] | None = None,
    ignore_classes: Iris = (),
    ignore_properties: Iris = (),
    confidence_drop: float = Policy.confidence_drop,
    count_change: float = Policy.count_change,
    evolution: bool = False,
    similarity_limit: float = Policy.similarity_limit,
    webhook: str | None = None,
    type_predicate: str | None = None,
    classes: "Iris | None" = None,
    facets: str | Iterable[str] | None = None,
    sample: int | None = None,
    seed: int | None = None,
    method: MethodName | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Audit:
    """Bring a state up to date, and compare it with its baseline. The first audit sets that."""
    from cose_sparql.auditing.running import run_audit

    ignored = as_iris(ignore_classes, "class"), as_iris(ignore_properties, "property")
    margins = confidence_drop, count_change
    policy = Policy(fail_on, dict(levels or {}), *ignored, *margins, evolution, similarity_limit)
    if evolution:
        require_extra("evolution")
    place, named = as_place(source), as_iris(graphs, "graph")
    log: dict[str, Any] = {"added": added, "removed": removed, "changes": changes}
    limits = {"min_support": min_support, "min_confidence": min_confidence, "tolerance": tolerance}
    overridden(Method(), name=method)
    if webhook:
        _check_webhook(webhook)
    has_log = any(log.values())
    if graph_pattern and (named or has_log):
        raise InputError("--graph-pattern goes with neither --graph nor change files.")
    with opened(connection, reading, place) as run:
        versions = run.state(state).versions()
        steps = (
            [*_series(run, place, graph_pattern, versions)] if graph_pattern else [(named, None)]
        )
    latest = versions[-1] if versions else None
    selection = overridden(
        latest.selection if latest else Selection(),
        type_predicate=type_predicate and expand(type_predicate, "type predicate"),
        classes=None if classes is None else as_iris(classes, "class"),
        facets=None if facets is None else as_facets(facets),
        sample=sample,
        seed=seed if sample else None,
    )
    thresholds = overridden(latest.thresholds if latest else Thresholds(), **limits)
    if latest and not steps and (selection, thresholds) != (latest.selection, latest.thresholds):
        steps = [(latest.origin.graphs, None)]
    step: dict[str, Any] = {"state": state, "connection": connection, "reading": reading}
    for step_graphs, name in steps:
        step.update(vars(thresholds), graphs=step_graphs, name=name)
        if latest is None:
            latest = extract(source or (), **vars(selection), **step).version
            if latest.origin.endpoint or not has_log:
                continue  # A server has been through its log.
            step["name"] = None
        if latest.selection == selection or (has_log and not latest.origin.endpoint):
            latest = update(source, method=method, allow_hosts=allow_hosts, **log, **step).version
        if latest.selection != selection:
            with opened(connection, reading, place) as run:
                request = Request(name, selection, thresholds)
                latest = _recounted(run, run.state(state), place, step_graphs, request)
    with opened(connection, reading, place) as run, (kept := run.state(state)).writing():
        graph = stored_graph(run, kept, place, (), selection.type_predicate)
        last = run_audit(kept, graph, policy, bool(webhook), run.reading.memory)
        if webhook and last.unannounced:
            from cose_sparql.auditing.webhook import announce

            news = [one for one in last.audited.findings if one.id in last.unannounced]
            if announce(webhook, last.audited, news, connection or Connection()):
                baseline.write_last_audit(kept, replace(last, unannounced=()))
    return Audit(**vars(last.audited))


def _recounted(
    run: Run, state: State, place: Place, graphs: Sequence[str], request: Request
) -> Version:
    """With another selection. What change files have done to a dump stays done."""
    with state.writing():
        latest, triples = state.stored_versions()[-1], state.triple_files()
        if triples and latest.log_position and names_own_dump(latest, place, graphs):
            if request.selection.sample:
                raise InputError("Change files cannot build on an estimate, so leave out --sample.")
            own = run.file_source(list(latest.origin.files), latest.origin.graphs)
            own.take_stored(triples)
            source: Source = own
            position = latest.log_position
        else:
            source, position = next_source(run, place, graphs, latest, False), None
        counted = extract_version(source, state, request)
        counted = replace(counted, version=replace(counted.version, log_position=position))
        return finish(counted, source, state, ShapesOutput(None, None)).version


def _check_webhook(url: str) -> None:
    try:
        check_url(url)
    except InputError:
        raise InputError("The webhook is not a valid http or https URL.") from None


def _series(
    run: Run, place: Place, pattern: str, versions: list[Version]
) -> Iterator[tuple[tuple[str, ...], str | None]]:
    """The graphs that are still to be taken, each with a name for its version."""
    from cose_sparql.auditing.series import matching_graphs, release_order
    from cose_sparql.sources.endpoint.dataset import holds_triples

    server = run.remembered_place(versions[-1].origin) if versions and place == [] else place
    if not isinstance(server, Endpoint):
        raise InputError("--graph-pattern finds graphs on a server, so name an endpoint.")
    found = matching_graphs(run.client(server), pattern)
    seen = {graph for version in versions for graph in version.origin.graphs}
    last = max(versions[-1].origin.graphs, default="", key=release_order) if versions else ""
    later = [graph for graph in found if release_order(graph) > release_order(last)]
    first = min(map(release_order, seen), default=release_order(""))
    for graph in found:
        if graph not in seen and first < release_order(graph) < release_order(last):
            notices.warning("%s is not audited, as it sorts before the latest, %s.", graph, last)
    if last and not later:
        if last in found or holds_triples(run.client(server), last):
            # It may have been loading during the last audit.
            now = run.endpoint_source(server, [last]).graph(versions[-1].selection.type_predicate)
            later = [last] if now.totals().triples.total() != versions[-1].triples else []
        else:
            later = [*found][-1:]
            notices.warning("%s is gone, so the audit returns to %s.", last, later[0])
    taken = {version.name for version in versions}
    for number, graph in enumerate(later, versions[-1].number + 1 if versions else 1):
        name = found.get(graph)
        yield (graph,), f"{name}+{number}" if name and name in taken else name or None


def accept(
    state: StateLike, *, findings: str | Iterable[str] = (), connection: Connection | None = None
) -> list[Finding]:
    """Take the last audit's findings into the baseline: all, or those with these ids or rules."""
    wanted = set(as_list(findings))
    with opened(connection) as run, (kept := run.state(state)).writing():
        versions = kept.versions()
        before, last = baseline.read_baseline(kept), baseline.read_last_audit(kept)
        if before is None or last is None:
            raise InputError(f"{kept.title} has no audit to accept. Run `cose audit` first.")
        found, version = last.audited.findings, last.audited.version
        if version not in versions:
            raise InputError("The audited version has been pruned. Run `cose audit` again.")
        known = {name for one in found for name in (one.id, one.rule)}
        for name in sorted(wanted - known):
            hint = "" if name in RULES else did_you_mean(name, known)
            raise InputError(f"The last audit has no open finding {name!r}.{hint}")
        picked = [one for one in found if not wanted or wanted & {one.id, one.rule}]
        chosen = baseline.with_their_renames(picked, found)
        left = tuple(one for one in found if one not in chosen)
        now = derive_shapes(kept.content(version).psi, version.selection, version.thresholds)
        after = baseline.accepted(before, now, chosen, last)
        if not wanted:
            after = replace(
                after, shapes=now if last.saw_all else after.shapes, version=version.label
            )
        fallen = (last.path_figures.get(one.id, {}) for one in chosen)
        accept_figures(kept, {k: v for figures in fallen for k, v in figures.items()}, version)
        baseline.write_baseline(kept, after)
        audited = replace(last.audited, findings=left, baseline=after.version)
        baseline.write_last_audit(kept, replace(last, audited=audited))
    if version != versions[-1]:
        notices.info("The state has moved on since version %s was audited.", version.label)
    return chosen
