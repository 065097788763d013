"""Files and directories that must end with the run.

Each is listed from before it exists until it is gone. So a process that is stopped between two
steps, or while other threads still work, can remove what is left.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_listed: set[Path] = set()


@contextmanager
def scratch_path(path: Path) -> Iterator[Path]:
    """Whatever the block makes at this path is removed when it ends."""
    _listed.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _listed.discard(path)


@contextmanager
def scratch_directory() -> Iterator[Path]:
    """A new one under TMPDIR, closed to the machine's other users."""
    with scratch_path(Path(tempfile.gettempdir(), f"cose-{os.urandom(12).hex()}")) as path:
        path.mkdir(mode=0o700)
        yield path


def remove_leftovers() -> None:
    for path in _listed.copy():
        _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if not path.is_dir():
            path.unlink()
        for _ in range(3):  # Another thread may still be adding a file.
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
