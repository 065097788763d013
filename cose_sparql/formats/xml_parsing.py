"""Read XML with expat, within the limits and without fetching anything."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import MAX_ENTITY_CHARACTERS, MAX_LINE_BYTES, MAX_NESTING
from cose_sparql.formats.recognition import Blocks
from cose_sparql.formats.screening import TOO_DEEP, TOO_LONG

_PREDEFINED = {"amp", "apos", "gt", "lt", "quot"}
_REFERENCE = re.compile(r"&([^#;&\s][^;&\s]*);")
_DECLARATION = re.compile(rb"\A\s*<\?xml\s[^>]*\?>")


def new_parser(separator: str | None = None) -> expat.XMLParserType:
    parser = expat.ParserCreate("utf-8", separator)
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    return parser


def without_declaration(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The text is UTF-8 by now, whatever the declaration says."""
    yield _DECLARATION.sub(lambda old: b"\n" * old[0].count(b"\n"), next(blocks, b""))
    yield from blocks


@contextmanager
def well_formed(faults: Faults) -> Iterator[None]:
    try:
        yield
    except expat.ExpatError as error:
        problem = f"not well-formed XML ({expat.ErrorString(error.code)})"
        faults.report(error.lineno, problem, skippable=False)


class Doctype:
    """Checks the entities. Nothing outside the document is read."""

    def __init__(self, parser: expat.XMLParserType, text: Blocks, faults: Faults) -> None:
        self._parser = parser
        self._text = text
        self._faults = faults
        self._values: dict[str, str] = {}
        self._sizes: dict[str, int] = {}
        self._may_be_incomplete = False
        parser.EntityDeclHandler = self._declare
        parser.StartDoctypeDeclHandler = self._start
        parser.EndDoctypeDeclHandler = self._end
        parser.ExternalEntityRefHandler = self._use_external
        parser.SkippedEntityHandler = self._skip

    def _refuse(self, problem: str) -> None:
        self._faults.report(self._parser.CurrentLineNumber, problem, skippable=False)

    def _start(self, _name: str, system: str | None, *_more: object) -> None:
        self._may_be_incomplete = bool(system)

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_more: object) -> None:
        if is_parameter:
            self._may_be_incomplete = True
        elif value is not None:
            self._values.setdefault(name, value)

    def _use_external(self, context: str | None, *_where: object) -> int:
        if context is not None:  # Else it is a part of the DTD, which XML lets a reader leave out.
            self._refuse("it uses an external XML entity, and reading fetches nothing")
        return 1

    def _skip(self, name: str, is_parameter: bool) -> None:
        if is_parameter:
            self._may_be_incomplete = True
        else:
            self._refuse(_undeclared(name))

    def _end(self) -> None:
        for name in self._values:
            if self._size(name, 0) > MAX_ENTITY_CHARACTERS:
                limit = MAX_ENTITY_CHARACTERS
                self._refuse(f"the XML entity {name!r} expands past {limit} characters")
        if self._may_be_incomplete:
            self._check_attributes()

    def _size(self, name: str, depth: int) -> int:
        if depth > MAX_NESTING:
            self._refuse(f"XML entities are {TOO_DEEP}")
        if name not in self._sizes:
            value = self._values.get(name, "")
            self._sizes[name] = len(value)
            for used in _REFERENCE.findall(value):
                self._sizes[name] += self._size(used, depth + 1)
        return self._sizes[name]

    def _check_attributes(self) -> None:
        """Where a DTD may go on elsewhere, expat drops an attribute's unknown entity unreported."""
        parser, known = new_parser(), set(_PREDEFINED)

        def check_tag(tag: str) -> None:
            waiting = _REFERENCE.findall(tag) if tag.startswith("<") else []
            for name in waiting:
                if name not in known:
                    if name not in self._values:
                        self._faults.report(parser.CurrentLineNumber, _undeclared(name), False)
                    known.add(name)
                    waiting += _REFERENCE.findall(self._values[name])

        def ignore(*_event: object) -> None:
            pass

        parser.CharacterDataHandler = parser.CommentHandler = ignore
        parser.ProcessingInstructionHandler = parser.EntityDeclHandler = ignore
        parser.DefaultHandlerExpand = check_tag
        fed = 0
        with well_formed(self._faults):
            for block in without_declaration(self._text()):
                parser.Parse(block, False)
                fed += len(block)
                check_unparsed(parser, fed, self._faults)


def _undeclared(name: str) -> str:
    return f"the XML entity {name!r} is not declared in the file, and reading fetches nothing"


def check_unparsed(parser: expat.XMLParserType, fed: int, faults: Faults) -> None:
    """expat holds a tag or a comment until it ends."""
    if fed - parser.CurrentByteIndex > MAX_LINE_BYTES:
        faults.report(parser.CurrentLineNumber, TOO_LONG, skippable=False)
