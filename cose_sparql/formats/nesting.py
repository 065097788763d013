"""Refuse documents that would overflow a parser's stack or memory, before it sees them."""

import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

import pyoxigraph as ox

from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import MAX_NESTING

_TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"
_MAX_ENTITY_CHARACTERS = 100_000

# Group 1 opens a level and group 2 closes one. The rest is what may hide such brackets. A token
# that a block cuts short matches up to the block's end, and is read again with the next.
_JSON_TOKEN = re.compile(rb'([\[{])|([\]}])|"(?:[^"\\]|\\.?)*+"?', re.DOTALL)
_TURTLE_TOKEN = re.compile(
    rb"(<<|\{\|)|(>>|\|\})|<[^<>\s]*+>?|#[^\r\n]*+|\\.?|[>{|]"
    + b"".join(
        rb"|QQQ(?:[^Q\\]|\\.?|Q(?!QQ))*+(?:QQQ)?|Q(?:[^Q\\\r\n]|\\.?)*+Q?".replace(b"Q", quote)
        for quote in (b'"', b"'")
    ),
    re.DOTALL,
)


def check(blocks: Callable[[], Iterator[bytes]], syntax: ox.RdfFormat, faults: Faults) -> None:
    if syntax == ox.RdfFormat.RDF_XML:
        _XmlCheck(faults).run(blocks())
    elif syntax == ox.RdfFormat.JSON_LD:
        _check_brackets(blocks(), _JSON_TOKEN, faults)
    # Turtle's lists and brackets cost its parser no stack, and triple terms are rare.
    elif sum(block.count(b"<<") + block.count(b"{|") for block in blocks()) > MAX_NESTING:
        _check_brackets(blocks(), _TURTLE_TOKEN, faults)


def _check_brackets(blocks: Iterator[bytes], tokens: re.Pattern[bytes], faults: Faults) -> None:
    depth, line, carried = 0, 1, b""
    for block in blocks:
        text, carried = carried + block, b""
        for token in tokens.finditer(text):
            if token.lastindex:
                depth += 1 if token.lastindex == 1 else -1
                if depth > MAX_NESTING:
                    faults.report(line + text.count(b"\n", 0, token.end()), _TOO_DEEP, False)
            elif token.end() == len(text):
                carried = token[0]
        line += text.count(b"\n") - carried.count(b"\n")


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
