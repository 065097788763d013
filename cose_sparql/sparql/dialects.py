"""What differs between servers: what an engine's name suggests, and what a server shows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import XSD

WKT = "http://www.opengis.net/ont/geosparql#wktLiteral"
HIDDEN_PLACES = 5
"""Virtuoso holds 20 places of a decimal, and prints 15."""


@dataclass(frozen=True)
class Dialect:
    """The defaults are standard SPARQL, and assume the worst.

    The engine's name gives the first fields, which only make a run faster or spare an option.
    """

    name: str = "standard"
    parameters: tuple[tuple[str, str], ...] = ()
    """Sent with each query, to leave out inferred triples."""
    update_path: tuple[str, str] = ("$", "")
    """A pattern and its replacement, which turn the query path into the update path."""
    union_repeats: bool = True
    """A triple that stands in two graphs matches twice in their union."""
    needs_checksums: bool = True
    """Each grouped count is compared with an ungrouped one. Virtuoso 7.2.5 drops groups from a
    large GROUP BY without a sign, and an unknown engine may be a Virtuoso behind a proxy."""
    may_compare_by_value: bool = True
    """Joins may take 1 and 1.0 for the same term. It counts where the data allows no trial."""
    stable_blank_labels: bool = False
    """A blank node has the same label in every answer."""
    prefers_minus: bool = False
    """MINUS is faster than NOT EXISTS. On RDF4J it is a hundred times slower."""
    scans_alone: bool = False
    """Counts over the whole graph go one at a time. Virtuoso gives each all its cores, and 7.2.5
    was seen to take all memory in one that ran beside another."""
    adds_in_parallel: bool = False
    """Updates that only add triples go faster side by side."""
    large_graph: int = 5_000_000
    part_triples: int = 2_000_000
    """A graph above `large_graph` triples is asked about in parts of this size from the start."""
    lookup_cost: int = 15
    rewrites: str = "not known for this engine"

    # `learning.py` finds the others on each server.
    has_graphs: bool = True
    """It takes the keywords GRAPH and FROM."""
    is_virtuoso: bool = False
    """Whatever its name is taken to be. It has graphs of its own, and groups of graphs."""
    counts_utf16: bool = False
    """A character beyond U+FFFF has the length 2."""
    sorts_by_language: bool = False
    """It sorts "a" before "B", and not by code points."""
    printed_digits: int | None = None
    """Doubles are rounded to so many in an answer."""
    rounds_numbers: bool = False
    """Doubles or decimals lose digits in an answer, which their text still has."""
    shortens_years: bool = False
    """The year -0044 is printed as -044."""
    misspelt_datatypes: frozenset[str] = frozenset()
    """An answer may give a number one of these, while DATATYPE gives it another."""
    needs_filters: bool = False
    """With its parameters it fails on a count that an index alone would answer."""


STANDARD = Dialect()
_SIBLING_UPDATE = (r"/(?:query|sparql)/?$", "/update")
_RDF4J = Dialect(
    "rdf4j",
    parameters=(("infer", "false"),),
    may_compare_by_value=False,
    update_path=(r"(/repositories/[^/]+)/?$", r"\1/statements"),
)
DIALECTS = {
    dialect.name: dialect
    for dialect in (
        STANDARD,
        Dialect(
            "virtuoso",
            stable_blank_labels=True,
            scans_alone=True,
            adds_in_parallel=True,
            large_graph=800_000,
            part_triples=120_000,
            lookup_cost=25,
            rewrites="geo:wktLiteral becomes virtrdf:Geometry; equal numbers or dates on one "
            "property collapse into one value",
        ),
        Dialect(
            "oxigraph",
            update_path=(r"/query/?$", "/update"),
            needs_checksums=False,
            may_compare_by_value=False,
            prefers_minus=True,
            lookup_cost=8,
            rewrites="xsd:int and the other derived integer types become xsd:integer; "
            "xsd:dateTimeStamp becomes xsd:dateTime",
        ),
        Dialect(
            "fuseki",
            update_path=_SIBLING_UPDATE,
            union_repeats=False,
            needs_checksums=False,
            may_compare_by_value=False,
            prefers_minus=True,
            lookup_cost=8,
            rewrites="none in memory or on TDB2; TDB1 merges the derived integer types",
        ),
        _RDF4J,
        replace(_RDF4J, name="graphdb"),
        Dialect(
            "blazegraph",
            parameters=(("includeInferred", "false"),),
            may_compare_by_value=False,
            rewrites="numbers and booleans are stored by value; times lose their zone",
        ),
        Dialect(
            "qlever",
            union_repeats=False,
            prefers_minus=True,
            misspelt_datatypes=frozenset([XSD + "decimal"]),
            rewrites="integer types become xsd:int; xsd:decimal and xsd:float become xsd:double",
        ),
        Dialect(
            "stardog",
            update_path=_SIBLING_UPDATE,
            rewrites="derived integer types become xsd:integer, unless the database turns that off",
        ),
        Dialect("neptune"),
    )
}


def dialect_named(name: str) -> Dialect:
    if name.lower() not in DIALECTS:
        raise InputError(f"There is no engine {name!r}. Choose from {', '.join(DIALECTS)}.")
    return DIALECTS[name.lower()]


def recognise(url: str, headers: Mapping[str, str], body: bytes) -> Dialect:
    """From the reply to a first small query."""
    server = headers.get("server", "").lower()
    for name in ("virtuoso", "oxigraph", "graphdb", "stardog", "blazegraph"):
        if name in server:
            return DIALECTS[name]
    signs = {
        "fuseki": "fuseki-request-id" in headers or "fuseki" in server,
        "neptune": "x-neptune-status" in headers.get("trailer", "").lower()
        or re.search(r"\.neptune\.amazonaws\.com\b", url),
        "qlever": re.search(rb'"meta"\s*:', body),
        "rdf4j": "/repositories/" in url,
        "blazegraph": re.search(r"/(?:bigdata|blazegraph)/|//query[\w-]*\.wikidata\.org/", url),
        "stardog": re.search(r":5820/|\.stardog\.cloud\b", url),
    }
    return DIALECTS[next((name for name, found in signs.items() if found), "standard")]
