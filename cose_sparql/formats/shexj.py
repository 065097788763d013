"""Shapes as ShEx: the schema as ShExJ, which ShExC is written from too, and the shape map."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from cose_sparql.formats.json_reading import as_name, checked_term
from cose_sparql.formats.shacl import estimate_comment, shares_of
from cose_sparql.formats.shapes_json import Json
from cose_sparql.model import terms
from cose_sparql.model.facets import (
    FLOATING,
    NUMBERS,
    ValueConstraints,
    as_bound,
    language_of,
    rank_of,
)
from cose_sparql.model.prefixes import WELL_KNOWN, expand
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet, shape_iri
from cose_sparql.model.terms import (
    COSE,
    LANGUAGE_TAG,
    RDF_TYPE,
    SUBCLASS_OF,
    XSD,
    Term,
    written_iri,
)
from cose_sparql.progress import notices

SH, QSE = WELL_KNOWN["sh"], WELL_KNOWN["qse"]
NODE_KINDS = {"IRI": "iri", "BlankNode": "bnode", "Literal": "literal"}
UNBOUNDED = -1
BOUNDS = {"minimum": "minInclusive", "maximum": "maxInclusive"}

_QUOTED_BOUND = re.compile(r'^( *"m(?:in|ax)inclusive": )"(.*)"', re.MULTILINE)


def write_shexj(shapes: ShapeSet) -> str:
    text = json.dumps(shex_schema(shapes)[0], indent=1, ensure_ascii=False)
    # Bounds are held as text, because a float would round them.
    return _QUOTED_BOUND.sub(r"\1\2", text) + "\n"


def write_shape_map(shapes: ShapeSet) -> str:
    """A ShEx schema has no targets. This says which nodes are to meet which shape."""
    typing = written_iri(shapes.type_predicate)
    lines = (
        f"{{FOCUS {typing} {written_iri(node.target_class)}}}@<{shape_iri(node.target_class)}>"
        for node in shapes.node_shapes
    )
    return estimate_comment(shapes) + ",\n".join(lines) + "\n"


def shex_schema(shapes: ShapeSet) -> tuple[Json, str | None]:
    """The schema, and a sentence on what ShEx cannot express, which is a warning too."""
    builder = _Builder(shapes)
    declared = [builder.node_shape(node) for node in shapes.node_shapes]
    declared += (one for cls in sorted(builder.value_classes) for one in builder.class_tests(cls))
    schema = {"@context": "http://www.w3.org/ns/shex.jsonld", "type": "Schema", "shapes": declared}
    if not builder.unexpressed:
        return schema, None
    named = ", ".join(f"{name} ({n:,})" for name, n in sorted(builder.unexpressed.items()))
    note = f"ShEx cannot express these, so they are only annotations: {named}."
    notices.warning("%s", note)
    return schema, note


def as_term(value: str | Json) -> Term:
    """From an IRI or a literal in ShExJ."""
    if isinstance(value, str):
        return checked_term(terms.iri(value))
    datatype = as_name(value.get("type", terms.XSD_STRING))
    return checked_term(terms.literal(value["value"], datatype, value.get("language", "")))


def _value(term: Term) -> str | Json:
    if terms.is_iri(term):
        return terms.iri_of(term)
    text, datatype = terms.text_of(term), terms.datatype_of(term)
    if language := language_of(term):
        return {"value": text, "language": language}
    return {"value": text} | ({} if datatype == terms.XSD_STRING else {"type": datatype})


def annotation(predicate: str, value: str | Json) -> Json:
    return {"type": "Annotation", "predicate": predicate, "object": value}


def _count(predicate: str, n: int) -> Json:
    return annotation(predicate, {"value": str(n), "type": XSD + "integer"})


def _share(predicate: str, text: str) -> Json:
    return annotation(predicate, {"value": text, "type": XSD + "decimal"})


def _flag(predicate: str) -> Json:
    return annotation(predicate, {"value": "true", "type": XSD + "boolean"})


def _number(bound: Term) -> str:
    """Only its exponent says that a bare number is a double."""
    text = terms.text_of(as_bound(bound) or bound)
    return text + "e0" * (terms.datatype_of(bound) in FLOATING and "e" not in text.lower())


def _node_constraint(**facets: Any) -> Json:
    return {"type": "NodeConstraint", **facets}


def _triple(predicate: str, value: str | Json | None, least: int, most: int | None) -> Json:
    constraint = {"type": "TripleConstraint", "predicate": predicate, "valueExpr": value}
    constraint = {key: held for key, held in constraint.items() if held is not None}
    return constraint | {"min": least, "max": UNBOUNDED if most is None else most}


def _joined(kind: str, members: list[Any]) -> Any:
    key = "expressions" if kind == "EachOf" else "shapeExprs"
    return {"type": kind, key: members} if len(members) > 1 else next(iter(members), None)


def _shape(constraints: list[Json], **more: Any) -> Json:
    expression = {"expression": _joined("EachOf", constraints)} if constraints else {}
    return {"type": "Shape", **expression, **more}


def _declared(label: str, expression: Json) -> Json:
    return {"type": "ShapeDecl", "id": label, "shapeExpr": expression}


class _Builder:
    def __init__(self, shapes: ShapeSet) -> None:
        self.value_classes: set[str] = set()
        self.unexpressed: Counter[str] = Counter()
        self._shapes = shapes

    def node_shape(self, node: NodeShape) -> Json:
        constraints = [self._constraint(shape, bool(node.support)) for shape in node.properties]
        constraints += (_triple(path, None, 0, None) for path in node.ignored or ())
        closed = {} if node.ignored is None else {"closed": True}
        body = _shape(constraints, **closed, annotations=list(self._about(node)))
        return _declared(shape_iri(node.target_class), body)

    def _about(self, node: NodeShape) -> Iterator[Json]:
        yield annotation(SH + "targetClass", node.target_class)
        if self._shapes.type_predicate != RDF_TYPE:
            yield annotation(COSE + "typePredicate", self._shapes.type_predicate)
        if not node.targets_subclasses:
            yield _flag(COSE + "directInstances")
        if node.support:
            yield from (_count(QSE + "support", node.support), _share(QSE + "confidence", "1.0"))
        if node.estimated or self._shapes.approximate:
            yield _flag(COSE + "estimated")
        if node.sample is not None:
            yield _count(COSE + "sampleSize", node.sample)
        yield from (_flag(COSE + mark) for mark in ("bounded", "moved") if getattr(node, mark))
        if self._shapes.approximate:
            yield _flag(COSE + "approximate")

    def class_tests(self, cls: str) -> Iterator[Json]:
        """What `sh:class` tests. A reference to the class's own shape would ask for more."""
        typing, label = self._shapes.type_predicate, shape_iri(cls)
        itself = _node_constraint(values=[cls])
        typed = _triple(typing, f"{label}-class" if typing == RDF_TYPE else itself, 1, None)
        about = [annotation(SH + "class", cls)]
        yield _declared(f"{label}-instance", _shape([typed], extra=[typing], annotations=about))
        if typing == RDF_TYPE:
            # EXTRA is a negation, which must not be part of a recursion.
            below = _triple(SUBCLASS_OF, f"{label}-class", 1, 1)
            subclass = _shape([below, _triple(SUBCLASS_OF, None, 0, None)])
            yield _declared(f"{label}-class", _joined("ShapeOr", [itself, subclass]))

    def _constraint(self, shape: PropertyShape, has_figures: bool) -> Json:
        facets, annotations = self._facets(shape.values)
        types = [_joined("ShapeOr", [self._type(one) for one in shape.alternatives])]
        value = _joined("ShapeAnd", [*filter(None, types), *facets])
        annotations[:0] = _figures(shape) if has_figures else ()
        annotations += [_flag(COSE + "moved")] * shape.moved
        if (most := shape.max_count) is not None and most < shape.min_count:
            self.unexpressed["sh:maxCount below sh:minCount"] += 1
            annotations.append(_count(SH + "maxCount", most))
            most = None
        constraint = _triple(shape.path, value, shape.min_count, most)
        optional = {"inverse": shape.inverse, "annotations": annotations}
        return constraint | {key: held for key, held in optional.items() if held}

    def _type(self, alternative: Alternative) -> Any:
        sort, name = split_type(alternative.type)
        if sort == "datatype":
            return _node_constraint(datatype=name)
        if sort == "kind":
            return _node_constraint(nodeKind=NODE_KINDS[name])
        self.value_classes.add(name)
        kinds = [NODE_KINDS[kind] for kind in filter(None, [alternative.node_kind])]
        tests = [_node_constraint(nodeKind=kind) for kind in kinds]
        return _joined("ShapeAnd", [*tests, f"{shape_iri(name)}-instance"])

    def _facets(self, values: ValueConstraints) -> tuple[list[Json], list[Json]]:
        """Node constraints, and annotations for what they cannot say."""
        numbers, annotations = {}, []
        for field, name in BOUNDS.items():
            if (bound := getattr(values, field)) is None:
                continue
            if terms.is_literal(bound) and terms.datatype_of(bound) in NUMBERS and rank_of(bound):
                numbers[name.lower()] = _number(bound)
            else:
                self.unexpressed[f"sh:{name} on what is no number"] += 1
                annotations.append(annotation(SH + name, _value(bound)))
        if values.unique_languages:
            self.unexpressed["sh:uniqueLang"] += 1
            annotations.append(_flag(SH + "uniqueLang"))
        texts = {"minlength": values.min_length, "maxlength": values.max_length}
        found: list[Json] = [numbers, {**texts, "pattern": values.pattern}]
        if not all(map(LANGUAGE_TAG.fullmatch, values.languages or ())):
            self.unexpressed["sh:languageIn with what is no language tag"] += 1
            tags = " ".join(values.languages or ())
            annotations.append(annotation(SH + "languageIn", {"value": tags}))
        elif values.languages is not None:
            stems = [{"type": "LanguageStem", "stem": tag} for tag in values.languages]
            found.append({"values": stems})
        if any(one.endswith(("--ltr", "--rtl")) for one in values.enumeration or ()):
            self.unexpressed["sh:in with a text direction"] += 1
            annotations.append(annotation(SH + "in", {"value": " ".join(values.enumeration or ())}))
        elif values.enumeration is not None:
            found.append({"values": list(map(_value, values.enumeration))})
        given = ({key: held for key, held in one.items() if held is not None} for one in found)
        return [_node_constraint(**facets) for facets in given if facets], annotations


def _figures(shape: PropertyShape) -> Iterator[Json]:
    yield _count(QSE + "support", shape.support)
    yield from (_share(expand(name, "name"), text) for name, text in shares_of(shape).items())
    if [(one.support, one.subclass) for one in shape.alternatives] != [(shape.support, None)]:
        # An operand of OR takes no annotation of its own.
        for one in shape.alternatives:
            share = shares_of(one)["qse:confidence"]
            text = f"{one.type} support {one.support} confidence {share}"
            text += f" in {one.subclass}" if one.subclass else ""
            yield annotation(COSE + "alternative", {"value": text})
