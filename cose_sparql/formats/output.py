"""Write a file so that a reader, or a crash, sees the old one or the new one, never a part."""

import errno
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from cose_sparql.model.errors import InputError
from cose_sparql.scratch import scratch_path

UNFINISHED = ".unfinished"
INDEX = ".index"
"""Added to the name of a file, for one that is made from it and ends with it."""


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()
    except OSError as error:  # Such as a name that is too long, or a link to itself.
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a directory.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the directory {path.parent} does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.")


def flush_to_disk(path: Path) -> None:
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_all(stream: IO[bytes], content: bytes) -> None:
    """A stream without a buffer may take only a part, and say so only in what it returns."""
    while (taken := stream.write(content)) != len(content) and isinstance(stream, io.RawIOBase):
        if not taken:
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
        content = content[taken:]
    stream.flush()


def _write(path: Path, content: bytes | Iterable[bytes]) -> None:
    # Appending leaves alone what a file behind /dev/stdout already holds.
    with path.open("ab") as out:
        out.writelines([content] if isinstance(content, bytes) else content)


def _can_be_replaced(path: Path) -> bool:
    """A pipe or a device cannot, nor can the file that one of the process's streams leads to."""
    if re.fullmatch(r"/dev/std(out|err)|/(dev|proc/self)/fd/[0-9]+", str(path)):
        return False
    return path.is_file() or not path.exists()


@contextmanager
def staged(path: Path, content: bytes | Iterable[bytes]) -> Iterator[None]:
    """Write now, where it may still fail harmlessly, and show the file if the block succeeds."""
    if not _can_be_replaced(path):
        _write(path, content)
        yield
        return
    target = path.resolve()
    with scratch_path(target.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")) as draft:
        _write(draft, content)
        if target.exists():
            shutil.copymode(target, draft)
        flush_to_disk(draft)
        yield
        draft.replace(target)
        # The file shows now, so the caller must not report that nothing was written.
        with suppress(OSError):
            flush_to_disk(target.parent)


def write_whole(path: Path, content: bytes | Iterable[bytes]) -> None:
    with staged(path, content):
        pass
