"""Put change files in the order in which they apply."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path, PurePath

from cose_sparql.formats import patch
from cose_sparql.formats.finding import find_files, names_in
from cose_sparql.formats.recognition import extension_of
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.model.ordering import natural_order
from cose_sparql.progress import notices

EXTENSIONS = (*BY_EXTENSION, *patch.EXTENSIONS, ".added", ".removed")
NAMING_ADVICE = (
    "Name it like 000001.added.nt or 000001.removed.nt, or pass it with --added or --removed."
)

_HALF = re.compile(r"(?i)(?:^|[._\-])(added|removed)(?=\.|$)")


@dataclass(frozen=True)
class Changeset:
    """One step of a log: a patch, or triples to remove and then triples to add."""

    removed: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    patches: tuple[str, ...] = ()
    means_counted_graph: bool = False
    """Whether lines without a graph are known to be about the one graph that is counted."""


def find_changesets(
    paths: Sequence[str], added: Sequence[str], removed: Sequence[str]
) -> list[Changeset]:
    if paths and (added or removed):
        raise InputError("Give either --changes, or --added and --removed, but not both.")
    if not paths:
        gone, come = (tuple(find_files(half, BY_EXTENSION)) for half in (removed, added))
        return [Changeset(gone, come)]
    steps: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for file in files_in_order(paths, EXTENSIONS):
        step, role = _step_and_role(file)
        steps[step][role].append(file)
    for directory in filter(os.path.isdir, paths):
        if gap := first_gap(step for step in steps if Path(step).parent == Path(directory)):
            notices.warning("%s has no change file number %d. Is one missing?", directory, gap)
    return [
        Changeset(tuple(step["removed"]), tuple(step["added"]), tuple(step["patch"]))
        for step in steps.values()
    ]


def files_in_order(paths: Sequence[str], extensions: Collection[str]) -> list[str]:
    """Paths apply in the order given, and the files of a directory in that of their numbers."""
    return [f for path in paths for f in sorted(find_files([path], extensions), key=natural_order)]


def first_gap(files: Iterable[str]) -> int | None:
    """Among the files that a counter of six digits names."""
    names = (re.fullmatch(r"([0-9]{6})(\..*)?", PurePath(file).name) for file in files)
    numbers = sorted({int(name[1]) for name in names if name})
    return next((one + 1 for one, after in pairwise(numbers) if after > one + 1), None)


def are_pages(paths: Sequence[str]) -> bool:
    """Whether these hold RDF, and no name says that it is added or removed."""

    def is_page(name: str) -> bool:
        return extension_of(name) in BY_EXTENSION and not _HALF.search(PurePath(name).name)

    names = [name for path in paths for name in names_in(path) if extension_of(name) in EXTENSIONS]
    return bool(names) and all(map(is_page, names))


def _step_and_role(file: str) -> tuple[str, str]:
    path = PurePath(file)
    halves = list(_HALF.finditer(path.name))
    if halves and extension_of(file) not in patch.EXTENSIONS:
        return f"{path.parent}/{path.name[: halves[-1].start()]}", halves[-1][1].lower()
    if extension_of(file) in BY_EXTENSION:
        raise InputError(f"{file} does not say whether it adds or removes. {NAMING_ADVICE}")
    return file, "patch"
