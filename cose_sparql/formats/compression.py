"""Decompress a stream of blocks. Each byte belongs to a whole compressed stream, or is an error."""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from cose_sparql.model.errors import InputError

BLOCK_BYTES = 2**20
STEP_BYTES = 2**14
"""How much packed input a decompressor is given at a time."""
_LARGEST_WINDOW_LOG = 30


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Gzip:
    """zlib's decompressor, with the interface that the others share."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(zlib.MAX_WBITS | 16)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output


# Each module is imported when a file needs it, because Python can be built without them.
def _bzip2() -> _Decompressor:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> _Decompressor:
    import lzma

    return lzma.LZMADecompressor(memlimit=2**_LARGEST_WINDOW_LOG)


def _zstd() -> _Decompressor:
    from cose_sparql.formats.zstandard import zstd

    window = zstd.DecompressionParameter.window_log_max
    return zstd.ZstdDecompressor(options={window: _LARGEST_WINDOW_LOG})


@dataclass(frozen=True)
class Codec:
    name: str
    magic: bytes
    """A pattern for the first bytes."""
    decompressor: Callable[[], _Decompressor]


_CODECS = (
    Codec("gzip", rb"\x1f\x8b", _Gzip),
    Codec("bzip2", rb"BZh", _bzip2),
    Codec("xz", rb"\xfd7zXZ\x00|\x5d\x00\x00[^\x00]?\x00", _xz),
    # pzstd starts with a frame to skip.
    Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _zstd),
)


def codec_of(head: bytes) -> Codec | None:
    return next((codec for codec in _CODECS if re.match(codec.magic, head)), None)


def damaged(name: str, cause: object) -> InputError:
    return InputError(f"{name} is cut off or damaged: {str(cause).rstrip('.')}.")


def decompressed(blocks: Iterable[bytes], codec: Codec, name: str) -> Iterator[tuple[bytes, int]]:
    """Yield pieces of output, each with how much the same step of input has given so far.

    Python's file classes are not used, because those for bzip2 and xz stop without a word at a
    later stream whose start is damaged.
    """
    decompressor = _started(codec, name)
    for block in blocks:
        for start in range(0, len(block), STEP_BYTES):
            data, given = block[start : start + STEP_BYTES], 0
            while data or not (decompressor.eof or decompressor.needs_input):
                if decompressor.eof:
                    if not (data := data.lstrip(b"\0")):  # Padding between streams.
                        break
                    decompressor = _started(codec, name)
                try:
                    piece = decompressor.decompress(data, BLOCK_BYTES)
                except Exception as error:  # Each module has errors of its own.
                    raise damaged(name, error) from error
                data = decompressor.unused_data if decompressor.eof else b""
                given += len(piece)
                yield piece, given
    if not decompressor.eof:
        raise damaged(name, f"its {codec.name} stream has no end")


def _started(codec: Codec, name: str) -> _Decompressor:
    try:
        return codec.decompressor()
    except ImportError as error:
        raise InputError(
            f"{name} is compressed with {codec.name}, and this Python was built without the "
            f"module {error.name}. Unpack the file first."
        ) from error


def in_blocks(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Join small pieces, so that a text's first block is enough to tell its kind."""
    held, size = [], 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        if size >= BLOCK_BYTES:
            yield b"".join(held)
            held, size = [], 0
    if size:
        yield b"".join(held)
