"""Results in words and tables."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cose_sparql import Result, Verification, Version
from cose_sparql.continuous.verifying import Discrepancy
from cose_sparql.formats.shape_changes import describe_changes
from cose_sparql.formats.table import write_table
from cose_sparql.model.changes import ChangeCounts
from cose_sparql.model.diff import ShapeChange
from cose_sparql.model.versions import MergeCounts
from cose_sparql.model.wording import printable, so_many

if TYPE_CHECKING:
    from cose_sparql.sources.endpoint.probing import ServerFacts

_MOST_SHAPE_CHANGES = 10
_SAMENESS = {True: "one term", False: "two terms", None: "not tried: no integer was found"}
_BASIS = {
    "compared": "",
    "compared without blank nodes": " (those with blank nodes are recounted, not compared)",
    "logged": " (as the change files say)",
}


def summary(result: Result, has_state: bool) -> str:
    version, nodes = result.version, result.shapes.node_shapes
    if has_state and not result.stored:
        return f"Nothing has changed since version {version.label}, so nothing was stored."
    size = "" if version.triples is None else f"{so_many(version.triples, 'triple')}, "
    size += f"{so_many(len(nodes), 'node shape')} and "
    size += so_many(sum(len(node.properties) for node in nodes), "property shape")
    lines = [f"Stored version {version.label}: {size}." if has_state else f"Counted {size}."]
    if moved := [node.target_class for node in nodes if node.moved]:
        shown = ", ".join(moved[:3] + ["…"] * (len(moved) > 3))
        lines.append(f"The data moved during the run, so some counts are estimates: {shown}.")
    if any(node.sample is not None for node in nodes) or result.shapes.approximate:
        lines.append(f"These are estimates, from {version.reason}. The data may fail the shapes.")
    if applied := [f"{k.replace('_', '-')} {v}" for k, v in vars(version.thresholds).items() if v]:
        lines.append(f"Thresholds: {', '.join(applied)}. The data may fail these shapes.")
    if version.number > 1 and version.route != "sampled":
        lines += [_route(version), _triples(version.changes)]
    if version.merge:
        lines += _merge(version.merge, version.method.name)
    if version.number > 1:
        details = describe_changes(result.shape_changes, _MOST_SHAPE_CHANGES)
        lines += [shape_counts(result.shape_changes), *(f"  {line}" for line in details)]
    return "\n".join(lines)


def _merge(merge: MergeCounts, method: str) -> list[str]:
    outcomes = ("distinct", "overlapping", "resolved", "unresolved")
    figures = ", ".join(f"{merge.outcomes.get(name, 0):,} {name}" for name in outcomes)
    lines = [
        f"Merged by {method}: the filter kept {merge.kept:,} of {merge.changed:,} new triples, and "
        f"the delta graph has {merge.entities:,} entities.",
        f"Delta shapes: {figures}.",
    ]
    if settled := merge.outcomes.get("settled by hierarchy"):
        lines.append(f"The class hierarchy settled {so_many(settled, 'conflict')}.")
    if merge.narrower:
        shapes = so_many(merge.narrower, "merged shape")
        lines.append(f"The data fails {shapes}. `cose shapes --exact` gives those that it meets.")
    if merge.open_conflicts or merge.inconsistencies:
        failed = f" and {so_many(merge.inconsistencies, 'failed validation')}" * bool(
            merge.inconsistencies
        )
        lines.append(f"`cose conflicts` lists {merge.open_conflicts:,} open conflict(s){failed}.")
    return lines


def _route(version: Version) -> str:
    if version.route == "incremental":
        return f"Updated incrementally, {version.reason}."
    return f"Recounted in full: {version.reason}."


def _triples(changes: ChangeCounts | None) -> str:
    if changes is None:
        return "Triples: not compared."
    figures = f"{changes.added:,} added, {changes.modified:,} modified, {changes.deleted:,} deleted"
    return f"Triples: {figures}{_BASIS[changes.basis]}."


def shape_counts(changes: Sequence[ShapeChange]) -> str:
    kinds = Counter(change.kind for change in changes)
    figures = ", ".join(f"{kinds[kind]:,} {kind}" for kind in ("added", "changed", "removed"))
    return f"Shapes: {figures}."


def versions_table(versions: Sequence[Version]) -> str:
    def row(version: Version) -> list[object]:
        changes, origin = version.changes, version.origin
        counts = [changes.added, changes.modified, changes.deleted] if changes else ["", "", ""]
        places = [*origin.graphs, *origin.files] or [origin.endpoint or ""]
        source = (
            "change files" if version.log_position and not origin.endpoint else " ".join(places)
        )
        known = [version.number, version.name or "", version.created, version.triples or ""]
        return [*known, *counts, version.route, version.method.name, source]

    header = "number name created triples added modified deleted route method origin"
    return write_table(header.split(), [row(version) for version in versions])


def verification(found: Verification) -> str:
    lines = [f"Checked: {sentence}" for sentence in found.checked]
    lines += [f"Not checked: {sentence}" for sentence in found.unchecked]
    return _discrepancies_table(found) + "".join(printable(line) + "\n" for line in lines)


def _discrepancies_table(found: Sequence[Discrepancy]) -> str:
    def figures(numbers: tuple[int, ...] | None) -> str:
        return "absent" if numbers is None else " / ".join(map(str, numbers)) or "present"

    if not found:
        return "The stored counts equal a recount.\n"
    rows = [[figures(one.stored), figures(one.counted), " ".join(one.about)] for one in found]
    return write_table(["stored", "counted", "about"], rows)


def server_facts(facts: "ServerFacts") -> str:
    cap = "none below 100,000" if facts.row_cap is None else f"{facts.row_cap:,} rows"
    rows = [
        ["engine", facts.engine],
        ["row cap", cap],
        ["write access", f"{'yes' if facts.writable else 'no'}, at {facts.update_url}"],
        ["queries", f"by {facts.method}, with results in {facts.results.upper()}"],
        ["named graphs", "yes" if facts.has_graphs else "no: it refuses GRAPH"],
        ["lengths", f"in {facts.length_unit}"],
        ["1 and 1.0", _SAMENESS[facts.compares_by_value]],
        [
            "percent signs",
            "kept" if facts.keeps_percent_signs else "decoded twice, so sent escaped",
        ],
        ["long numbers", "rounded in answers" if facts.rounds_numbers else "whole in answers"],
        ["datatype rewrites", facts.rewrites],
        ["state graphs", ", ".join(facts.state_graphs) or "none"],
    ]
    text = write_table(["endpoint", facts.endpoint], rows)
    if facts.graphs is None:
        return f"{text}\nCounting the named graphs is too much for this server.\n"
    if not facts.graphs:
        return f"{text}\nIt has no named graph with data.\n"
    return f"{text}\n{write_table(['graph', 'triples'], list(facts.graphs.items()))}"
