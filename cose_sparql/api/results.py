"""What the operations return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from cose_sparql.formats.patch import write_patch
from cose_sparql.formats.shapes import shapes_writer
from cose_sparql.formats.stats import stats_writer
from cose_sparql.model.changes import Changes
from cose_sparql.model.derive import derive_shapes
from cose_sparql.model.diff import ShapeChange
from cose_sparql.model.psi import Psi
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.model.terms import Triple
from cose_sparql.model.versions import Version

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


def shapes_of(psi: Psi, selection: Selection, thresholds: Thresholds) -> Shapes:
    derived = derive_shapes(psi, selection, thresholds)
    return Shapes(derived.node_shapes, derived.type_predicate)


@dataclass(frozen=True)
class Stats:
    """Ψ. `classes` is the dictionary of that name in the JSON form."""

    triples: int
    classes: dict[str, Any] = field(repr=False)

    def serialize(self, format: str = "table") -> str:
        return stats_writer(format)({"triples": self.triples, "classes": self.classes})


@dataclass(frozen=True)
class Result:
    """Of an extraction or an update."""

    version: Version
    shapes: Shapes = field(repr=False)
    stats: Stats = field(repr=False)
    shape_changes: tuple[ShapeChange, ...] = field(repr=False)
    """Since the version before. Empty for the first."""
    stored: bool
    """False without a state, or if nothing changed: `version` is then the latest as it was."""


@dataclass(frozen=True)
class Patch:
    """Triples, with each term as its N-Triples text."""

    added: tuple[Triple, ...]
    removed: tuple[Triple, ...]

    def serialize(self) -> str:
        """As RDF Patch."""
        return write_patch(Changes(list(self.added), list(self.removed)))
