"""From Ψ to shapes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

from cose_sparql.model.checks import Focus, instances_of
from cose_sparql.model.cover import ClassCover, TypedValues
from cose_sparql.model.diff import ShapeChange, diff_shapes
from cose_sparql.model.estimates import Scale
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.psi import KIND_TRIPLE, Cell, PropertyCounts, Psi, class_type, split_type
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.shapes import UNCONSTRAINED, Alternative, NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.surveys import TAGGED

_CLASS = class_type("")
_USES_OF_A_LISTED_VALUE = 5
"""On average. Any property of a small class has few values, and that is no enumeration."""

_Key = tuple[str, str, bool]
"""A class, a property, and whether it is inverse."""


def derive_shapes(psi: Psi, selection: Selection, thresholds: Thresholds) -> ShapeSet:
    return Derivation(psi, selection, thresholds).shapes


class Usage:
    """How the instances of one class use one property."""

    __slots__ = "admitted", "cell", "cls", "scale", "typed"

    def __init__(self, cls: str, scale: Scale, cell: Cell, thresholds: Thresholds) -> None:
        self.cls, self.scale, self.cell = cls, scale, cell
        self.admitted, by_class = cell.support, cell.class_values
        """The support of each value type that meets the thresholds."""
        if thresholds.min_support or thresholds.min_confidence:
            self.admitted = {t: n for t, n in cell.support.items() if thresholds.admit(n, scale)}
            by_class = {c: n for c, n in by_class.items() if class_type(c) in self.admitted}
        self.typed = TypedValues(cell.values_with_class, by_class)


class _Outline(NamedTuple):
    """What a property shape allows. It takes a third of the time that the whole shape does."""

    bounds: tuple[int, int]
    node_kinds: dict[str, str | None]
    """By value type."""
    values: ValueConstraints


class Derivation:
    def __init__(self, psi: Psi, selection: Selection, thresholds: Thresholds) -> None:
        self.psi = psi
        self.selection = selection
        self.thresholds = thresholds
        self.hierarchy = Hierarchy(psi.hierarchy)
        # A sample of some classes has counted no value class where that did not fit.
        knows_overlaps = not (selection.sample and selection.classes) or psi.knows_value_classes()
        self._knows_value_classes = knows_overlaps
        self.cover = ClassCover(psi.classes, self.hierarchy, knows_overlaps)
        self._node_kinds: dict[str, str | None] = {}
        self._targeted: dict[str, list[str]] = {}
        self._alternatives: dict[tuple[str, int, Scale], Alternative] = {}
        self._focus_sizes: dict[str, int] = {}
        self._outlines: dict[_Key, _Outline] = {}
        self._usages = self._usages_in(psi.properties), self._usages_in(psi.inverse)

    @cached_property
    def shapes(self) -> ShapeSet:
        return ShapeSet(tuple(map(self.node_shape, self._shaped())), self.selection.type_predicate)

    def changes_to(self, later: "Derivation") -> tuple[ShapeChange, ...]:
        """Of this side, only the shapes that differ are derived in full."""
        after = {node.target_class: node for node in later.shapes.node_shapes}
        nodes = []
        for cls in self._shaped():
            node = after.get(cls)
            if node and (node.targets_subclasses, node.ignored) == self._scope(cls):
                same = {(cls, shape.path, shape.inverse): shape for shape in node.properties}
                properties = (
                    same[key]
                    if self._outline(key, usages) == later._outlines.get(key)
                    else self._property_shape(key, usages)
                    for key, usages in self._admitted(cls)
                )
                nodes.append(replace(node, properties=tuple(properties)))
            else:
                nodes.append(self.node_shape(cls))
        return diff_shapes(ShapeSet(tuple(nodes)), later.shapes)

    def _shaped(self) -> Iterator[str]:
        for cls, entities in sorted(self.psi.classes.entities.items()):
            if self.selection.includes(cls) and entities >= max(1, self.thresholds.min_support):
                yield cls

    def node_shape(self, cls: str) -> NodeShape:
        scale = self.psi.scale(cls)
        properties = tuple(self._property_shape(*found) for found in self._admitted(cls))
        is_sampled = any(member in self.psi.sampled for member in self.targeted(cls))
        sample = scale.counted if is_sampled else None
        bounded = not self.psi.bounded.isdisjoint(self.targeted(cls))
        moved = self.movement(cls) > 0 or any(shape.moved for shape in properties)
        return NodeShape(cls, scale.entities, properties, *self._scope(cls), sample, bounded, moved)

    def movement(self, cls: str, prop: str | None = None) -> int:
        """The focus nodes by which the shape's figures may be off, as the data moved meanwhile."""
        moved = self.psi.moved
        return sum(moved.of(member, prop) for member in self.targeted(cls)) if moved else 0

    def _scope(self, cls: str) -> tuple[bool, tuple[str, ...] | None]:
        """Whether the shape targets subclasses, and what it ignores if it is closed."""
        if "closed" not in self.selection.facets:
            return self._follows(cls), None
        of_subclasses = (prop for prop, found in self.usages(cls).items() if found[0].cls != cls)
        return self._follows(cls), tuple(sorted([self.selection.type_predicate, *of_subclasses]))

    def _admitted(self, cls: str) -> Iterator[tuple[_Key, list[Usage]]]:
        for inverse in (False, True):
            for prop, usages in sorted(self.usages(cls, inverse).items()):
                if usages[0].cls == cls and self.admits(usages[0]):
                    yield (cls, prop, inverse), usages

    def admits(self, usage: Usage) -> bool:
        return self.thresholds.admit(usage.cell.entities, usage.scale)

    def _follows(self, cls: str) -> bool:
        # Instances of a blank subclass are not counted, so they must not become focus nodes.
        return self.selection.follows_hierarchy and cls not in self.hierarchy.ancestors(BLANK_CLASS)

    def targeted(self, cls: str) -> list[str]:
        """The class, and then those of its subclasses that bring focus nodes of their own."""
        if cls not in self._targeted:
            classes = self.psi.classes
            below = self.hierarchy.descendants(cls) if self._follows(cls) else ()
            others = (sub for sub in below if classes.entities[sub] > classes.in_common(cls, sub))
            self._targeted[cls] = [cls, *sorted(others)]
        return self._targeted[cls]

    def _focus_nodes(self, cls: str) -> int:
        """At most so many were counted."""
        if cls not in self._focus_sizes:
            self._focus_sizes[cls] = sum(map(self.psi.counted, self.targeted(cls)))
        return self._focus_sizes[cls]

    def focus(self, cls: str) -> Focus:
        """The focus nodes of the class's shape."""
        return instances_of(self.targeted(cls), self.selection.type_predicate)

    def usages(self, cls: str, inverse: bool = False) -> dict[str, list[Usage]]:
        """By property, for the targeted classes in their order."""
        usages: dict[str, list[Usage]] = defaultdict(list)
        for member in self.targeted(cls):
            for prop, usage in self._usages[inverse].get(member, {}).items():
                usages[prop].append(usage)
        return dict(usages)

    def _outline(self, key: _Key, usages: list[Usage]) -> _Outline:
        cls, prop, inverse = key
        sizes = usages[0].cell.cardinality.copy()
        for usage in usages[1:]:
            for size, n in usage.cell.cardinality.items():
                sizes[size] = sizes.get(size, 0) + n
        if (lacking := self._focus_nodes(cls) - sum(sizes.values())) > 0:
            sizes[0] = lacking
        self._outlines[key] = _Outline(
            _bounds(sizes, self.thresholds.tolerance),
            {value_type: self._node_kind(value_type) for value_type in self._allowed(usages)},
            UNCONSTRAINED if inverse or not self.psi.values else self._values(prop, usages),
        )
        return self._outlines[key]

    def _allowed(self, usages: list[Usage]) -> list[str]:
        others = {t for usage in usages for t in usage.admitted if not t.startswith(_CLASS)}
        if KIND_TRIPLE in others:
            return []  # SHACL has no constraint that a triple term meets.
        return [*others, *map(class_type, self.cover.choose([usage.typed for usage in usages]))]

    def _property_shape(self, key: _Key, usages: list[Usage]) -> PropertyShape:
        own, (bounds, allowed, values) = usages[0], self._outline(key, usages)
        entities, scale = own.cell.entities, own.scale
        offered = self.offered_types(usages)
        if len(allowed) == 1 and len(own.admitted) == len(own.cell.support):
            # It matches every value, also those that have its class only through a subclass.
            alternatives = [self._figures(only, entities, scale) for only in allowed]
        else:
            alternatives = [offered[value_type] for value_type in allowed]
        return PropertyShape(
            key[1],
            scale.up(entities),
            entities / scale.counted,
            *bounds,
            by_support(alternatives),
            by_support([offered[value_type] for value_type in own.admitted]),
            values,
            key[2],
            scale.interval(entities),
            self.movement(*key[:2]) > 0,
        )

    def offered_types(self, usages: list[Usage]) -> dict[str, Alternative]:
        """What a subclass's shape allows, the shape of its superclass must allow too."""
        own = usages[0]
        offered = {name: self._figures(name, n, own.scale) for name, n in own.admitted.items()}
        for usage in usages[1:]:
            for name, n in usage.admitted.items():
                best = offered.get(name)
                if best is None or (best.subclass and best.support < usage.scale.up(n)):
                    offered[name] = replace(self._figures(name, n, usage.scale), subclass=usage.cls)
        return offered

    def _figures(self, value_type: str, support: int, scale: Scale) -> Alternative:
        key = value_type, support, scale
        if key not in self._alternatives:
            kind, share = self._node_kind(value_type), support / scale.counted
            self._alternatives[key] = Alternative(
                value_type, scale.up(support), share, kind, None, scale.interval(support)
            )
        return self._alternatives[key]

    def _usages_in(self, counts: PropertyCounts) -> dict[str, dict[str, Usage]]:
        usages = {}
        for cls, cells in counts.cells().items():
            scale = self.psi.scale(cls)
            usages[cls] = {p: Usage(cls, scale, cell, self.thresholds) for p, cell in cells.items()}
        return usages

    def _values(self, prop: str, usages: list[Usage]) -> ValueConstraints:
        each = [self.psi.values.get((usage.cls, prop), UNCONSTRAINED) for usage in usages]
        values = reduce(ValueConstraints.widened, each)
        unique = [
            constraints.unique_languages
            for usage, constraints in zip(usages, each, strict=True)
            if not TAGGED.isdisjoint(usage.cell.support)
        ]
        uses = sum(usage.cell.triples for usage in usages)
        if values.enumeration and uses >= _USES_OF_A_LISTED_VALUE * len(values.enumeration):
            values = ValueConstraints(enumeration=values.enumeration)  # It implies the others.
        else:
            values = replace(values, enumeration=None)
        return replace(values, unique_languages=bool(unique) and all(unique))

    def _node_kind(self, value_type: str) -> str | None:
        if value_type not in self._node_kinds:
            sort, cls = split_type(value_type)
            family, classes = self.hierarchy.descendants(cls), self.psi.classes
            blank = sum(classes.blank[member] for member in family)
            entities = sum(classes.entities[member] for member in family)
            kind = {0: "IRI", entities: "BlankNode"}.get(blank)
            self._node_kinds[value_type] = (
                kind if sort == "class" and self._knows_value_classes else None
            )
        return self._node_kinds[value_type]


def by_support(alternatives: list[Alternative]) -> tuple[Alternative, ...]:
    if len(alternatives) > 1:
        alternatives = sorted(
            alternatives, key=lambda a: (a.subclass is not None, -a.support, a.type)
        )
    return tuple(alternatives)


def _bounds(sizes: dict[int, int], tolerance: float) -> tuple[int, int]:
    """The tightest least and most values, each met by all but a share of the entities."""
    if not tolerance:
        return min(sizes), max(sizes)
    # Through its decimal text, because the float 0.29 times 100 is below 29.
    spare = int(Fraction(str(tolerance)) * sum(sizes.values()))

    def first_beyond_spare(ordered: list[int]) -> int:
        passed = 0
        for size in ordered:
            passed += sizes[size]
            if passed > spare:
                break
        return size

    most = max(1, first_beyond_spare(sorted(sizes, reverse=True)))
    return min(first_beyond_spare(sorted(sizes)), most), most
