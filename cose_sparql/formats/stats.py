"""Ψ as a table, JSON, CSV or VoID. All are written from the dictionary that is the JSON form."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cose_sparql.formats.table import write_table
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import Cell, Psi, split_type
from cose_sparql.model.settings import Selection

Counts = dict[str, Any]

_VALUE_PREDICATE = {"class": "cose:valueClass", "datatype": "cose:datatype"}


def _cell(cell: Cell) -> Counts:
    return {
        "cardinality": {str(size): n for size, n in sorted(cell.cardinality.items())},
        "types": {
            value_type: {"support": support, "values": cell.values[value_type]}
            for value_type, support in sorted(cell.support.items())
        },
    }


def counts_of(psi: Psi, selection: Selection) -> Counts:
    cells = psi.properties.cells()
    classes = {
        cls: {
            "entities": entities,
            "properties": {prop: _cell(cell) for prop, cell in sorted(cells.get(cls, {}).items())},
        }
        for cls, entities in sorted(psi.classes.entities.items())
        if selection.includes(cls)
    }
    return {"triples": psi.totals.triples.total(), "classes": classes}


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
            yield cls, entities, *[""] * 7
        for prop, cell in about["properties"].items():
            sizes = [int(size) for size in cell["cardinality"]]
            least = min(sizes) if sum(cell["cardinality"].values()) == entities else 0
            for value_type, tally in cell["types"].items():
                support = tally["support"]
                figures = support, support / entities, tally["values"]
                yield cls, entities, prop, least, max(sizes), value_type, *figures


_COLUMNS = "class entities property min_count max_count type support confidence values"


def _table(counts: Counts) -> str:
    name = _prefixes(counts).name
    rows = []
    for cls, entities, prop, least, most, value_type, support, share, values in _rows(counts):
        rows.append([name(cls), entities, *[""] * 6])
        if prop:
            sort, what = split_type(value_type)
            shown = f"{sort} {what if sort == 'kind' else name(what)}"
            rows[-1][2:] = name(prop), f"{least}..{most}", shown, support, f"{share:.1%}", values
    header = ["class", "entities", "property", "count", "type", "support", "confidence", "values"]
    return write_table(header, rows)


def _csv(counts: Counts) -> str:
    def as_text(field: object) -> object:
        # A spreadsheet would run a field that starts like a formula.
        risky = isinstance(field, str) and field.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{field}" if risky else field

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_COLUMNS.split())
    writer.writerows(map(as_text, row) for row in _rows(counts))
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
        return f"cose:typePartition [ {about} ; {figures} ]"

    def property_partition(prop: str, cell: Counts) -> str:
        parts = [
            f"void:property {prefixes.name(prop)}",
            f"void:distinctSubjects {sum(cell['cardinality'].values())}",
            f"void:triples {sum(int(size) * n for size, n in cell['cardinality'].items())}",
            *(type_partition(*typed) for typed in cell["types"].items()),
        ]
        return f"void:propertyPartition {node(parts, 2)}"

    parts = ["a void:Dataset", f"void:triples {counts['triples']}"]
    for cls, about in counts["classes"].items():
        head = [f"void:class {prefixes.name(cls)}", f"void:entities {about['entities']}"]
        cells = [property_partition(*cell) for cell in about["properties"].items()]
        parts.append(f"void:classPartition {node(head + cells, 1)}")
    return f"{prefixes.declarations('cose', 'void')}\n{node(parts, 0)} .\n"


def _json(counts: Counts) -> str:
    return json.dumps(counts, indent=1, ensure_ascii=False) + "\n"


_WRITERS = {"table": _table, "json": _json, "csv": _csv, "void": _void}


def stats_writer(name: str) -> Callable[[Counts], str]:
    if name not in _WRITERS:
        raise InputError(f"Statistics have no format {name!r}. Choose from {', '.join(_WRITERS)}.")
    return _WRITERS[name]
