"""The pieces of Turtle that all SHACL writers share. `name` shortens an IRI."""

from collections.abc import Callable, Sequence
from decimal import ROUND_DOWN, ROUND_UP, Context

from cose_sparql.model import terms
from cose_sparql.model.terms import RDF_TYPE, XSD, Term

Name = Callable[[str], str]

# Rounded down, so that only a true 1 reads as 1.
_DOWN, _UP = Context(prec=4, rounding=ROUND_DOWN), Context(prec=4, rounding=ROUND_UP)


def written_term(term: Term, name: Name) -> str:
    if terms.is_iri(term):
        return name(terms.iri_of(term))
    if not (terms.is_literal(term) and term.endswith(">")):
        return term
    text, datatype = terms.text_of(term), terms.datatype_of(term)
    is_bare = datatype == XSD + "integer" and text.removeprefix("-").isdecimal()
    return text if is_bare else f"{terms.literal(text)}^^{name(datatype)}"


def written_share(share: float, up: bool = False) -> str:
    text = f"{(_UP if up else _DOWN).create_decimal(repr(share)).normalize():f}"
    return text if "." in text else text + ".0"


def statement(subject: str, parts: list[str]) -> str:
    return f"{subject} " + " ;\n    ".join(parts) + " .\n"


def step(predicate: str, inverse: bool, name: Name) -> str:
    return f"[ sh:inversePath {name(predicate)} ]" if inverse else name(predicate)


def instance_of(cls: str, type_predicate: str, name: Name) -> str:
    if type_predicate == RDF_TYPE:
        return f"sh:class {name(cls)}"
    return f"sh:property [ sh:path {name(type_predicate)} ; sh:hasValue {name(cls)} ]"


def on_instances(parts: Sequence[str], type_predicate: str, name: Name) -> str:
    """For a shape that targets a class's own node.

    SHACL Core has no target for "subjects of this predicate and object". A property shape inside a
    property shape does the same, and reports each instance as the focus node.
    """
    path = f"sh:path {step(type_predicate, True, name)}"
    return "sh:property [\n        " + " ;\n        ".join([path, *parts]) + "\n    ]"
