"""Write a file so that a reader, or a crash, sees the old one or the new one, never a part."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cose_sparql.model.errors import InputError

UNFINISHED = ".unfinished"
INDEX = ".index"
"""Added to the name of a file, for one that is made from it and ends with it."""


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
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


def _write(path: Path, content: bytes | Iterable[bytes]) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with path.open("wb") as out:
            out.writelines(content)


@contextmanager
def staged(path: Path, content: bytes | Iterable[bytes]) -> Iterator[None]:
    """Write now, where it may still fail harmlessly, and show the file if the block succeeds."""
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        _write(path, content)
        yield
        return
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
    try:
        _write(draft, content)
        if target.exists():
            shutil.copymode(target, draft)
        flush_to_disk(draft)
        yield
        draft.replace(target)
        # The file shows now, so the caller must not report that nothing was written.
        with suppress(OSError):
            flush_to_disk(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes | Iterable[bytes]) -> None:
    with staged(path, content):
        pass
