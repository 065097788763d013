"""The files in which a capture or a publisher keeps what it needs for its next run."""

import contextlib
import gzip
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from cose_sparql.formats.output import write_whole
from cose_sparql.model.errors import InputError, MeasurementError

FORMAT = 1


@contextlib.contextmanager
def locked(directory: Path, name: str) -> Iterator[None]:
    """Make the directory, and keep other runs out of it."""
    make_directory(directory)
    try:
        lock = filelock.FileLock(directory / name).acquire(blocking=False)
    except filelock.Timeout:
        raise MeasurementError(f"{directory} is in use by another run.") from None
    with lock:
        yield


def make_directory(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{directory} is a file, and a directory is needed.") from None
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"Cannot write to {directory}: {error.strerror}.") from error
    if not os.access(directory, os.W_OK):
        raise InputError(f"Cannot write to {directory}: permission denied.")


def check_format(file: Path, stored: object, known: int) -> None:
    if stored != known:
        raise InputError(
            f"{file} has format {stored}, and this release reads {known}. Upgrade cose-sparql."
        )


def load(file: Path, advice: str) -> Any:
    """None if there is no such file. The checksum of gzip shows any damage."""
    try:
        stored = json.loads(gzip.decompress(file.read_bytes()))
        check_format(file, stored["format"], FORMAT)
        return stored["content"]
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{file} is damaged. {advice}") from None


def save(file: Path, content: object) -> None:
    text = json.dumps({"format": FORMAT, "content": content}, separators=(",", ":"))
    write_whole(file, gzip.compress(text.encode(), 1))
