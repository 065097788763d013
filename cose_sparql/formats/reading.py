"""The options and the limits for reading files."""

import codecs
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import is_absolute_iri

MAX_LINE_BYTES = 16 * 2**20
MAX_NESTING = 500
MAX_BRACKETS = 100_000
MAX_ENTITY_CHARACTERS = 100_000
MAX_ARCHIVE_DEPTH = 4
MAX_EXPANSION = 500
"""Real RDF shrinks 10 to 100 times. The limit applies once an input has grown this large:"""
EXPANSION_GRACE_BYTES = 64 * 2**20
MAX_ABBREVIATION = 20
"""How many times their text triples may take in full, beyond the grace and this much for each:"""
USUAL_TRIPLE_BYTES = 1024


def bytes_in(size: str) -> int:
    """Of a size such as 512M or 2G."""
    if not (found := re.fullmatch(r"(?i)(\d+(?:\.\d+)?) ?([MGT])i?B?", size)):
        raise InputError(f"The memory limit {size!r} is not a size such as 512M or 2G.")
    return int(float(found[1]) * 2 ** (20 + 10 * "MGT".index(found[2].upper())))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read files."""

    base: str | None = None
    """The IRI that relative IRIs resolve against. By default, the file's own."""
    encoding: str | None = None
    """For files that are not Unicode and do not say what they are."""
    lenient: bool = False
    """Skip bad lines and report how many, instead of stopping at the first."""
    memory: str | None = None
    """How much memory counting may use before it spills to disk, such as "2G"."""
    allow_hosts: Sequence[str] = ()
    """The hosts that links in the input may lead to, such as those of JSON-LD contexts."""
    contexts: Mapping[str, str | os.PathLike[str]] = field(default_factory=dict, hash=False)
    """For the URL of a JSON-LD context, the file that holds it."""
    ca_bundle: str | None = None
    """The certificates to trust when a context is fetched."""
    proxy: str | None = field(default=None, repr=False)
    """The proxy through which a context is fetched. By default, the environment's."""

    def __post_init__(self) -> None:
        hosts = [self.allow_hosts] if isinstance(self.allow_hosts, str) else self.allow_hosts
        object.__setattr__(self, "allow_hosts", tuple(hosts))
        # A cluster's workers have another working directory.
        files = {url: str(Path(file).absolute()) for url, file in self.contexts.items()}
        object.__setattr__(self, "contexts", files)
        if self.ca_bundle:
            object.__setattr__(self, "ca_bundle", str(Path(self.ca_bundle).absolute()))
        if self.base is not None and not is_absolute_iri(self.base):
            raise InputError(f"The base {self.base!r} is not an absolute IRI.")
        if self.memory is not None:
            bytes_in(self.memory)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"{self.encoding!r} is not a known text encoding.") from None
