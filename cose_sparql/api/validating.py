"""Validate a source against SHACL shapes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import (
    Endpoint,
    Iris,
    Paths,
    SourceLike,
    StateLike,
    as_iris,
    as_place,
)
from cose_sparql.api.continuing import files_in
from cose_sparql.api.latest import latest_graph
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.results import Shapes, serialized
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.recognition import extension_of
from cose_sparql.formats.shapes_graph import ShapesGraph, with_lasting_labels
from cose_sparql.formats.validation_report import describe_report, report_json, write_report
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.violations import Unchecked, Violation
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    import rdflib


@dataclass(frozen=True)
class Validation:
    violations: tuple[Violation, ...]
    unchecked: tuple[Unchecked, ...]
    rechecked: int | None = field(default=None, compare=False)
    """After an update: the nodes that it affected. The results for all others were kept."""

    @property
    def conforms(self) -> bool:
        """Never true while something is unchecked."""
        return not (self.violations or self.unchecked)

    def __repr__(self) -> str:
        counts = f"{len(self.violations)} violations, {len(self.unchecked)} unchecked"
        return f"<Validation conforms={self.conforms}: {counts}>"

    def serialize(self, format: str = "turtle") -> str:
        found = self.violations, self.unchecked
        if format == "turtle":
            return write_report(*found)
        return serialized(format, describe_report(*found), report_json(*found), "turtle, text")


def validate(
    source: "SourceLike | None" = None,
    *,
    shapes: "Paths | Shapes | rdflib.Graph",
    graphs: Iris = (),
    state: StateLike | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Validation:
    """Check a graph against any SHACL shapes.

    With a state, the results are kept there, and after an update only what it affected is checked.
    """
    from cose_sparql.validation.running import validate_graph, validate_version

    place, named = as_place(source), as_iris(graphs, "graph")
    if place == [] and state is None:
        raise InputError("Name a source: an endpoint's URL, or files and directories.")
    with opened(connection, reading, place) as run:
        rules = _shapes_graph(run, shapes)
        if state is None:
            graph = run.source(place, named).graph(RDF_TYPE)
            if not graph.totals().triples:
                raise InputError("There is no triple to validate.")
            outcome = validate_graph(graph, rules)
        else:
            with (kept := run.state(state)).writing():
                latest = kept.stored_versions()[-1]
                graph, is_latest = latest_graph(run, kept, place, named, RDF_TYPE)
                if is_latest:
                    outcome = validate_version(graph, rules, kept, latest)
                else:
                    notices.info("The source is not version %s, so all is checked.", latest.label)
                    outcome = validate_graph(graph, rules)
    violations = sorted({*outcome.pushed, *outcome.delegated}, key=lambda v: (v.order, v.message))
    return Validation(tuple(violations), outcome.unchecked, outcome.rechecked)


def _shapes_graph(run: Run, shapes: "Paths | Shapes | rdflib.Graph") -> ShapesGraph:
    place: Place = as_place(shapes.to_rdflib() if isinstance(shapes, Shapes) else shapes)
    if isinstance(place, Endpoint) or place == []:
        why = "They are not fetched from a URL" if place else "`cose shapes` writes a state's"
        raise InputError(f"Name the shapes with --shapes FILE. {why}.")
    for file in files_in(place):
        if extension_of(file).startswith(".shex"):
            raise InputError(
                f"Validation takes SHACL. `cose consolidate {file} -o shapes.ttl` converts."
            )
    return ShapesGraph(with_lasting_labels(run.file_source(place, ()).triples()))
