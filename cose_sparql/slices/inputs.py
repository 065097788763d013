"""Find a dump's files, and divide the reading of them among tasks."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, cast

from cose_sparql.formats.compression import BLOCK_BYTES, codec_of
from cose_sparql.formats.documents import Document, documents_in, rereadable
from cose_sparql.formats.finding import STANDARD_INPUT, find_files, wanted_among
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import MAX_LINE_BYTES, Reading
from cose_sparql.formats.recognition import is_tar, is_zip
from cose_sparql.formats.syntaxes import BY_EXTENSION, LINES, syntax_of
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.urls import is_remote, public_name
from cose_sparql.slices.locations import file_system, reaching
from cose_sparql.sources.files.quads import refuse_patch

_USUAL_LINE_BYTES = 2**14
_EVERYWHERE = " Each worker must find it at the same path."


@dataclass(frozen=True)
class Portion:
    """A file, or the whole lines in a range of it."""

    name: str
    number: int
    """The file's, from 1."""
    iri: str
    system: Any = field(repr=False)
    """None for a pipe."""
    path: str = field(repr=False)
    size: int
    """Of the whole file."""
    start: int
    end: int
    is_one_of_several: bool = False

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        if self.system is None:
            with rereadable(self.path) as stream:
                yield stream
            return
        with reaching(self.name, _EVERYWHERE):
            stream = self.system.open(self.path, "rb")
            size = stream.seek(0, os.SEEK_END)
        with stream:
            if size != self.size:
                raise MeasurementError(f"{self.name} has changed, or differs between machines.")
            yield cast(IO[bytes], _Window(stream, self))

    def documents(self, advance: Callable[[int], object] = int) -> Iterator[Document]:
        # A worker has another working directory, and a URL has none.
        assumed = Path(self.name).resolve().as_uri()
        with self._opened() as stream:
            found = documents_in(self.name, stream, BY_EXTENSION, advance, self.is_one_of_several)
            for document in found:
                refuse_patch(document)
                yield replace(document, iri=self.iri + document.iri.removeprefix(assumed))

    def lines_before(self) -> int:
        with replace(self, start=0, end=self.start)._opened() as stream:
            return sum(block.count(b"\n") for block in iter(lambda: stream.read(BLOCK_BYTES), b""))

    def divided(self, size: int, reading: Reading) -> list["Portion"]:
        if self.size <= size or not self._has_plain_lines(reading):
            return [self]
        starts = [0]
        with self._opened() as stream:
            while starts[-1] + size < self.size:
                position = stream.seek(starts[-1] + size)
                rest = stream.read(_USUAL_LINE_BYTES).find(b"\n") + 1
                if not rest:  # If this finds no end either, the reader will report the line.
                    stream.seek(position)
                    rest = stream.read(MAX_LINE_BYTES + 1).find(b"\n") + 1
                if not rest or position + rest == self.size:
                    break
                starts.append(position + rest)
        ranges = zip(starts, [*starts[1:], self.size], strict=True)
        return [replace(self, start=start, end=end) for start, end in ranges]

    def _has_plain_lines(self, reading: Reading) -> bool:
        """Only N-Triples and N-Quads in UTF-8, not compressed, can be read from the middle."""
        with self._opened() as stream:
            start = stream.read(4096)
        raw = start.rpartition(b"\n")[0]
        if codec_of(start) or is_zip(start) or is_tar(start) or not raw:
            return False
        for document in self.documents():
            head = next(as_utf8(document.blocks(), self.name, reading.encoding), b"")
            syntax = syntax_of(head, document.extension, Faults(self.name, reading))
            return syntax == LINES and head.startswith(raw)
        return False


class _Window(io.RawIOBase):
    """A portion as a file. A store that fails must not pass for a damaged archive."""

    def __init__(self, stream: IO[bytes], portion: Portion) -> None:
        self._stream = stream
        self._portion = portion
        self._position = 0

    def seekable(self) -> bool:
        return True

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self._portion.end - self._portion.start)[whence]
        if position < 0:
            raise OSError("a position before the start")
        self._position = position
        return position

    def read(self, size: int | None = -1, /) -> bytes:
        start = self._portion.start + self._position
        left = max(0, self._portion.end - start)
        wanted = left if size is None or size < 0 else min(size, left)
        with reaching(self._portion.name):
            self._stream.seek(start)
            data = self._stream.read(wanted)
        if len(data) < wanted:
            raise MeasurementError(f"{self._portion.name} ended early. Has it changed?")
        self._position += wanted
        return data


def find_portions(paths: Sequence[str]) -> list[Portion]:
    """One for each file."""
    local = find_files([path for path in paths if not is_remote(path)], BY_EXTENSION)
    found = [*map(_local, local), *(one for url in paths if is_remote(url) for one in _remote(url))]
    # A file that is named twice must not bring its blank nodes twice.
    distinct = {portion.iri: portion for portion in found}
    return [
        replace(portion, number=number, is_one_of_several=len(distinct) > 1)
        for number, portion in enumerate(distinct.values(), 1)
    ]


def _local(name: str) -> Portion:
    path = Path(name).resolve()
    if name == STANDARD_INPUT or not path.is_file():
        return Portion(name, 0, path.as_uri(), None, name, 0, 0, 0)
    with rereadable(name) as stream:
        size = stream.seek(0, os.SEEK_END)
    return Portion(name, 0, path.as_uri(), *file_system(str(path)), size, 0, size)


def _remote(url: str) -> Iterator[Portion]:
    (system, path), name = file_system(url), public_name(url).rstrip("/")
    with reaching(name):
        try:
            about = system.info(path)
        except FileNotFoundError:
            raise InputError(f"{name}: no such file or directory.") from None
        files = {name: (path, about["size"])}
        if about["type"] == "directory":
            below = {
                file.removeprefix(path.rstrip("/") + "/"): (file, details["size"])
                for file, details in system.find(path, detail=True).items()
            }

            def content(one: str) -> Iterator[bytes]:
                with system.open(below[one][0], "rb") as stream:
                    yield from iter(lambda: stream.read(BLOCK_BYTES), b"")

            wanted = wanted_among([*below], BY_EXTENSION, name, content)
            files = {f"{name}/{one}": below[one] for one in wanted}
    for shown, (file, size) in files.items():
        yield Portion(shown, 0, shown.rpartition("::")[2], system, file, size, 0, size)


def share_out(files: Sequence[Portion], task_bytes: int, reading: Reading) -> list[list[Portion]]:
    """For each task, about the same number of bytes."""
    tasks: list[list[Portion]] = []
    size = task_bytes
    for file in files:
        for portion in file.divided(task_bytes, reading):
            # Compressed RDF takes some ten times as long for a byte.
            if size >= task_bytes / 10:
                tasks.append([])
                size = 0
            tasks[-1].append(portion)
            size += portion.end - portion.start
    return tasks
