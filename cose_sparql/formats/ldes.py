"""The vocabulary of Linked Data Event Streams: https://w3id.org/ldes/specification"""

from datetime import UTC, datetime

from cose_sparql.model.members import KINDS
from cose_sparql.model.terms import RDF_TYPE, iri

AS = "https://www.w3.org/ns/activitystreams#"
LDES = "https://w3id.org/ldes#"
TREE = "https://w3id.org/tree#"

TYPE = iri(RDF_TYPE)
ACTIVITIES = {kind: iri(AS + kind) for kind in KINDS}
GRAPHS = {kind: iri(f"urn:cose:event:{kind.lower()}") for kind in KINDS}
"""For captured changes, where the mapping names none."""
OBJECT = iri(AS + "object")
PUBLISHED = iri(AS + "published")
TOMBSTONE = iri(AS + "Tombstone")
EVENT_STREAM = iri(LDES + "EventStream")
IMMUTABLE = iri(LDES + "immutable")
TIMESTAMP_PATH = iri(LDES + "timestampPath")
VERSION_OF_PATH = iri(LDES + "versionOfPath")
MEMBER = iri(TREE + "member")
NODE = iri(TREE + "node")
VIEW = iri(TREE + "view")
IS_VERSION_OF = iri("http://purl.org/dc/terms/isVersionOf")


def time_text(time: datetime) -> str:
    """An xsd:dateTime that sorts as text. A time with no zone is taken for UTC."""
    return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC).isoformat("T", "microseconds")
