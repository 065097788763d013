"""How alike two schemas are, in the measures of Fernández-Álvarez and others."""

from collections import Counter
from typing import Literal

from cose_sparql.model.diff import ShapeChange, diff_shapes, differences
from cose_sparql.model.shapes import PropertyShape, ShapeSet

Grade = Literal["EQ", "CAR", "NOD", "ERR"]

MEASURES = {
    "S_EQ": "shapes that are equal",
    "S_CAR": "shapes that differ in cardinalities only",
    "S_NOD": "shapes with the same properties and another node constraint",
    "S_PRO": "shapes with a property on one side only",
    "S_ERR": "shapes on one side only",
    "C_EQ": "constraints that are equal",
    "C_CAR": "constraints that differ in cardinality only",
    "C_NOD": "constraints with another node constraint",
    "C_ERR": "constraints on one side only",
}
# A shape is as far from its twin as the worst of its constraints.
_SHAPE_MEASURES: dict[Grade, str] = {"ERR": "S_PRO", "NOD": "S_NOD", "CAR": "S_CAR", "EQ": "S_EQ"}


def count_measures(one: ShapeSet, other: ShapeSet) -> dict[str, int]:
    """Each class counts once, and so does each property of the classes that both have."""
    left, right = ({node.target_class: node for node in s.node_shapes} for s in (one, other))
    grades: dict[str, dict[tuple[str | None, bool], Grade]] = {
        cls: {(s.path, s.inverse): "EQ" for side in (left, right) for s in side[cls].properties}
        for cls in left.keys() & right.keys()
    }
    for change in diff_shapes(one, other):
        if change.path is not None and change.target_class in grades:
            grades[change.target_class][change.path, change.inverse] = _grade(change)
    counts = Counter({"S_ERR": len(left.keys() ^ right.keys())})
    for graded in grades.values():
        found = {"EQ", *graded.values()}
        counts[next(name for grade, name in _SHAPE_MEASURES.items() if grade in found)] += 1
        counts.update(f"C_{grade}" for grade in graded.values())
    return {name: counts[name] for name in MEASURES}


def _grade(change: ShapeChange) -> Grade:
    if not (isinstance(change.old, PropertyShape) and isinstance(change.new, PropertyShape)):
        return "ERR"
    aspects = {difference.aspect for difference in differences(change.old, change.new)}
    return "CAR" if aspects <= {"min_count", "max_count"} else "NOD"
