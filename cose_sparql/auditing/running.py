"""One audit of a state's latest version."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import starmap

from cose_sparql.auditing.baseline import (
    Baseline,
    LastAudit,
    read_baseline,
    read_last_audit,
    write_baseline,
    write_last_audit,
)
from cose_sparql.auditing.drift import Drift
from cose_sparql.auditing.findings import Audited, Draft, Finding, Subject
from cose_sparql.auditing.literals import ill_formed
from cose_sparql.auditing.rules import LEVELS, PATH_RULE, Policy
from cose_sparql.auditing.stored_paths import fallen_paths, path_draft
from cose_sparql.continuous.offenders import Offenders, some_offenders
from cose_sparql.formats.shacl import iris_of
from cose_sparql.formats.shape_changes import side_by_side
from cose_sparql.model.checks import checks_of
from cose_sparql.model.derive import Derivation
from cose_sparql.model.merged import Merged
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.terms import XSD_STRING
from cose_sparql.model.versions import Version, now_in_utc
from cose_sparql.model.wording import so_many
from cose_sparql.path_shapes.remeasuring import remeasure
from cose_sparql.progress import notices
from cose_sparql.sources.base import Graph, RemoteGraph
from cose_sparql.sources.endpoint.searching import listing_query
from cose_sparql.state.base import State


def run_audit(
    state: State, graph: Graph, policy: Policy, announces: bool, memory: str | None
) -> LastAudit:
    """`graph` is the latest version's. Nothing is stored until all is known."""
    version = state.stored_versions()[-1]
    content, stored, last = state.content(version), read_baseline(state), read_last_audit(state)
    now = Derivation(content.psi, version.selection, version.thresholds)
    baseline = stored or Baseline(now.shapes, version.label)
    iris = {XSD_STRING, *iris_of(baseline.shapes), *iris_of(now.shapes)}
    names = Prefixes(iris)
    policy = _with_full_names(policy, iris, names)
    drafts = [*Drift(baseline.shapes, now, policy, names).drafts()]
    drafts += _open_conflicts(content.merged, now, policy, names)
    # A sample is for graphs that are too large to read through.
    if policy.level("ill-formed-literal") and not version.selection.sample:
        drafts += ill_formed(graph, now, policy, names)
    watches_paths = policy.level(PATH_RULE)
    paths = remeasure(state, graph, policy.confidence_drop, memory) if watches_paths else []
    fallen = fallen_paths(paths, policy)
    drafts += starmap(path_draft, fallen.items())
    if policy.evolution:
        from cose_sparql.auditing.structure import strays

        drafts += strays(state, graph, baseline.version, policy, names)
    baseline, drafts = _without_accepted(baseline, drafts)
    drafts = [draft for draft in drafts if policy.level(draft.subject.rule)]
    earlier = {finding.id: finding for finding in last.audited.findings} if last else {}
    findings = [
        _finding(draft, who, policy, version, earlier)
        for draft, who in zip(
            drafts, some_offenders(graph, [d.checks for d in drafts]), strict=True
        )
        if not _is_refuted(draft, who, graph)
    ]
    findings = [finding for finding in findings if not _may_be_movement(finding, now)]
    findings.sort(key=lambda f: (LEVELS.index(f.level), -f.entities, f.target_class, f.id))
    waiting = last.unannounced if last else ()
    result = LastAudit(
        Audited(tuple(findings), version, baseline.version, stored is None, now_in_utc()),
        tuple(f.id for f in findings if f.id in waiting or (f.new and announces)),
        saw_all=not (policy.hides_something or version.selection.classes),
        amounts=_amounts(drafts),
        path_figures={
            subject.id: {one.key: [one.support, one.entities] for one in shapes}
            for subject, shapes in fallen.items()
        },
    )
    if baseline != stored:
        write_baseline(state, baseline, version)
    write_last_audit(state, result)
    return result


def _is_refuted(draft: Draft, who: Offenders, graph: Graph) -> bool:
    """Whether a whole search found no one, where the counts were no proof or may be outdated."""
    is_counted_apart = isinstance(graph, RemoteGraph) and draft.out_of is not None
    needs_offenders = draft.needs_offenders or (is_counted_apart and draft.entities > 0)
    return needs_offenders and who.is_all and not who.entities


def _may_be_movement(finding: Finding, now: Derivation) -> bool:
    """Whether writes during the run can explain it: it is about no more entities than moved."""
    if finding.path is None or finding.rule in ("ill-formed-literal", PATH_RULE):
        return False
    moved = now.movement(finding.target_class, finding.path)
    return moved > 0 and finding.entities <= moved and not finding.is_lower_bound


def _with_full_names(policy: Policy, iris: set[str], names: Prefixes) -> Policy:
    """An ignore list may name things as the findings do."""
    if not (ignored := {*policy.ignore_classes, *policy.ignore_properties}):
        return policy
    full = {names.name(iri): iri for iri in iris}
    for name in sorted(ignored - iris - full.keys()):
        notices.info("%s is ignored, but no shape has that name.", name)
    return replace(
        policy,
        ignore_classes=tuple(full.get(name, name) for name in policy.ignore_classes),
        ignore_properties=tuple(full.get(name, name) for name in policy.ignore_properties),
    )


def _open_conflicts(
    merged: Merged, now: Derivation, policy: Policy, names: Prefixes
) -> Iterator[Draft]:
    for (cls, prop), conflict in sorted(merged.conflicts.items()):
        if cls not in policy.ignore_classes and prop not in policy.ignore_properties:
            stands, proposed = side_by_side(
                [conflict.standing.shape, conflict.proposed.shape], names
            )
            checks = checks_of(
                now.focus(cls), conflict.standing.shape, conflict.aspects, now.hierarchy
            )
            yield Draft(
                Subject("unresolved-conflict", cls, prop, aspects=conflict.aspects),
                f"Merging left conflict {conflict.id} open on {names.name(prop)} of "
                f"{names.name(cls)}: {stands} stands, and {proposed} is proposed",
                tuple(checks),
                out_of=0,
                acceptable_amount=0,
            )


def _amounts(drafts: list[Draft]) -> dict[str, int]:
    return {d.subject.id: d.acceptable_amount for d in drafts if d.acceptable_amount is not None}


def _without_accepted(baseline: Baseline, drafts: list[Draft]) -> tuple[Baseline, list[Draft]]:
    """An accepted amount shrinks with the fault, so that a fault which comes back shows again."""
    present = _amounts(drafts)
    amounts = {key: min(n, present[key]) for key, n in baseline.amounts.items() if key in present}
    accepted = {key for key, n in amounts.items() if present[key] <= n}
    return replace(baseline, amounts=amounts), [d for d in drafts if d.subject.id not in accepted]


def _finding(
    draft: Draft, who: Offenders, policy: Policy, version: Version, earlier: Mapping[str, Finding]
) -> Finding:
    subject, message, entities = draft.subject, draft.sentence, draft.entities
    is_lower_bound = False
    if draft.out_of is not None:
        is_lower_bound = not (who.is_all or draft.is_counted)
        entities = who.entities if who.is_all else max(who.entities, entities)
        figure = so_many(draft.out_of or entities, "entity", "entities")
        figure = f"{entities:,} of {figure}" if draft.out_of else figure
        message += f", for {'at least ' * is_lower_bound}{figure}."
    level = policy.level(subject.rule, draft.estimated) or "info"
    return Finding(
        **asdict(subject),
        level=level,
        fails=policy.fails(level),
        message=message + " This rests on a sample." * draft.estimated,
        entities=entities,
        is_lower_bound=is_lower_bound,
        examples=who.examples or draft.examples,
        query=listing_query(draft.checks, version.origin.graphs) if draft.checks else draft.query,
        estimated=draft.estimated,
        since=earlier[subject.id].since if subject.id in earlier else version.label,
        new=subject.id not in earlier,
    )
