"""Rewrite RDF/XML into the plain form that pyoxigraph reads correctly.

pyoxigraph knows little of a DOCTYPE, accepts a document whose end is missing, and drops or misreads
some rare forms. So expat, a whole XML parser, reads the text first and writes it out again.
"""

import re
import uuid
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import pyoxigraph as ox

from cose_sparql.formats.nquads import Faults, parse_statement
from cose_sparql.formats.reading import MAX_LINE_BYTES, MAX_NESTING
from cose_sparql.formats.recognition import Blocks
from cose_sparql.formats.screening import TOO_DEEP, TOO_LONG
from cose_sparql.formats.xml_parsing import (
    Doctype,
    check_unparsed,
    new_parser,
    well_formed,
    without_declaration,
)
from cose_sparql.model.terms import RDF, SCHEME, iri_of, written_iri

_SEPARATOR = "\x01"
_XML = "http://www.w3.org/XML/1998/namespace"
_OWN = "cose-rdf"
"""A prefix for the attributes that are added here."""
_UNQUALIFIED = {"about", "ID", "parseType", "resource", "type"}
"""Attributes that the first RDF/XML wrote without a prefix."""
_ESCAPES = {"&": "&amp;", "<": "&lt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NEEDS_ESCAPE = re.compile(f"[{''.join(_ESCAPES)}]")


class _Element(NamedTuple):
    tag: str
    holds: Literal["nodes", "properties", "literal"]
    base: str


@lru_cache(maxsize=4096)
def _split(name: str) -> tuple[str, str]:
    """The IRI and the written form of a name as expat gives it."""
    match name.split(_SEPARATOR):
        case [namespace, local, prefix]:
            return namespace + local, f"{prefix}:{local}"
        case [namespace, local]:
            return namespace + local, local
    return name, name


def _attribute(name: str, value: str) -> str:
    escaped = _NEEDS_ESCAPE.sub(lambda found: _ESCAPES[found[0]], value)
    return f' {name}="{escaped}"'


def _own_attribute(name: str, value: str) -> str:
    prefix = f"{_OWN}-{name}"
    return f' xmlns:{prefix}="{RDF}"' + _attribute(f"{prefix}:{name}", value)


def _escaped(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("\r", "&#13;")


def _resolved(reference: str, base: str) -> str:
    if re.match(SCHEME, reference):
        return reference
    term = written_iri(reference)
    return iri_of(parse_statement(f"{term} a {term} .", ox.RdfFormat.TURTLE, base)[0][0])


class Rewriter:
    def __init__(self, text: Blocks, base: str, faults: Faults) -> None:
        self._faults = faults
        self._open = [_Element("", "nodes", base)]
        self._output: list[str] = []
        self._namespaces = ""
        self._texts: list[str] = []
        self._is_leaf = False
        self._term_size = 0
        self._literal: list[str] | None = None
        """The start tag of an XML literal and its content so far."""
        self._marker = ""
        """That tag's parseType. pyoxigraph refuses it on an empty element."""
        self._parser = parser = new_parser(_SEPARATOR)
        parser.namespace_prefixes = parser.buffer_text = True
        parser.StartNamespaceDeclHandler = self._declare
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        Doctype(parser, text, faults)

    def rewritten(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        fed = 0
        with well_formed(self._faults):
            for block in without_declaration(blocks):
                self._parser.Parse(block, False)
                fed += len(block)
                check_unparsed(self._parser, fed, self._faults)
                yield "".join(self._output).encode()
                self._output.clear()
            self._parser.Parse(b"", True)
        yield "".join(self._output).encode()

    def _refuse(self, problem: str) -> None:
        self._faults.report(self._parser.CurrentLineNumber, problem, skippable=False)

    def _grow(self, text: str) -> None:
        self._term_size += len(text) if text.isascii() else len(text.encode())
        if self._term_size > MAX_LINE_BYTES:
            self._refuse(TOO_LONG)

    def _declare(self, prefix: str | None, namespace: str | None) -> None:
        self._namespaces += _attribute(f"xmlns:{prefix}" if prefix else "xmlns", namespace or "")

    def _text(self, text: str) -> None:
        self._grow(text)
        (self._texts if self._literal is None else self._literal).append(_escaped(text))

    def _write_text(self, is_value: bool) -> None:
        text = "".join(self._texts)
        if is_value or text.strip(" \t\n"):
            self._output.append(text)
        self._texts.clear()
        self._term_size = 0

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_NESTING:
            self._refuse(TOO_DEEP)
        (iri, tag), parent = _split(name), self._open[-1]
        start, self._namespaces = f"<{tag}{self._namespaces}", ""
        if self._literal is not None:
            start += "".join(_attribute(_split(key)[1], value) for key, value in attributes.items())
            self._grow(start)
            self._literal.append(start + ">")
            self._open.append(_Element(tag, "nodes", parent.base))
            return
        self._write_text(is_value=False)
        holds: Literal["nodes", "properties", "literal"] = "nodes"
        if parent.holds == "nodes" and (iri != RDF + "RDF" or len(self._open) > 1):
            holds = "properties"
        base, named = parent.base, set()
        for key, value in attributes.items():
            iri, written = _split(key)
            if len(value) > MAX_LINE_BYTES:
                self._refuse(TOO_LONG)
            if iri in _UNQUALIFIED:
                iri, written = RDF + iri, ""
            if iri == _XML + "base":
                base = value = _resolved(value, base)
            elif iri == RDF + "parseType" and value == "Resource":
                holds = "properties"
            elif iri == RDF + "parseType" and value not in ("Collection", "Triple"):
                holds, value = "literal", "Literal"  # The standard reads any other value so.
                self._marker = _attribute(written, value) if written else _own_attribute(key, value)
                continue
            named.add(iri)
            start += _attribute(written, value) if written else _own_attribute(key, value)
        if holds == "literal" and named & {RDF + "resource", RDF + "nodeID", RDF + "type"}:
            self._refuse("an element with an XML literal names a resource as well")
        is_typed_value = parent.holds == "properties" and RDF + "type" in named
        if is_typed_value and not named & {RDF + "resource", RDF + "nodeID"}:
            start += _own_attribute("nodeID", f"n{uuid.uuid4().hex}")
        self._open.append(_Element(tag, holds, base))
        self._is_leaf = True
        if holds == "literal":
            self._literal = [start]
        else:
            self._output.append(start + ">")

    def _end(self, _name: str) -> None:
        element = self._open.pop()
        if self._literal is None:
            self._write_text(is_value=self._is_leaf)
        elif element.holds != "literal":
            self._literal.append(f"</{element.tag}>")
            return
        else:
            (start, *content), self._literal = self._literal, None
            marker = self._marker if content else _own_attribute("datatype", RDF + "XMLLiteral")
            self._output += start, marker, ">", *content
            self._term_size = 0
        self._output.append(f"</{element.tag}>")
        self._is_leaf = False
