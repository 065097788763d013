"""The latest records of a state graph, kept on this machine so that updates need not read them."""

import contextlib
import gzip
import json
import time
import zlib

from cose_sparql.formats.output import write_whole
from cose_sparql.sparql.cache import cache_file
from cose_sparql.state.records import Key, Records, records_digest

_LIFETIME_SECONDS = 60 * 24 * 3600


class LocalCopy:
    def __init__(self, server: str, graph: str) -> None:
        self._file = cache_file("states", f"{server} {graph}", ".json.gz")

    def read(self, version_iri: str, digest: str) -> tuple[Records, dict[Key, str]] | None:
        """The records and the IRI of each, if they are that version's and have its digest."""
        with contextlib.suppress(OSError, ValueError, TypeError, EOFError, zlib.error):
            copied, keys, figures, names = json.loads(gzip.decompress(self._file.read_bytes()))
            records = dict(zip(map(tuple, keys), map(tuple, figures), strict=True))
            if copied == version_iri and records_digest(records) == digest:
                return records, dict(zip(records, names, strict=True))
        return None

    def write(self, version_iri: str, records: Records, names: dict[Key, str]) -> None:
        columns = [*records], [*records.values()], [names[key] for key in records]
        with contextlib.suppress(OSError):
            self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(self._file, gzip.compress(json.dumps([version_iri, *columns]).encode(), 1))
            for other in self._file.parent.iterdir():
                if time.time() - other.stat().st_mtime > _LIFETIME_SECONDS:
                    other.unlink()
