"""Read ShExJ into the shape model. What the model cannot hold is named in a warning."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from cose_sparql.formats.json_reading import as_count, as_name
from cose_sparql.formats.schema_reading import (
    OTHER_CLASSES,
    SHEXER_COUNT,
    SHEXER_RATIO,
    TYPE_PREDICATES,
    all_at_once,
    one_for_each_property,
    report_unread,
    sharing_the_values,
)
from cose_sparql.formats.shapes_json import Json
from cose_sparql.formats.shexj import BOUNDS, NODE_KINDS, QSE, SH, UNBOUNDED, as_term
from cose_sparql.model.consolidation import any_of, merge_schemas, widest_values
from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import FLOATING, NUMBER_FORM, ValueConstraints, as_bound
from cose_sparql.model.prefixes import WELL_KNOWN, split
from cose_sparql.model.psi import KIND_IRI, class_type, datatype_type, split_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.terms import COSE, RDF_TYPE, XSD, Term, literal, text_of
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

FIGURES = (QSE + "support", QSE + "confidence", SHEXER_COUNT, SHEXER_RATIO, COSE + "sampleSize")

_ANY = PropertyShape("", 0, 0.0, 0, None, ())
_KINDS = {word: [kind] for kind, word in NODE_KINDS.items()} | {"nonliteral": ["BlankNode", "IRI"]}
_UNREAD_KEYS = {
    "imports": "IMPORT",
    "extends": "EXTENDS",
    "semActs": "semantic actions",
    "flags": "a pattern with flags",
    **{key: key.upper() for key in ("minexclusive", "maxexclusive")},
    **{key: key.upper() for key in ("totaldigits", "fractiondigits")},
}
_ALTERNATIVE = re.compile(r"(.+) support ([0-9]{1,18}) confidence ([01]\.[0-9]+)(?: in (.+))?")


def number_type(text: str) -> str:
    return XSD + ("double" if "e" in text.lower() else "decimal" if "." in text else "integer")


def _bound(text: str) -> Term:
    if not re.fullmatch(NUMBER_FORM, text):
        raise ValueError(f"{text[:40]!r} is no number")
    return literal(text, number_type(text))


def read_shex(schema: Json, name: str) -> ShapeSet:
    """Raises ValueError, KeyError, TypeError or AttributeError for a document of another form."""
    reader = _Reader(schema)
    shapes = reader.shapes()
    if not shapes.node_shapes:
        raise InputError(f"{name} holds no ShEx shape.")
    if reader.classless:
        notices.warning(
            "%s: the label stands for the class in %s naming none, such as %s.",
            *(name, so_many(len(reader.classless), "shape"), min(reader.classless)),
        )
    report_unread(name, reader.unread)
    return shapes


def _notes(*holders: Json) -> dict[str, Term]:
    found = (note for holder in holders for note in holder.get("annotations", ()))
    return {note["predicate"]: as_term(note["object"]) for note in found}


def as_figure(text: str) -> float:
    if not (re.fullmatch(NUMBER_FORM, text) and 0 <= float(text) < 2**63):
        raise ValueError(f"{text[:40]!r} is no support or confidence")
    return float(text)


def _number(notes: dict[str, Term], *names: str) -> float:
    return next((as_figure(text_of(notes[name])) for name in names if name in notes), 0.0)


def _conjuncts(expression: Any) -> Iterator[Any]:
    if isinstance(expression, dict) and expression["type"] == "ShapeAnd":
        for member in expression["shapeExprs"]:
            yield from _conjuncts(member)
    else:
        yield expression


def _is_shape(expression: Any) -> bool:
    return isinstance(expression, dict) and expression["type"] == "Shape"


def _listed_iris(constraint: Json) -> list[str]:
    value = constraint.get("valueExpr")
    listed = value.get("values", []) if isinstance(value, dict) else []
    is_forward = not constraint.get("inverse")
    is_iris = is_forward and all(isinstance(one, str) for one in listed)
    return list(map(as_name, listed)) if is_iris else []


class _Reader:
    def __init__(self, schema: Json) -> None:
        self.unread: set[str] = set()
        self.classless: set[str] = set()
        self._note_unread(schema)
        # Before ShEx 2.2, the label stood on the expression itself.
        self._declared = {
            as_name(one["id"]): one if one["type"] == "ShapeDecl" else {"shapeExpr": one}
            for one in schema.get("shapes", ())
        }
        conjuncts = {
            label: list(_conjuncts(one["shapeExpr"])) for label, one in self._declared.items()
        }
        self._bodies = {
            label: bodies
            for label, parts in conjuncts.items()
            if (bodies := list(filter(_is_shape, parts)))
        }
        if any(len(conjuncts[label]) > len(bodies) for label, bodies in self._bodies.items()):
            self.unread.add("constraints on the focus node itself")
        self._notes = {
            label: _notes(self._declared[label], *bodies) for label, bodies in self._bodies.items()
        }
        self._constraints = {
            label: [one for body in bodies for one in self._triples(body.get("expression"))]
            for label, bodies in self._bodies.items()
        }
        self._used = {f"{label.removesuffix('-instance')}-class" for label in self._class_tests}
        self._inlining: list[str] = []
        self._inlined: dict[str, PropertyShape] = {}

    @cached_property
    def _class_tests(self) -> set[str]:
        return {label for label, notes in self._notes.items() if SH + "class" in notes}

    @cached_property
    def _type_predicate(self) -> str:
        every = self._notes.values()
        if any(SH + "targetClass" in notes for notes in every):
            named = (notes.get(COSE + "typePredicate") for notes in every)
            return next(map(text_of, filter(None, named)), RDF_TYPE)
        # sheXer names a shape after its class.
        typing = [
            (split(cls)[1] == split(label)[1], one["predicate"])
            for label, constraints in self._constraints.items()
            for one in constraints
            for cls in _listed_iris(one)
        ]
        found = [path for is_namesake, path in typing if is_namesake]
        found = found or [path for _, path in typing if path in TYPE_PREDICATES]
        return max(sorted(set(found)), key=found.count, default=RDF_TYPE)

    @cached_property
    def _classes(self) -> dict[str, str]:
        return {label: self._class_of(label) for label in self._bodies}

    def _class_of(self, label: str) -> str:
        notes = self._notes[label]
        if named := notes.get(SH + "targetClass", notes.get(SH + "class")):
            return text_of(named)
        required = sorted(self._required_classes(self._constraints[label]))
        namesakes = [cls for cls in required if split(cls)[1] == split(label)[1]]
        if not required:
            self.classless.add(label)
        # A blank label means nothing outside its file, and a class is an IRI.
        return next(iter(namesakes + required), re.sub("^_:", WELL_KNOWN["shape"], label))

    def _required_classes(self, constraints: list[Json]) -> list[str]:
        typing = (one for one in constraints if one["predicate"] == self._type_predicate)
        listed = (_listed_iris(one) for one in typing if one["min"])
        return [classes[0] for classes in listed if len(classes) == 1]

    def shapes(self) -> ShapeSet:
        labels = [label for label in self._bodies if label not in self._class_tests]
        nodes = [self._node_shape(label) for label in labels]
        if self._declared.keys() - self._bodies.keys() - self._used:
            self.unread.add("declarations that are no shape in braces")
        approximate = any(COSE + "approximate" in notes for notes in self._notes.values())
        nodes.sort(key=lambda node: node.target_class)
        shapes = ShapeSet(tuple(nodes), self._type_predicate, approximate)
        if len({node.target_class for node in nodes}) == len(nodes):
            return shapes
        self.unread.add("how several shapes for one class differ (they are consolidated)")
        return merge_schemas([shapes])

    def _node_shape(self, label: str) -> NodeShape:
        bodies, notes, cls = self._bodies[label], self._notes[label], self._classes[label]
        for body in bodies:
            self._note_unread(body)
            if set(body.get("extra", ())) - {self._type_predicate}:
                self.unread.add("EXTRA")
        closed = any(body.get("closed") for body in bodies)
        properties, ignored = [], set()
        for constraint in self._constraints[label]:
            path = constraint["predicate"]
            if path == self._type_predicate and (listed := _listed_iris(constraint)):
                self.unread |= set() if listed == [cls] else {OTHER_CLASSES}
                ignored.add(path)
            elif (shape := self._property(constraint)) == replace(_ANY, path=path) and closed:
                ignored.add(path)
            else:
                properties.append(shape)
        entities = int(_number(notes, QSE + "support", SHEXER_COUNT))
        return NodeShape(
            cls,
            entities,
            one_for_each_property(properties, entities, sharing_the_values),
            self._type_predicate == RDF_TYPE and COSE + "directInstances" not in notes,
            tuple(sorted(ignored)) if closed else None,
            int(_number(notes, COSE + "sampleSize")) if COSE + "sampleSize" in notes else None,
            COSE + "bounded" in notes,
            COSE + "moved" in notes,
        )

    def _note_unread(self, holder: Json) -> None:
        self.unread |= {name for key, name in _UNREAD_KEYS.items() if key in holder}

    def _triples(self, expression: Any, least: int = 1, most: int = 1) -> Iterator[Json]:
        """The triple constraints, each with the cardinality that the groups around it allow."""
        if expression is None:
            return
        if isinstance(expression, str):
            self.unread.add("included triple expressions")
            return
        self._note_unread(expression)
        low, high = expression.get("min", 1), expression.get("max", 1)
        own = as_count(low), UNBOUNDED if high in (UNBOUNDED, "-1.0") else as_count(high)
        if own[0] > own[1] != UNBOUNDED:
            raise ValueError(f"from {own[0]} to {own[1]} is no cardinality")
        is_unbounded = UNBOUNDED in (most, own[1]) and most * own[1] != 0
        least, most = least * own[0], UNBOUNDED if is_unbounded else most * own[1]
        if expression["type"] == "TripleConstraint":
            path = as_name(expression["predicate"])
            yield expression | {"predicate": path, "min": least, "max": most}
            return
        is_choice = expression["type"] == "OneOf"
        if is_choice or own != (1, 1):
            self.unread.add("which properties go together or exclude each other")
        for member in expression["expressions"]:
            yield from self._triples(member, 0 if is_choice else least, most)

    def _property(self, constraint: Json) -> PropertyShape:
        notes, allowed = _notes(constraint), self._allowed(constraint.get("valueExpr"))
        bounds = {
            field: notes.get(SH + name) or _typed_bound(getattr(allowed.values, field), allowed)
            for field, name in BOUNDS.items()
        }
        unique = SH + "uniqueLang" in notes
        self.unread |= {
            f"sh:{name}" for name in ("in", "languageIn", "maxCount") if SH + name in notes
        }
        return PropertyShape(
            constraint["predicate"],
            int(_number(notes, QSE + "support", SHEXER_COUNT)),
            min(1.0, _number(notes, QSE + "confidence", SHEXER_RATIO)),
            constraint["min"],
            None if constraint["max"] == UNBOUNDED else constraint["max"],
            _with_own_figures(allowed.alternatives, constraint),
            values=replace(allowed.values, unique_languages=unique, **bounds),  # type: ignore[arg-type]
            inverse=bool(constraint.get("inverse")),
        )

    def _allowed(self, expression: Any) -> PropertyShape:
        """The alternatives and value constraints of a shape expression."""
        if expression is None:
            return _ANY
        if isinstance(expression, str):
            return self._referred(expression)
        if (kind := expression["type"]) == "NodeConstraint":
            return self._node_constraint(expression)
        if kind in ("ShapeAnd", "ShapeOr"):
            members = [self._allowed(member) for member in expression["shapeExprs"]]
            if kind == "ShapeAnd":
                return all_at_once(members, self.unread)
            if len({member.values for member in members}) > 1:
                self.unread.add("the facets and value sets of single operands of OR")
            return replace(_ANY, alternatives=any_of(members, 0), values=widest_values(members))
        if kind not in ("Shape", "ShapeNot", "ShapeExternal"):
            raise ValueError(f"{kind!r} is no type of shape expression")
        inner = list(self._triples(expression.get("expression")))
        classes = self._required_classes(inner)[:1]
        if kind != "Shape" or len(inner) > len(classes):
            self.unread.add({"Shape": "nested shapes", "ShapeNot": "NOT"}.get(kind, "EXTERNAL"))
        return replace(_ANY, alternatives=tuple(Alternative(class_type(cls)) for cls in classes))

    def _referred(self, label: str) -> PropertyShape:
        if label in self._bodies:
            return replace(_ANY, alternatives=(Alternative(class_type(self._classes[label])),))
        if label not in self._declared or label in self._inlining:
            self.unread.add(f"the reference to {label}")
            return _ANY
        self._used.add(label)
        if label not in self._inlined:
            self._inlining.append(label)
            self._inlined[label] = self._allowed(self._declared[label]["shapeExpr"])
            self._inlining.pop()
        return self._inlined[label]

    def _node_constraint(self, constraint: Json) -> PropertyShape:
        self._note_unread(constraint)
        if (word := constraint.get("nodeKind")) not in (None, *_KINDS):
            raise ValueError(f"{word!r} is no node kind")
        types = [f"kind {kind}" for kind in _KINDS.get(word or "", ())]
        if "datatype" in constraint:
            types = [datatype_type(as_name(constraint["datatype"]))]
        low, high = (
            None if (n := constraint.get(name.lower())) is None else _bound(f"{n}")
            for name in BOUNDS.values()
        )
        shortest, longest = (
            None if (n := constraint.get(key, constraint.get("length"))) is None else as_count(n)
            for key in ("minlength", "maxlength")
        )
        patterns = tuple(map(str, filter(None, [constraint.get("pattern")])))
        patterns *= "flags" not in constraint  # Without them it might forbid what was allowed.
        values = ValueConstraints(None, False, low, high, shortest, longest, patterns)
        if "values" in constraint:
            values = self._with_value_set(values, constraint["values"])
            types = types or [KIND_IRI] * bool(values.namespace)
        return replace(_ANY, alternatives=tuple(map(Alternative, types)), values=values)

    def _with_value_set(self, values: ValueConstraints, listed: list[Any]) -> ValueConstraints:
        if all(isinstance(one, str) or "value" in one for one in listed):
            return replace(values, enumeration=tuple(sorted(set(map(as_term, listed)))))
        kinds = {one.get("type") if isinstance(one, dict) else None for one in listed}
        if kinds <= {"Language", "LanguageStem"}:
            tags = {one.get("languageTag", one.get("stem")).lower() for one in listed}
            self.unread |= (
                {"that a language excludes its subtags"} if "Language" in kinds else set()
            )
            if "" not in tags:
                return replace(values, languages=tuple(sorted(tags)))
        elif kinds == {"IriStem"} and len(listed) == 1 and not values.patterns:
            return replace(values, namespace=str(listed[0]["stem"]))
        self.unread.add("value sets with stems")
        return values


def _typed_bound(bound: Term | None, allowed: PropertyShape) -> Term | None:
    """A bound in ShEx is a bare number. In the model, one on doubles is a double."""
    if bound is None:
        return None
    datatypes = {split_type(one.type)[1] for one in allowed.alternatives}
    if len(datatypes) == 1 and datatypes <= FLOATING:
        bound = literal(text_of(bound), datatypes.pop())
    return as_bound(bound) or bound


def _with_own_figures(
    alternatives: tuple[Alternative, ...], constraint: Json
) -> tuple[Alternative, ...]:
    figures = {}
    for note in constraint.get("annotations", ()):
        if note["predicate"] == COSE + "alternative" and (
            found := _ALTERNATIVE.fullmatch(text_of(as_term(note["object"])))
        ):
            figures[found[1]] = Alternative(
                found[1], int(found[2]), float(found[3]), None, found[4]
            )
    return tuple(
        replace(figures.get(one.type, one), node_kind=one.node_kind) for one in alternatives
    )
