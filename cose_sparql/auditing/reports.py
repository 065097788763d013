"""The audits of one run: for a terminal, and as JSON, JUnit, Markdown and Prometheus metrics."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

from cose_sparql.auditing.findings import Audited, Finding
from cose_sparql.auditing.rules import LEVELS
from cose_sparql.formats.table import write_json
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import UNNAMED, named_only
from cose_sparql.model.terms import plain_name
from cose_sparql.model.versions import Version
from cose_sparql.model.wording import printable, so_many

_MOST_IN_MARKDOWN = 100


@dataclass(frozen=True)
class Target:
    """One source's part in a run: its audit, or else why there is none."""

    name: str
    audited: Audited | None
    error: str | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.audited.findings if self.audited else ()


def source_of(version: Version) -> str:
    origin = version.origin
    files = [re.split(r"[/\\]", file)[-1] for file in origin.files[:3]]
    place = origin.endpoint or ", ".join(files + ["…"] * (len(origin.files) > 3)) or "a graph"
    graphs = ", ".join(named_only(origin.graphs)) or "all graphs"
    return f"{graphs} at {place}" if origin.graphs else place


def tally(findings: Sequence[Finding]) -> str:
    levels = Counter(finding.level for finding in findings)
    counts = [
        so_many(levels[level], level, "info" if level == "info" else None) for level in LEVELS
    ]
    return ", ".join(text for text, level in zip(counts, LEVELS, strict=True) if levels[level])


def scope_of(version: Version) -> dict[str, Any]:
    """The settings that decide what an audit of this version can see."""
    selection = version.selection
    counted = {"classes": [*selection.classes], "facets": [*selection.facets]}
    return counted | {"sample": selection.sample} | vars(version.thresholds)


def scope_sentence(version: Version) -> str:
    scope = scope_of(version)
    classes, facets, sample = scope.pop("classes"), scope.pop("facets"), scope.pop("sample")
    parts = [f"only {', '.join(classes)}" if classes else "all classes"]
    if facets:
        parts.append(f"facets {', '.join(facets)}")
    if sample:
        parts.append(f"a sample of {sample:,}")
    parts += [f"{name.replace('_', '-')} {value}" for name, value in scope.items() if value]
    return f"Scope: {'; '.join(parts)}."


def verdict(audited: Audited) -> str:
    version, found = audited.version.label, tally(audited.findings)
    if audited.is_first:
        outcome = f"is now the baseline, with {found}" if found else "is now the baseline"
    elif found:
        outcome = f"against the baseline ({audited.baseline}): {found}"
    else:
        outcome = "matches the baseline"
    return f"Version {version} {outcome}. {scope_sentence(audited.version)}"


def _text(targets: Sequence[Target]) -> str:
    lines = []
    for target in targets:
        lines += [f"[{target.name}]"] * bool(target.findings and target.name != UNNAMED)
        for finding in target.findings:
            age = "new" if finding.new else f"since version {finding.since}"
            lines += [
                f"{finding.level:7} {finding.rule}  {finding.id}  ({age})",
                f"  {finding.message}",
            ]
            if finding.examples:
                lines.append(f"  Examples: {' '.join(finding.examples)}")
            lines += [f"  List them: {_one_line(finding.query)}"] * bool(
                finding.fails and finding.query
            ) + [""]
    return "".join(printable(line).replace("\n", " ") + "\n" for line in lines)


def _one_line(query: str) -> str:
    return " ".join(line.strip() for line in query.split("\n"))


def _finding_json(target: Target, finding: Finding) -> dict[str, Any]:
    named = {"target": target.name, "id": finding.id, "rule": finding.rule, "level": finding.level}
    about = {"class": finding.target_class or None, "property": finding.path}
    same = "inverse new_name message entities is_lower_bound query estimated since new fails"
    rest = {name: getattr(finding, name) for name in same.split()}
    return named | about | rest | {"examples": [*map(plain_name, finding.examples)]}


def _json(targets: Sequence[Target]) -> str:
    def about(target: Target) -> dict[str, Any]:
        audited = target.audited
        return {
            "name": target.name,
            "error": target.error,
            "failed": audited is None or audited.failed,
            "source": audited and source_of(audited.version),
            "version": audited and audited.version.label,
            "baseline": audited and audited.baseline,
            "scope": audited and scope_of(audited.version),
            "is_first": bool(audited and audited.is_first),
            "created": audited and audited.created,
        }

    summaries = [*map(about, targets)]
    document = {
        "schema": 1,
        "failed": any(summary["failed"] for summary in summaries),
        "targets": summaries,
        "findings": [_finding_json(t, finding) for t in targets for finding in t.findings],
    }
    return write_json(document)


def _junit(targets: Sequence[Target]) -> str:
    def add(parent: ElementTree.Element, tag: str, text: str = "", **attributes: str) -> Any:
        def legal(value: str) -> str:
            return re.sub("[\ufffe\uffff]", "\ufffd", printable(value))

        element = ElementTree.SubElement(parent, tag, {k: legal(v) for k, v in attributes.items()})
        element.text = legal(text) or None
        return element

    root = ElementTree.Element("testsuites", name="cose audit")
    for target in targets:
        failures, errors = sum(f.fails for f in target.findings), int(target.audited is None)
        counts = {"tests": 1 + len(target.findings), "failures": failures, "errors": errors}
        suite = add(root, "testsuite", name=target.name, **{k: str(n) for k, n in counts.items()})
        measured = add(suite, "testcase", classname=target.name, name="the source was measured")
        if target.error:
            add(measured, "error", message=target.error)
        for finding in target.findings:
            about = " ".join(filter(None, (finding.target_class, finding.path, finding.id)))
            case = add(suite, "testcase", classname=f"{target.name}.{finding.rule}", name=about)
            details = "\n".join([finding.message, *finding.examples, "", finding.query])
            if finding.fails:
                add(case, "failure", details, message=finding.message, type=finding.level)
            else:
                add(case, "system-out", details)
        if target.audited:
            add(suite, "system-out", verdict(target.audited))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _prose(text: str) -> str:
    """With no markup, link, mention or emoji."""
    escaped = re.sub(r"[\\`*_\[\]<>|&~#!$]", r"\\\g<0>", printable(text).replace("\n", " "))
    return re.sub(r"(?i)(?<=@)|(?<=:)(?=//)|(?<=www)(?=\.)|(?=:\w+:)", "<!---->", escaped)


def _code(text: str, is_block: bool = False) -> str:
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + (3 if is_block else 1))
    if is_block:
        return f"{fence}sparql\n{printable(text)}\n{fence}"
    space = " " * ("`" in text)
    return f"{fence}{space}{printable(text).replace(chr(10), ' ')}{space}{fence}"


def _markdown(targets: Sequence[Target]) -> str:
    def blocks(target: Target) -> Iterator[str]:
        audited = target.audited
        title = source_of(audited.version) if audited and target.name == UNNAMED else target.name
        yield f"## Audit of {_prose(title)}"
        yield _prose(verdict(audited) if audited else f"It could not be measured. {target.error}")
        for finding in target.findings[:_MOST_IN_MARKDOWN]:
            yield f"**{finding.level}** `{finding.rule}` `{finding.id}`: {_prose(finding.message)}"
            if not finding.query:
                continue
            yield "<details><summary>Examples, and a query for all</summary>"
            yield "\n".join(f"- {_code(plain_name(example))}" for example in finding.examples)
            yield f"{_code(finding.query, is_block=True)}\n\n</details>"
        if (more := len(target.findings) - _MOST_IN_MARKDOWN) > 0:
            yield f"The JSON report has {more:,} more."

    return "\n\n".join(block for target in targets for block in blocks(target) if block) + "\n"


_METRICS = {
    "success": "Whether the source could be measured.",
    "failed": "Whether a finding is at or above the level of --fail-on.",
    "findings": "Open findings, by level.",
    "rule_findings": "Open findings, by rule.",
    "triples": "The triples in the audited version.",
    "timestamp_seconds": "When the audit ended.",
}


def _samples(target: Target) -> Iterator[tuple[str, str, int]]:
    yield "success", "", target.audited is not None
    if audited := target.audited:
        yield "failed", "", audited.failed
        for level in LEVELS:
            yield "findings", f',level="{level}"', sum(f.level == level for f in audited.findings)
        for rule, n in sorted(Counter(finding.rule for finding in audited.findings).items()):
            yield "rule_findings", f',rule="{rule}"', n
        if audited.version.triples is not None:
            yield "triples", "", audited.version.triples
        yield "timestamp_seconds", "", int(datetime.fromisoformat(audited.created).timestamp())


def _prometheus(targets: Sequence[Target]) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    lines = []
    for metric, meaning in _METRICS.items():
        lines += [f"# HELP cose_audit_{metric} {meaning}", f"# TYPE cose_audit_{metric} gauge"]
        lines += [
            f'cose_audit_{metric}{{target="{target.name.translate(escapes)}"{labels}}} {value:d}'
            for target in targets
            for name, labels, value in _samples(target)
            if name == metric
        ]
    return "\n".join(lines) + "\n"


_WRITERS: dict[str, Callable[[Sequence[Target]], str]] = {
    "text": _text,
    "json": _json,
    "junit": _junit,
    "markdown": _markdown,
    "prometheus": _prometheus,
}
FORMATS = tuple(_WRITERS)


def write_audits(targets: Sequence[Target], format: str) -> str:
    if format not in _WRITERS:
        raise InputError(f"An audit has no format {format!r}. Choose from {', '.join(_WRITERS)}.")
    return _WRITERS[format](targets)
