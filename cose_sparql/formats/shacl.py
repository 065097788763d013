"""Shapes as SHACL in Turtle, laid out for a reader: fixed order, prefixes, no blank labels."""

from collections.abc import Iterable, Iterator
from functools import cache

from cose_sparql.formats.turtle import (
    instance_of,
    on_instances,
    statement,
    step,
    written_share,
    written_term,
)
from cose_sparql.model import terms
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet, shape_iri

_ESTIMATED = "# Estimated from a sample. Entities outside the sample may fail these shapes.\n"
_BOUNDED = "# A sample marked cose:bounded is not uniform: it is what the server found first.\n"
_MOVED = "# The data changed during the run. Shapes marked cose:moved are estimates.\n"
_APPROXIMATE = "# Approximate: merged from slices of lines. The data may fail these shapes.\n"


def write_shacl(shapes: ShapeSet) -> str:
    prefixes = Prefixes(iris_of(shapes))
    writer = _Writer(prefixes, shapes)
    blocks = [block for node in shapes.node_shapes for block in writer.blocks(node)]
    head = estimate_comment(shapes) + prefixes.declarations("cose", "qse", "sh", "shape")
    return "\n".join([head, *blocks])


def estimate_comment(shapes: ShapeSet) -> str:
    nodes = shapes.node_shapes
    return (
        _ESTIMATED * any(node.sample is not None for node in nodes)
        + _BOUNDED * any(node.bounded for node in nodes)
        + _MOVED * any(node.moved for node in nodes)
        + _APPROXIMATE * shapes.approximate
    )


def iris_of(shapes: ShapeSet) -> Iterator[str]:
    for node in shapes.node_shapes:
        yield from (node.target_class, shape_iri(node.target_class), *(node.ignored or ()))
        if not node.targets_subclasses:
            yield shapes.type_predicate
        for shape in node.properties:
            yield from iris_in(shape)


def iris_in(shape: PropertyShape) -> Iterator[str]:
    yield shape.path
    for alternative in shape.alternatives:
        yield split_type(alternative.type)[1]
        yield alternative.subclass or shape.path
    values = shape.values
    yield from map(terms.datatype_of, filter(None, (values.minimum, values.maximum)))
    yield from map(terms.iri_of, filter(terms.is_iri, values.enumeration or ()))


def shares_of(about: Alternative | PropertyShape) -> dict[str, str]:
    """The confidence and its interval, by the prefixed names that they are written with."""
    shares = {"qse:confidence": written_share(about.confidence)}
    if about.interval:
        shares["cose:confidenceLow"] = written_share(about.interval[0])
        shares["cose:confidenceHigh"] = written_share(about.interval[1], up=True)
    return shares


def _figures(about: Alternative | PropertyShape) -> list[str]:
    return [f"qse:support {about.support}", *map(" ".join, shares_of(about).items())]


class _Writer:
    def __init__(self, prefixes: Prefixes, shapes: ShapeSet) -> None:
        self._name = cache(prefixes.name)
        self._type_predicate = shapes.type_predicate
        self._approximate = shapes.approximate

    def blocks(self, node: NodeShape) -> Iterator[str]:
        names = [self._name(shape_iri(node.target_class, shape)) for shape in node.properties]
        yield statement(self._name(shape_iri(node.target_class)), self._node_shape(node, names))
        for name, shape in zip(names, node.properties, strict=True):
            yield statement(name, self._property_shape(shape, bool(node.support)))

    def _node_shape(self, node: NodeShape, names: list[str]) -> list[str]:
        cls = self._name(node.target_class)
        figures = [f"qse:support {node.support}", "qse:confidence 1.0"] * bool(node.support)
        figures += ["cose:estimated true"] * (node.estimated or self._approximate)
        figures += [f"cose:sampleSize {node.sample}"] * (node.sample is not None)
        figures += ["cose:bounded true"] * node.bounded + ["cose:moved true"] * node.moved
        figures += ["cose:approximate true"] * self._approximate
        links = [f"sh:property {name}" for name in names]
        links[:0] = self._closed(node)
        if node.targets_subclasses:
            return ["a sh:NodeShape", f"sh:targetClass {cls}", *figures, *links]
        instances = on_instances(links, self._type_predicate, self._name)
        return ["a sh:NodeShape", f"sh:targetNode {cls}", *figures, instances]

    def _closed(self, node: NodeShape) -> list[str]:
        def closed(allowed: Iterable[str]) -> list[str]:
            names = " ".join(map(self._name, allowed))
            return ["sh:closed true", f"sh:ignoredProperties ( {names} )"]

        if node.ignored is None:
            return []
        if node.targets_subclasses:
            return closed(node.ignored)
        # On a property shape, Jena applies sh:closed to the focus node, which is the class here.
        own = (shape.path for shape in node.properties if not shape.inverse)
        return [f"sh:node [ {' ; '.join(closed([*node.ignored, *own]))} ]"]

    def _property_shape(self, shape: PropertyShape, has_figures: bool) -> list[str]:
        parts = ["a sh:PropertyShape", f"sh:path {step(shape.path, shape.inverse, self._name)}"]
        if [(a.support, a.subclass) for a in shape.alternatives] == [(shape.support, None)]:
            parts += self._constraint(shape.alternatives[0])
        elif shape.alternatives:
            members = "".join(
                f"        [ {self._member(one, has_figures)} ]\n" for one in shape.alternatives
            )
            parts.append(f"sh:or (\n{members}    )")
        parts += self._value_constraints(shape.values)
        if shape.min_count:
            parts.append(f"sh:minCount {shape.min_count}")
        if shape.max_count is not None:
            parts.append(f"sh:maxCount {shape.max_count}")
        return parts + _figures(shape) * has_figures + ["cose:moved true"] * shape.moved

    def _value_constraints(self, values: ValueConstraints) -> Iterator[str]:
        if values.enumeration is not None:
            listed = " ".join(written_term(one, self._name) for one in values.enumeration)
            yield f"sh:in ( {listed} )"
        if values.languages is not None:
            yield f"sh:languageIn ( {' '.join(map(terms.literal, values.languages))} )"
        if values.unique_languages:
            yield "sh:uniqueLang true"
        for name, bound in (("minInclusive", values.minimum), ("maxInclusive", values.maximum)):
            if bound is not None:
                yield f"sh:{name} {written_term(bound, self._name)}"
        for name, length in (("minLength", values.min_length), ("maxLength", values.max_length)):
            if length is not None:
                yield f"sh:{name} {length}"
        if values.pattern:
            yield f"sh:pattern {terms.literal(values.pattern)}"

    def _member(self, alternative: Alternative, has_figures: bool) -> str:
        parts = self._constraint(alternative) + _figures(alternative) * has_figures
        if alternative.subclass:
            parts.append(f"cose:inSubclass {self._name(alternative.subclass)}")
        return " ; ".join(parts)

    def _constraint(self, alternative: Alternative) -> list[str]:
        sort, name = split_type(alternative.type)
        if sort == "kind":
            return [f"sh:nodeKind sh:{name}"]
        if sort == "datatype":
            return [f"sh:datatype {self._name(name)}", "sh:nodeKind sh:Literal"]
        kind = f"sh:nodeKind sh:{alternative.node_kind or 'BlankNodeOrIRI'}"
        return [instance_of(name, self._type_predicate, self._name), kind]
