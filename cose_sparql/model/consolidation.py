"""Merge schemas that were extracted apart, by the rules of Fernández-Álvarez and others."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import TypeVar

from cose_sparql.model.derive import by_support
from cose_sparql.model.estimates import Scale
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.settings import Thresholds
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet

T = TypeVar("T")
Key = TypeVar("Key", str, tuple[bool, str])


def _grouped(items: Iterable[T], key: Callable[[T], Key]) -> list[list[T]]:
    groups: dict[Key, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return [groups[name] for name in sorted(groups)]


def by_property(shapes: Iterable[PropertyShape]) -> list[list[PropertyShape]]:
    """In the order in which shapes are written."""
    return _grouped(shapes, lambda shape: (shape.inverse, shape.path))


def merge_schemas(schemas: Sequence[ShapeSet]) -> ShapeSet:
    """In any order. They share a type predicate, and their figures are about different entities."""
    nodes = (node for schema in schemas for node in schema.node_shapes)
    return ShapeSet(
        tuple(map(_node_shape, _grouped(nodes, lambda node: node.target_class))),
        schemas[0].type_predicate,
        any(schema.approximate for schema in schemas),
    )


def _node_shape(nodes: list[NodeShape]) -> NodeShape:
    # A sum with an unknown part is unknown.
    entities = sum(node.support for node in nodes) if all(node.support for node in nodes) else 0
    properties = tuple(
        _property_shape(group, len(nodes), entities)
        for group in by_property(shape for node in nodes for shape in node.properties)
    )
    ignored = None
    if all(node.ignored is not None for node in nodes):
        listed = {shape.path for shape in properties if not shape.inverse}
        ignored = tuple(sorted({path for node in nodes for path in node.ignored or ()} - listed))
    is_sampled = any(node.sample is not None for node in nodes)
    return NodeShape(
        nodes[0].target_class,
        entities,
        properties,
        all(node.targets_subclasses for node in nodes),
        ignored,
        sum(node.sample or node.support for node in nodes) if is_sampled else None,
        any(node.bounded for node in nodes),
        any(node.moved for node in nodes),
    )


def _property_shape(shapes: list[PropertyShape], sides: int, entities: int) -> PropertyShape:
    support = sum(shape.support for shape in shapes) if entities else 0
    maxima = [shape.max_count for shape in shapes if shape.max_count is not None]
    is_everywhere = len(shapes) >= sides
    # Without counts to weigh them by, the least of the shares is all that is certain.
    certain = min(shape.confidence for shape in shapes) if is_everywhere else 0.0
    return PropertyShape(
        shapes[0].path,
        support,
        support / entities if entities else certain,
        min(shape.min_count for shape in shapes) if is_everywhere else 0,
        max(maxima) if len(maxima) == len(shapes) else None,
        any_of(shapes, entities),
        _united((one for shape in shapes for one in shape.observed), entities),
        widest_values(shapes),
        shapes[0].inverse,
    )


def any_of(shapes: Sequence[PropertyShape], entities: int) -> tuple[Alternative, ...]:
    """The fewest values that include those which each of the shapes allows."""
    if not all(shape.alternatives for shape in shapes):
        return ()
    return _united((one for shape in shapes for one in shape.alternatives), entities)


def _united(alternatives: Iterable[Alternative], entities: int) -> tuple[Alternative, ...]:
    groups = _grouped(alternatives, lambda one: one.type)
    return by_support([_alternative(group, entities) for group in groups])


def _alternative(alike: list[Alternative], entities: int) -> Alternative:
    first = alike[0]
    kind = first.node_kind if all(one.node_kind == first.node_kind for one in alike) else None
    if not entities:
        return Alternative(first.type, node_kind=kind)
    if own := [one.support for one in alike if one.subclass is None]:
        return Alternative(first.type, sum(own), sum(own) / entities, kind)
    # These figures are about subclasses, whose sizes the shapes do not give.
    best = max(alike, key=lambda one: (one.support, one.confidence, one.subclass))
    return replace(best, node_kind=kind, interval=None)


def widest_values(shapes: Sequence[PropertyShape]) -> ValueConstraints:
    first = shapes[0].values
    if all(shape.values == first for shape in shapes):
        return first
    each = sorted({shape.values for shape in shapes}, key=repr)
    values = reduce(ValueConstraints.widened, each)
    if any(one.enumeration is None for one in each):
        return values
    # An extraction lists few values, but a schema may list any number.
    listed = {value for one in each for value in one.enumeration or ()}
    return replace(values, enumeration=tuple(sorted(listed)))


def with_thresholds(shapes: ShapeSet, thresholds: Thresholds) -> ShapeSet:
    """Prune by the merged figures, and require what more than all but the tolerance have."""
    nodes = (
        replace(node, properties=tuple(_kept(node, thresholds)))
        for node in shapes.node_shapes
        if not 0 < node.support < thresholds.min_support
    )
    return replace(shapes, node_shapes=tuple(nodes))


def _kept(node: NodeShape, thresholds: Thresholds) -> Iterator[PropertyShape]:
    """What has no counts is not pruned."""
    scale = Scale(node.support, node.support)
    # Through decimal texts, because the float 1 - 0.07 is below 0.93.
    enough = 1 - Fraction(str(thresholds.tolerance))

    def admits(support: int) -> bool:
        return not node.support or thresholds.admit(support, scale)

    def admitted(alternatives: tuple[Alternative, ...]) -> tuple[Alternative, ...]:
        return tuple(one for one in alternatives if one.subclass or admits(one.support))

    for shape in node.properties:
        if admits(shape.support):
            # What all instances have is optional only for the sake of a subclass.
            is_promoted = enough < Fraction(str(shape.confidence)) < 1 and shape.max_count != 0
            yield replace(
                shape,
                min_count=shape.min_count or int(is_promoted),
                alternatives=admitted(shape.alternatives),
                observed=admitted(shape.observed),
            )
