"""An index of stored quads by subject and by object, so that a small patch reads little.

The file holds compressed buckets of lines, then where each ends, then a description. It can be
made again from the quads, so one that is damaged or foreign is only thrown away.
"""

import json
import struct
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, get_args

from cose_sparql.formats.output import write_whole
from cose_sparql.formats.zstandard import zstd
from cose_sparql.progress import bar
from cose_sparql.sources.files.database import Database

Place = Literal["s", "o"]

_QUADS_PER_BUCKET = 128
_BUCKETS_AT_ONCE = 2000
_OFFSET = struct.Struct("<Q")
_PACKING: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.checksum_flag: 1,
}


class UnusableIndexError(Exception):
    pass


@dataclass(frozen=True)
class _Description:
    of: str
    """The file that was indexed, and how this release of DuckDB hashes."""
    buckets: int
    """For each place."""
    graphs: list[str]


def _identity(db: Database, file: Path) -> str:
    samples = db.rows("SELECT hash('_:a'), hash('<http://example.org/a/name/that/is/longer>')")
    return f"{file.name} {samples}"


def write_index(db: Database, quads: str, size: int, graphs: set[str], file: Path) -> None:
    about = _Description(_identity(db, file), 1 + size // _QUADS_PER_BUCKET, sorted(graphs))

    def content() -> Iterator[bytes]:
        ends, packer = [0], zstd.ZstdCompressor(options=_PACKING)
        with bar("Indexing", 2 * about.buckets, "bucket") as advance:
            for place in get_args(Place):
                for lines in _buckets(db, quads, place, about.buckets):
                    # Its number shows a bucket that was reached through a damaged offset.
                    packed = packer.compress(_OFFSET.pack(len(ends)) + lines, packer.FLUSH_FRAME)
                    ends.append(ends[-1] + len(packed))
                    advance(1)
                    yield packed
        yield b"".join(map(_OFFSET.pack, ends))
        yield (text := zstd.compress(json.dumps(asdict(about)).encode(), options=_PACKING))
        yield _OFFSET.pack(len(text))

    write_whole(file, content())


def _buckets(db: Database, quads: str, place: Place, count: int) -> Iterator[bytes]:
    ordered = db.table(f"""
        SELECT hash({place}) % {count} AS bucket, concat_ws(chr(9), s, p, o, g) || chr(10) AS line
        FROM {quads} WHERE NOT starts_with({place}, '"') ORDER BY bucket
    """)
    try:
        for start in range(0, count, _BUCKETS_AT_ONCE):
            numbers = range(start, min(count, start + _BUCKETS_AT_ONCE))
            found = dict(db.rows(f"""
                SELECT bucket, encode(string_agg(line, '')) FROM {ordered}
                WHERE bucket BETWEEN {numbers[0]} AND {numbers[-1]} GROUP BY bucket
            """))  # fmt: skip
            yield from (found.get(number, b"") for number in numbers)
    finally:
        db.drop(ordered)


class Index:
    def __init__(self, db: Database, file: Path) -> None:
        self._db, self._file = db, file
        try:
            with file.open("rb") as stream:
                end = stream.seek(-_OFFSET.size, 2)
                start = stream.seek(end - _OFFSET.unpack(stream.read())[0])
                about = _Description(**json.loads(zstd.decompress(stream.read(end - start))))
        except (OSError, ValueError, TypeError, OverflowError, zstd.ZstdError) as error:
            raise UnusableIndexError from error
        if about.of != _identity(db, file):
            raise UnusableIndexError
        self.buckets, self.graphs = about.buckets, set(about.graphs)
        self._offsets = start - _OFFSET.size * (2 * about.buckets + 1)

    def lines(self, place: Place, nodes: str) -> list[bytes]:
        """With tabs between terms: at least the quads that have one of a table's nodes there."""
        first = get_args(Place).index(place) * self.buckets
        wanted = f"SELECT DISTINCT {first} + hash({place}) % {self.buckets} FROM {nodes}"
        found = []
        try:
            with self._file.open("rb", buffering=0) as stream:
                for (number,) in sorted(self._db.rows(wanted)):
                    stream.seek(self._offsets + number * _OFFSET.size)
                    (start,), (end,) = _OFFSET.iter_unpack(stream.read(2 * _OFFSET.size))
                    stream.seek(start)
                    bucket = zstd.decompress(stream.read(min(end, self._offsets) - start))
                    if not bucket.startswith(_OFFSET.pack(number + 1)):
                        raise UnusableIndexError
                    found.append(bucket[_OFFSET.size :])
        except (OSError, ValueError, OverflowError, zstd.ZstdError) as error:
            raise UnusableIndexError from error
        return found
