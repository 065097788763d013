"""The results of a validation: as SHACL's report in Turtle, as JSON and as text."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from cose_sparql.formats.shapes_graph import SH
from cose_sparql.model.prefixes import Prefixes, split
from cose_sparql.model.terms import Term, iri, iri_of, is_iri, literal, plain_name, written_iri
from cose_sparql.model.violations import Unchecked, Violation

_SHOWN = 3


def _written(term: Term) -> str:
    if not is_iri(term):
        return term
    name = iri_of(term).removeprefix(SH)
    return f"sh:{name}" if name.isalpha() and name != iri_of(term) else written_iri(iri_of(term))


def write_report(violations: Sequence[Violation], unchecked: Sequence[Unchecked]) -> str:
    parts = [
        "a sh:ValidationReport",
        f"sh:conforms {'false' if violations or unchecked else 'true'}",
    ]
    for one in unchecked:
        said = f"sh:sourceShape {_written(one.shape)} ; cose:reason {literal(one.reason)}"
        parts.append(f"cose:unchecked [ {said} ]")
    for found in violations:
        terms = {
            "focusNode": found.focus,
            "resultPath": found.path,
            "value": found.value,
            "sourceConstraintComponent": f"<{found.component}>",
            "sourceShape": found.shape,
            "resultSeverity": f"<{found.severity}>",
            "resultMessage": literal(found.message),
        }
        lines = [f"sh:{name} {_written(term)}" for name, term in terms.items() if term]
        body = " ;\n        ".join(["a sh:ValidationResult", *lines])
        parts.append(f"sh:result [\n        {body}\n    ]")
    return Prefixes(()).declarations("cose", "sh") + "\n[] " + " ;\n    ".join(parts) + " .\n"


def report_json(violations: Sequence[Violation], unchecked: Sequence[Unchecked]) -> dict[str, Any]:
    results = [
        {
            "focus": plain_name(found.focus),
            "path": found.path and plain_name(found.path),
            "value": found.value,
            "component": found.component,
            "shape": plain_name(found.shape),
            "severity": found.severity,
            "message": found.message,
        }
        for found in violations
    ]
    return {
        "conforms": not (violations or unchecked),
        "violations": results,
        "unchecked": [{"shape": plain_name(one.shape), "reason": one.reason} for one in unchecked],
    }


def describe_report(
    violations: Sequence[Violation], unchecked: Sequence[Unchecked]
) -> Iterator[str]:
    groups: dict[tuple[Term, str, str], list[Violation]] = defaultdict(list)
    for found in violations:
        groups[found.shape, found.path or "", found.component].append(found)
    iris = [iri_of(term) for key in groups for term in key[:2] if term and is_iri(term)]
    prefixes = Prefixes(iris)
    short = {iri(one): prefixes.name(one) for one in iris}
    for (shape, path, component), alike in sorted(groups.items(), key=lambda g: (-len(g[1]), g[0])):
        name = split(component)[1].removesuffix("ConstraintComponent")
        where = f" on {short.get(path, path)}" * bool(path)
        yield f"{len(alike):,} × {name}{where}, in {short.get(shape, shape)}"
        for found in alike[:_SHOWN]:
            yield f"  {' '.join(filter(None, (found.focus, found.value)))[:300]}: {found.message}"
    for one in unchecked:
        yield f"Unchecked, in {one.shape}: {one.reason}"
