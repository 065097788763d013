"""Terms for rdflib and pySHACL, which serve small graphs only."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import rdflib
from rdflib.term import Identifier

from cose_sparql.model.facets import language_of
from cose_sparql.model.terms import XSD_STRING, Term, datatype_of, is_iri, is_literal, text_of


def to_rdflib(term: Term) -> Identifier:
    if is_iri(term):
        return rdflib.URIRef(text_of(term))
    if not is_literal(term):
        return rdflib.BNode(term.encode().hex())
    if (language := language_of(term)) or datatype_of(term) == XSD_STRING:
        return rdflib.Literal(text_of(term), lang=language or None)
    # Or else "01" and "1" would become one value.
    return rdflib.Literal(text_of(term), datatype=datatype_of(term), normalize=False)


@contextmanager
def quiet_rdflib() -> Iterator[None]:
    """It logs a traceback for each ill-formed literal."""
    logger = logging.getLogger("rdflib.term")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
