"""Which shapes differ between two sets, in what they allow. Support alone is no difference."""

from dataclasses import dataclass
from typing import Literal

from cose_sparql.model.shapes import NodeShape, PropertyShape, ShapeSet

Shape = NodeShape | PropertyShape


@dataclass(frozen=True)
class ShapeChange:
    target_class: str
    path: str | None
    """None for the node shape itself."""
    old: Shape | None
    new: Shape | None

    @property
    def kind(self) -> Literal["added", "changed", "removed"]:
        if self.old is None:
            return "added"
        return "removed" if self.new is None else "changed"


def _indexed(shapes: ShapeSet) -> dict[tuple[str, str], Shape]:
    index: dict[tuple[str, str], Shape] = {}
    for node in shapes.node_shapes:
        index[node.target_class, ""] = node
        index.update({(node.target_class, shape.path): shape for shape in node.properties})
    return index


def _meaning(shape: Shape | None) -> object:
    if isinstance(shape, PropertyShape):
        allowed = {(alternative.type, alternative.node_kind) for alternative in shape.alternatives}
        return shape.min_count, shape.max_count, allowed
    return None if shape is None else shape.targets_subclasses


def diff_shapes(old: ShapeSet, new: ShapeSet) -> tuple[ShapeChange, ...]:
    before, after = _indexed(old), _indexed(new)
    return tuple(
        ShapeChange(key[0], key[1] or None, before.get(key), after.get(key))
        for key in sorted(before.keys() | after.keys())
        if _meaning(before.get(key)) != _meaning(after.get(key))
    )
