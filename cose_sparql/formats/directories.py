"""Make a directory to write to, and keep other runs out of it."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import filelock

from cose_sparql.model.errors import InputError, MeasurementError


def make_directory(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{directory} is a file, and a directory is needed.") from None
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"Cannot write to {directory}: {error.strerror}.") from error
    if not os.access(directory, os.W_OK):
        raise InputError(f"Cannot write to {directory}: permission denied.")


def locked(
    directory: Path, name: str, in_use: Callable[[], MeasurementError] | None = None
) -> AbstractContextManager[object]:
    """The lock is the file `name` in it, and ends with its process at the latest."""
    make_directory(directory)
    try:
        return filelock.FileLock(directory / name).acquire(blocking=False)
    except filelock.Timeout:
        error = in_use() if in_use else MeasurementError(f"{directory} is in use by another run.")
        raise error from None
    except PermissionError as error:
        raise InputError(f"Cannot write to {directory}: {error.strerror}.") from error
