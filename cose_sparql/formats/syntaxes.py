"""Tell a document's syntax."""

import re
from itertools import islice

import pyoxigraph as ox

from cose_sparql.formats.nquads import Faults, is_statement, parse_lines

LINES = ox.RdfFormat.N_QUADS
BY_EXTENSION = {
    **dict.fromkeys((".nt", ".nts", ".ntriples", ".nq", ".nqs", ".nquads"), LINES),
    **dict.fromkeys((".ttl", ".ttls", ".turtle", ".n3"), ox.RdfFormat.TURTLE),
    **dict.fromkeys((".rdf", ".rdfxml", ".owl", ".rdfs"), ox.RdfFormat.RDF_XML),
    **dict.fromkeys((".trig", ".trigs"), ox.RdfFormat.TRIG),
    **dict.fromkeys((".jsonld", ".json-ld"), ox.RdfFormat.JSON_LD),
}

_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w.\-:]+\s+[\w.\-:]+\s*=)")
_HTML = re.compile(r"(?is)\s*(?:<\?xml[^>]*>\s*)?<(?:!DOCTYPE\s+html|html[\s>])")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_DIRECTIVE = re.compile(r"(?i)\s*@?(?:prefix|base)\s")
_OPENS_JSON = re.compile(r"\s*[\[{]\s*[\[\]{}]")


def syntax_of(head: bytes, extension: str, faults: Faults) -> ox.RdfFormat | None:
    """By content where that leaves no doubt, else by extension. None: lines, or else TriG."""
    start = head[:65_536].decode(errors="ignore")
    if _HTML.match(start):
        faults.report(None, "this is a web page, not RDF", skippable=False)
    if _XML.match(start):
        return ox.RdfFormat.RDF_XML
    named = BY_EXTENSION.get(extension)
    if _JSON.match(start) or (named == ox.RdfFormat.JSON_LD and _OPENS_JSON.match(start)):
        return ox.RdfFormat.JSON_LD
    if named in (ox.RdfFormat.TURTLE, ox.RdfFormat.TRIG):
        return named
    statements = list(islice(filter(is_statement, re.split("[\r\n]", start)), 200))
    if len(statements) > 1 and _DIRECTIVE.match(statements[0]):
        return ox.RdfFormat.TRIG
    if named == LINES:
        return LINES
    if len(statements) == 1 and len(head) > len(start):  # The first line is a long one.
        return None
    first = next(parse_lines(statements[:1], None), ())
    if len(first) != 4:
        return ox.RdfFormat.TRIG
    return LINES if first[3] else None


def is_more_than_lines(line: str) -> bool:
    """Whether a line shows that a text with no telling name is to be read as Turtle."""
    if _DIRECTIVE.match(line) or '"""' in line or "'''" in line:
        return True
    return line.rstrip().endswith((";", ",", "{", "["))
