"""Shapes as JSON."""

import json
import re
from typing import Any

from cose_sparql.model.diff import VALUE_ASPECTS
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.shapes import (
    Alternative,
    NodeShape,
    PropertyShape,
    ShapeSet,
    forward_shapes,
    shape_iri,
)

Json = dict[str, Any]


def _figures(about: Alternative | PropertyShape) -> Json:
    figures: Json = {"support": about.support, "confidence": about.confidence}
    return figures | ({"confidence_interval": about.interval} if about.interval else {})


def property_json(cls: str, shape: PropertyShape) -> Json:
    alternatives = [
        {"type": one.type, "node_kind": one.node_kind, "subclass": one.subclass, **_figures(one)}
        for one in shape.alternatives
    ]
    values = {aspect: getattr(shape.values, aspect) for aspect in VALUE_ASPECTS}
    return {
        "id": shape_iri(cls, shape),
        "property": shape.path,
        "inverse": shape.inverse,
        "min_count": shape.min_count,
        "max_count": shape.max_count,
        **_figures(shape),
        "alternatives": alternatives,
        "values": {name: v for name, v in values.items() if v is not None and v is not False},
    }


def _node_shape(node: NodeShape) -> Json:
    return {
        "id": shape_iri(node.target_class),
        "class": node.target_class,
        "support": node.support,
        "sample": node.sample,
        "targets_subclasses": node.targets_subclasses,
        "closed": node.ignored is not None,
        "ignored_properties": node.ignored or (),
        "properties": [property_json(node.target_class, shape) for shape in node.properties],
    }


def write_json(shapes: ShapeSet) -> str:
    constraints = [
        {"class": cls, "property": path, "type": observed.type, **_figures(observed)}
        for (cls, path), shape in forward_shapes(shapes)
        for observed in shape.observed
    ]
    document = {
        "type_predicate": shapes.type_predicate,
        "estimated": shapes.estimated,
        "shapes": [_node_shape(node) for node in shapes.node_shapes],
        "constraints": constraints,
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def read_json(document: Json) -> ShapeSet:
    """Raises ValueError, KeyError, TypeError or AttributeError for a document of another form."""
    nodes = (
        NodeShape(
            str(node["class"]),
            node["support"],
            tuple(map(_read_property, node["properties"])),
            node["targets_subclasses"],
            tuple(node["ignored_properties"]) if node["closed"] else None,
        )
        for node in document["shapes"]
    )
    return ShapeSet(tuple(nodes), document["type_predicate"])


def _read_property(shape: Json) -> PropertyShape:
    values: Json = {
        name: tuple(v) if isinstance(v, list) else v for name, v in shape["values"].items()
    }
    patterns = tuple(filter(None, [values.pop("pattern", None)]))
    alternatives = tuple(
        Alternative(str(one["type"]), one["support"], one["confidence"], one["node_kind"])
        for one in shape["alternatives"]
    )
    for one in alternatives:
        is_type = re.fullmatch("(class|datatype) .+|kind (IRI|BlankNode|Literal|Triple)", one.type)
        if not is_type or one.node_kind not in (None, "IRI", "BlankNode"):
            raise ValueError(f"{one.type!r} with the node kind {one.node_kind!r} is no value type")
    values |= {name: int(values[name]) for name in values.keys() & {"min_length", "max_length"}}
    return PropertyShape(
        str(shape["property"]),
        shape["support"],
        shape["confidence"],
        int(shape["min_count"]),
        shape["max_count"] and int(shape["max_count"]),
        alternatives,
        values=ValueConstraints(patterns=patterns, **values),
        inverse=bool(shape["inverse"]),
    )
