"""The formats that shapes can be written in."""

import json
from collections.abc import Callable
from pathlib import PurePath

from cose_sparql.formats.shacl import write_shacl
from cose_sparql.model.errors import InputError
from cose_sparql.model.shapes import Alternative, NodeShape, ShapeSet, shape_iri


def _alternative(alternative: Alternative) -> dict[str, object]:
    return {
        "type": alternative.type,
        "node_kind": alternative.node_kind,
        "subclass": alternative.subclass,
        "support": alternative.support,
        "confidence": alternative.confidence,
    }


def _node_shape(node: NodeShape) -> dict[str, object]:
    properties = [
        {
            "id": shape_iri(node.target_class, shape.path),
            "property": shape.path,
            "min_count": shape.min_count,
            "max_count": shape.max_count,
            "support": shape.support,
            "confidence": shape.confidence,
            "alternatives": [_alternative(alternative) for alternative in shape.alternatives],
        }
        for shape in node.properties
    ]
    return {
        "id": shape_iri(node.target_class),
        "class": node.target_class,
        "support": node.support,
        "targets_subclasses": node.targets_subclasses,
        "properties": properties,
    }


def write_json(shapes: ShapeSet) -> str:
    constraints = [
        {
            "class": node.target_class,
            "property": shape.path,
            "type": observed.type,
            "support": observed.support,
            "confidence": observed.confidence,
        }
        for node in shapes.node_shapes
        for shape in node.properties
        for observed in shape.observed
    ]
    document = {
        "type_predicate": shapes.type_predicate,
        "shapes": [_node_shape(node) for node in shapes.node_shapes],
        "constraints": constraints,
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


_WRITERS = {"turtle": write_shacl, "json": write_json}


def shapes_writer(name: str | None, file: str | None = None) -> Callable[[ShapeSet], str]:
    """The writer of the named format, or else of the one that the file's extension suggests."""
    if name is None:
        name = "json" if PurePath(file or "").suffix.lower() == ".json" else "turtle"
    if name not in _WRITERS:
        raise InputError(f"Shapes have no format {name!r}. Choose from {', '.join(_WRITERS)}.")
    return _WRITERS[name]
