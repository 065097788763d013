"""Ψ as a table, JSON, CSV or VoID. All are written from the dictionary that is the JSON form."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cose_sparql.formats.table import write_json, write_table
from cose_sparql.model.errors import InputError
from cose_sparql.model.estimates import Scale
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import Cell, Psi, split_type
from cose_sparql.model.settings import Selection
from cose_sparql.model.wording import one_line, percent

Counts = dict[str, Any]

_VALUE_PREDICATE = {"class": "cose:valueClass", "datatype": "cose:datatype"}


def _cell(cell: Cell, scale: Scale) -> Counts:
    def tally(value_type: str, support: int) -> Counts:
        figures: Counts = {
            "support": scale.up(support),
            "values": scale.up(cell.values[value_type]),
        }
        interval = scale.interval(support)
        return figures | {"confidence_interval": list(interval)} if interval else figures

    return {
        "cardinality": {str(size): scale.up(n) for size, n in sorted(cell.cardinality.items())},
        "types": {name: tally(name, support) for name, support in sorted(cell.support.items())},
    }


def _moved(amount: int) -> Counts:
    return {"moved": amount} if amount else {}


def has_estimates(about: Counts) -> bool:
    """Of one class."""
    return "sample" in about or any(
        "moved" in one for one in (about, *about["properties"].values())
    )


def counts_of(psi: Psi, selection: Selection) -> Counts:
    cells, classes = psi.properties.cells(), {}
    for cls in sorted(filter(selection.includes, psi.classes.entities)):
        scale = psi.scale(cls)
        properties = {
            prop: _cell(cell, scale) | _moved(psi.moved.of(cls, prop))
            for prop, cell in sorted(cells.get(cls, {}).items())
        }
        marks: Counts = {"sample": scale.counted} if cls in psi.sampled else {}
        marks |= {"bounded": True} if cls in psi.bounded else {}
        marks |= _moved(psi.moved.of(cls))
        classes[cls] = {"entities": scale.entities, **marks, "properties": properties}
    triples = None if selection.sample else psi.totals.triples.total()
    return {"triples": triples, "classes": classes}


def _prefixes(counts: Counts) -> Prefixes:
    def iris() -> Iterator[str]:
        for cls, about in counts["classes"].items():
            yield cls
            for prop, cell in about["properties"].items():
                yield prop
                yield from (split_type(value_type)[1] for value_type in cell["types"])

    return Prefixes(iris())


def _rows(counts: Counts) -> Iterator[Sequence[Any]]:
    for cls, about in counts["classes"].items():
        entities = about["entities"]
        if not about["properties"]:
            yield cls, entities, *[""] * 10, about.get("moved", "")
        for prop, cell in about["properties"].items():
            sizes = [int(size) for size in cell["cardinality"]]
            # Scaling a sample up rounds each figure by less than half an entity.
            lacking = entities - sum(cell["cardinality"].values())
            least = min(sizes) if 2 * lacking <= len(sizes) * ("sample" in about) else 0
            for value_type, tally in cell["types"].items():
                support = tally["support"]
                figures = support, support / entities, tally["values"]
                estimate = about.get("sample", ""), *tally.get("confidence_interval", ("", ""))
                estimate += (cell.get("moved", ""),)
                yield cls, entities, prop, least, max(sizes), value_type, *figures, *estimate


_COLUMNS = (
    "class entities property min_count max_count type support confidence values "
    "sample confidence_low confidence_high"
)


def _estimate(sample: Any, low: Any, high: Any, moved: Any) -> str:
    parts = []
    if sample and low != "":
        parts.append(f"{percent(low)} to {percent(high)}, from a sample of {sample:,}")
    elif sample:
        parts.append(f"from the first {sample:,}, which are no uniform sample")
    if moved:
        parts.append(f"moved by {moved:,} during the run")
    return "; ".join(parts)


def _table(counts: Counts) -> str:
    name = _prefixes(counts).name
    rows = []
    for cls, entities, prop, least, most, value_type, *figures in _rows(counts):
        support, share, values, *estimate = figures
        rows.append([name(cls), entities, *[""] * 6, _estimate(*estimate)])
        if prop:
            sort, what = split_type(value_type)
            shown = f"{sort} {what if sort == 'kind' else name(what)}"
            rows[-1][2:-1] = name(prop), f"{least}..{most}", shown, support, percent(share), values
    header = ["class", "entities", "property", "count", "type", "support", "confidence", "values"]
    return write_table([*header, "estimated" * counts["estimated"]], rows)


def _csv(counts: Counts) -> str:
    def as_text(field: object) -> object:
        if not isinstance(field, str):
            return field
        text = one_line(field)
        # A spreadsheet would run a field that starts like a formula.
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    rows = list(_rows(counts))
    columns = _COLUMNS.split() + ["moved"] * any(row[-1] for row in rows)
    writer.writerow(columns)
    writer.writerows(map(as_text, row[: len(columns)]) for row in rows)
    return out.getvalue()


def _void(counts: Counts) -> str:
    prefixes = _prefixes(counts)

    def node(parts: list[str], depth: int) -> str:
        indent = "\n" + "    " * depth
        return f"[{indent}    " + f" ;{indent}    ".join(parts) + f"{indent}]"

    def type_partition(value_type: str, tally: Counts) -> str:
        sort, what = split_type(value_type)
        about = (
            f"cose:nodeKind cose:{what}"
            if sort == "kind"
            else f"{_VALUE_PREDICATE[sort]} {prefixes.name(what)}"
        )
        figures = f"void:distinctSubjects {tally['support']} ; void:triples {tally['values']}"
        if interval := tally.get("confidence_interval"):
            figures += " ; cose:confidenceLow {:.6f} ; cose:confidenceHigh {:.6f}".format(*interval)
        return f"cose:typePartition [ {about} ; {figures} ]"

    def property_partition(prop: str, cell: Counts) -> str:
        parts = [
            f"void:property {prefixes.name(prop)}",
            f"void:distinctSubjects {sum(cell['cardinality'].values())}",
            f"void:triples {sum(int(size) * n for size, n in cell['cardinality'].items())}",
            *([f"cose:movedBy {cell['moved']}"] if "moved" in cell else []),
            *(type_partition(*typed) for typed in cell["types"].items()),
        ]
        return f"void:propertyPartition {node(parts, 2)}"

    parts = ["a void:Dataset", "cose:estimated true"][: 1 + counts["estimated"]]
    if counts["triples"] is not None:
        parts.append(f"void:triples {counts['triples']}")
    for cls, about in counts["classes"].items():
        head = [f"void:class {prefixes.name(cls)}", f"void:entities {about['entities']}"]
        if "sample" in about:
            head.append(f"cose:sampleSize {about['sample']}")
        if "bounded" in about:
            head.append("cose:bounded true")
        if "moved" in about:
            head.append(f"cose:movedBy {about['moved']}")
        cells = [property_partition(*cell) for cell in about["properties"].items()]
        parts.append(f"void:classPartition {node(head + cells, 1)}")
    return f"{prefixes.declarations('cose', 'void')}\n{node(parts, 0)} .\n"


def _json(counts: Counts) -> str:
    return write_json(counts)


_WRITERS = {"table": _table, "json": _json, "csv": _csv, "void": _void}


def stats_writer(name: str) -> Callable[[Counts], str]:
    name = "table" if name == "text" else name
    if name not in _WRITERS:
        raise InputError(f"Statistics have no format {name!r}. Choose from {', '.join(_WRITERS)}.")
    return _WRITERS[name]
