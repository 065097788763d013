"""Tables for a terminal, and JSON for programs."""

import json
from collections.abc import Sequence
from dataclasses import asdict, is_dataclass
from typing import Any

from cose_sparql.model.wording import printable


def write_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def shown(value: object) -> str:
        return f"{value:,}" if isinstance(value, int) else printable(str(value)).replace("\n", " ")

    cells = [list(header), *([shown(value) for value in row] for row in rows)]
    columns = range(len(header))
    widths = [max(len(row[column]) for row in cells) for column in columns]
    numeric = [
        any(isinstance(row[column], int) or str(row[column]).endswith("%") for row in rows)
        for column in columns
    ]
    lines = (
        "  ".join(
            row[c].rjust(widths[c]) if numeric[c] else row[c].ljust(widths[c]) for c in columns
        )
        for row in cells
    )
    return "".join(line.rstrip() + "\n" for line in lines)


def write_json(document: object) -> str:
    """Dataclasses become objects, and any other iterable a list."""

    def plain(value: Any) -> object:
        return asdict(value) if is_dataclass(value) and not isinstance(value, type) else list(value)

    return printable(json.dumps(document, default=plain, indent=1, ensure_ascii=False)) + "\n"
