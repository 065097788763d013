"""What a mapping says, apart from the vocabulary that it says it in."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cose_sparql.model.members import Kind
from cose_sparql.model.terms import Term

POSITION = "\0position"
"""A reference to the number of a record."""

Syntax = Literal["CSV", "JSON", "XML"]
TermType = Literal["IRI", "BlankNode", "Literal"]


@dataclass(frozen=True)
class LogicalSource:
    place: str
    """A path or a URL."""
    syntax: Syntax
    iterator: str
    nulls: frozenset[str]
    """The texts that stand for no value."""


@dataclass(frozen=True)
class TermMap:
    type: TermType
    texts: tuple[str, ...]
    """Those before, between and after the references."""
    references: tuple[str, ...] = ()
    escapes: bool = False
    """Whether values are percent-encoded, as in the template of an IRI."""
    datatype: "TermMap | None" = None
    language: "TermMap | None" = None

    def all_references(self) -> Iterator[str]:
        for part in filter(None, (self, self.datatype, self.language)):
            yield from part.references


@dataclass(frozen=True)
class Join:
    parent: int
    """The place of a triples map in the mapping."""
    conditions: tuple[tuple[TermMap, TermMap], ...]
    """On the child's record, and on the parent's."""


@dataclass(frozen=True)
class Rule:
    predicate: TermMap
    object: TermMap | Join
    graphs: tuple[TermMap, ...]


@dataclass(frozen=True)
class ChangeFunction:
    kind: Kind
    is_explicit: bool
    state: str
    """A path to IncRML, and here only a name."""
    watched: tuple[str, ...]


@dataclass(frozen=True)
class StreamTarget:
    stream: Term
    about: tuple[tuple[Term, Term], ...]
    is_versioned: bool


@dataclass(frozen=True)
class TriplesMap:
    name: str
    source: LogicalSource
    subject: TermMap
    rules: tuple[Rule, ...]
    change: ChangeFunction | None
    targets: tuple[StreamTarget, ...]

    def term_maps(self) -> Iterator[TermMap]:
        """Those that read this map's own records."""
        yield self.subject
        for rule in self.rules:
            yield from (rule.predicate, *rule.graphs)
            if isinstance(rule.object, Join):
                yield from (child for child, _ in rule.object.conditions)
            else:
                yield rule.object

    def references(self) -> list[str]:
        used = {name for term_map in self.term_maps() for name in term_map.all_references()}
        return sorted(used.union(self.change.watched if self.change else ()))

    def joins(self) -> list[Join]:
        return [rule.object for rule in self.rules if isinstance(rule.object, Join)]
