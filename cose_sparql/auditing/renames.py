"""Tell a class or property that only has a new IRI from one that went and another that came."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from typing import TypeVar

from cose_sparql.model.prefixes import split
from cose_sparql.model.psi import class_type
from cose_sparql.model.shapes import NodeShape, PropertyShape, ShapeSet

T = TypeVar("T")

_ALIKE_SIZE = 0.5
_ALIKE_PROPERTIES = 0.6
_ALIKE_NAME = 0.6
_NEARLY_EQUAL_SIZE = 0.9


@dataclass(frozen=True)
class Renames:
    """From the old IRI to the new."""

    classes: Mapping[str, str] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)


def find_renames(old: ShapeSet, new: ShapeSet) -> Renames:
    before, after = _nodes(old), _nodes(new)
    classes = _paired(before, after, _class_likeness)
    votes: dict[tuple[str, str], int] = defaultdict(int)
    for cls, node in _nodes(renamed(old, new, Renames(classes))).items():
        if cls in after:
            for pair in _paired(_forward(node), _forward(after[cls]), _property_likeness).items():
                votes[pair] += node.support
    return Renames(classes, _best_first((float(n), *pair) for pair, n in votes.items()))


def _nodes(shapes: ShapeSet) -> dict[str, NodeShape]:
    return {node.target_class: node for node in shapes.node_shapes}


def _forward(node: NodeShape) -> dict[str, PropertyShape]:
    return {shape.path: shape for shape in node.properties if not shape.inverse}


def _paired(
    before: Mapping[str, T], after: Mapping[str, T], likeness: Callable[[T, T], float]
) -> dict[str, str]:
    came = after.keys() - before.keys()
    gone = before.keys() - after.keys()
    return _best_first(
        (likeness(before[one], after[two]), one, two) for one in gone for two in came
    )


def _best_first(scored: Iterable[tuple[float, str, str]]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    taken = set()
    for _, old, new in sorted((one for one in scored if one[0]), reverse=True):
        if old not in pairs and new not in taken:
            pairs[old] = new
            taken.add(new)
    return pairs


def _ratio(one: float, other: float) -> float:
    return min(one, other) / max(one, other, 1e-9)


def _name_likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, split(one)[1].lower(), split(other)[1].lower()).ratio()


def _class_likeness(old: NodeShape, new: NodeShape) -> float:
    if (size := _ratio(old.support, new.support)) < _ALIKE_SIZE:
        return 0
    before, after = _forward(old).keys(), _forward(new).keys()
    shared = len(before & after) / max(1, len(before | after))
    name = _name_likeness(old.target_class, new.target_class)
    return size + shared + name if shared >= _ALIKE_PROPERTIES or name == 1 else 0


def _property_likeness(old: PropertyShape, new: PropertyShape) -> float:
    if (size := _ratio(old.confidence, new.confidence)) < _ALIKE_SIZE:
        return 0
    before, after = ({one.type for one in shape.alternatives} for shape in (old, new))
    name = _name_likeness(old.path, new.path)
    same_use = before == after and size >= _NEARLY_EQUAL_SIZE
    is_likely = name == 1 or same_use or (bool(before & after) and name >= _ALIKE_NAME)
    return size + name + same_use if is_likely else 0


def renamed(old: ShapeSet, new: ShapeSet, renames: Renames) -> ShapeSet:
    """The old shapes under the new names. A property keeps its name where it is still used."""
    types = {class_type(was): class_type(now) for was, now in renames.classes.items()}
    after, nodes = _nodes(new), []
    for node in old.node_shapes:
        cls = renames.classes.get(node.target_class, node.target_class)
        had, has = (
            {(shape.path, shape.inverse) for shape in one.properties}
            for one in (node, after.get(cls, node))
        )
        gone, came, properties = had - has, has - had, []
        for shape in node.properties:
            path = renames.properties.get(shape.path, shape.path)
            if (shape.path, shape.inverse) in gone and (path, shape.inverse) in came:
                shape = replace(shape, path=path)
            if any(one.type in types for one in shape.alternatives):
                moved = (replace(a, type=types.get(a.type, a.type)) for a in shape.alternatives)
                shape = replace(shape, alternatives=tuple(moved))
            properties.append(shape)
        nodes.append(replace(node, target_class=cls, properties=tuple(properties)))
    return replace(old, node_shapes=tuple(nodes))
