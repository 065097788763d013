"""Digests that tell one content from another: of a set of triples, and of a dump's bytes."""

import contextlib
import hashlib
import os
import time
from collections.abc import Sequence
from pathlib import Path

from cose_sparql.formats.output import write_whole
from cose_sparql.sources.files.database import Database
from cose_sparql.sparql.cache import cache_file

_SMALLEST_REMEMBERED_BYTES = 16 * 2**20
_SETTLED_SECONDS = 5
"""A file that was written more recently may be written again under the same timestamp."""


def sum_of_triples(db: Database, triples: str) -> int:
    """The sum that `Fingerprint.triples` describes, for a relation (s, p, o)."""
    s, o = (
        f"""CASE WHEN starts_with({end}, '_') THEN '_:'
            WHEN starts_with({end}, '<<') THEN regexp_replace({end}, '_:[^ ]*', '_:', 'g')
            ELSE {end} END"""
        for end in "so"
    )
    hashes = f"md5_number_lower(concat({s}, ' ', p, ' ', {o}))"
    return int(db.value(f"SELECT coalesce(sum({hashes}), 0) FROM {triples}"))


def digest_of_files(files: Sequence[str], use_cache: bool = True) -> str:
    """A digest of the files' bytes, in this order. Their names and dates play no part."""
    digest = _remembered_digest if use_cache else _file_digest
    return hashlib.sha256(" ".join(digest(Path(file)) for file in files).encode()).hexdigest()[:32]


def _file_digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _remembered_digest(file: Path) -> str:
    """A large file is read again only if the file system says that it was touched."""
    status = file.stat()
    if status.st_size < _SMALLEST_REMEMBERED_BYTES:
        return _file_digest(file)
    # A program can set the time of modification back, but not that of the last status change.
    stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    memory = cache_file("digests", os.path.realpath(file), ".txt")
    with contextlib.suppress(OSError, ValueError):
        known, digest = memory.read_text().splitlines()
        if known == stamp:
            return digest
    is_settled = time.time() - max(status.st_ctime, status.st_mtime) > _SETTLED_SECONDS
    digest = _file_digest(file)
    if is_settled:
        with contextlib.suppress(OSError):
            memory.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(memory, f"{stamp}\n{digest}\n".encode())
    return digest
