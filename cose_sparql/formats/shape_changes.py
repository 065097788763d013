"""Changes to shapes and conflicts between them, as text and as JSON."""

from collections.abc import Iterable, Iterator, Sequence

from cose_sparql.formats.shacl import iris_in
from cose_sparql.formats.shapes_json import Json, property_json
from cose_sparql.formats.turtle import written_term
from cose_sparql.model.diff import VALUE_ASPECTS, ShapeChange
from cose_sparql.model.merged import Conflict, Inconsistency, Side
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import UNCONSTRAINED, Alternative, NodeShape, PropertyShape
from cose_sparql.model.terms import plain_name
from cose_sparql.model.wording import percent, so_many

_SIGNS = {"added": "+", "changed": "~", "removed": "-"}


def describe_changes(
    changes: Sequence[ShapeChange], most: int | None = None, with_types: bool = False
) -> list[str]:
    """A class that came or went takes one line, with all its properties."""
    whole = {c.target_class for c in changes if c.path is None and c.kind != "changed"}
    listed = [c for c in changes if c.path is None or c.target_class not in whole]
    shown = listed if most is None or len(listed) <= most else listed[: most - 1]
    prefixes = _prefixes((change.target_class, _property_shapes(change)) for change in shown)
    lines = []
    for change in shown:
        line = f"{_SIGNS[change.kind]} {prefixes.name(change.target_class)}"
        if change.path is not None:
            sides = side_by_side(_property_shapes(change), prefixes)
            line += f" {'^' * change.inverse}{prefixes.name(change.path)}: {' -> '.join(sides)}"
        elif isinstance(change.old, NodeShape) and isinstance(change.new, NodeShape):
            line += f": {_scope(change.old)} -> {_scope(change.new)}"
        lines.append(line + f"  [{', '.join(change.types)}]" * (with_types and bool(change.types)))
    return lines + [f"… and {len(listed) - len(shown):,} more, which `cose diff` lists"] * (
        len(shown) < len(listed)
    )


def _scope(node: NodeShape) -> str:
    closed = "open" if node.ignored is None else f"closed but for {len(node.ignored)} more"
    return f"{closed}, {'with' if node.targets_subclasses else 'without'} subclasses"


def side_by_side(shapes: Sequence[PropertyShape], prefixes: Prefixes) -> list[str]:
    """Each as `1..3 xsd:string or blank ex:Address`, with the value constraints that differ."""
    sides = [shape.values for shape in shapes] + [UNCONSTRAINED] * (len(shapes) == 1)
    aspects = [name for name in VALUE_ASPECTS if len({getattr(one, name) for one in sides}) > 1]
    return [_allowed(shape, aspects, prefixes) for shape in shapes]


def _allowed(shape: PropertyShape, aspects: list[str], prefixes: Prefixes) -> str:
    parts = [f"{cardinality_text(shape)} {type_names(shape.alternatives, prefixes)}"]
    return ", ".join(parts + [value_constraint_text(shape, one, prefixes) for one in aspects])


def cardinality_text(shape: PropertyShape) -> str:
    return f"{shape.min_count}..{'*' if shape.max_count is None else shape.max_count}"


def type_names(
    alternatives: Sequence[Alternative], prefixes: Prefixes, most: int | None = None
) -> str:
    names = []
    for alternative in alternatives:
        sort, name = split_type(alternative.type)
        kind = {"BlankNode": "blank ", None: "any "}.get(alternative.node_kind, "")
        names.append(name if sort == "kind" else kind * (sort == "class") + prefixes.name(name))
    if most is not None and len(names) > most + 1:
        names[most:] = [f"{len(names) - most} more"]
    return " or ".join(names) or "anything"


def value_constraint_text(shape: PropertyShape, aspect: str, prefixes: Prefixes) -> str:
    value, label = getattr(shape.values, aspect), aspect.replace("_", " ")
    if isinstance(value, bool) or value is None:
        return label if value else f"no {label}"
    items = value if isinstance(value, tuple) else [value]
    are_terms = aspect in ("minimum", "maximum", "enumeration")
    texts = [written_term(one, prefixes.name) if are_terms else str(one) for one in items]
    return f"{label} {' '.join(texts)}"


def _property_shapes(change: ShapeChange) -> list[PropertyShape]:
    return [shape for shape in (change.old, change.new) if isinstance(shape, PropertyShape)]


def _prefixes(shapes_by_class: Iterable[tuple[str, list[PropertyShape]]]) -> Prefixes:
    return Prefixes(
        name
        for cls, shapes in shapes_by_class
        for name in (cls, *(name for shape in shapes for name in iris_in(shape)))
    )


def change_json(change: ShapeChange) -> Json:
    old, new = (
        property_json(change.target_class, shape) if isinstance(shape, PropertyShape) else None
        for shape in (change.old, change.new)
    )
    about = {"class": change.target_class, "property": change.path, "inverse": change.inverse}
    return {"kind": change.kind, **about, "types": change.types, "old": old, "new": new}


def describe_conflicts(
    conflicts: Sequence[Conflict], inconsistencies: Sequence[Inconsistency]
) -> Iterator[str]:
    named = [(one.target_class, [one.standing.shape, one.proposed.shape]) for one in conflicts]
    named += [(name, []) for one in inconsistencies for name in (one.target_class, one.path)]
    prefixes = _prefixes(named)
    for conflict in conflicts:
        about = f"{prefixes.name(conflict.target_class)} {prefixes.name(conflict.path)}"
        types = ", ".join(conflict.types)
        yield f"{conflict.id}  {about}  [{types}], since version {conflict.since}"
        sides = {"stands:  ": conflict.standing, "proposed:": conflict.proposed}
        texts = side_by_side([side.shape for side in sides.values()], prefixes)
        for (label, side), text in zip(sides.items(), texts, strict=True):
            figures = f"support {side.support:,}, confidence {percent(side.confidence)}"
            yield f"  {label} {text}  (significance {side.significance:.3f}: {figures})"
        if conflict.examples:
            yield f"  examples: {' '.join(conflict.examples)}"
    for found in inconsistencies:
        about = f"{prefixes.name(found.target_class)} {prefixes.name(found.path)}"
        failing = so_many(found.entities, "sampled entity", "sampled entities")
        yield f"Validation: {found.constraint} on {about} fails for {failing}"
        yield f"  examples: {' '.join(found.examples)}"


def conflict_json(conflict: Conflict) -> Json:
    def side(one: Side) -> Json:
        shape = property_json(conflict.target_class, one.shape)
        shape["alternatives"] = [alternative["type"] for alternative in shape["alternatives"]]
        figures = {"support": one.support, "confidence": one.confidence}
        return shape | figures | {"significance": one.significance}

    return {
        "id": conflict.id,
        "class": conflict.target_class,
        "property": conflict.path,
        "types": conflict.types,
        "since": conflict.since,
        "standing": side(conflict.standing),
        "proposed": side(conflict.proposed),
        "examples": [*map(plain_name, conflict.examples)],
    }


def inconsistency_json(found: Inconsistency) -> Json:
    return {
        "class": found.target_class,
        "property": found.path,
        "constraint": found.constraint,
        "entities": found.entities,
        "examples": [*map(plain_name, found.examples)],
    }
