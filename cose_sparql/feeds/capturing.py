"""Store what a capture found, and hand its changes over without losing or repeating any.

The changes wait in the state's directory from before the state moves on until they are delivered.
"""

import gzip
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from cose_sparql.feeds import keeping
from cose_sparql.feeds.change_file import WRITERS, quads_of
from cose_sparql.feeds.detecting import Change
from cose_sparql.feeds.engines import Engine
from cose_sparql.feeds.literals import is_well_formed
from cose_sparql.formats.directories import locked
from cose_sparql.formats.output import write_all, write_whole
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import KINDS, digest
from cose_sparql.model.terms import is_literal
from cose_sparql.model.wording import printable, so_many
from cose_sparql.progress import notices

_MEMORY = "cose-capture.json.gz"
_WAITING = "cose-capture-{}.waiting"
_ADVICE = "Restore it from a backup, or capture into a new state and a new stream."


@dataclass(frozen=True)
class Outlet:
    """Where changes go: to a file, to a stream, to the caller, or numbered into a directory."""

    target: Path | IO[bytes] | None
    is_directory: bool
    format: str

    def numbered(self, run: int, format: str) -> Path | None:
        if self.is_directory and isinstance(self.target, Path):
            return self.target / f"{run:06}{WRITERS[format][1]}"
        return None

    def deliver(self, content: bytes, run: int, format: str) -> Path | None:
        if not isinstance(self.target, Path):
            if self.target:
                write_all(self.target, printable(content.decode()).encode())
            return None
        file = self.numbered(run, format) or self.target
        write_whole(file, gzip.compress(content, mtime=0) if file.suffix == ".gz" else content)
        return file


@dataclass
class Captured:
    counts: Counter[str] = field(default_factory=Counter)
    files: list[Path] = field(default_factory=list)
    text: str = ""


def capture(engine: Engine, directory: Path, outlet: Outlet, allow_empty: bool) -> Captured:
    with locked(directory, "cose-capture.lock"):
        stored = keeping.load(directory / _MEMORY, _ADVICE) or {"run": 0, "memory": {}}
        captured = Captured()
        if _deliver_waiting(directory, stored, outlet, captured) and not outlet.is_directory:
            notices.warning(
                "These are the changes of a run that was interrupted. Run again for later ones."
            )
            return captured
        run = stored["run"] + 1
        _check_free(outlet, run)
        changes = engine.changes(stored["memory"], allow_empty)
        _report_ill_formed(changes)
        members = {(change.kind, change.subject) for change in changes if change.kind}
        text = WRITERS[outlet.format][0](quads_of(changes, engine.targets, run))
        # What maps without a change function say is news only when it differs.
        fixed = digest(sorted(quad for one in changes if not one.kind for quad in one.quads))
        if members or fixed != stored.get("fixed", digest([])):
            counts = {kind: sum(kind == found for found, _ in members) for kind in KINDS}
            stored |= {"run": run, "counts": counts, "format": outlet.format, "fixed": fixed}
            write_whole(directory / _WAITING.format(run), text.encode())
        else:
            (directory / _WAITING.format(run)).unlink(missing_ok=True)
        keeping.save(directory / _MEMORY, stored)
        if not (_deliver_waiting(directory, stored, outlet, captured) or outlet.is_directory):
            captured.text = text
            captured.files += filter(None, [outlet.deliver(text.encode(), run, outlet.format)])
        return captured


def _deliver_waiting(directory: Path, stored: Any, outlet: Outlet, captured: Captured) -> bool:
    waiting = directory / _WAITING.format(stored["run"])
    if not waiting.exists():
        return False
    content = waiting.read_bytes()
    captured.files += filter(None, [outlet.deliver(content, stored["run"], stored["format"])])
    captured.counts.update(stored["counts"])
    captured.text = content.decode()
    waiting.unlink()
    return True


def _check_free(outlet: Outlet, run: int) -> None:
    for file in filter(None, (outlet.numbered(run, format) for format in WRITERS)):
        if file.exists():
            raise InputError(
                f"{file} exists, and this state has not written it. A directory of change files "
                "belongs to one --state."
            )


def _report_ill_formed(changes: Collection[Change]) -> None:
    values = {o for change in changes for _, _, o, _ in change.quads if o[-1] == ">"}
    if bad := [v for v in values if is_literal(v) and not is_well_formed(v)]:
        notices.warning(
            "Found %s unfit for the datatype, such as %s.", so_many(len(bad), "value"), min(bad)
        )
