"""RDF terms, held as their canonical N-Triples text.

Text is what the files, DuckDB and the queries all speak, so nothing is converted in bulk.
"""

import json
import re

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
XSD = "http://www.w3.org/2001/XMLSchema#"
COSE = "urn:cose:vocab:"

RDF_TYPE = RDF + "type"
LANGUAGE_TAG = re.compile("[a-zA-Z]+(-[a-zA-Z0-9]+)*")
SUBCLASS_OF = RDFS + "subClassOf"
LANG_STRING = RDF + "langString"
DIR_LANG_STRING = RDF + "dirLangString"
XSD_STRING = XSD + "string"
INTEGER_TYPES = frozenset(
    XSD + name
    for names in (
        ("integer", "positiveInteger", "negativeInteger", "nonPositiveInteger"),
        ("nonNegativeInteger", "long", "int", "short", "byte"),
        ("unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte"),
    )
    for name in names
)

Term = str
Triple = tuple[Term, Term, Term]
Pair = tuple[Term, Term]
"""A subject and a predicate: the unit that Ψ is a sum over."""

NOT_IN_IRI = r'\x00-\x20<>"{}|^`\\'
SCHEME = r"[A-Za-z][A-Za-z0-9+.\-]*:"

_FORBIDDEN = re.compile(f"[{NOT_IN_IRI}]")
_ABSOLUTE_IRI = re.compile(rf"{SCHEME}[^{NOT_IN_IRI}\ud800-\udfff]*")
_ESCAPES = {code: f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)} | {
    ord(raw): "\\" + letter for raw, letter in zip('\b\t\n\f\r"\\', 'btnfr"\\', strict=True)
}


def iri(value: str) -> Term:
    return f"<{value}>"


def literal(text: str, datatype: str = XSD_STRING, language: str = "") -> Term:
    quoted = f'"{text.translate(_ESCAPES)}"'
    if language:
        return f"{quoted}@{language.lower()}"
    return quoted if datatype == XSD_STRING else f"{quoted}^^<{datatype}>"


def is_iri(term: Term) -> bool:
    return term[0] == "<" and not is_triple(term)


def is_blank(term: Term) -> bool:
    return term[0] == "_"


def is_literal(term: Term) -> bool:
    return term[0] == '"'


def is_triple(term: Term) -> bool:
    return term.startswith("<<( ")


def has_blank(triple: Triple) -> bool:
    return is_blank(triple[0]) or is_blank(triple[2])


def iri_of(term: Term) -> str:
    return term[1:-1]


def plain_name(term: Term) -> str:
    """An IRI without its brackets, and any other term as it is."""
    return iri_of(term) if is_iri(term) else term


def text_of(term: Term) -> str:
    """An IRI, or a literal's lexical form."""
    if is_literal(term):
        # The escapes of canonical N-Triples are all escapes of JSON too.
        return str(json.loads(term[: term.rindex('"') + 1]))
    return iri_of(term)


def node_kind_of(term: Term) -> str:
    return "Triple" if is_triple(term) else {"<": "IRI", "_": "BlankNode", '"': "Literal"}[term[0]]


def datatype_of(term: Term) -> str:
    suffix = term[term.rindex('"') + 1 :]
    if suffix.startswith("@"):
        return DIR_LANG_STRING if "--" in suffix else LANG_STRING
    return suffix[3:-1] or XSD_STRING


def is_absolute_iri(value: str) -> bool:
    return _ABSOLUTE_IRI.fullmatch(value) is not None


def written_iri(value: str) -> str:
    """An IRI for a file. Real stores hold illegal ones, which must not break the syntax."""
    return iri(_FORBIDDEN.sub(lambda found: f"\\u{ord(found[0]):04X}", value))
