"""Ψ: the counts that all shapes derive from."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from operator import mul
from typing import Any

from cose_sparql.model.estimates import Scale
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.hierarchy import Edges
from cose_sparql.model.terms import Pair, Term, datatype_of, iri_of, is_blank, is_literal, is_triple

# A value type is "class IRI", "datatype IRI", or one of these three for a node without a class.
KIND_IRI = "kind IRI"
KIND_BLANK = "kind BlankNode"
KIND_TRIPLE = "kind Triple"
_CLASS = "class "

CellKey = tuple[str, str]
"""A class and a property."""
CellTest = Callable[[str, str], bool]


def class_type(cls: str) -> str:
    return _CLASS + cls


def datatype_type(datatype: str) -> str:
    return "datatype " + datatype


def split_type(value_type: str) -> tuple[str, str]:
    """("class", IRI), ("datatype", IRI) or ("kind", name)."""
    sort, _, name = value_type.partition(" ")
    return sort, name


def _classless_type(value: Term) -> str:
    if is_literal(value):
        return datatype_type(datatype_of(value))
    if is_blank(value):
        return KIND_BLANK
    return KIND_TRIPLE if is_triple(value) else KIND_IRI


@dataclass
class Totals:
    """Triples per predicate. They are cheap to count, so they check and price everything else."""

    triples: Counter[str] = field(default_factory=Counter)
    with_blank: Counter[str] = field(default_factory=Counter)

    def of(self, predicates: Iterable[str]) -> int:
        return sum(self.triples[predicate] for predicate in predicates)


@dataclass
class ClassCounts:
    """The part of Ψ that is a sum over entities."""

    entities: Counter[str] = field(default_factory=Counter)
    """Ψcec."""
    blank: Counter[str] = field(default_factory=Counter)
    shared: Counter[tuple[str, str]] = field(default_factory=Counter)
    """The entities that two classes, in sorted order, have in common."""

    def add(self, classes: Collection[str], entities: int, blank: int) -> None:
        for cls in classes:
            self.entities[cls] += entities
            self.blank[cls] += blank
        for both in combinations(sorted(classes), 2):
            self.shared[both] += entities

    def in_common(self, one: str, other: str) -> int:
        if one == other:
            return self.entities[one]
        return self.shared[min(one, other), max(one, other)]

    def tables(self) -> tuple[Counter[Any], ...]:
        return self.entities, self.blank, self.shared


class Cell:
    """What Ψ holds on one property of one class."""

    __slots__ = (
        *("cardinality", "support", "values"),
        *("entities", "triples", "class_values", "values_with_class"),
    )

    def __init__(
        self, cardinality: dict[int, int], support: dict[str, int], values: dict[str, int]
    ) -> None:
        self.cardinality, self.support, self.values = cardinality, support, values
        self.entities = sum(cardinality.values())
        self.triples: int = sum(map(mul, cardinality, cardinality.values()))
        self.class_values: dict[str, int] = {}
        self.values_with_class = self.triples
        """How many values have a class. Each counts once, however many it has."""
        for name, n in values.items():
            if name.startswith(_CLASS):
                self.class_values[name[len(_CLASS) :]] = n
            else:
                self.values_with_class -= n

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cell):
            return NotImplemented
        mine = self.cardinality, self.support, self.values
        return mine == (other.cardinality, other.support, other.values)

    def is_possible(self, class_size: int) -> bool:
        """Whether any graph has these counts. Counts from unlike states of a graph rarely do."""
        entities, by_class = self.entities, self.class_values.values()
        return (
            0 < entities <= min(class_size, sum(self.support.values()))
            and max(by_class, default=0) <= self.values_with_class <= sum(by_class)
            and self.support.keys() == self.values.keys()
            and all(n <= min(entities, self.values[t]) for t, n in self.support.items())
        )


@dataclass
class PropertyCounts:
    """The part of Ψ that is a sum over (subject, predicate) pairs.

    Every key starts with a class and a property.
    """

    cardinality: Counter[tuple[str, str, int]] = field(default_factory=Counter)
    """By number of values: the entities that have so many."""
    support: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    """Ψsts, by value type: the entities that have such a value. Its keys are Ψcpot."""
    values: Counter[tuple[str, str, str]] = field(default_factory=Counter)

    def add(
        self, classes: Iterable[str], prop: str, size: int, types: Mapping[str, int], pairs: int
    ) -> None:
        """Count `pairs` like pairs, each with `size` values, of which so many have each type."""
        for cls in classes:
            self.cardinality[cls, prop, size] += pairs
            for value_type, values in types.items():
                self.support[cls, prop, value_type] += pairs
                self.values[cls, prop, value_type] += values * pairs

    def where(self, wanted: CellTest) -> "PropertyCounts":
        """The cells whose class and property pass a test."""
        return PropertyCounts(
            *(
                Counter({key: n for key, n in table.items() if wanted(key[0], key[1])})
                for table in self.tables()
            )
        )

    def without(self, properties: Collection[str]) -> "PropertyCounts":
        if not properties:
            return PropertyCounts(*(table.copy() for table in self.tables()))
        return self.where(lambda _, prop: prop not in properties)

    def cells(self) -> dict[str, dict[str, Cell]]:
        """By class, then by property."""
        parts: dict[CellKey, tuple[dict[Any, int], ...]] = defaultdict(lambda: ({}, {}, {}))
        for number, table in enumerate(self.tables()):
            for (cls, prop, about), n in table.items():
                parts[cls, prop][number][about] = n
        cells: dict[str, dict[str, Cell]] = defaultdict(dict)
        for (cls, prop), tables in parts.items():
            cells[cls][prop] = Cell(*tables)
        return dict(cells)

    def tables(self) -> tuple[Counter[Any], ...]:
        return self.cardinality, self.support, self.values


def count_pairs(
    values: Mapping[Pair, list[Term]],
    classes: Mapping[Term, Collection[str]],
    counted: Collection[str] | None,
) -> PropertyCounts:
    """Ψ over some pairs. Alike ones are added together, as they outnumber their cells."""
    # By the object's classes, or else by its one type: there are few of either.
    sorts: dict[Term, frozenset[str] | str] = {n: frozenset(c) for n, c in classes.items() if c}
    alike: dict[tuple[Any, ...], int] = defaultdict(int)
    for (s, p), objects in values.items():
        if objects and s in sorts:
            alike[sorts[s], p, *[sorts.get(o) or _classless_type(o) for o in objects]] += 1
    counts = PropertyCounts()
    for (owners, p, *found), pairs in alike.items():
        types: dict[str, int] = defaultdict(int)
        for sort in found:
            for value_type in [sort] if isinstance(sort, str) else map(class_type, sort):
                types[value_type] += 1
        chosen = owners if counted is None else owners.intersection(counted)
        counts.add(chosen, iri_of(p), len(found), types, pairs)
    return counts


def shift(
    counts: ClassCounts | PropertyCounts, by: ClassCounts | PropertyCounts, sign: int
) -> bool:
    """Add or subtract in place, and say whether all that was subtracted had been there."""
    possible = True
    for table, change in zip(counts.tables(), by.tables(), strict=True):
        for key, n in change.items():
            if total := table.get(key, 0) + sign * n:
                table[key] = total
                possible &= total > 0
            else:
                table.pop(key, None)
    return possible


@dataclass
class Movement:
    """By how much counts moved while a run read them."""

    predicates: Counter[str] = field(default_factory=Counter)
    classes: Counter[str] = field(default_factory=Counter)
    cells: Counter[CellKey] = field(default_factory=Counter)

    def __bool__(self) -> bool:
        return bool(self.predicates or self.classes or self.cells)

    def __add__(self, other: "Movement") -> "Movement":
        return Movement(
            self.predicates + other.predicates,
            self.classes + other.classes,
            self.cells + other.cells,
        )

    def of(self, cls: str, prop: str | None = None) -> int:
        """The entities of a class by which its size, or its counts for a property, may be off."""
        return self.classes[cls] + (self.cells[cls, prop] if prop else 0)


def distance(*pairs: tuple[Counter[str], Counter[str]]) -> Counter[str]:
    """For each key, the largest difference between the counts before and after."""
    largest: Counter[str] = Counter()
    for before, after in pairs:
        largest |= (before - after) + (after - before)
    return largest


@dataclass
class Psi:
    totals: Totals = field(default_factory=Totals)
    classes: ClassCounts = field(default_factory=ClassCounts)
    properties: PropertyCounts = field(default_factory=PropertyCounts)
    hierarchy: Edges = frozenset()
    inverse: PropertyCounts = field(default_factory=PropertyCounts)
    """The same counts with subjects and objects exchanged, if that facet is on."""
    values: dict[CellKey, ValueConstraints] = field(default_factory=dict)
    sampled: dict[str, int] = field(default_factory=dict)
    """The classes whose properties were counted on a sample, with its size."""
    bounded: set[str] = field(default_factory=set)
    """Those whose sample is not uniform. Where it has as many entities as the class, the size of
    the class is not known."""
    moved: Movement = field(default_factory=Movement)
    """The class sizes and the cells that are estimates, because the data moved during the run."""

    def counted(self, cls: str) -> int:
        return self.sampled.get(cls, self.classes.entities[cls])

    def scale(self, cls: str) -> Scale:
        return Scale(self.classes.entities[cls], self.counted(cls), cls not in self.bounded)

    def knows_value_classes(self) -> bool:
        """Whether the classes of the values have been counted, and with them their overlaps."""
        types = {split_type(value_type) for _, _, value_type in self.properties.support}
        counted = all(self.classes.entities[name] for sort, name in types if sort == "class")
        return counted and not self.bounded

    def impossible_cells(self, among: CellTest | None = None) -> Iterator[CellKey]:
        for counts in (self.properties, self.inverse):
            chosen = counts.where(among) if among else counts
            for cls, properties in chosen.cells().items():
                for prop, cell in properties.items():
                    if not cell.is_possible(self.counted(cls)):
                        yield cls, prop
