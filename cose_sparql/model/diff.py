"""How shapes differ in what they allow, in the paper's six conflict types.

Support alone is no difference.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from cose_sparql.model.facets import Outer, allows_more
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet

Shape = NodeShape | PropertyShape
ConflictType = Literal["class", "node kind", "datatype", "pattern", "cardinality", "range"]

VALUE_ASPECTS: dict[str, ConflictType] = {
    "languages": "pattern",
    "unique_languages": "cardinality",
    "minimum": "range",
    "maximum": "range",
    "min_length": "pattern",
    "max_length": "pattern",
    "pattern": "pattern",
    "enumeration": "range",
}
_OUTER: dict[str, Outer] = {"minimum": min, "maximum": max}


@dataclass(frozen=True)
class Difference:
    aspect: str
    """A value type, "min_count", "max_count", or a field of the value constraints."""
    type: ConflictType
    widens: bool
    """Whether the new shape allows something here that the old one does not."""


def differences(old: PropertyShape, new: PropertyShape) -> list[Difference]:
    found = list(_type_differences(old, new))
    if old.min_count != new.min_count:
        found.append(Difference("min_count", "cardinality", new.min_count < old.min_count))
    if old.max_count != new.max_count:
        widens = new.max_count is None or (
            old.max_count is not None and old.max_count < new.max_count
        )
        found.append(Difference("max_count", "cardinality", widens))
    if old.values != new.values:
        both = old.values.widened(new.values)
        for aspect, conflict_type in VALUE_ASPECTS.items():
            was, now = getattr(old.values, aspect), getattr(new.values, aspect)
            if was == now:
                continue
            if aspect in _OUTER:
                widens = allows_more(now, was, _OUTER[aspect])
            else:
                widens = was != getattr(both, aspect)
            found.append(Difference(aspect, conflict_type, widens))
    return found


def wider_aspects(old: PropertyShape, new: PropertyShape) -> set[str]:
    """Those in which the new shape allows something that the old one does not."""
    return {difference.aspect for difference in differences(old, new) if difference.widens}


def _type_differences(old: PropertyShape, new: PropertyShape) -> Iterator[Difference]:
    before, after = ({a.type: a for a in shape.alternatives} for shape in (old, new))
    if before and not after:
        yield Difference("any type", "node kind", True)
        return
    for name in sorted(before.keys() | after.keys()):
        if name not in after:
            yield Difference(name, _conflict_type(before[name], after.values()), False)
        elif name not in before:
            yield Difference(name, _conflict_type(after[name], before.values()), bool(before))
        elif before[name].node_kind != after[name].node_kind:
            yield Difference(name, "node kind", before[name].node_kind is not None)


def _conflict_type(alternative: Alternative, others: Iterable[Alternative]) -> ConflictType:
    """An IRI where there were only literals is another node kind, whatever its class."""
    if all(alternative.node_kinds.isdisjoint(other.node_kinds) for other in others):
        return "node kind"
    is_literal = split_type(alternative.type)[0] == "datatype" or alternative.type == "kind Literal"
    return "datatype" if is_literal else "class"


def conflict_types(found: Iterable[Difference]) -> tuple[ConflictType, ...]:
    present = {difference.type for difference in found}
    return tuple(name for name in get_args(ConflictType) if name in present)


@dataclass(frozen=True)
class ShapeChange:
    target_class: str
    path: str | None
    """None for the node shape itself."""
    old: Shape | None
    new: Shape | None
    inverse: bool = False

    @property
    def kind(self) -> Literal["added", "changed", "removed"]:
        if self.old is None:
            return "added"
        return "removed" if self.new is None else "changed"

    @property
    def types(self) -> tuple[ConflictType, ...]:
        """For a property shape that changed."""
        if isinstance(self.old, PropertyShape) and isinstance(self.new, PropertyShape):
            return conflict_types(differences(self.old, self.new))
        return ()


def _indexed(shapes: ShapeSet) -> dict[tuple[str, str, bool], Shape]:
    index: dict[tuple[str, str, bool], Shape] = {}
    for node in shapes.node_shapes:
        index[node.target_class, "", False] = node
        index.update({(node.target_class, s.path, s.inverse): s for s in node.properties})
    return index


def _differ(old: Shape | None, new: Shape | None) -> bool:
    if isinstance(old, PropertyShape) and isinstance(new, PropertyShape):
        return old is not new and bool(differences(old, new))
    if isinstance(old, NodeShape) and isinstance(new, NodeShape):
        return (old.targets_subclasses, old.ignored) != (new.targets_subclasses, new.ignored)
    return True


def diff_shapes(old: ShapeSet, new: ShapeSet) -> tuple[ShapeChange, ...]:
    before, after = _indexed(old), _indexed(new)
    return tuple(
        ShapeChange(key[0], key[1] or None, before.get(key), after.get(key), key[2])
        for key in sorted(before.keys() | after.keys())
        if _differ(before.get(key), after.get(key))
    )
