"""Open the documents in files and archives, uncompressed."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, cast
from urllib.parse import quote

from cose_sparql.formats.finding import COMPRESSED, STANDARD_INPUT, extension_of, wanted_among
from cose_sparql.formats.reading import EXPANSION_GRACE_BYTES, MAX_ARCHIVE_DEPTH, MAX_EXPANSION
from cose_sparql.formats.zstandard import zstd
from cose_sparql.model.errors import InputError

BLOCK_BYTES = 2**20

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], object]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": zstd.ZstdFile,
    b"\x50\x2a\x4d\x18": zstd.ZstdFile,  # The index frame that pzstd writes first.
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Document:
    """One text. It can be read any number of times until the next document is asked for."""

    name: str
    extension: str
    iri: str
    packed_bytes: int
    stream: IO[bytes]
    on_block: Callable[[], object]

    def blocks(self) -> Iterator[bytes]:
        limit = max(EXPANSION_GRACE_BYTES, MAX_EXPANSION * self.packed_bytes)
        position = 0
        while True:
            with _unpacking(self.name):
                if self.stream.tell() != position:
                    self.stream.seek(position)
                block = self.stream.read(BLOCK_BYTES)
            if not block:
                return
            position += len(block)
            self.on_block()
            if position > limit:
                raise InputError(
                    f"{self.name} unpacks to more than {MAX_EXPANSION} times its size. "
                    "If that is right, unpack it first."
                )
            yield block


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name} is cut off or damaged: {error}.") from error


@contextmanager
def rereadable(file: str) -> Iterator[IO[bytes]]:
    """Open a file. A pipe is copied to disk first, because a document is read more than once."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = (
                sys.stdin.buffer
                if file == STANDARD_INPUT
                else stack.enter_context(Path(file).open("rb"))
            )
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}.") from error
        if file == STANDARD_INPUT or not stream.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            stream = copy
        yield stream


def documents_in(
    file: str, stream: IO[bytes], extensions: Collection[str], advance: Callable[[int], object]
) -> Iterator[Document]:
    """`advance` hears how many more bytes of the file have been read."""
    furthest = 0

    def on_block() -> None:
        nonlocal furthest
        advance(max(0, stream.tell() - furthest))
        furthest = max(furthest, stream.tell())

    size = stream.seek(0, os.SEEK_END)
    name = "standard input" if file == STANDARD_INPUT else file
    iri = Path(file).resolve().as_uri()
    return _unpacked(Document(name, extension_of(file), iri, size, stream, on_block), extensions, 0)


def documents_of(file: str, extensions: Collection[str]) -> Iterator[Document]:
    with rereadable(file) as stream:
        yield from documents_in(file, stream, extensions, lambda _bytes: None)


def documents_from(body: bytes, name: str, iri: str, extension: str) -> Iterator[Document]:
    """In a server's answer."""
    packed = Document(name, extension, iri, len(body), io.BytesIO(body), lambda: None)
    return _unpacked(packed, [extension], 0)


def _unpacked(packed: Document, extensions: Collection[str], depth: int) -> Iterator[Document]:
    """Compression is told by content, so a wrong or missing extension does no harm."""
    if depth > MAX_ARCHIVE_DEPTH:
        raise InputError(f"{packed.name} is packed more than {MAX_ARCHIVE_DEPTH} levels deep.")
    stream = packed.stream
    with _unpacking(packed.name):
        stream.seek(0)
        head = stream.read(262)
        stream.seek(0)
    unpacker = next(
        (opener for magic, opener in _UNPACKERS.items() if head.startswith(magic)), None
    )
    if unpacker:
        with cast(IO[bytes], unpacker(stream)) as inner:
            yield from _unpacked(replace(packed, stream=inner), extensions, depth + 1)
    elif head.startswith(_ZIP_MAGIC):
        yield from _zip_members(packed, extensions, depth)
    elif head[257:] == b"ustar" and b"\0" in head[:257]:
        raise InputError(f"{packed.name} is a tar archive. Unpack it and name the directory.")
    elif not packed.packed_bytes and PurePath(packed.name).suffix.lower() in {*COMPRESSED, ".zip"}:
        raise InputError(f"{packed.name} is cut off: an archive is never empty.")
    else:
        yield packed


def _zip_members(packed: Document, extensions: Collection[str], depth: int) -> Iterator[Document]:
    with _unpacking(packed.name):
        archive = zipfile.ZipFile(packed.stream)
    with archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) != 1:
            wanted = set(
                wanted_among([member.filename for member in members], extensions, packed.name)
            )
            members = [member for member in members if member.filename in wanted]
        for member in sorted(members, key=lambda member: member.filename):
            name = f"{packed.name}/{member.filename}"
            try:
                with _unpacking(name):
                    inner = archive.open(member)
            except RuntimeError as error:  # A password, or a method that Python lacks.
                raise InputError(f"{name} cannot be unpacked: {error}.") from error
            iri = f"{packed.iri}/{quote(member.filename)}"
            size = min(member.compress_size, packed.packed_bytes)
            with inner:
                document = Document(name, extension_of(name), iri, size, inner, packed.on_block)
                yield from _unpacked(document, extensions, depth + 1)
