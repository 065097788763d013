"""Text for a terminal."""

import re
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Text from data or a server must not move the cursor or recolour the screen."""
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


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


def so_many(n: int, noun: str, plural: str | None = None) -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"
