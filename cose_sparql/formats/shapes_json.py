"""Shapes as JSON."""

import re
from collections.abc import Callable
from typing import Any

from cose_sparql.formats.json_reading import as_count, as_name, checked_term
from cose_sparql.formats.table import write_json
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
        **({"moved": True} if shape.moved else {}),
        "alternatives": alternatives,
        "values": {name: v for name, v in values.items() if v is not None and v is not False},
    }


def _node_shape(node: NodeShape) -> Json:
    properties = [property_json(node.target_class, shape) for shape in node.properties]
    if not node.support:
        for about in (one for shape in properties for one in (shape, *shape["alternatives"])):
            about |= {"support": None, "confidence": None}
    return {
        "id": shape_iri(node.target_class),
        "class": node.target_class,
        "support": node.support or None,
        "sample": node.sample,
        **{mark: True for mark in ("bounded", "moved") if getattr(node, mark)},
        "targets_subclasses": node.targets_subclasses,
        "closed": node.ignored is not None,
        "ignored_properties": node.ignored or (),
        "properties": properties,
    }


def write_shapes_json(shapes: ShapeSet) -> str:
    constraints = [
        {"class": cls, "property": path, "type": observed.type, **_figures(observed)}
        for (cls, path), shape in forward_shapes(shapes)
        for observed in shape.observed
    ]
    document = {
        "type_predicate": shapes.type_predicate,
        "estimated": shapes.estimated,
        "approximate": shapes.approximate,
        "shapes": [_node_shape(node) for node in shapes.node_shapes],
        "constraints": constraints,
    }
    return write_json(document)


def read_json(document: Json) -> ShapeSet:
    """Raises ValueError, KeyError, TypeError or AttributeError for a document of another form."""
    nodes = tuple(map(_read_node, document["shapes"]))
    return ShapeSet(nodes, as_name(document["type_predicate"]), bool(document.get("approximate")))


def _read_node(node: Json) -> NodeShape:
    return NodeShape(
        as_name(node["class"]),
        as_count(node["support"] or 0),
        tuple(map(_read_property, node["properties"])),
        bool(node["targets_subclasses"]),
        tuple(map(as_name, node["ignored_properties"])) if node["closed"] else None,
        None if node.get("sample") is None else as_count(node["sample"]),
        bool(node.get("bounded")),
        bool(node.get("moved")),
    )


def _read_figures(about: Json) -> tuple[int, float]:
    if not 0 <= (confidence := float(about["confidence"] or 0)) <= 1:
        raise ValueError(f"{confidence} is no confidence")
    return as_count(about["support"] or 0), confidence


def _read_property(shape: Json) -> PropertyShape:
    return PropertyShape(
        as_name(shape["property"]),
        *_read_figures(shape),
        as_count(shape["min_count"]),
        None if shape["max_count"] is None else as_count(shape["max_count"]),
        tuple(map(_read_alternative, shape["alternatives"])),
        values=_read_values(shape["values"]),
        inverse=bool(shape["inverse"]),
        moved=bool(shape.get("moved")),
    )


def _read_alternative(about: Json) -> Alternative:
    name, kind, subclass = str(about["type"]), about["node_kind"], about.get("subclass")
    is_type = re.fullmatch("(class|datatype) .+|kind (IRI|BlankNode|Literal)", name)
    if not is_type or kind not in (None, "IRI", "BlankNode"):
        raise ValueError(f"{name!r} with the node kind {kind!r} is no value type")
    subclass = None if subclass is None else as_name(subclass)
    return Alternative(as_name(name), *_read_figures(about), kind, subclass)


def _read_values(values: Json) -> ValueConstraints:
    readers: dict[str, Callable[[Any], Any]] = {
        "languages": lambda tags: tuple(map(as_name, tags)),
        "unique_languages": bool,
        **dict.fromkeys(("minimum", "maximum"), checked_term),
        **dict.fromkeys(("min_length", "max_length"), as_count),
        "pattern": lambda pattern: (as_name(pattern),),
        "enumeration": lambda listed: tuple(map(checked_term, listed)),
    }
    for name in values.keys() - readers.keys():
        raise ValueError(f"there is no value constraint {name!r}")
    read = {name: readers[name](values[name]) for name in values}
    return ValueConstraints(patterns=read.pop("pattern", ()), **read)
