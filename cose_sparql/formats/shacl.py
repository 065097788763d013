"""Shapes as SHACL in Turtle, laid out for a reader: fixed order, prefixes, no blank labels."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, Context
from functools import cache

from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet, shape_iri
from cose_sparql.model.terms import RDF_TYPE

# Rounded down, so that only a true 1 reads as 1.
_FOUR_DIGITS = Context(prec=4, rounding=ROUND_DOWN)


def write_shacl(shapes: ShapeSet) -> str:
    prefixes = Prefixes(_iris(shapes))
    writer = _Writer(prefixes, shapes.type_predicate)
    blocks = [block for node in shapes.node_shapes for block in writer.blocks(node)]
    return "\n".join([prefixes.declarations("cose", "qse", "sh", "shape"), *blocks])


def _iris(shapes: ShapeSet) -> Iterator[str]:
    for node in shapes.node_shapes:
        yield from (node.target_class, shape_iri(node.target_class))
        if not node.targets_subclasses:
            yield shapes.type_predicate
        for shape in node.properties:
            yield shape.path
            for alternative in shape.alternatives:
                yield split_type(alternative.type)[1]
                yield alternative.subclass or node.target_class


def _figures(support: int, confidence: float) -> list[str]:
    share = f"{_FOUR_DIGITS.create_decimal(repr(confidence)).normalize():f}"
    return [f"qse:support {support}", f"qse:confidence {share if '.' in share else share + '.0'}"]


def _statement(subject: str, parts: list[str]) -> str:
    return f"{subject} " + " ;\n    ".join(parts) + " .\n"


class _Writer:
    def __init__(self, prefixes: Prefixes, type_predicate: str) -> None:
        self._name = cache(prefixes.name)
        self._type_predicate = type_predicate

    def blocks(self, node: NodeShape) -> Iterator[str]:
        names = [self._name(shape_iri(node.target_class, shape.path)) for shape in node.properties]
        yield _statement(self._name(shape_iri(node.target_class)), self._node_shape(node, names))
        for name, shape in zip(names, node.properties, strict=True):
            yield _statement(name, self._property_shape(shape))

    def _node_shape(self, node: NodeShape, names: list[str]) -> list[str]:
        cls, figures = self._name(node.target_class), _figures(node.support, 1.0)
        links = [f"sh:property {name}" for name in names]
        if node.targets_subclasses:
            return ["a sh:NodeShape", f"sh:targetClass {cls}", *figures, *links]
        # SHACL Core has no target for "subjects of this predicate and object". A property shape
        # inside a property shape does the same, and reports each instance as the focus node.
        path = f"sh:path [ sh:inversePath {self._name(self._type_predicate)} ]"
        instances = "sh:property [\n        " + " ;\n        ".join([path, *links]) + "\n    ]"
        return ["a sh:NodeShape", f"sh:targetNode {cls}", *figures, instances]

    def _property_shape(self, shape: PropertyShape) -> list[str]:
        parts = ["a sh:PropertyShape", f"sh:path {self._name(shape.path)}"]
        if [(a.support, a.subclass) for a in shape.alternatives] == [(shape.support, None)]:
            parts += self._constraint(shape.alternatives[0])
        elif shape.alternatives:
            members = "".join(f"        [ {self._member(a)} ]\n" for a in shape.alternatives)
            parts.append(f"sh:or (\n{members}    )")
        if shape.min_count:
            parts.append(f"sh:minCount {shape.min_count}")
        return [
            *parts,
            f"sh:maxCount {shape.max_count}",
            *_figures(shape.support, shape.confidence),
        ]

    def _member(self, alternative: Alternative) -> str:
        parts = self._constraint(alternative) + _figures(
            alternative.support, alternative.confidence
        )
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
        if self._type_predicate == RDF_TYPE:
            return [f"sh:class {self._name(name)}", kind]
        typed = f"sh:path {self._name(self._type_predicate)} ; sh:hasValue {self._name(name)}"
        return [f"sh:property [ {typed} ]", kind]
