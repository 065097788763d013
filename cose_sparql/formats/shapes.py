"""The formats that shapes can be written in."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from cose_sparql.formats.naming import format_for
from cose_sparql.formats.shacl import write_shacl
from cose_sparql.formats.shapes_json import write_shapes_json
from cose_sparql.formats.shexc import write_shexc
from cose_sparql.formats.shexj import write_shape_map, write_shexj
from cose_sparql.model.errors import InputError
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.model.wording import printable


def _as_rdf(syntax: str, shapes: ShapeSet) -> str:
    """The same SHACL. Its blank nodes are numbered, so that the output is the same in every run."""
    import pyoxigraph as ox

    numbers: dict[ox.BlankNode, ox.BlankNode] = {}

    def numbered(term: Any) -> Any:
        if not isinstance(term, ox.BlankNode):
            return term
        return numbers.setdefault(term, ox.BlankNode(f"b{len(numbers)}"))

    quads = ox.parse(write_shacl(shapes), ox.RdfFormat.TURTLE, lenient=True)
    triples = [ox.Triple(*map(numbered, quad.triple)) for quad in quads]
    return (ox.serialize(triples, format=getattr(ox.RdfFormat, syntax)) or b"").decode()


def _as_xml(shapes: ShapeSet) -> str:
    """With references for control characters, as a parser would read a raw CR as a line feed."""
    text = re.sub(r"(?<=>\n)\t+(?=<)", lambda tabs: "  " * len(tabs[0]), _as_rdf("RDF_XML", shapes))
    if illegal := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", text):
        raise InputError(
            f"The shapes hold the character U+{ord(illegal[0]):04X}, which XML does not allow. "
            "Choose another format."
        )
    return re.sub("[\t\r\x7f-\x9f]", lambda found: f"&#{ord(found[0])};", text)


_WRITERS: dict[str, Callable[[ShapeSet], str]] = {
    "turtle": write_shacl,
    "json": write_shapes_json,
    "shex": write_shexc,
    "shexj": write_shexj,
    "shapemap": write_shape_map,
    "ntriples": partial(_as_rdf, "N_TRIPLES"),
    "jsonld": partial(_as_rdf, "JSON_LD"),
    "rdfxml": _as_xml,
}
SHAPE_FORMATS = tuple(_WRITERS)


def shapes_writer(name: str | None, file: str | None = None) -> Callable[[ShapeSet], str]:
    """The writer of the named format, or else of the one that the file's extension suggests."""
    if name is None:
        name = format_for(file or "", SHAPE_FORMATS)
    if name not in _WRITERS:
        raise InputError(f"Shapes have no format {name!r}. Choose from {', '.join(_WRITERS)}.")
    write = _WRITERS[name]
    return lambda shapes: printable(write(shapes))
