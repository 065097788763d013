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
    if present and present[-1] not in versions:
        raise InputError(f"{target.title} holds another history, and is never overwritten.")
    missing = versions[versions.index(present[-1]) + 1 :] if present else versions
    triples = original.triple_files()

    def copy_triples(new_file: Callable[[], Path]) -> list[Path]:
        return [Path(shutil.copyfile(file, new_file())) for file in triples]

    for version in missing:
        target.append(
            version, original.content(version), copy_triples if version == versions[-1] else None
        )
    for name in original.note_names():
        if (note := original.note(name)) != target.note(name):
            target.put_note(name, note)
    if missing and triples and not target.triple_files():
        notices.info("A state graph keeps no triples, so it recounts the next dump in full.")
    return missing
