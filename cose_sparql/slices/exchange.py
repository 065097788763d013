"""How tasks hand rows to each other: through files in a directory that all of them reach.

Each attempt at a task writes files with new names, and only those that its result lists are read.
So an attempt that died, or ran twice, adds nothing.
"""

import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cose_sparql.model.errors import InputError, MeasurementError
from cose_sparql.model.urls import is_remote, public_name
from cose_sparql.progress import notices
from cose_sparql.scratch import scratch_directory, scratch_path
from cose_sparql.slices.locations import file_system, reaching
from cose_sparql.sources.files.database import Database, exact_path, sql_text
from cose_sparql.sources.files.quads import FILE_MARK

_SHARED = " On a cluster, --scratch must name a directory that all workers share."
_AT_ONCE = 32
"""An object store takes long to answer, but answers many requests at a time."""


class Parcel(NamedTuple):
    """Rows for one slice: a Parquet file within a larger file, as small files are slow to store."""

    slice: int
    file: str
    start: int
    end: int


@dataclass(frozen=True)
class Exchange:
    slices: int
    database: Callable[[], AbstractContextManager[Database]]
    """Opens one for a task."""
    name: str
    system: Any = field(repr=False)
    folder: str = field(repr=False)

    def home(self, column: str) -> str:
        """SQL for the slice that holds what is said about a node, whether marked or not."""
        label = f"CASE WHEN starts_with({column}, '_') THEN split_part({column}, '{FILE_MARK}', 1)"
        return f"(hash({label} ELSE {column} END) % {self.slices})::INTEGER"

    def send(self, db: Database, select: str) -> list[Parcel]:
        """Each row goes to the slice in its column `slice`."""
        parts, name = db.new_path(), uuid.uuid4().hex
        options = "FORMAT parquet, COMPRESSION lz4, WRITE_BLOOM_FILTER false, PARTITION_BY (slice)"
        db.rows(f"COPY ({select}) TO {sql_text(parts)} ({options})")
        parcels: list[Parcel] = []
        if files := sorted(parts.glob("*/*.parquet")):
            with self._reaching(), self.system.open(f"{self.folder}/{name}", "wb") as out:
                for file in files:
                    start, number = out.tell(), int(file.parent.name.removeprefix("slice="))
                    with file.open("rb") as stream:
                        shutil.copyfileobj(stream, out)
                    parcels.append(Parcel(number, name, start, out.tell()))
            shutil.rmtree(parts)
        return parcels

    def receive(self, db: Database, parcels: Sequence[Parcel], *columns: str) -> str:
        """A relation of the rows."""
        if not parcels:
            return f"(SELECT {', '.join(f'{sql_text(c)} AS {c}' for c in columns)} LIMIT 0)"
        folder = db.new_path()
        folder.mkdir()
        for number, content in enumerate(self._fetched(parcels)):
            (folder / str(number)).write_bytes(content)
        files = f"read_parquet({exact_path(folder)} || '/*', hive_partitioning = false)"
        return f"(SELECT {', '.join(columns)} FROM {files})"

    def _fetched(self, parcels: Sequence[Parcel]) -> Iterator[bytes]:
        for first in range(0, len(parcels), _AT_ONCE):
            _, files, starts, ends = map(list, zip(*parcels[first : first + _AT_ONCE], strict=True))
            with self._reaching():
                paths = [f"{self.folder}/{file}" for file in files]
                contents = self.system.cat_ranges(paths, starts, ends)
                for error in (one for one in contents if isinstance(one, BaseException)):
                    raise error
            for content, start, end in zip(contents, starts, ends, strict=True):
                if len(content) != end - start:
                    raise MeasurementError(
                        f"A file in the scratch directory {self.name} is cut off."
                    )
                yield content

    def by_slice(self, sent: Iterable[Iterable[Parcel]]) -> list[list[Parcel]]:
        sorted_out: list[list[Parcel]] = [[] for _ in range(self.slices)]
        for parcels in sent:
            for parcel in parcels:
                sorted_out[parcel.slice].append(parcel)
        return sorted_out

    def _reaching(self) -> AbstractContextManager[None]:
        return reaching(f"the scratch directory {self.name}", _SHARED)


@contextmanager
def open_exchange(
    scratch: str | None, slices: int, database: Callable[[], AbstractContextManager[Database]]
) -> Iterator[Exchange]:
    place = scratch or tempfile.gettempdir()
    (system, parent), name = file_system(place), public_name(place)
    # An object store has no empty directories, but a mistyped bucket must not be created.
    needed = re.sub(r"(?<=[^/])/.*", "", parent) if is_remote(place) else parent
    folder = f"{parent.rstrip('/')}/cose-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        with reaching(f"the scratch directory {name}"):
            if not system.isdir(needed):
                raise InputError(f"The scratch directory {name} does not exist.")
            if not scratch:
                folder = str(stack.enter_context(scratch_directory()))
            else:
                if not is_remote(place):
                    stack.enter_context(scratch_path(Path(folder)))
                stack.callback(_remove, system, folder, name)
                system.makedirs(folder)
        yield Exchange(slices, database, name, system, folder)


def _remove(system: Any, folder: str, name: str) -> None:
    try:
        with reaching(name):
            system.invalidate_cache()  # The workers wrote behind its back.
            if system.exists(folder):
                system.rm(folder, recursive=True)
    except MeasurementError as error:
        notices.warning("The run's scratch files are left behind. %s", error)
