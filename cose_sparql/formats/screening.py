"""Refuse what would overflow the parser's stack or memory, or be misread, before it is parsed."""

import re
from collections.abc import Iterable, Iterator

from cose_sparql.formats.nquads import ESCAPED_DELIMITER, Faults
from cose_sparql.formats.reading import MAX_BRACKETS, MAX_LINE_BYTES, MAX_NESTING

TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"
TOO_LONG = f"a term is longer than {MAX_LINE_BYTES // 2**20} MiB"

# pyoxigraph's lenient mode would drop the backslash, and read `:a\u0039` as `:au0039`.
_BAD_ESCAPE = rb"\\[^_~.\-!$&'()*+,;=/?#@%]"


def _scanner(opener: bytes, closer: bytes, bad: bytes, other: bytes) -> re.Pattern[bytes]:
    """Passes over other tokens, such as strings, up to one that opens, closes or is bad.

    A token that a block cuts short matches as the fourth group, and is read again with the next.
    """
    passed = rb"(?:(?!%s|%s|%s)(?>%s)(?!\Z))*+" % (opener, closer, bad, other)
    return re.compile(passed + b"(?:(%s)|(%s)|(%s)|(%s))" % (opener, closer, bad, other), re.DOTALL)


_JSON = _scanner(rb"[\[{]", rb"[\]}]", b"(?!)", rb'[^\[\]{}"]{1,999}|"(?:[^"\\]++|\\.?)*+"?')
_TURTLE = _scanner(
    rb"<<|\{\||[\[(]",
    rb">>|\|\}|[\])]",
    _BAD_ESCAPE,
    rb"""[^<>{|#\\"'\[\]()]{1,999}|<[^<>\s]*+>?|#[^\r\n]*+|\\.?|[>{|]"""
    + b"".join(
        rb"|QQQ(?:[^Q\\]++|\\.?|Q(?!QQ))*+(?:QQQ)?|Q(?:[^Q\\\r\n]++|\\.?)*+Q?".replace(b"Q", quote)
        for quote in (b'"', b"'")
    ),
)


def check_json(blocks: Iterable[bytes], faults: Faults) -> None:
    depth = 0
    for token, line in _tokens(blocks, _JSON, faults):
        depth += 1 if token[1] else -1
        if depth > MAX_NESTING:
            faults.report(_line_of(token, line), TOO_DEEP, skippable=False)


def check_turtle(blocks: Iterable[bytes], faults: Faults) -> bool:
    """Return whether the text has an escape that needs each term to be checked."""
    has_escape, depth, brackets = False, 0, 0

    def watched() -> Iterator[bytes]:
        nonlocal has_escape
        tail = b""
        for block in blocks:
            has_escape = has_escape or bool(re.search(ESCAPED_DELIMITER.encode(), tail + block))
            tail = (tail + block[-10:])[-10:]
            yield block

    for token, line in _tokens(watched(), _TURTLE, faults):
        step, problem = 1 if token[1] else -1, ""
        if token[3]:
            problem = "this escape cannot stand in a name"
        elif len(token[1] or token[2]) == 1:
            # Lists and brackets cost the parser memory, but no stack as triple terms do.
            brackets = max(0, brackets + step)
            if brackets > MAX_BRACKETS:
                problem = f"brackets are nested more than {MAX_BRACKETS:,} levels deep"
        elif (depth := max(0, depth + step)) > MAX_NESTING:
            problem = TOO_DEEP
        if problem:
            faults.report(_line_of(token, line), problem, skippable=False)
    return has_escape


def _tokens(
    blocks: Iterable[bytes], scanner: re.Pattern[bytes], faults: Faults
) -> Iterator[tuple[re.Match[bytes], int]]:
    """Those that open, close or are bad, each with the line at which the scanned text starts."""
    line, carried = 1, b""
    for block in blocks:
        text, carried = carried + block, b""
        for token in scanner.finditer(text):
            carried = token[4] or b""
            if not carried:
                yield token, line
        line += text.count(b"\n") - carried.count(b"\n")
        if len(carried) > MAX_LINE_BYTES:
            faults.report(line, TOO_LONG, skippable=False)


def _line_of(token: re.Match[bytes], first_line: int) -> int:
    return first_line + token.string.count(b"\n", 0, token.end() - 1)
