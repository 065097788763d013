"""What the operations return."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cose_sparql.formats.patch import write_patch
from cose_sparql.formats.shape_changes import (
    change_json,
    conflict_json,
    describe_changes,
    describe_conflicts,
    inconsistency_json,
)
from cose_sparql.formats.shapes import shapes_writer
from cose_sparql.formats.stats import counts_of, has_estimates, stats_writer
from cose_sparql.formats.table import write_json
from cose_sparql.model.changes import Changes
from cose_sparql.model.derive import Derivation
from cose_sparql.model.diff import ShapeChange, diff_shapes
from cose_sparql.model.errors import InputError
from cose_sparql.model.merged import Conflict, Content, Inconsistency
from cose_sparql.model.settings import Thresholds
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.model.standing import shapes_in
from cose_sparql.model.terms import Triple
from cose_sparql.model.versions import Version
from cose_sparql.model.wording import printable

if TYPE_CHECKING:
    import rdflib


class Shapes(ShapeSet):
    """One node shape for each class, in `node_shapes`."""

    def serialize(self, format: str = "turtle") -> str:
        return shapes_writer(format)(self)

    def to_rdflib(self) -> "rdflib.Graph":
        """The SHACL graph, as pySHACL takes it."""
        import rdflib

        return rdflib.Graph().parse(data=self.serialize(), format="turtle")


def shapes_of(content: Content, version: Version, thresholds: Thresholds | None = None) -> Shapes:
    found = shapes_in(content, version, thresholds)
    return Shapes(found.node_shapes, found.type_predicate)


@dataclass(frozen=True)
class Stats:
    """Ψ. `classes` is the dictionary of that name in the JSON form."""

    triples: int | None
    """None after a sampled extraction."""
    classes: dict[str, Any] = field(repr=False)

    @property
    def estimated(self) -> bool:
        return any(map(has_estimates, self.classes.values()))

    def serialize(self, format: str = "table") -> str:
        counts = {"triples": self.triples, "estimated": self.estimated, "classes": self.classes}
        return stats_writer(format)(counts)


class Derived:
    """What follows from a version's counts. Each part is worked out when it is first read."""

    def __init__(
        self, content: Content, version: Version, earlier: tuple[Content, Version] | None = None
    ) -> None:
        self._content, self._version, self._earlier = content, version, earlier

    @cached_property
    def _exact(self) -> Derivation:
        return Derivation(self._content.psi, self._version.selection, self._version.thresholds)

    @cached_property
    def shapes(self) -> Shapes:
        if self._content.merged.standing:
            return shapes_of(self._content, self._version)
        return Shapes(**vars(self._exact.shapes))

    @cached_property
    def stats(self) -> Stats:
        return Stats(**counts_of(self._content.psi, self._version.selection))

    @cached_property
    def shape_changes(self) -> tuple[ShapeChange, ...]:
        if self._earlier is None:
            return ()
        before = Derived(*self._earlier)
        if self._content.merged.standing or before._content.merged.standing:
            return diff_shapes(before.shapes, self.shapes)
        return before._exact.changes_to(self._exact)


@dataclass(frozen=True)
class Result:
    """Of an extraction or an update."""

    version: Version
    stored: bool
    """False without a state, or if nothing changed: `version` is then the latest as it was."""
    seconds: dict[str, float] = field(repr=False, compare=False)
    """By phase."""
    _derived: Derived = field(repr=False)

    @property
    def shapes(self) -> Shapes:
        return self._derived.shapes

    @property
    def stats(self) -> Stats:
        return self._derived.stats

    @property
    def shape_changes(self) -> tuple[ShapeChange, ...]:
        """Since the version before. Empty for the first."""
        return self._derived.shape_changes


@dataclass(frozen=True)
class Diff:
    changes: tuple[ShapeChange, ...]

    def serialize(self, format: str = "text") -> str:
        document = {"changes": map(change_json, self.changes)}
        return serialized(format, describe_changes(self.changes, with_types=True), document)


@dataclass(frozen=True)
class Conflicts:
    conflicts: tuple[Conflict, ...]
    inconsistencies: tuple[Inconsistency, ...]
    """What the validation after the merge found, if there was one."""

    def serialize(self, format: str = "text") -> str:
        document = {
            "conflicts": map(conflict_json, self.conflicts),
            "inconsistencies": map(inconsistency_json, self.inconsistencies),
        }
        lines = describe_conflicts(self.conflicts, self.inconsistencies)
        return serialized(format, lines, document)


def serialized(format: str, lines: Iterable[str], document: object, others: str = "text") -> str:
    if format == "json":
        return write_json(document)
    if format not in ("text", "table"):
        raise InputError(f"The format is {others} or json, not {format!r}.")
    return "".join(printable(line) + "\n" for line in lines)


@dataclass(frozen=True)
class Patch:
    """Triples, with each term as its N-Triples text."""

    added: tuple[Triple, ...]
    removed: tuple[Triple, ...]

    def serialize(self) -> str:
        """As RDF Patch."""
        return write_patch(Changes(list(self.added), list(self.removed)))
