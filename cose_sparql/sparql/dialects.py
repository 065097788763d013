"""What differs between engines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cose_sparql.model.errors import InputError


@dataclass(frozen=True)
class Dialect:
    """The defaults are standard SPARQL, and assume the worst."""

    name: str = "standard"
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Sent with each query."""
    update_path: tuple[str, str] = ("$", "")
    """A pattern and its replacement, which turn the query path into the update path."""
    union_repeats: bool = True
    """A triple that stands in two graphs matches twice in their union."""
    needs_checksums: bool = True
    """Each grouped count is compared with an ungrouped one. Virtuoso 7.2.5 drops groups from a
    large GROUP BY without a sign, and an unknown engine may be a Virtuoso behind a proxy."""
    compares_by_value: bool = False
    """Joins take 1 and 1.0 for the same term."""
    stable_blank_labels: bool = False
    """A blank node has the same label in every answer."""
    printed_digits: int | None = None
    """Doubles are rounded to so many in an answer."""
    shortens_years: bool = False
    """The year -0044 is printed as -044."""
    all_graphs_are_named: bool = False
    """The default graph is the union of the named graphs, and holds nothing else."""
    scans_alone: bool = False
    """Counts over the whole graph go one at a time. Virtuoso gives each all its cores, and 7.2.5
    was seen to take all memory in one that ran beside another."""
    adds_in_parallel: bool = False
    """Updates that only add triples go faster side by side."""
    system_graphs: tuple[str, ...] = ()
    large_graph: int = 5_000_000
    part_triples: int = 2_000_000
    """A graph above `large_graph` triples is asked about in parts of this size from the start."""
    lookup_cost: int = 15
    rewrites: str = "not known for this engine"


_SIBLING_UPDATE = (r"/(?:query|sparql)/?$", "/update")
_RDF4J = Dialect(
    "rdf4j",
    parameters={"infer": "false"},
    update_path=(r"(/repositories/[^/]+)/?$", r"\1/statements"),
)
DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect(),
        Dialect(
            "virtuoso",
            compares_by_value=True,
            stable_blank_labels=True,
            printed_digits=6,
            shortens_years=True,
            all_graphs_are_named=True,
            scans_alone=True,
            adds_in_parallel=True,
            system_graphs=(
                "http://localhost:8890/DAV/",
                "http://localhost:8890/sparql",
                "http://www.openlinksw.com/schemas/virtrdf#",
                "http://www.w3.org/2002/07/owl#",
                "http://www.w3.org/ns/ldp#",
                "urn:activitystreams-owl:map",
            ),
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
            lookup_cost=8,
            rewrites="xsd:int and the other derived integer types become xsd:integer; "
            "xsd:dateTimeStamp becomes xsd:dateTime",
        ),
        Dialect(
            "fuseki",
            update_path=_SIBLING_UPDATE,
            union_repeats=False,
            needs_checksums=False,
            lookup_cost=8,
            rewrites="none in memory or on TDB2; TDB1 merges the derived integer types",
        ),
        _RDF4J,
        replace(_RDF4J, name="graphdb"),
        Dialect("blazegraph", parameters={"includeInferred": "false"}),
        Dialect(
            "qlever",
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
