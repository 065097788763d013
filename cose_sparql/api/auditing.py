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
from cose_sparql.api.latest import means_stored_triples, stored_graph
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.updating import Log, count_update, next_method
from cose_sparql.auditing import baseline
from cose_sparql.auditing.findings import Audited, Finding
from cose_sparql.auditing.reports import Target, write_audits
from cose_sparql.auditing.rules import RULES, Policy, as_share
from cose_sparql.continuous.versioning import Counted, Request, extract_version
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
from cose_sparql.sources.base import Copied, Graph, Source
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State

_NO_SAMPLE = "Change files cannot build on an estimate, so leave out --sample."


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
    confidence_drop: float | str = Policy.confidence_drop,
    count_change: float | str = Policy.count_change,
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
    reset_scope: bool = False,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Audit:
    """Bring a state up to date, and compare it with its baseline. The first audit sets that.

    The state remembers the classes, facets, sample and thresholds. `reset_scope` forgets them.
    """
    from cose_sparql.auditing.running import run_audit

    ignored = as_iris(ignore_classes, "class"), as_iris(ignore_properties, "property")
    margins = as_share(confidence_drop, "confidence-drop"), as_share(count_change, "count-change")
    policy = Policy(fail_on, dict(levels or {}), *ignored, *margins, evolution, similarity_limit)
    policy.warn_of_blind_margin()
    if evolution:
        require_extra("evolution")
    place, named = as_place(source), as_iris(graphs, "graph")
    limits = {"min_support": min_support, "min_confidence": min_confidence, "tolerance": tolerance}
    overridden(Method(), name=method)
    if webhook:
        _check_webhook(webhook)
    if graph_pattern and (named or added or removed or changes):
        raise InputError("--graph-pattern goes with neither --graph nor change files.")
    log = Log.named(changes, added, removed, allow_hosts)
    chosen = {
        "type_predicate": type_predicate and expand(type_predicate, "type predicate"),
        "classes": None if classes is None else as_iris(classes, "class"),
        "facets": None if facets is None else as_facets(facets),
        "sample": sample,
    }
    with opened(connection, reading, place) as run, (kept := run.state(state)).writing():
        versions = kept.versions()
        latest = versions[-1] if versions else None
        request = _request(latest, reset_scope, chosen, limits, method, seed)
        if classes is None and request.selection.classes:
            notices.warning(
                "Only %s is audited, as an earlier run chose. --reset-scope audits every class.",
                " and ".join(request.selection.classes),
            )
        steps: list[tuple[tuple[str, ...], str | None]] = [(named, None)]
        if graph_pattern:
            steps = [*_series(run, place, graph_pattern, versions)]
        settings = request.selection, request.thresholds
        if latest and not steps and settings != (latest.selection, latest.thresholds):
            steps = [(latest.origin.graphs, None)]
        data = None
        for step_graphs, name in steps:
            data = _store_next(run, kept, place, step_graphs, replace(request, name=name), log)
        typing = request.selection.type_predicate
        if isinstance(data, Copied) and data.torn:
            graph: Graph = data.torn[0]  # Only the server can tell who really is at fault.
        elif data is None or kept.triple_files():
            run.release_files()
            graph = stored_graph(run, kept, place, (), typing)
        else:
            graph = data.graph(typing)
        last = run_audit(kept, graph, policy, bool(webhook), run.reading.memory)
        if webhook and last.unannounced:
            from cose_sparql.auditing.webhook import announce

            news = [one for one in last.audited.findings if one.id in last.unannounced]
            if announce(webhook, last.audited, news, connection or Connection()):
                baseline.write_last_audit(kept, replace(last, unannounced=()))
    return Audit(**vars(last.audited))


def _request(
    latest: Version | None,
    reset_scope: bool,
    chosen: Mapping[str, Any],
    limits: Mapping[str, Any],
    method: MethodName | None,
    seed: int | None,
) -> Request:
    """What is not given stays as the latest version has it, unless the scope is reset."""
    selection, thresholds = Selection(), Thresholds()
    if latest and reset_scope:
        selection = Selection(latest.selection.type_predicate)
    elif latest:
        selection, thresholds = latest.selection, latest.thresholds
    selection = overridden(selection, **chosen)
    if selection.sample:
        if method not in (None, "exact"):
            raise InputError("Merging cannot build on an estimate, so --method takes no --sample.")
        return Request(None, overridden(selection, seed=seed), overridden(thresholds, **limits))
    earlier = latest.method if latest else Method()
    merging = next_method(earlier, {"name": method, "seed": seed}, selection)
    return Request(None, selection, overridden(thresholds, **limits), merging)


def _store_next(
    run: Run, state: State, place: Place, graphs: Sequence[str], request: Request, log: Log
) -> Source:
    """Bring the state up to the source, the log and the request. Returns what was counted last."""

    def stored(counted: Counted, source: Source) -> Source:
        finish(counted, source, state, ShapesOutput(None, None))
        return source

    run.release_files()
    if not state.versions():
        if place == []:
            raise InputError("Name a source: an endpoint's URL, or files and directories.")
        source = run.source(place, graphs)
        stored(extract_version(source, state, request), source)
        if source.origin.endpoint or not log:
            return source  # A server has been through its log.
        run.release_files()
    latest = state.stored_versions()[-1]
    if latest.selection == request.selection:
        return stored(*count_update(run, state, place, graphs, request, log, "auto", None))
    if log and not latest.origin.endpoint:
        if request.selection.sample:
            raise InputError(_NO_SAMPLE)
        if latest.selection.sample:  # It kept no triples, so the dump is counted first.
            stored(*_recounted(run, state, place, graphs, request))
            return _store_next(run, state, place, graphs, request, log)
        as_before = replace(request, selection=latest.selection)
        stored(*count_update(run, state, place, graphs, as_before, log, "auto", None))
        run.release_files()
        return stored(*_stored_recounted(run, state, request))
    return stored(*_recounted(run, state, place, graphs, request))


def _recounted(
    run: Run, state: State, place: Place, graphs: Sequence[str], request: Request
) -> tuple[Counted, Source]:
    """With another selection. What change files have done to a dump stays done."""
    latest = state.stored_versions()[-1]
    if latest.log_position and means_stored_triples(run, state, place, graphs):
        return _stored_recounted(run, state, request)
    source = next_source(run, place, graphs, latest, False)
    return extract_version(source, state, request), source


def _stored_recounted(run: Run, state: State, request: Request) -> tuple[Counted, Source]:
    """The state's own triples with another selection, at the same place in the log."""
    latest = state.stored_versions()[-1]
    if request.selection.sample:
        raise InputError(_NO_SAMPLE)
    own = run.file_source(list(latest.origin.files), latest.origin.graphs)
    own.take_stored(state.triple_files(), latest.fingerprint)
    counted = extract_version(own, state, request)
    return replace(counted, version=replace(counted.version, log_position=latest.log_position)), own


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
        baseline.write_baseline(kept, after, version)
        audited = replace(last.audited, findings=left, baseline=after.version)
        baseline.write_last_audit(kept, replace(last, audited=audited))
    if version != versions[-1]:
        notices.info("The state has moved on since version %s was audited.", version.label)
    return chosen
