"""The formats that shapes can be written in."""

from collections.abc import Callable
from pathlib import PurePath

from cose_sparql.formats.shacl import write_shacl
from cose_sparql.formats.shapes_json import write_shapes_json
from cose_sparql.formats.shexc import write_shexc
from cose_sparql.formats.shexj import write_shape_map, write_shexj
from cose_sparql.model.errors import InputError
from cose_sparql.model.shapes import ShapeSet

_WRITERS = {
    "turtle": write_shacl,
    "json": write_shapes_json,
    "shex": write_shexc,
    "shexj": write_shexj,
    "shapemap": write_shape_map,
}
_BY_EXTENSION = {f".{name}": name for name in _WRITERS} | {".shexc": "shex", ".smap": "shapemap"}
SHAPE_FORMATS = tuple(_WRITERS)


def shapes_writer(name: str | None, file: str | None = None) -> Callable[[ShapeSet], str]:
    """The writer of the named format, or else of the one that the file's extension suggests."""
    if name is None:
        name = _BY_EXTENSION.get(PurePath(file or "").suffix.lower(), "turtle")
    if name not in _WRITERS:
        raise InputError(f"Shapes have no format {name!r}. Choose from {', '.join(_WRITERS)}.")
    return _WRITERS[name]
