"""Find the files that a user's paths stand for."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path, PurePath

from cose_sparql.model.errors import InputError
from cose_sparql.model.urls import is_remote, public_name
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

STANDARD_INPUT = "-"
COMPRESSED = {".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd"}


def extension_of(name: str) -> str:
    """The extension that tells a file's syntax: `.nt` for `dump.NT.gz`."""
    suffixes = [suffix.lower() for suffix in PurePath(name).suffixes]
    return next((suffix for suffix in reversed(suffixes) if suffix not in COMPRESSED), "")


def find_files(paths: Sequence[str], extensions: Collection[str]) -> list[str]:
    """The named files, and the files with these extensions below the named directories."""
    found: dict[str, str] = {}
    for path in paths:
        if is_remote(path):
            raise InputError(
                f"{public_name(path)} is not a file on this machine. Download it first."
            )
        if path != STANDARD_INPUT and not Path(path).exists():
            is_address = re.match(r"(localhost|[\w-]+(\.[\w-]+)+)(:[0-9]+)?/", path)
            hint = " An endpoint's URL starts with http:// or https://." * bool(is_address)
            raise InputError(f"{path}: no such file or directory.{hint}")
        files = [path]
        if path != STANDARD_INPUT and Path(path).is_dir():
            names = wanted_among(_walk(path), extensions, path)
            files = [str(Path(path, name)) for name in names]
        for file in files:
            # A file that is named twice must not bring its blank nodes twice.
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def names_in(path: str) -> list[str]:
    """The visible files below a directory, or else the path itself."""
    return _visible(_walk(path)) if Path(path).is_dir() else [path]


def _walk(directory: str) -> list[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}.")

    names, visited = [], set()
    for folder, folders, files in os.walk(directory, onerror=refuse, followlinks=True):
        if os.path.realpath(folder) in visited:
            folders.clear()
            continue
        visited.add(os.path.realpath(folder))
        folders[:] = [name for name in folders if not name.startswith(".")]
        names += [str(Path(folder, name).relative_to(directory)) for name in files]
    return names


def _visible(names: list[str]) -> list[str]:
    return sorted(
        name
        for name in names
        if not any(part.startswith((".", "__MACOSX")) for part in PurePath(name).parts)
    )


def wanted_among(names: list[str], extensions: Collection[str], container: str) -> list[str]:
    visible = _visible(names)
    accepted = {*extensions, ".zip"}
    wanted = [name for name in visible if extension_of(name) in accepted]
    if not wanted:
        raise InputError(f"{container} holds no file that ends in {', '.join(sorted(extensions))}.")
    if passed := [name for name in visible if extension_of(name) not in accepted]:
        notices.info(
            "%s: passed over %s with another extension, such as %s.",
            *(container, so_many(len(passed), "file"), passed[0]),
        )
    return wanted
