"""Open the documents in files and archives, uncompressed."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO
from urllib.parse import quote

from cose_sparql.formats.allowance import Allowance
from cose_sparql.formats.archives import Member, reporting_damage, tar_members, zip_members
from cose_sparql.formats.compression import BLOCK_BYTES, Codec, codec_of, decompressed, in_blocks
from cose_sparql.formats.finding import (
    STANDARD_INPUT,
    is_visible,
    nothing_to_read,
    warn_of_passed,
)
from cose_sparql.formats.reading import MAX_ARCHIVE_DEPTH
from cose_sparql.formats.recognition import (
    ARCHIVES,
    COMPRESSED,
    Blocks,
    extension_of,
    is_tar,
    is_wanted,
    is_zip,
    refuse_unreadable,
)
from cose_sparql.model.errors import InputError
from cose_sparql.model.ordering import natural_order

_PACKED = COMPRESSED | ARCHIVES


@dataclass(frozen=True)
class Document:
    """One text. It can be read any number of times until the next document is asked for."""

    name: str
    extension: str
    iri: str
    blocks: Blocks
    allowance: Allowance
    """That of the whole file which holds it."""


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
    file: str,
    stream: IO[bytes],
    extensions: Collection[str],
    advance: Callable[[int], object] = int,
    is_one_of_several: bool = False,
) -> Iterator[Document]:
    """`advance` hears how many more bytes of the file have been read.

    An archive with nothing to read is an error, or a warning if it is one of several files.
    """
    name = "standard input" if file == STANDARD_INPUT else file
    opened = _File(name, extension_of(file), Path(file).resolve().as_uri(), stream, extensions)
    return _Unpacker(opened, advance).documents(is_one_of_several)


def documents_of(file: str, extensions: Collection[str]) -> Iterator[Document]:
    with rereadable(file) as stream:
        yield from documents_in(file, stream, extensions)


def member_at(archive: str, iri: str) -> Iterator[Document]:
    """Find the member of an archive that has this IRI, whatever its name ends in."""
    with rereadable(archive) as stream:
        extensions = [extension_of(iri)]
        file = _File(archive, extension_of(archive), Path(archive).as_uri(), stream, extensions)
        documents = _Unpacker(file, is_trial=True).documents(may_be_empty=True)
        yield from (document for document in documents if document.iri == iri)


def documents_from(body: bytes, name: str, iri: str, extension: str) -> Iterator[Document]:
    """In a server's answer."""
    return _Unpacker(_File(name, extension, iri, io.BytesIO(body), [extension])).documents(False)


@dataclass(frozen=True)
class _File:
    name: str
    extension: str
    iri: str
    stream: IO[bytes]
    extensions: Collection[str]
    """Of the members to read, if it is an archive."""


class _Unpacker:
    """Takes one file apart. Packing is told by content, so a wrong extension does no harm."""

    def __init__(
        self, file: _File, advance: Callable[[int], object] = int, is_trial: bool = False
    ) -> None:
        self._file = file
        self._advance = advance
        self._is_trial = is_trial
        self._furthest = 0
        size = file.stream.seek(0, os.SEEK_END)
        self._allowance = Allowance(file.name, size, None if is_trial else self._unpack_on_trial)

    def documents(self, may_be_empty: bool) -> Iterator[Document]:
        file = self._file
        whole = Document(file.name, file.extension, file.iri, self._blocks, self._allowance)
        found = False
        for document in self._unpacked(whole, 0, may_be_empty):
            found = True
            yield document
        if not (found or may_be_empty):
            raise nothing_to_read(file.name, file.extensions, [])

    def _unpack_on_trial(self) -> None:
        for document in _Unpacker(self._file, is_trial=True).documents(may_be_empty=True):
            for _ in document.blocks():
                pass

    def _blocks(self) -> Iterator[bytes]:
        stream, position = self._file.stream, 0
        while True:
            with reporting_damage(self._file.name):
                stream.seek(position)
                block = stream.read(BLOCK_BYTES)
            if not block:
                return
            position += len(block)
            self._report_progress()
            yield block

    def _report_progress(self) -> None:
        if (position := self._file.stream.tell()) > self._furthest:
            self._advance(position - self._furthest)
            self._furthest = position

    def _unpacked(
        self, packed: Document, depth: int, may_be_empty: bool, is_output: bool = False
    ) -> Iterator[Document]:
        """`is_output` says that a decompressor gave it, under the name of its input."""
        if depth > MAX_ARCHIVE_DEPTH:
            raise InputError(f"{packed.name} is packed more than {MAX_ARCHIVE_DEPTH} levels deep.")
        head = next(packed.blocks(), b"")
        if is_tar(head) or is_zip(head):
            with self._seekable(packed, depth) as stream:
                members = (tar_members if is_tar(head) else zip_members)(stream, packed.name)
                for member in self._chosen(members, packed.name, may_be_empty):
                    yield from self._unpacked(self._opened(packed, member), depth + 1, True)
        elif codec := codec_of(head):
            inner = replace(packed, blocks=self._decompressing(packed, codec))
            yield from self._unpacked(inner, depth + 1, may_be_empty, is_output=True)
        elif not (head or is_output) and PurePath(packed.name).suffix.lower() in _PACKED:
            raise InputError(f"{packed.name} is cut off: an archive is never empty.")
        else:
            refuse_unreadable(packed.name, head)
            yield packed

    def _decompressing(self, packed: Document, codec: Codec) -> Blocks:
        counted = 0

        def pieces() -> Iterator[bytes]:
            nonlocal counted
            position = 0
            for piece, from_one_step in decompressed(packed.blocks(), codec, packed.name):
                position += len(piece)
                if position > counted:  # A second reading costs no allowance.
                    self._allowance.unpack(position - counted, from_one_step)
                    counted = position
                yield piece

        return lambda: in_blocks(pieces())

    @contextmanager
    def _seekable(self, archive: Document, depth: int) -> Iterator[IO[bytes]]:
        """An archive is read out of order, so one within other packing is copied to disk."""
        if not depth:
            yield self._file.stream
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(archive.blocks())
            yield copy

    def _chosen(self, members: list[Member], archive: str, may_be_empty: bool) -> list[Member]:
        if len(members) > 1:
            members = [member for member in members if is_visible(member.name)]
        self._allowance.unpack(sum(member.growth for member in members))
        wanted, passed = [], []
        for member in sorted(members, key=lambda member: natural_order(member.name)):
            if self._is_wanted(member, len(members) == 1, may_be_empty):
                wanted.append(member)
            else:
                passed.append(member.name)
        if not (wanted or may_be_empty):
            raise nothing_to_read(archive, self._file.extensions, passed)
        if not self._is_trial:
            warn_of_passed(archive, passed)
        return wanted

    def _is_wanted(self, member: Member, is_alone: bool, may_be_empty: bool) -> bool:
        """An only member stands for its archive, so its extension never rules it out."""
        if member.blocks is None:
            return False
        if is_alone and not may_be_empty:
            return True
        names = [member.name, "unnamed"] if is_alone else [member.name]
        return any(is_wanted(name, self._file.extensions, member.blocks) for name in names)

    def _opened(self, archive: Document, member: Member) -> Document:
        def blocks() -> Iterator[bytes]:
            for block in member.blocks() if member.blocks else ():
                self._report_progress()
                yield block

        name, iri = f"{archive.name}/{member.name}", f"{archive.iri}/{quote(member.name)}"
        return Document(name, extension_of(name), iri, blocks, self._allowance)
