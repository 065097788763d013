"""Shapes as ShExC, laid out for a reader."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from cose_sparql.formats.shacl import estimate_comment
from cose_sparql.formats.shapes_json import Json
from cose_sparql.formats.shexj import UNBOUNDED, as_term, shex_schema
from cose_sparql.formats.turtle import written_term
from cose_sparql.model.prefixes import Prefixes, split
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.model.terms import COSE, XSD

_CARDINALITIES = {(1, 1): "", (0, 1): " ?", (0, UNBOUNDED): " *", (1, UNBOUNDED): " +"}
_BARE = {XSD + "decimal": r"[0-9]+\.[0-9]+", XSD + "boolean": "true|false"}
_TARGETS = "# The shape map names direct instances. ShEx has no target that follows subclasses.\n"


def write_shexc(shapes: ShapeSet) -> str:
    schema, unexpressed = shex_schema(shapes)
    # rudof puts a slash after a namespace that ends in a colon, which only an annotation survives.
    prefixes = Prefixes(
        iri
        for iri in set(_iris(schema["shapes"]))
        if not split(iri)[0].endswith(":") or split(iri)[0] == COSE
    )
    head = estimate_comment(shapes) + (f"# {unexpressed}\n" if unexpressed else "")
    head += _TARGETS * any(node.targets_subclasses for node in shapes.node_shapes)
    head += re.sub(r"(?m)^@prefix (.*) \.$", r"PREFIX \1", prefixes.declarations())
    return "\n".join([head, *map(_Writer(prefixes).declaration, schema["shapes"])])


def _iris(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, list):
        for item in part:
            yield from _iris(item)
    elif isinstance(part, dict) and "value" in part:
        if not _is_bare(part):
            yield part.get("type", "")
    elif isinstance(part, dict):
        yield from _iris([held for key, held in part.items() if key != "pattern"])


def _is_bare(literal: Json) -> bool:
    form = _BARE.get(literal.get("type", ""))
    return form is not None and re.fullmatch(form, literal["value"]) is not None


def _regular_expression(pattern: str) -> str:
    """ShExC knows only some escapes. The backslash of any other is written as a code point."""
    special = {"/": r"\/", "\n": r"\n", "\r": r"\r", "\\": r"\u005C"}
    known = r"\\[nrt\\|.?*+(){}$\-\[\]^]"
    escaped = re.sub(rf"{known}|[/\n\r\\]", lambda found: special.get(found[0], found[0]), pattern)
    return f"/{escaped}/"


class _Writer:
    def __init__(self, prefixes: Prefixes) -> None:
        self._name: Callable[[str], str] = cache(prefixes.name)

    def declaration(self, declared: Json) -> str:
        return f"{self._name(declared['id'])} {self._expression(declared['shapeExpr'])}\n"

    def _expression(self, expression: Any, within: str = "") -> str:
        if expression is None:
            return "."
        if isinstance(expression, str):
            return f"@{self._name(expression)}"
        if (kind := expression["type"]) == "Shape":
            return self._shape(expression)
        if kind == "NodeConstraint":
            return " ".join(self._facets(expression))
        joint = " AND " if kind == "ShapeAnd" else " OR "
        text = joint.join(self._expression(member, kind) for member in expression["shapeExprs"])
        return f"({text})" if within and within != kind else text

    def _shape(self, shape: Json) -> str:
        head = "CLOSED " * shape.get("closed", False)
        head += "".join(f"EXTRA {self._name(path)} " for path in shape.get("extra", ()))
        expression = shape.get("expression")
        constraints = expression.get("expressions", [expression]) if expression else []
        body = " ;".join(f"\n    {self._constraint(one)}" for one in constraints)
        return f"{head}{{{body}\n}}" + "".join(f" {one}" for one in self._annotations(shape))

    def _constraint(self, constraint: Json) -> str:
        least, most = constraint["min"], constraint["max"]
        span = f"{least}" if least == most else f"{least},{'*' if most == UNBOUNDED else most}"
        text = "^" * ("inverse" in constraint) + self._name(constraint["predicate"])
        text += f" {self._expression(constraint.get('valueExpr'))}"
        text += _CARDINALITIES.get((least, most), f" {{{span}}}")
        for number, annotation in enumerate(self._annotations(constraint)):
            is_figure = annotation.startswith(("// qse:", "// cose:confidence"))
            text += (" " if number and is_figure else "\n        ") + annotation
        return text

    def _annotations(self, holder: Json) -> Iterator[str]:
        for annotation in holder.get("annotations", ()):
            yield f"// {self._name(annotation['predicate'])} {self._value(annotation['object'])}"

    def _facets(self, constraint: Json) -> Iterator[str]:
        for key, held in constraint.items():
            if key == "nodeKind":
                yield held.upper()
            elif key == "datatype":
                yield self._name(held)
            elif key == "values":
                yield f"[ {' '.join(map(self._value, held))} ]"
            elif key == "pattern":
                yield _regular_expression(held)
            elif key != "type":
                yield f"{key.upper()} {held}"

    def _value(self, value: str | Json) -> str:
        if isinstance(value, str):
            return self._name(value)
        if "stem" in value:
            return f"@{value['stem']}~"
        if _is_bare(value):
            return str(value["value"])
        return written_term(as_term(value), self._name)
