"""Shapes that reach along several properties: inverse open path rules, and trees of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.prefixes import short_hash
from cose_sparql.model.terms import Term

Step = str
"""A property's IRI, with ^ before it where it leads from the object to the subject."""
Steps = tuple[Step, ...]
TargetKind = Literal["class", "subjects", "objects"]
SearchName = Literal["complete", "heuristic"]


def is_inverse(step: Step) -> bool:
    return step.startswith("^")


def property_of(step: Step) -> str:
    return step.removeprefix("^")


def turned(step: Step) -> Step:
    return step[1:] if is_inverse(step) else "^" + step


def may_follow(path: Steps, step: Step) -> bool:
    """Going straight back always arrives, so it says nothing about the graph."""
    return not path or path[-1] != turned(step)


class Target(NamedTuple):
    """The instances of a class, or the subjects or the objects of a property."""

    iri: str
    kind: TargetKind = "class"

    @property
    def step(self) -> Step | None:
        """The one that makes a node a member, unless a class does."""
        return {"class": None, "subjects": self.iri, "objects": turned(self.iri)}[self.kind]

    def described(self, name: Callable[[str], str]) -> str:
        return name(self.iri) if self.kind == "class" else f"{self.kind} of {name(self.iri)}"


class Head(NamedTuple):
    """A path, and the class that its end nodes must have to count."""

    path: Steps
    end_class: str | None = None


@dataclass(frozen=True, slots=True)
class Rule:
    """From each entity of the target, the path leads to at least `min_count` distinct nodes."""

    target: str
    target_kind: TargetKind
    path: tuple[str, ...]
    """IRIs, with ^ before an inverse step."""
    end_class: str | None
    min_count: int
    support: int
    """The entities of the target for which that is true."""
    confidence: float
    head_coverage: float
    """The support, as a share of all nodes in the graph for which that is true."""

    @property
    def focus(self) -> Target:
        return Target(self.target, self.target_kind)

    @property
    def head(self) -> Head:
        return Head(self.path, self.end_class)

    @property
    def key(self) -> str:
        """Follows from what the rule demands, and not from its figures."""
        demand = *self.path, self.end_class or "", str(self.min_count)
        return short_hash(*self.focus, *demand, length=10)

    @property
    def iris(self) -> list[str]:
        return [self.target, *map(property_of, self.path), *filter(None, [self.end_class])]

    def demand(self, name: Callable[[str], str]) -> str:
        path = "/".join("^" * is_inverse(step) + name(property_of(step)) for step in self.path)
        return f"at least {self.min_count} {path}" + (
            f" of class {name(self.end_class)}" if self.end_class else ""
        )

    def implies(self, other: "Rule", hierarchy: Hierarchy) -> bool:
        """Whether in any graph with this hierarchy, who meets this rule meets the other."""
        if self.path != other.path:
            asks_for_a_start = other.min_count == 1 and other.end_class is None
            return asks_for_a_start and self.path[: len(other.path)] == other.path
        classes = hierarchy.ancestors(self.end_class) if self.end_class else ()
        return self.min_count >= other.min_count and (
            other.end_class is None or other.end_class in classes
        )


@dataclass(frozen=True)
class Tree:
    """Rules of one target, with the figures of the entities that meet them all."""

    target: str
    target_kind: TargetKind
    branches: tuple[Rule, ...]
    support: int
    confidence: float
    """TreeSC."""


@dataclass(frozen=True, slots=True)
class Suggestion:
    """An entity that misses a rule, and the next fact to ask for. None stands for the answer."""

    entity: Term
    subject: Term | None
    predicate: Term
    object: Term | None
    rule: Rule


@dataclass(frozen=True)
class Mined:
    search: SearchName
    """A heuristic search may lack rules. The figures of those that it has are exact too."""
    type_predicate: str
    targets: tuple[Target, ...] = field(repr=False)
    """All that were searched."""
    rules: tuple[Rule, ...] = field(repr=False)
    trees: tuple[Tree, ...] = field(repr=False)
    suggestions: tuple[Suggestion, ...] | None = field(default=None, repr=False)
    """None unless they were asked for."""
