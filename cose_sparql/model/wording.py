"""Figures and foreign text, as messages and tables show them."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Escape the control characters, all but the line feed.

    Text from data or a server must not move the cursor or recolour the screen. In the strings and
    IRIs of Turtle, ShEx and JSON the escape means the character, so a whole document may pass.
    """
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


def one_line(text: str) -> str:
    """For a field of a row: the line feed is escaped too."""
    return printable(text).replace("\n", "\\u000A")


def so_many(n: int, noun: str, plural: str | None = None) -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    """Only all reads as 100%, and only none as 0%."""
    return f"{share if share in (0, 1) else min(max(share, 0.001), 0.999):.1%}"
