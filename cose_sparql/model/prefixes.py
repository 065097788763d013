"""Prefixed names: reading those that users type, and choosing those that files show."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable

from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import COSE, RDF, RDFS, XSD, is_absolute_iri, written_iri

WELL_KNOWN = {
    "cose": COSE,
    "dbo": "http://dbpedia.org/ontology/",
    "dbp": "http://dbpedia.org/property/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "geosparql": "http://www.opengis.net/ont/geosparql#",
    "org": "http://www.w3.org/ns/org#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "qse": "http://shaclshapes.org/",
    "qudt": "http://qudt.org/schema/qudt/",
    "rdf": RDF,
    "rdfs": RDFS,
    "schema": "https://schema.org/",
    "sh": "http://www.w3.org/ns/shacl#",
    "shape": "urn:cose:shape:",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "void": "http://rdfs.org/ns/void#",
    "wd": "http://www.wikidata.org/entity/",
    "wdt": "http://www.wikidata.org/prop/direct/",
    "wgs84": "http://www.w3.org/2003/01/geo/wgs84_pos#",
    "wikibase": "http://wikiba.se/ontology#",
    "xsd": XSD,
}
_KNOWN_PREFIX = {namespace: prefix for prefix, namespace in WELL_KNOWN.items()}
_PLAIN_LOCAL = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_\-]*")
_SAYS_NOTHING = {"http", "https", "urn", "www", "org", "com", "net", "ns", "ontology", "vocab"}


def expand(name: str, role: str) -> str:
    """The IRI that a user means by `wdt:P31`, `<http://…>` or `http://…`."""
    bare = name.strip().removeprefix("<").removesuffix(">")
    prefix, colon, local = bare.partition(":")
    if colon and prefix in WELL_KNOWN and not name.startswith("<"):
        bare = WELL_KNOWN[prefix] + local
    if not is_absolute_iri(bare):
        raise InputError(f"The {role} {name!r} is not an absolute IRI or a known prefixed name.")
    return bare


def with_own_prefixes(names: Iterable[str], declarations: Iterable[str]) -> list[str]:
    """Write out the names that use a prefix which the user declared as NAME=IRI."""
    own = {}
    for declaration in declarations:
        prefix, equals, namespace = declaration.partition("=")
        if not equals:
            raise InputError(f"A prefix is written as NAME=IRI, not {declaration!r}.")
        own[prefix.strip().removesuffix(":")] = expand(namespace, "namespace")
    parts = ((name, *name.partition(":")) for name in names)
    return [own[p] + local if colon and p in own else name for name, p, colon, local in parts]


def split(iri: str) -> tuple[str, str]:
    """An IRI's namespace and local name."""
    cut = max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1
    return iri[:cut], iri[cut:]


def short_hash(*texts: str, length: int = 8) -> str:
    joined = "\n".join(texts).encode(errors="surrogatepass")
    return hashlib.sha256(joined).hexdigest()[:length]


def _suggested_prefix(namespace: str) -> str:
    words = re.findall(r"[a-z][a-z0-9]+", namespace.lower())
    return next((word for word in reversed(words) if word not in _SAYS_NOTHING), "ns")


class Prefixes:
    """Short names for a set of IRIs. A prefix follows from its namespace, not from any order."""

    def __init__(self, iris: Iterable[str]) -> None:
        namespaces = {
            namespace
            for namespace, local in map(split, set(iris))
            if is_absolute_iri(namespace) and _PLAIN_LOCAL.fullmatch(local)
        }
        self._prefix = {known: _KNOWN_PREFIX[known] for known in namespaces & _KNOWN_PREFIX.keys()}
        rivals = defaultdict(list)
        for namespace in namespaces - _KNOWN_PREFIX.keys():
            rivals[_suggested_prefix(namespace)].append(namespace)
        for prefix, group in rivals.items():
            taken = len(group) > 1 or prefix in WELL_KNOWN
            for namespace in group:
                suffix = f"-{short_hash(namespace, length=6)}" if taken else ""
                self._prefix[namespace] = prefix + suffix

    def name(self, iri: str) -> str:
        namespace, local = split(iri)
        if namespace in self._prefix and _PLAIN_LOCAL.fullmatch(local):
            return f"{self._prefix[namespace]}:{local}"
        return written_iri(iri)

    def declarations(self, *always: str) -> str:
        """Turtle's `@prefix` lines, with the well-known prefixes in `always` among them."""
        declared = {prefix: namespace for namespace, prefix in self._prefix.items()}
        declared |= {prefix: WELL_KNOWN[prefix] for prefix in always}
        return "".join(f"@prefix {prefix}: <{declared[prefix]}> .\n" for prefix in sorted(declared))
