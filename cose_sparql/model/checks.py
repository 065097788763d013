"""The checks that a source can run where the data is, and those that a derived shape makes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from cose_sparql.model import conditions
from cose_sparql.model.conditions import ALWAYS, Condition, all_of, any_of
from cose_sparql.model.diff import VALUE_ASPECTS
from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import Alternative, PropertyShape
from cose_sparql.model.terms import Term


class Path(NamedTuple):
    predicate: str
    inverse: bool = False


@dataclass(frozen=True)
class Focus:
    """Some nodes, or else all that have a value on a path: any value, or one of `objects`."""

    path: Path | None = None
    objects: tuple[str, ...] = ()
    nodes: tuple[Term, ...] = ()


def instances_of(classes: Collection[str], type_predicate: str) -> Focus:
    return Focus(Path(type_predicate), tuple(sorted(classes)))


@dataclass(frozen=True)
class Count:
    least: int = 0
    most: int | None = None


@dataclass(frozen=True)
class UniqueLanguages:
    pass


@dataclass(frozen=True)
class Closed:
    allowed: tuple[str, ...]


Demand = Condition | Count | UniqueLanguages | Closed


@dataclass(frozen=True)
class Check:
    """A demand on the values of each focus node. With no path, a node is its own value."""

    focus: Focus
    path: Path | None
    demand: Demand


class Hit(NamedTuple):
    """A focus node that fails a check."""

    node: Term
    value: Term | None = None
    detail: str = ""
    """The number of values, the repeated language, or the predicate that is not allowed."""


def value_condition(
    shape: PropertyShape,
    hierarchy: Hierarchy,
    type_predicate: str,
    wanted: Callable[[str], bool] = lambda _aspect: True,
) -> Condition:
    """What each value must meet. The aspect "types" stands for all the alternatives."""

    def matching(alternative: Alternative) -> Condition:
        sort, name = split_type(alternative.type)
        if sort == "datatype":
            return conditions.Datatype(name)
        kind = conditions.Kind(alternative.node_kinds)
        if sort == "kind":
            return kind
        classes = tuple(sorted(hierarchy.descendants(name)))
        return all_of([kind, conditions.Linked(type_predicate, classes)])

    values = shape.values
    parts: dict[str, Condition] = {}
    if shape.alternatives:
        parts["types"] = any_of(map(matching, shape.alternatives))
    if values.languages is not None:
        parts["languages"] = conditions.Languages(values.languages)
    if values.minimum is not None:
        parts["minimum"] = conditions.Bound(">=", values.minimum)
    if values.maximum is not None:
        parts["maximum"] = conditions.Bound("<=", values.maximum)
    if values.min_length is not None:
        parts["min_length"] = conditions.Length(">=", values.min_length)
    if values.max_length is not None:
        parts["max_length"] = conditions.Length("<=", values.max_length)
    if values.pattern:
        parts["pattern"] = conditions.Matches(values.pattern)
    if values.enumeration is not None:
        parts["enumeration"] = conditions.Listed(values.enumeration)
    return all_of(part for aspect, part in parts.items() if wanted(aspect))


def is_value_type(aspect: str) -> bool:
    return aspect not in VALUE_ASPECTS and aspect not in ("min_count", "max_count")


def checks_of(
    focus: Focus, shape: PropertyShape, aspects: Collection[str], hierarchy: Hierarchy
) -> list[Check]:
    """Those that find who fails a shape in these aspects. `focus` is a class's instances."""
    assert focus.path is not None
    wanted = {"types" if is_value_type(aspect) else aspect for aspect in aspects}
    count = Count(
        shape.min_count * ("min_count" in wanted),
        shape.max_count if "max_count" in wanted else None,
    )
    demands: list[Demand] = [
        value_condition(shape, hierarchy, focus.path.predicate, wanted.__contains__),
        count,
        *[UniqueLanguages()] * ("unique_languages" in wanted),
    ]
    path = Path(shape.path, shape.inverse)
    return [Check(focus, path, demand) for demand in demands if demand not in (ALWAYS, Count())]
