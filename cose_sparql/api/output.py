"""The file that a result goes to."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from cose_sparql.api.arguments import PathLike, as_paths
from cose_sparql.formats import changesets
from cose_sparql.formats.output import check_writable, staged
from cose_sparql.formats.recognition import extension_of
from cose_sparql.formats.shapes import shapes_writer
from cose_sparql.model.errors import InputError
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.state.directory import is_state_file


def check_output(path: Path, inputs: Iterable[str]) -> None:
    check_writable(path)
    if is_state_file(path.resolve()):
        raise InputError(f"Cannot write {path}: that name belongs to a state.")
    for given in map(Path, inputs):
        if given.is_file() and path.is_file() and path.samefile(given):
            raise InputError(f"Cannot write {path}: it is one of the inputs.")
        is_inside = given.is_dir() and path.resolve().is_relative_to(given.resolve())
        if is_inside and extension_of(path.name) in changesets.EXTENSIONS:
            raise InputError(f"Cannot write {path}: the next run would read it as part of {given}.")


class ShapesOutput:
    """Made before the work, so that a wrong path or format costs nothing."""

    def __init__(
        self, path: PathLike | None, format: str | None, inputs: Iterable[str] = ()
    ) -> None:
        self.path = None if path is None else Path(as_paths(path)[0])
        self._write = shapes_writer(format, str(self.path or ""))
        if self.path:
            check_output(self.path, inputs)

    def staged(self, shapes: ShapeSet) -> AbstractContextManager[None]:
        """The file changes only if the block succeeds."""
        return staged(self.path, self._write(shapes).encode()) if self.path else nullcontext()
