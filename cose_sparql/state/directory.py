"""A state in a directory.

Files are written once, under new names. Replacing the manifest is the one step that shows them.
"""

import contextlib
import gzip
import json
import re
import uuid
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

from cose_sparql.formats.directories import locked
from cose_sparql.formats.output import INDEX, UNFINISHED, flush_to_disk, write_whole
from cose_sparql.model.errors import InputError
from cose_sparql.model.merged import Content
from cose_sparql.model.versions import Fingerprint, Version
from cose_sparql.state.base import FORMAT, KeepTriples, State
from cose_sparql.state.records import (
    Difference,
    Entry,
    Records,
    content_of,
    entry_in,
    records_digest,
    records_of,
)

MANIFEST = "cose-state.json"
_LOCK = "cose-state.lock"
_OWN_FILE = re.compile(r"(psi|note)-[0-9a-f]{32}\.json\.gz|triples-[0-9a-f]{32}\.parquet")
_DRAFT = re.compile(rf"\.[0-9a-f]{{32}}{re.escape(UNFINISHED)}")
_MOST_REPLAYED_FILES = 64


@dataclass(frozen=True)
class _Stored:
    entry: Entry
    file: str
    replay: int
    """The records to replay since the last whole Ψ, and more for each file. 0 if whole."""


@dataclass(frozen=True)
class _Manifest:
    versions: Sequence[_Stored] = ()
    triples: Sequence[tuple[str, int]] = ()
    """The base and its layers of edits, each with its CRC-32."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """The file of each."""
    earlier_triples: Sequence[tuple[str, int]] = ()
    """Those of the version before the latest, for taking the latest back."""


@dataclass
class _Counts:
    """One version's, as they were read or written."""

    source: tuple[object, ...]
    """Their digest, and the names and checksums of their files."""
    records: Records
    content: Content | None = None


class DirectoryState(State):
    keeps_triples = True
    _latest: ClassVar[_Counts] = _Counts((), {})
    """For runs that write: a process that applies one patch after another reads Ψ only once."""

    def __init__(self, path: Path) -> None:
        self.title = f"The state in {path}"
        self._path = path
        self._loaded: _Manifest | None = None
        self._last = _Counts((), {})

    @property
    def _manifest(self) -> _Manifest:
        if self._loaded is None:
            self._loaded = self._read_manifest()
        return self._loaded

    def _read_manifest(self) -> _Manifest:
        if self._path.exists() and not self._path.is_dir():
            raise InputError(f"{self._path} is a file, and a state needs a directory.")
        try:
            stored = json.loads((self._path / MANIFEST).read_bytes())
            self._check_format(stored["format"])
            manifest = _Manifest(
                [_Stored(entry_in(json.dumps(e)), f, int(n)) for e, f, n in stored["versions"]],
                [(file, checksum) for file, checksum in stored["triples"]],
                dict(stored.get("notes", {})),
                [(file, checksum) for file, checksum in stored.get("earlier_triples", ())],
            )
            if not all(map(_OWN_FILE.fullmatch, _files_of(manifest))):
                raise ValueError("it names a file that is not the state's")
        except FileNotFoundError:
            if any(_OWN_FILE.fullmatch(file.name) for file in self._path.glob("*")):
                raise self._damaged(f"{MANIFEST} is missing") from None
            return _Manifest()
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise self._damaged(f"{MANIFEST} cannot be read ({error})") from error
        return manifest

    def versions(self) -> list[Version]:
        return [stored.entry.version for stored in self._manifest.versions]

    def content(self, version: Version) -> Content:
        counts = self._counts([v.number for v in self.versions()].index(version.number))
        counts.content = counts.content or content_of(counts.records)
        return counts.content

    def _files(self, index: int) -> tuple[tuple[object, ...], dict[str, bytes]]:
        """Those to replay for a version, and what tells them from all others."""
        chain = self._manifest.versions[: index + 1]
        start = max((n for n, stored in enumerate(chain) if not stored.replay), default=0)
        files = {stored.file: self._bytes(stored.file) for stored in chain[start:]}
        return (chain[-1].entry.digest, *files, *map(zlib.crc32, files.values())), files

    def _counts(self, index: int) -> _Counts:
        source, files = self._files(index)
        if self._last.source == source:
            return self._last
        records: Records = {}
        for name, content in files.items():
            try:
                for key, figures in json.loads(gzip.decompress(content)):
                    if figures is None:
                        del records[tuple(key)]
                    else:
                        records[tuple(key)] = tuple(figures)
            except (ValueError, KeyError, TypeError, EOFError, zlib.error, gzip.BadGzipFile):
                raise self._damaged(f"{name} cannot be read") from None
        entry = self._manifest.versions[index].entry
        if records_digest(records) != entry.digest:
            raise self._miscounted(entry.version)
        self._last = _Counts(source, records)
        return self._last

    def _bytes(self, file: str) -> bytes:
        try:
            return (self._path / file).read_bytes()
        except FileNotFoundError:
            raise self._damaged(f"{file} is missing") from None

    def triple_files(self) -> list[Path]:
        for file, checksum in self._manifest.triples:
            if not (self._path / file).exists() or _crc(self._path / file) != checksum:
                raise InputError(
                    f"{self.title} is damaged: {file} is missing or altered. `cose extract` of "
                    "the latest dump into this state stores the triples anew."
                )
        return [self._path / file for file, _ in self._manifest.triples]

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        self._read_manifest()  # What is no state of this release is left untouched.
        created = not self._path.exists()
        with locked(self._path, _LOCK, self._in_use):
            self._loaded, self._last = self._read_manifest(), DirectoryState._latest
            try:
                yield
            finally:
                with contextlib.suppress(OSError, InputError):
                    self._clean_up(created)

    def _clean_up(self, created: bool) -> None:
        # Read again: a run may have been interrupted just after it replaced the manifest.
        manifest = self._read_manifest()
        wanted, indexed = _files_of(manifest), dict(manifest.triples)
        for file in self._path.iterdir():
            is_own = _OWN_FILE.fullmatch(file.name) or _DRAFT.fullmatch(file.name)
            is_index = file.suffix == INDEX and _OWN_FILE.fullmatch(file.stem)
            if (is_own and file.name not in wanted) or (is_index and file.stem not in indexed):
                file.unlink()
        if not manifest.versions:
            (self._path / MANIFEST).unlink(missing_ok=True)
            (self._path / _LOCK).unlink(missing_ok=True)
            if created:
                self._path.rmdir()

    def append(self, version: Version, content: Content, keep_triples: KeepTriples | None) -> None:
        earlier, records = self._manifest.versions, records_of(content)
        old = self._counts(len(earlier) - 1).records if earlier else {}
        change = Difference(old, earlier[-1].entry.digest if earlier else None, records)
        changed: dict[Any, Any] = dict.fromkeys(change.gone) | change.fresh
        # Ψ is written whole again before replaying takes longer than reading it.
        per_file = 1 + len(records) // _MOST_REPLAYED_FILES
        replay = earlier[-1].replay + len(changed) + per_file if earlier else 0
        if replay > len(records):
            changed, replay = records, 0
        if not earlier:
            # Files without a manifest can then only mean damage, never a first run that died.
            self._commit(_Manifest())
        entry = Entry(version, change.digest, change.kinds)
        stored = _Stored(entry, self._write_psi(changed), replay)
        triples = self._write_triples(keep_triples) if keep_triples else ()
        before = self._manifest
        self._commit(_Manifest([*earlier, stored], triples, before.notes, before.triples))
        with contextlib.suppress(OSError):
            self._last = _Counts(self._files(len(earlier))[0], records, content)
            DirectoryState._latest = self._last

    def replace_triples(self, fingerprint: Fingerprint | None, keep_triples: KeepTriples) -> None:
        *earlier, latest = self._manifest.versions
        triples, version = self._write_triples(keep_triples), latest.entry.version
        if (triples, fingerprint) != (self._manifest.triples, version.fingerprint):
            entry = replace(latest.entry, version=replace(version, fingerprint=fingerprint))
            versions = [*earlier, replace(latest, entry=entry)]
            self._commit(replace(self._manifest, versions=versions, triples=triples))

    def drop_latest(self) -> None:
        before = self._manifest
        self._commit(_Manifest(before.versions[:-1], before.earlier_triples, before.notes))

    def prune(self, keep: int) -> None:
        versions = self._manifest.versions
        if (first := len(versions) - keep) > 0:
            whole = _Stored(versions[first].entry, self._write_psi(self._counts(first).records), 0)
            pruned = replace(self._manifest, versions=[whole, *versions[first + 1 :]])
            self._commit(replace(pruned, earlier_triples=()) if keep == 1 else pruned)

    def note_names(self) -> list[str]:
        return sorted(self._manifest.notes)

    def _read_note(self, name: str) -> bytes | None:
        file = self._manifest.notes.get(name)
        return None if file is None else self._bytes(file)

    def _write_note(self, name: str, content: bytes) -> None:
        notes = {**self._manifest.notes, name: self._write_file("note", content)}
        self._commit(replace(self._manifest, notes=notes))

    def _write_psi(self, records: dict[Any, Any]) -> str:
        return self._write_file("psi", gzip.compress(json.dumps(list(records.items())).encode(), 1))

    def _write_file(self, kind: str, content: bytes) -> str:
        file = self._path / f"{kind}-{uuid.uuid4().hex}.json.gz"
        file.write_bytes(content)
        flush_to_disk(file)
        return file.name

    def _write_triples(self, keep_triples: KeepTriples) -> list[tuple[str, int]]:
        checksums = dict(self._manifest.triples)
        files = keep_triples(lambda: self._path / f"triples-{uuid.uuid4().hex}.parquet")
        for file in files:
            if file.name not in checksums:
                flush_to_disk(file)
                checksums[file.name] = _crc(file)
        return [(file.name, checksums[file.name]) for file in files]

    def _commit(self, manifest: _Manifest) -> None:
        versions = (f'[{s.entry.text}, "{s.file}", {s.replay}]' for s in manifest.versions)
        triples = {"triples": manifest.triples, "earlier_triples": manifest.earlier_triples}
        head = json.dumps({"format": FORMAT, **triples, "notes": manifest.notes})
        text = head[:-1] + ', "versions": [\n' + ",\n".join(versions) + "\n]}\n"
        write_whole(self._path / MANIFEST, text.encode())
        self._loaded = manifest


def is_state_file(path: Path) -> bool:
    return path.name in (MANIFEST, _LOCK) or bool(_OWN_FILE.fullmatch(path.name))


def _files_of(manifest: _Manifest) -> set[str]:
    counts = (stored.file for stored in manifest.versions)
    triples = (file for file, _ in (*manifest.triples, *manifest.earlier_triples))
    return {*counts, *triples, *manifest.notes.values()}


def _crc(file: Path) -> int:
    checksum = 0
    with file.open("rb") as stream:
        while block := stream.read(2**22):
            checksum = zlib.crc32(block, checksum)
    return checksum
