"""List the members of zip and tar archives."""

import os
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO

from cose_sparql.formats.compression import BLOCK_BYTES, damaged
from cose_sparql.formats.recognition import Blocks
from cose_sparql.model.errors import CoseError, InputError


@dataclass(frozen=True)
class Member:
    name: str
    blocks: Blocks | None
    """None for a link or a device, which has no content of its own."""
    growth: int = 0
    """How many bytes it is longer than what the archive stores of it."""


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except CoseError:
        raise
    except RuntimeError as error:  # A password, or a method that Python lacks.
        raise InputError(f"{name} cannot be unpacked: {error}.") from error
    except Exception as error:  # Each decompressor has errors of its own.
        raise damaged(name, error) from error


def zip_members(stream: IO[bytes], name: str) -> list[Member]:
    with reporting_damage(name):
        archive = zipfile.ZipFile(stream)
    return [
        Member(
            entry.filename,
            partial(_read, partial(archive.open, entry), f"{name}/{entry.filename}"),
            max(0, entry.file_size - entry.compress_size),
        )
        for entry in archive.infolist()
        if not entry.is_dir()
    ]


def tar_members(stream: IO[bytes], name: str) -> list[Member]:
    with reporting_damage(name):
        stream.seek(0)
        archive = tarfile.TarFile(fileobj=stream)
        # A file that was appended again replaces its earlier copy.
        entries = {os.path.normpath(entry.name).lstrip("/"): entry for entry in archive}
        _check_end(stream, archive.offset, name)
    return [
        Member(
            path,
            partial(_read, partial(archive.extractfile, entry), f"{name}/{path}")
            if entry.isfile()
            else None,
            entry.size if entry.issparse() else 0,
        )
        for path, entry in entries.items()
        if not entry.isdir()
    ]


def _check_end(stream: IO[bytes], end: int, name: str) -> None:
    """tarfile takes a missing or damaged header for the end, which is marked with zeros."""
    if stream.seek(0, os.SEEK_END) < end + tarfile.BLOCKSIZE:
        raise damaged(name, "the tar archive has no end")
    stream.seek(end)
    while block := stream.read(BLOCK_BYTES):
        if block.strip(b"\0"):
            raise damaged(name, f"the tar archive cannot be read past byte {end:,}")


def _read(open_member: Callable[[], IO[bytes] | None], name: str) -> Iterator[bytes]:
    with reporting_damage(name):
        stream = open_member()
    while stream:
        with reporting_damage(name):
            block = stream.read(BLOCK_BYTES)
        if not block:
            return
        yield block
