"""Copy one state into another, of either kind."""

import shutil
from collections.abc import Callable
from pathlib import Path

from cose_sparql.model.errors import InputError
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.state.base import State


def copy_versions(original: State, target: State) -> list[Version]:
    """Each version arrives whole, so a copy that was interrupted goes on where it stopped."""
    versions, present = original.stored_versions(), target.versions()
    if present and not _shares_latest(original, target):
        raise InputError(
            f"{target.title} holds another history, and is never overwritten. If a version was "
            "undone in the original, undo it there too."
        )
    missing = versions[versions.index(present[-1]) + 1 :] if present else versions
    triples = original.triple_files()

    def copy_triples(new_file: Callable[[], Path]) -> list[Path]:
        return [Path(shutil.copyfile(file, new_file())) for file in triples]

    for version in missing:
        target.append(
            version, original.content(version), copy_triples if version == versions[-1] else None
        )
    latest = versions[-1]
    if triples and not missing and not _has_same_dump(target, latest):
        # The same triples may have been read again, with other blank node labels.
        target.replace_triples(latest.fingerprint, copy_triples)
    for name in original.note_names():
        if (note := original.note(name)) != target.note(name):
            target.put_note(name, note)
    if missing and triples and not target.triple_files():
        notices.info("A state graph keeps no triples, so it recounts the next dump in full.")
    return missing


def _has_same_dump(target: State, latest: Version) -> bool:
    own = latest.fingerprint
    is_same = own and own.dump and own == target.versions()[-1].fingerprint
    return bool(is_same and target.triple_files())


def _shares_latest(original: State, target: State) -> bool:
    """After an undo, two versions may differ in nothing but their content."""
    versions, theirs = original.versions(), target.versions()[-1]
    if theirs not in versions:
        return False
    ours = versions[versions.index(theirs)]
    if ours.has_other_triples(theirs.fingerprint):
        return False
    return original.content(ours) == target.content(theirs)
