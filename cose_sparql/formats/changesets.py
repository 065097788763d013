"""Put change files in the order in which they apply."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path, PurePath

from cose_sparql.formats import patch
from cose_sparql.formats.finding import find_files, names_in
from cose_sparql.formats.nquads import Faults, is_statement, parse_lines
from cose_sparql.formats.recognition import DELTA_PATCH, extension_of
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.model.ordering import natural_order
from cose_sparql.model.terms import Term
from cose_sparql.progress import notices

EXTENSIONS = (*BY_EXTENSION, *patch.EXTENSIONS, ".added", ".removed")
NAMING_ADVICE = (
    "Name it like 000001.added.nt or 000001.removed.nt, or pass it with --added or --removed."
)

_HALF = re.compile(r"(?i)(?:^|[._\-])(added|removed)(?=\.|$)")
_LIVE_PART = re.compile(r"(?<=^[0-9]{6})\.(clear|reinserted)(?=\.|$)")
"""The two further files of a changeset of DBpedia Live."""
_FIRST_IRI = re.compile(r"[ \t]*(<[^<>\s]*>)")


@dataclass(frozen=True)
class Changeset:
    """One step of a log: a patch, or subjects to clear, triples to remove and triples to add."""

    removed: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    patches: tuple[str, ...] = ()
    cleared: tuple[str, ...] = ()
    means_counted_graph: bool = False
    """Whether lines without a graph are known to be about the one graph that is counted."""

    @property
    def first_file(self) -> str:
        return (*self.patches, *self.added, *self.removed, *self.cleared)[0]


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
        _check_folders(directory, [step for step in steps if Path(step).is_relative_to(directory)])
    return [
        Changeset(
            removed=tuple(step["removed"]),
            added=(*step["added"], *step["reinserted"]),
            patches=tuple(step["patch"]),
            cleared=tuple(step["clear"]),
        )
        for step in steps.values()
    ]


def _check_folders(directory: str, steps: Sequence[str]) -> None:
    """Each folder has a counter of its own."""
    folders = defaultdict(list)
    for step in steps:
        folders[Path(step).parent].append(step)
    logs = [folder for folder in folders if (folder / "source.cfg").is_file()]
    if len(logs) > 1:
        raise InputError(
            f"{directory} holds the patch logs of several datasets. Name one, such as {logs[0]}."
        )
    for folder, own in folders.items():
        if gap := first_gap(own):
            notices.warning("%s has no change file number %d. Is one missing?", folder, gap)


def files_in_order(paths: Sequence[str], extensions: Collection[str]) -> list[str]:
    """Paths apply in the order given, and the files of a directory in that of their numbers."""
    return [f for path in paths for f in sorted(find_files([path], extensions), key=natural_order)]


def first_gap(files: Iterable[str]) -> int | None:
    """Among the files that a counter of six digits names, or that of RDF Delta."""
    stems = (PurePath(file).name.partition(".")[0] for file in files)
    names = (re.fullmatch("([0-9]{6})", stem) or DELTA_PATCH.fullmatch(stem) for stem in stems)
    numbers = sorted({int(name[1]) for name in names if name})
    return next((one + 1 for one, after in pairwise(numbers) if after > one + 1), None)


def are_pages(paths: Sequence[str]) -> bool:
    """Whether these hold RDF, and no name says that it is added or removed."""

    def is_change_file(name: str) -> bool:
        return extension_of(name) in EXTENSIONS or bool(DELTA_PATCH.match(PurePath(name).name))

    def is_page(name: str) -> bool:
        return extension_of(name) in BY_EXTENSION and not _role_in(PurePath(name).name)

    names = [name for path in paths for name in names_in(path) if is_change_file(name)]
    return bool(names) and all(map(is_page, names))


def cleared_subjects(lines: Iterable[tuple[int, str]], faults: Faults) -> Iterator[Term]:
    """Only the first term of a line counts in such a file. The others are placeholders."""
    for number, line in lines:
        if is_statement(line):
            first = _FIRST_IRI.match(line)
            parsed = next(parse_lines([f"{first[1]} " * 3 + "."], None)) if first else ()
            if len(parsed) == 4:
                yield parsed[0]
            else:
                faults.report(number, "the line does not start with the IRI of a resource")


def _role_in(name: str) -> re.Match[str] | None:
    halves = list(_HALF.finditer(name))
    return halves[-1] if halves else _LIVE_PART.search(name)


def _step_and_role(file: str) -> tuple[str, str]:
    path = PurePath(file)
    role = _role_in(path.name)
    if role and extension_of(file) not in patch.EXTENSIONS:
        return f"{path.parent}/{path.name[: role.start()]}", role[1].lower()
    if extension_of(file) in BY_EXTENSION:
        raise InputError(f"{file} does not say whether it adds or removes. {NAMING_ADVICE}")
    return file, "patch"
