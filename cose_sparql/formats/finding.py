"""Find the files that a user's paths stand for."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePath

from cose_sparql.formats.compression import BLOCK_BYTES
from cose_sparql.formats.recognition import advice_by_name, is_wanted
from cose_sparql.model.errors import InputError
from cose_sparql.model.urls import is_remote, public_name, without_secrets
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

STANDARD_INPUT = "-"
_BESIDE_LOGS = {"source.cfg", "lastPublishedFile.txt", "lastDownloadDate.dat"}
"""What RDF Delta and DBpedia Live keep beside their change files."""
_NAMED_IN_WARNING = 3


def find_files(paths: Sequence[str], extensions: Collection[str]) -> list[str]:
    """The named files, and those below the named directories that `is_wanted` picks."""
    found: dict[str, str] = {}
    for path in paths:
        if is_remote(path):
            raise InputError(
                f"{public_name(path)} is not a file on this machine. Download it first."
            )
        if path != STANDARD_INPUT and not Path(path).exists():
            is_address = re.match(r"(localhost|[\w-]+(\.[\w-]+)+)(:[0-9]+)?/", path)
            hint = " An endpoint's URL starts with http:// or https://." if is_address else ""
            raise InputError(f"{without_secrets(path)}: no such file or directory.{hint}")
        files = [path]
        if path != STANDARD_INPUT and Path(path).is_dir():
            names = wanted_among(_walk(path), extensions, path, partial(content_of, path))
            files = [str(Path(path, name)) for name in names]
        for file in files:
            # A file that is named twice must not bring its blank nodes twice.
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def names_in(path: str) -> list[str]:
    """The visible files below a directory, or else the path itself."""
    return sorted(filter(is_visible, _walk(path))) if Path(path).is_dir() else [path]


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


def content_of(directory: str, name: str) -> Iterator[bytes]:
    """Nothing for a pipe or a device, which looking at would use up."""
    file = Path(directory, name)
    try:
        if file.is_file():
            with file.open("rb") as stream:
                yield from iter(partial(stream.read, BLOCK_BYTES), b"")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from error


def is_visible(name: str) -> bool:
    hidden = (part.startswith((".", "__MACOSX")) and part != ".." for part in PurePath(name).parts)
    return not any(hidden)


def wanted_among(
    names: list[str],
    extensions: Collection[str],
    directory: str,
    content: Callable[[str], Iterator[bytes]],
) -> list[str]:
    wanted, passed = [], []
    for name in sorted(filter(is_visible, names)):
        if is_wanted(name, extensions, partial(content, name)):
            wanted.append(name)
        elif PurePath(name).name not in _BESIDE_LOGS:
            passed.append(name)
    if not wanted:
        raise nothing_to_read(directory, extensions, passed)
    warn_of_passed(directory, passed)
    return wanted


def nothing_to_read(container: str, extensions: Collection[str], passed: list[str]) -> InputError:
    endings = ", ".join(sorted(extensions))
    return InputError(f"{container} holds no file that ends in {endings}.{_advice(passed)}")


def warn_of_passed(container: str, passed: list[str]) -> None:
    if passed:
        named = ", ".join(passed[:_NAMED_IN_WARNING])
        if len(passed) > _NAMED_IN_WARNING:
            named += " and others"
        count = so_many(len(passed), "file")
        notices.warning(
            "%s: passed over %s of another kind: %s.%s", container, count, named, _advice(passed)
        )


def _advice(passed: list[str]) -> str:
    return next((f" {advice}" for advice in map(advice_by_name, passed) if advice), "")
