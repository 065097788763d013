"""Changes to shapes, one line each."""

from collections.abc import Iterator, Sequence

from cose_sparql.model.diff import ShapeChange
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import PropertyShape

_SIGNS = {"added": "+", "changed": "~", "removed": "-"}


def describe_changes(changes: Sequence[ShapeChange], most: int) -> list[str]:
    """A class that came or went takes one line, with all its properties."""
    whole = {c.target_class for c in changes if c.path is None and c.kind != "changed"}
    listed = [c for c in changes if c.path is None or c.target_class not in whole]
    shown = listed if len(listed) <= most else listed[: most - 1]
    prefixes = Prefixes(_iris(shown))
    lines = []
    for change in shown:
        lines.append(f"{_SIGNS[change.kind]} {prefixes.name(change.target_class)}")
        if change.path is not None:
            sides = (allowed(shape, prefixes) for shape in _property_shapes(change))
            lines[-1] += f" {prefixes.name(change.path)}: {' -> '.join(sides)}"
    return lines + ["…"] * (shown != listed)


def allowed(shape: PropertyShape, prefixes: Prefixes) -> str:
    """Such as `1..3 xsd:string or blank ex:Address`."""
    names = []
    for alternative in shape.alternatives:
        sort, name = split_type(alternative.type)
        kind = {"BlankNode": "blank ", None: "any "}.get(alternative.node_kind, "")
        names.append(name if sort == "kind" else kind * (sort == "class") + prefixes.name(name))
    return f"{shape.min_count}..{shape.max_count} {' or '.join(names) or 'anything'}"


def _property_shapes(change: ShapeChange) -> list[PropertyShape]:
    return [shape for shape in (change.old, change.new) if isinstance(shape, PropertyShape)]


def _iris(changes: Sequence[ShapeChange]) -> Iterator[str]:
    for change in changes:
        yield change.target_class
        for shape in _property_shapes(change):
            yield shape.path
            yield from (split_type(alternative.type)[1] for alternative in shape.alternatives)
