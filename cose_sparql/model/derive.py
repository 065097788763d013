"""From Ψ to shapes."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

from cose_sparql.model.checks import Focus, instances_of
from cose_sparql.model.cover import ClassCover, TypedValues
from cose_sparql.model.estimates import Scale
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.psi import KIND_TRIPLE, Cell, PropertyCounts, Psi, class_type, split_type
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.shapes import UNCONSTRAINED, Alternative, NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.surveys import TAGGED

_USES_OF_A_LISTED_VALUE = 5
"""On average. Any property of a small class has few values, and that is no enumeration."""


def derive_shapes(psi: Psi, selection: Selection, thresholds: Thresholds) -> ShapeSet:
    return Derivation(psi, selection, thresholds).shapes


@dataclass(frozen=True)
class Usage:
    """How the instances of one class use one property."""

    cls: str
    scale: Scale
    cell: Cell
    admitted: dict[str, Alternative]
    """By value type, those that meet the thresholds."""
    typed: TypedValues


class Derivation:
    def __init__(self, psi: Psi, selection: Selection, thresholds: Thresholds) -> None:
        self.psi = psi
        self.selection = selection
        self.thresholds = thresholds
        self.hierarchy = Hierarchy(psi.hierarchy)
        self.cover = ClassCover(psi.classes, self.hierarchy)
        self._node_kinds: dict[str, str | None] = {}
        self._targeted: dict[str, list[str]] = {}
        self._usages = self._usages_in(psi.properties), self._usages_in(psi.inverse)

    @cached_property
    def shapes(self) -> ShapeSet:
        return ShapeSet(
            tuple(
                self.node_shape(cls)
                for cls, entities in sorted(self.psi.classes.entities.items())
                if self.selection.includes(cls) and entities >= max(1, self.thresholds.min_support)
            ),
            self.selection.type_predicate,
        )

    def node_shape(self, cls: str) -> NodeShape:
        scale = self.psi.scale(cls)
        properties = tuple(
            self._property_shape(prop, usages, inverse)
            for inverse in (False, True)
            for prop, usages in sorted(self.usages(cls, inverse).items())
            if usages[0].cls == cls and self.admits(usages[0])
        )
        ignored = None
        if "closed" in self.selection.facets:
            of_subclasses = (
                prop for prop, found in self.usages(cls).items() if found[0].cls != cls
            )
            ignored = tuple(sorted([self.selection.type_predicate, *of_subclasses]))
        is_sampled = any(member in self.psi.sampled for member in self.targeted(cls))
        sample = scale.counted if is_sampled else None
        return NodeShape(cls, scale.entities, properties, self._follows(cls), ignored, sample)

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

    def _property_shape(self, prop: str, usages: list[Usage], inverse: bool) -> PropertyShape:
        own = usages[0]
        whole = self._figures("", own.cell.entities, own.scale)
        alternatives = self._alternatives(usages)
        if len(alternatives) == 1 and len(own.admitted) == len(own.cell.support):
            # It matches every value, also those that have its class only through a subclass.
            alternatives = (self._figures(alternatives[0].type, own.cell.entities, own.scale),)
        sizes: Counter[int] = Counter()
        for usage in usages:
            sizes.update(usage.cell.cardinality)
        sizes[0] = sum(map(self.psi.counted, self.targeted(own.cls))) - sizes.total()
        return PropertyShape(
            prop,
            whole.support,
            whole.confidence,
            *_bounds(sizes, self.thresholds.tolerance),
            alternatives,
            by_support(list(own.admitted.values())),
            UNCONSTRAINED if inverse or not self.psi.values else self._values(prop, usages),
            inverse,
            whole.interval,
        )

    def _figures(self, value_type: str, support: int, scale: Scale) -> Alternative:
        kind, share = self._node_kind(value_type), support / scale.counted
        return Alternative(
            value_type, scale.up(support), share, kind, None, scale.interval(support)
        )

    def _usages_in(self, counts: PropertyCounts) -> dict[str, dict[str, Usage]]:
        return {
            cls: {prop: self._usage(cls, self.psi.scale(cls), cell) for prop, cell in cells.items()}
            for cls, cells in counts.cells().items()
        }

    def _usage(self, cls: str, scale: Scale, cell: Cell) -> Usage:
        admitted = {
            value_type: self._figures(value_type, n, scale)
            for value_type, n in cell.support.items()
            if self.thresholds.admit(n, scale)
        }
        by_class = cell.class_values
        if len(admitted) < len(cell.support):
            by_class = {c: n for c, n in by_class.items() if class_type(c) in admitted}
        return Usage(cls, scale, cell, admitted, TypedValues(cell.values_with_class, by_class))

    def _alternatives(self, usages: list[Usage]) -> tuple[Alternative, ...]:
        offered = offered_types(usages)
        if KIND_TRIPLE in offered:
            return ()  # SHACL has no constraint that a triple term meets.
        classes = self.cover.choose([usage.typed for usage in usages])
        others = [offered[name] for name in offered if split_type(name)[0] != "class"]
        return by_support(others + [offered[class_type(cls)] for cls in classes])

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
            self._node_kinds[value_type] = kind if sort == "class" else None
        return self._node_kinds[value_type]


def offered_types(usages: list[Usage]) -> dict[str, Alternative]:
    """What a subclass's shape allows, the shape of its superclass must allow too."""
    offered = dict(usages[0].admitted)
    for usage in usages[1:]:
        for value_type, alternative in usage.admitted.items():
            best = offered.get(value_type)
            if best is None or (best.subclass and best.support < alternative.support):
                offered[value_type] = replace(alternative, subclass=usage.cls)
    return offered


def by_support(alternatives: list[Alternative]) -> tuple[Alternative, ...]:
    return tuple(sorted(alternatives, key=lambda a: (a.subclass is not None, -a.support, a.type)))


def _bounds(sizes: Counter[int], tolerance: float) -> tuple[int, int]:
    """The tightest least and most values, each met by all but a share of the entities."""
    # Through its decimal text, because the float 0.29 times 100 is below 29.
    spare = int(Fraction(str(tolerance)) * sizes.total()) if tolerance else 0

    def first_beyond_spare(ordered: list[int]) -> int:
        passed = 0
        for size in ordered:
            passed += sizes[size]
            if passed > spare:
                break
        return size

    most = max(1, first_beyond_spare(sorted(sizes, reverse=True)))
    return min(first_beyond_spare(sorted(sizes)), most), most
