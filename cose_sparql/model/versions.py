"""What a state remembers about each version, besides its Ψ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from cose_sparql.model.changes import ChangeCounts
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import Method, Selection, Thresholds

Route = Literal["full", "incremental", "sampled", "settled"]


@dataclass(frozen=True)
class Origin:
    """Where a version's triples were read. It holds no secret."""

    endpoint: str | None = None
    files: tuple[str, ...] = ()
    graphs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fingerprint:
    """Says which data a version holds, where its counts cannot: an edit may leave them all equal.

    The stored triples and the log position hold for this data only.
    """

    triples: str
    """The sum of the last 8 bytes of each triple's MD5, little-endian, in hexadecimal. A triple is
    its three terms with a space between them, and every blank node is written `_:`. So the sum
    follows from the triples that came and went, and a dump with other labels has the same."""
    dump: str | None = None
    """A digest of the bytes of the files that were last read whole, which change files continue."""
    hides_default_graph: bool = False
    """Whether that dump has a default graph which is not counted, as named graphs were chosen."""

    @classmethod
    def of(cls, total: int, dump: str | None, hides_default_graph: bool = False) -> "Fingerprint":
        return cls(f"{total % 2**64:016x}", dump, hides_default_graph)

    @property
    def total(self) -> int:
        return int(self.triples, 16)


@dataclass(frozen=True)
class PageMark:
    """How far a page of an event stream has been applied."""

    page: str
    """Its address, without secrets."""
    members: int
    digest: str
    immutable: bool


@dataclass(frozen=True)
class LogPosition:
    """Recognises the change files that led to a version, so that they are not applied again."""

    changesets: int
    digest: str
    pages: tuple[PageMark, ...] = ()
    """Of a linked stream: the pages that may still grow, and those that they link to."""
    latest: str | None = None
    """The time of a stream's newest member."""


@dataclass(frozen=True)
class MergeCounts:
    """What the paper's pipeline did."""

    changed: int
    kept: int
    """Of the added and modified triples, those that passed the filter."""
    entities: int
    """In the delta graph, counted once for each of their classes."""
    outcomes: dict[str, int]
    """Delta shapes that were distinct, overlapping, resolved or unresolved; conflicts by outcome
    and type, such as "resolved class"; and those "settled by hierarchy"."""
    open_conflicts: int
    narrower: int
    """The merged shapes that Ψ shows the data to fail, with an open conflict or without."""
    inconsistencies: int
    since_exact: int
    """The merges since the shapes were last exact, this one included."""


@dataclass(frozen=True)
class Version:
    number: int
    name: str | None
    created: str
    """In UTC, as ISO 8601."""
    triples: int | None
    """None for a sample."""
    route: Route
    reason: str
    """Why that route was taken."""
    changes: ChangeCounts | None = None
    """None where there was nothing to compare with."""
    origin: Origin = field(default_factory=Origin)
    selection: Selection = field(default_factory=Selection)
    thresholds: Thresholds = field(default_factory=Thresholds)
    log_position: LogPosition | None = None
    method: Method = field(default_factory=Method)
    merge: MergeCounts | None = None
    fingerprint: Fingerprint | None = field(default=None, compare=False)
    """None for what a server counted, and for a version that release 0.1.0 stored. It is no part
    of a comparison, as the same triples may be read again from a dump with other bytes."""
    facet_rules: int = 1
    """The edition of the rules by which its facets were counted."""

    @property
    def label(self) -> str:
        return self.name or str(self.number)

    @property
    def was_downloaded(self) -> bool:
        return bool(self.origin.endpoint and self.fingerprint)

    def has_other_triples(self, fingerprint: Fingerprint | None) -> bool:
        """Whether the two fingerprints prove that. A missing one proves nothing."""
        own = self.fingerprint
        return bool(own and fingerprint and own.triples != fingerprint.triples)


def find_version(versions: Sequence[Version], wanted: str | int | None) -> Version:
    """By its name or its number, and by default the latest."""
    if wanted is None:
        return versions[-1]
    text = f"number:{wanted}" if isinstance(wanted, int) else wanted
    named = [v for v in versions if v.name and text in (v.name, f"name:{v.name}")]
    numbered = [v for v in versions if text in (str(v.number), f"number:{v.number}")]
    if named and numbered and named != numbered:
        raise InputError(f"Two versions answer to {text}. Write name:{text} or number:{text}.")
    if not named + numbered:
        known = ", ".join(version.label for version in versions[-10:])
        raise InputError(f"The state has no version {wanted!r}. Its latest are: {known}.")
    return (named + numbered)[0]


def now_in_utc() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
