"""The accepted structure, the last audit, and taking findings from the one into the other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from cose_sparql.auditing.findings import Audited, Finding
from cose_sparql.auditing.renames import Renames, renamed
from cose_sparql.auditing.rules import PATH_RULE
from cose_sparql.model.shapes import NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.standing import widened
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.state.base import State

_REPLACED = "baseline-replaced"
WITHOUT_SHAPE = (
    "ill-formed-literal",
    "unresolved-conflict",
    "structure-break",
    "odd-edit",
    PATH_RULE,
)
"""The rules whose findings leave the baseline's shapes as they are when they are accepted."""


@dataclass(frozen=True)
class Baseline:
    shapes: ShapeSet
    version: str
    amounts: dict[str, int] = field(default_factory=dict)
    """By a finding's id, how much of it was accepted."""


@dataclass(frozen=True)
class _Replaced:
    """The baseline as it was before a version changed it, for taking that version back."""

    by: int
    baseline: Baseline | None


@dataclass(frozen=True)
class LastAudit:
    audited: Audited
    unannounced: tuple[str, ...] = ()
    """The ids of the findings that a webhook has yet to hear of."""
    saw_all: bool = True
    """False if something was ignored, which accepting everything must then leave as it is."""
    amounts: dict[str, int] = field(default_factory=dict)
    """By id, what accepting a finding without a shape accepts."""
    path_figures: dict[str, dict[str, list[int]]] = field(default_factory=dict)
    """By id, then by the key of a fallen path shape: its support and the size of its target."""


def read_baseline(state: State) -> Baseline | None:
    return state.read("baseline", Baseline)


def write_baseline(state: State, baseline: Baseline, audited: Version) -> None:
    replaced = state.read(_REPLACED, _Replaced)
    if replaced is None or replaced.by != audited.number:
        state.write(_REPLACED, _Replaced(audited.number, read_baseline(state)))
    nodes = tuple(
        replace(node, properties=tuple(replace(shape, observed=()) for shape in node.properties))
        for node in baseline.shapes.node_shapes
    )
    slim = replace(baseline, shapes=ShapeSet(nodes, baseline.shapes.type_predicate))
    state.write("baseline", slim)


def read_last_audit(state: State) -> LastAudit | None:
    return state.read("audit", LastAudit)


def write_last_audit(state: State, last: LastAudit) -> None:
    state.write("audit", last)


def forget_version(state: State, version: Version) -> None:
    """Take back what the audits of a version found, and what was accepted of it."""
    last, replaced = read_last_audit(state), state.read(_REPLACED, _Replaced)
    if last and last.audited.version.number == version.number:
        state.write("audit", None)
    if replaced and replaced.by == version.number:
        state.write("baseline", replaced.baseline)
        state.write(_REPLACED, None)
        notices.info("The baseline is as it was before version %s.", version.label)
    elif (baseline := read_baseline(state)) and baseline.version == version.label:
        state.write("baseline", replace(baseline, version=f"{version.label}, undone"))
        notices.warning(
            "The baseline stays as it was accepted from version %s. `cose audit` and `cose accept` "
            "set another.",
            version.label,
        )


def with_their_renames(chosen: Collection[Finding], found: Sequence[Finding]) -> list[Finding]:
    """A finding about a renamed class or property has no place in a baseline without the rename."""
    names = {name for one in chosen if not one.new_name for name in (one.target_class, one.path)}
    names |= {one.target_class for one in chosen if one.rule == "property-renamed"}
    return [one for one in found if one in chosen or (one.new_name and one.new_name in names)]


def accepted(
    baseline: Baseline, now: ShapeSet, chosen: Collection[Finding], last: LastAudit
) -> Baseline:
    left = [finding for finding in last.audited.findings if finding not in chosen]
    renames = Renames(
        {f.target_class: f.new_name for f in chosen if f.new_name and not f.path},
        {f.path: f.new_name for f in chosen if f.new_name and f.path},
    )
    nodes = {node.target_class: node for node in renamed(baseline.shapes, now, renames).node_shapes}
    current = {node.target_class: node for node in now.node_shapes}
    disputed = {_cell(finding) for finding in left if finding.rule not in WITHOUT_SHAPE}
    for finding in chosen:
        cls = finding.target_class
        if finding.new_name or finding.rule in WITHOUT_SHAPE:
            continue
        if finding.rule == "class-removed":
            nodes.pop(cls, None)
        elif finding.rule == "class-added":
            nodes[cls] = current[cls]
        elif finding.path is None:
            nodes[cls] = replace(nodes[cls], support=current[cls].support)
        else:
            nodes[cls] = _with_property(
                nodes[cls], current[cls], finding, _cell(finding) in disputed
            )
    amounts = {f.id: last.amounts[f.id] for f in chosen if f.id in last.amounts}
    shapes = replace(baseline.shapes, node_shapes=tuple(nodes[cls] for cls in sorted(nodes)))
    return replace(baseline, shapes=shapes, amounts=baseline.amounts | amounts)


def _cell(finding: Finding) -> tuple[str, str | None, bool]:
    return finding.target_class, finding.path, finding.inverse


def _with_property(node: NodeShape, now: NodeShape, finding: Finding, in_part: bool) -> NodeShape:
    def is_it(shape: PropertyShape) -> bool:
        return (shape.path, shape.inverse) == (finding.path, finding.inverse)

    old, new = (next(filter(is_it, one.properties), None) for one in (node, now))
    if old and new and in_part:
        figures = new if finding.rule in ("confidence-drop", "property-optional") else old
        opened = new if finding.rule == "shape-tightened" else widened(old, new, finding.aspects)
        new = replace(opened, support=figures.support, confidence=figures.confidence)
    others = (shape for shape in node.properties if not is_it(shape))
    return replace(node, properties=(*others, *filter(None, [new])))
