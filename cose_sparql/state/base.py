"""The interface that both kinds of state share."""

import gzip
import json
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.merged import Content
from cose_sparql.model.plain import from_plain, to_plain
from cose_sparql.model.versions import Fingerprint, Version

FORMAT = 2
"""Format 2 only adds to format 1, so that is read as it is, and marked anew when it is written."""
T = TypeVar("T")

KeepTriples = Callable[[Callable[[], Path]], Sequence[Path]]
"""Given a maker of new file names, writes the triples and lists all files that hold them."""


class State(ABC):
    title: str
    """For messages."""
    keeps_triples = False
    """Whether this kind of state keeps the triples of a dump."""

    @abstractmethod
    def versions(self) -> list[Version]:
        """Oldest first. Empty if nothing is stored yet."""

    @abstractmethod
    def content(self, version: Version) -> Content: ...

    @abstractmethod
    def writing(self) -> AbstractContextManager[None]:
        """Surrounds a run that may write, from before it reads."""

    @abstractmethod
    def append(self, version: Version, content: Content, keep_triples: KeepTriples | None) -> None:
        """Store a version, whole or not at all."""

    @abstractmethod
    def prune(self, keep: int) -> None:
        """Forget all but the latest versions."""

    @abstractmethod
    def drop_latest(self) -> None:
        """Take the latest version back, whole or not at all. There must be one before it."""

    @abstractmethod
    def note_names(self) -> list[str]: ...

    @abstractmethod
    def _read_note(self, name: str) -> bytes | None: ...

    @abstractmethod
    def _write_note(self, name: str, content: bytes) -> None: ...

    def note(self, name: str) -> Any:
        """A JSON document that stands beside the versions, such as an audit's baseline, or None."""
        content = self._read_note(name)
        try:
            return None if content is None else json.loads(gzip.decompress(content))
        except (ValueError, EOFError, zlib.error, gzip.BadGzipFile):
            raise self._damaged(f"its note {name!r} cannot be read") from None

    def put_note(self, name: str, document: object) -> None:
        """Replace it, whole or not at all. The state must hold a version."""
        self._write_note(name, gzip.compress(json.dumps(document).encode(), 3, mtime=0))

    def read(self, name: str, kind: type[T]) -> T | None:
        """A note that `write` made of a dataclass."""
        if (note := self.note(name)) is None:
            return None
        try:
            self._check_format(note.pop("format"))
            return from_plain(kind, note)
        except (KeyError, TypeError, AttributeError):
            raise self._damaged(f"its note {name!r} cannot be read") from None

    def write(self, name: str, value: object) -> None:
        self.put_note(name, None if value is None else {"format": FORMAT, **to_plain(value)})

    def triple_files(self) -> list[Path]:
        """Those of the latest version, if it was a dump and this kind of state keeps them."""
        return []

    def replace_triples(  # noqa: B027
        self, fingerprint: Fingerprint | None, keep_triples: KeepTriples
    ) -> None:
        """Keep the latest version's triples as a new dump has them, with its blank node labels."""

    def stored_versions(self) -> list[Version]:
        if not (versions := self.versions()):
            raise InputError(
                f"{self.title} holds no version. Check its name, or start it with `cose extract` "
                "or `cose audit`."
            )
        return versions

    def _check_format(self, stored: object) -> None:
        if stored in range(1, FORMAT + 1):
            return
        if isinstance(stored, int) and stored > FORMAT:
            raise InputError(
                f"{self.title} has format {stored}, and this release reads up to {FORMAT}. "
                "Upgrade cose-sparql."
            )
        raise self._damaged("its format is unknown")

    def _damaged(self, problem: object) -> InputError:
        return InputError(
            f"{self.title} is damaged: {problem}. Restore it from a backup, or extract into a "
            "new state."
        )

    def _miscounted(self, version: Version) -> InputError:
        return self._damaged(f"the counts of version {version.label} do not match their checksum")

    def _in_use(self) -> MeasurementError:
        return MeasurementError(
            f"{self.title} was taken by another run at the same time. This run stored nothing."
        )
