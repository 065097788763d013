"""From Ψ to shapes."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

from cose_sparql.model.cover import ClassCover, TypedValues
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.psi import KIND_TRIPLE, Cell, Psi, class_type, split_type
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet


def derive_shapes(psi: Psi, selection: Selection, thresholds: Thresholds) -> ShapeSet:
    derivation = _Derivation(psi, selection, thresholds)
    return ShapeSet(
        tuple(
            derivation.node_shape(cls)
            for cls, entities in sorted(psi.classes.entities.items())
            if selection.includes(cls) and entities and entities >= thresholds.min_support
        ),
        selection.type_predicate,
    )


@dataclass(frozen=True)
class _Usage:
    """How the instances of one class use one property."""

    cls: str
    entities: int
    cell: Cell
    admitted: dict[str, Alternative]
    """By value type, those that meet the thresholds."""
    typed: TypedValues


class _Derivation:
    def __init__(self, psi: Psi, selection: Selection, thresholds: Thresholds) -> None:
        self._classes = psi.classes
        self._selection = selection
        self._thresholds = thresholds
        self._hierarchy = Hierarchy(psi.hierarchy)
        self._cover = ClassCover(psi.classes, self._hierarchy)
        self._node_kinds: dict[str, str | None] = {}
        self._usages = {
            cls: {prop: self._usage(cls, cell) for prop, cell in cells.items()}
            for cls, cells in psi.properties.cells().items()
        }

    def node_shape(self, cls: str) -> NodeShape:
        # Instances of a blank subclass are not counted, so they must not become focus nodes.
        has_uncounted = cls in self._hierarchy.ancestors(BLANK_CLASS)
        targets_subclasses = self._selection.follows_hierarchy and not has_uncounted
        targeted = [cls, *(self._subclasses_with_own_instances(cls) if targets_subclasses else ())]
        size = self._classes.entities
        own = self._usages.get(cls, {})
        usages: dict[str, list[_Usage]] = defaultdict(list)
        for member in targeted:
            for prop, usage in self._usages.get(member, {}).items():
                if prop in own:
                    usages[prop].append(usage)
        focus_nodes = sum(size[member] for member in targeted)
        properties = tuple(
            self._property_shape(prop, usages[prop], focus_nodes)
            for prop in sorted(own)
            if self._thresholds.admit(own[prop].cell.entities, size[cls])
        )
        return NodeShape(cls, size[cls], properties, targets_subclasses)

    def _subclasses_with_own_instances(self, cls: str) -> list[str]:
        return sorted(
            sub
            for sub in self._hierarchy.descendants(cls)
            if self._classes.entities[sub] > self._classes.in_common(cls, sub)
        )

    def _property_shape(self, prop: str, usages: list[_Usage], focus_nodes: int) -> PropertyShape:
        own = usages[0]
        alternatives = self._alternatives(usages)
        support, confidence = own.cell.entities, own.cell.entities / own.entities
        if len(alternatives) == 1 and len(own.admitted) == len(own.cell.support):
            # It matches every value, also those that have its class only through a subclass.
            [only] = alternatives
            alternatives = (Alternative(only.type, support, confidence, only.node_kind),)
        sizes: Counter[int] = Counter()
        for usage in usages:
            sizes.update(usage.cell.cardinality)
        sizes[0] = focus_nodes - sizes.total()
        least, most = _bounds(sizes, self._thresholds.tolerance)
        observed = _by_support(list(own.admitted.values()))
        return PropertyShape(prop, support, confidence, least, most, alternatives, observed)

    def _usage(self, cls: str, cell: Cell) -> _Usage:
        entities = self._classes.entities[cls]
        admitted = {
            value_type: Alternative(value_type, n, n / entities, self._node_kind(value_type))
            for value_type, n in cell.support.items()
            if self._thresholds.admit(n, entities)
        }
        by_class = cell.class_values
        if len(admitted) < len(cell.support):
            by_class = {c: n for c, n in by_class.items() if class_type(c) in admitted}
        return _Usage(cls, entities, cell, admitted, TypedValues(cell.values_with_class, by_class))

    def _alternatives(self, usages: list[_Usage]) -> tuple[Alternative, ...]:
        # What a subclass's shape allows, the shape of its superclass must allow too.
        offered = dict(usages[0].admitted)
        for usage in usages[1:]:
            for value_type, alternative in usage.admitted.items():
                best = offered.get(value_type)
                if best is None or (best.subclass and best.support < alternative.support):
                    offered[value_type] = replace(alternative, subclass=usage.cls)
        if KIND_TRIPLE in offered:
            return ()  # SHACL has no constraint that a triple term meets.
        classes = self._cover.choose([usage.typed for usage in usages])
        others = [offered[name] for name in offered if split_type(name)[0] != "class"]
        return _by_support(others + [offered[class_type(cls)] for cls in classes])

    def _node_kind(self, value_type: str) -> str | None:
        if value_type not in self._node_kinds:
            sort, cls = split_type(value_type)
            family = self._hierarchy.descendants(cls)
            blank = sum(self._classes.blank[member] for member in family)
            entities = sum(self._classes.entities[member] for member in family)
            kind = {0: "IRI", entities: "BlankNode"}.get(blank)
            self._node_kinds[value_type] = kind if sort == "class" else None
        return self._node_kinds[value_type]


def _by_support(alternatives: list[Alternative]) -> tuple[Alternative, ...]:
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
