"""Put change files in the order in which they apply."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from cose_sparql.formats import patch
from cose_sparql.formats.documents import extension_of, find_files
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.model.ordering import natural_order

EXTENSIONS = (*BY_EXTENSION, *patch.EXTENSIONS, ".added", ".removed")

_HALF = re.compile(r"(?i)(?:^|[._\-])(added|removed)(?=\.|$)")


@dataclass(frozen=True)
class Changeset:
    """One step of a log: a patch, or triples to remove and then triples to add."""

    removed: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    patches: tuple[str, ...] = ()


def find_changesets(
    paths: Sequence[str], added: Sequence[str], removed: Sequence[str]
) -> list[Changeset]:
    if paths and (added or removed):
        raise InputError("Give either --changes, or --added and --removed, but not both.")
    if not paths:
        gone, come = (tuple(find_files(half, BY_EXTENSION)) for half in (removed, added))
        return [Changeset(gone, come)]
    # Paths apply in the order given, and the files of a directory in the order of their numbers.
    steps: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for file in sorted(find_files([path], EXTENSIONS), key=natural_order):
            step, role = _step_and_role(file)
            steps[step][role].append(file)
    return [
        Changeset(tuple(step["removed"]), tuple(step["added"]), tuple(step["patch"]))
        for step in steps.values()
    ]


def _step_and_role(file: str) -> tuple[str, str]:
    path = PurePath(file)
    halves = list(_HALF.finditer(path.name))
    if halves and extension_of(file) not in patch.EXTENSIONS:
        return f"{path.parent}/{path.name[: halves[-1].start()]}", halves[-1][1].lower()
    if extension_of(file) in BY_EXTENSION:
        raise InputError(
            f"{file} does not say whether it adds or removes. Name it like 000001.added.nt or "
            "000001.removed.nt, or pass it with --added or --removed."
        )
    return file, "patch"
