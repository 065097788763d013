"""Terms for rdflib and pySHACL, which serve small graphs only."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import rdflib
from rdflib.term import Identifier, Node

from cose_sparql.model.facets import language_of
from cose_sparql.model.terms import (
    XSD_STRING,
    Term,
    Triple,
    datatype_of,
    iri,
    is_iri,
    is_literal,
    literal,
    text_of,
)


def to_rdflib(term: Term) -> Identifier:
    if is_iri(term):
        return rdflib.URIRef(text_of(term))
    if not is_literal(term):
        return rdflib.BNode("x" + term.encode().hex())
    if (language := language_of(term)) or datatype_of(term) == XSD_STRING:
        return rdflib.Literal(text_of(term), lang=language or None)
    # Or else "01" and "1" would become one value.
    return rdflib.Literal(text_of(term), datatype=datatype_of(term), normalize=False)


def from_rdflib(node: Node) -> Term:
    """Undoes `to_rdflib`."""
    if isinstance(node, rdflib.Literal):
        return literal(str(node), str(node.datatype or XSD_STRING), node.language or "")
    if not isinstance(node, rdflib.BNode):
        return iri(str(node))
    return bytes.fromhex(node[1:]).decode() if node.startswith("x") else f"_:{node}"


def to_rdflib_graph(triples: Iterable[Triple]) -> rdflib.Graph:
    graph = rdflib.Graph()
    with quiet_rdflib():
        for s, p, o in triples:
            graph.add((to_rdflib(s), to_rdflib(p), to_rdflib(o)))
    return graph


@contextmanager
def quiet_rdflib() -> Iterator[None]:
    """It logs a traceback for each ill-formed literal, and pySHACL for each bad shape."""
    loggers = [logging.getLogger(name) for name in ("rdflib.term", "pyshacl-validate")]
    were_disabled = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for logger, was_disabled in zip(loggers, were_disabled, strict=True):
            logger.disabled = was_disabled
