"""The file that shapes go to."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from cose_sparql.api.arguments import PathLike, as_paths
from cose_sparql.formats.output import check_writable, staged
from cose_sparql.formats.shapes import shapes_writer
from cose_sparql.model.shapes import ShapeSet


class ShapesOutput:
    """Made before the work, so that a wrong path or format costs nothing."""

    def __init__(
        self, path: PathLike | None, format: str | None, inputs: Iterable[str] = ()
    ) -> None:
        self._path = None if path is None else Path(as_paths(path)[0])
        self._write = shapes_writer(format, str(self._path or ""))
        if self._path:
            check_writable(self._path, inputs)

    def staged(self, shapes: ShapeSet) -> AbstractContextManager[None]:
        """The file changes only if the block succeeds."""
        return staged(self._path, self._write(shapes).encode()) if self._path else nullcontext()
