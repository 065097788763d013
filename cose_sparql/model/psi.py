"""Ψ: the counts that all shapes derive from."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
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


def class_type(cls: str) -> str:
    return _CLASS + cls


def datatype_type(datatype: str) -> str:
    return "datatype " + datatype


def split_type(value_type: str) -> tuple[str, str]:
    """("class", IRI), ("datatype", IRI) or ("kind", name)."""
    sort, _, name = value_type.partition(" ")
    return sort, name


def types_of(value: Term, classes: Collection[str]) -> list[str]:
    if is_literal(value):
        return [datatype_type(datatype_of(value))]
    if classes:
        return [class_type(cls) for cls in classes]
    if is_blank(value):
        return [KIND_BLANK]
    return [KIND_TRIPLE if is_triple(value) else KIND_IRI]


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


@dataclass
class Cell:
    """What Ψ holds on one property of one class. It is filled once, and then only read."""

    cardinality: dict[int, int] = field(default_factory=dict)
    support: dict[str, int] = field(default_factory=dict)
    values: dict[str, int] = field(default_factory=dict)

    @cached_property
    def entities(self) -> int:
        return sum(self.cardinality.values())

    @property
    def triples(self) -> int:
        return sum(size * entities for size, entities in self.cardinality.items())

    @cached_property
    def class_values(self) -> dict[str, int]:
        start = len(_CLASS)
        return {name[start:]: n for name, n in self.values.items() if name[:start] == _CLASS}

    @cached_property
    def values_with_class(self) -> int:
        """How many values have a class. Each counts once, however many it has."""
        return self.triples - (sum(self.values.values()) - sum(self.class_values.values()))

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

    def where(self, wanted: Callable[[str, str], bool]) -> "PropertyCounts":
        """The cells whose class and property pass a test."""
        return PropertyCounts(
            *(
                Counter({key: n for key, n in table.items() if wanted(key[0], key[1])})
                for table in self.tables()
            )
        )

    def without(self, properties: Collection[str]) -> "PropertyCounts":
        return self.where(lambda _, prop: prop not in properties)

    def cells(self) -> dict[str, dict[str, Cell]]:
        """By class, then by property."""
        cells: dict[str, dict[str, Cell]] = defaultdict(lambda: defaultdict(Cell))
        for (cls, prop, size), entities in self.cardinality.items():
            cells[cls][prop].cardinality[size] = entities
        for (cls, prop, value_type), entities in self.support.items():
            cells[cls][prop].support[value_type] = entities
        for (cls, prop, value_type), values in self.values.items():
            cells[cls][prop].values[value_type] = values
        return {cls: dict(properties) for cls, properties in cells.items()}

    def tables(self) -> tuple[Counter[Any], ...]:
        return self.cardinality, self.support, self.values


def count_pairs(
    values: Mapping[Pair, list[Term]],
    classes: Mapping[Term, Collection[str]],
    counted: Collection[str] | None,
) -> PropertyCounts:
    """Ψ over some pairs. Alike ones are added together, as they outnumber their cells."""
    alike: Counter[tuple[frozenset[str], Term, int, tuple[str, ...]]] = Counter()
    for (s, p), objects in values.items():
        if objects and s in classes:
            types = sorted(t for o in objects for t in types_of(o, classes.get(o, ())))
            alike[frozenset(classes[s]), p, len(objects), tuple(types)] += 1
    counts = PropertyCounts()
    for (owners, p, size, found), pairs in alike.items():
        chosen = owners if counted is None else owners.intersection(counted)
        counts.add(chosen, iri_of(p), size, Counter(found), pairs)
    return counts


def shift(
    counts: ClassCounts | PropertyCounts, by: ClassCounts | PropertyCounts, sign: int
) -> bool:
    """Add or subtract in place, and say whether all that was subtracted had been there."""
    possible = True
    for table, change in zip(counts.tables(), by.tables(), strict=True):
        for key, n in change.items():
            table[key] += sign * n
            possible &= table[key] >= 0
            if not table[key]:
                del table[key]
    return possible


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

    def counted(self, cls: str) -> int:
        return self.sampled.get(cls, self.classes.entities[cls])

    def scale(self, cls: str) -> Scale:
        return Scale(self.classes.entities[cls], self.counted(cls))

    def impossible_cells(self) -> Iterator[CellKey]:
        for counts in (self.properties, self.inverse):
            for cls, properties in counts.cells().items():
                for prop, cell in properties.items():
                    if not cell.is_possible(self.counted(cls)):
                        yield cls, prop
