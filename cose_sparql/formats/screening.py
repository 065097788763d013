"""Refuse what would overflow the parser's stack or memory, or be misread, before it is parsed."""

import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

import pyoxigraph as ox

from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import MAX_LINE_BYTES, MAX_NESTING

_TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"
_MAX_ENTITY_CHARACTERS = 100_000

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
    rb"<<|\{\|",
    rb">>|\|\}",
    _BAD_ESCAPE,
    rb"""[^<>{|#\\"']{1,999}|<[^<>\s]*+>?|#[^\r\n]*+|\\.?|[>{|]"""
    + b"".join(
        rb"|QQQ(?:[^Q\\]++|\\.?|Q(?!QQ))*+(?:QQQ)?|Q(?:[^Q\\\r\n]++|\\.?)*+Q?".replace(b"Q", quote)
        for quote in (b'"', b"'")
    ),
)


def check(blocks: Callable[[], Iterator[bytes]], syntax: ox.RdfFormat, faults: Faults) -> None:
    if syntax == ox.RdfFormat.RDF_XML:
        _XmlCheck(faults).run(blocks())
    elif syntax == ox.RdfFormat.JSON_LD:
        _scan(blocks(), _JSON, faults)
    else:
        # Turtle's lists and brackets cost its parser no stack. Only triple terms do.
        _scan(blocks(), _TURTLE, faults)


def _scan(blocks: Iterator[bytes], tokens: re.Pattern[bytes], faults: Faults) -> None:
    depth, line, carried = 0, 1, b""
    for block in blocks:
        text, carried = carried + block, b""
        for token in tokens.finditer(text):
            depth += bool(token[1]) - bool(token[2])
            if token[3] or depth > MAX_NESTING:
                problem = "this escape cannot stand in a name" if token[3] else _TOO_DEEP
                faults.report(line + text.count(b"\n", 0, token.end() - 1), problem, False)
            carried = token[4] or b""
        line += text.count(b"\n") - carried.count(b"\n")
        if len(carried) > 2 * MAX_LINE_BYTES:
            faults.report(line, f"a term is longer than {MAX_LINE_BYTES // 2**20} MiB", False)


class _XmlCheck:
    """Also proves the document whole: pyoxigraph accepts one whose end is missing."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._depth = 0
        self._entity_sizes: dict[str, int] = {}
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = self._close
        self._parser.EntityDeclHandler = self._declare

    def run(self, blocks: Iterator[bytes]) -> None:
        try:
            for block in blocks:
                self._parser.Parse(block, False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            problem = f"not well-formed XML ({expat.ErrorString(error.code)})"
            self._faults.report(error.lineno, problem, skippable=False)

    def _refuse(self, problem: str) -> None:
        self._faults.report(self._parser.CurrentLineNumber, problem, skippable=False)

    def _open(self, _name: str, _attributes: object) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self._refuse(_TOO_DEEP)

    def _close(self, _name: str) -> None:
        self._depth -= 1

    def _declare(self, name: str, _parameter: bool, value: str | None, *_where: object) -> None:
        if value is None:
            self._refuse(f"the XML entity {name!r} is external, and reading fetches nothing")
            return
        inner = sum(self._entity_sizes.get(used, 0) for used in re.findall(r"&([^;&]+);", value))
        self._entity_sizes[name] = len(value) + inner
        if self._entity_sizes[name] > _MAX_ENTITY_CHARACTERS:
            self._refuse(
                f"the XML entity {name!r} expands past {_MAX_ENTITY_CHARACTERS} characters"
            )
