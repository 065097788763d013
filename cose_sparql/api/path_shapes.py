"""Find path and tree shapes."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import Iris, SourceLike, StateLike, as_iris, as_list, as_place
from cose_sparql.api.latest import latest_graph
from cose_sparql.api.opening import Place, Run, opened
from cose_sparql.api.results import serialized
from cose_sparql.extras import require_extra
from cose_sparql.formats.path_shapes import describe_path_shapes, path_shapes_json, write_path_shacl
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.paths import Mined, SearchName
from cose_sparql.model.prefixes import expand
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.settings import Mining
from cose_sparql.path_shapes.storing import read_rules, store_mined
from cose_sparql.path_shapes.targets import as_kinds
from cose_sparql.repeating import as_seconds
from cose_sparql.sources.base import Graph
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State

if TYPE_CHECKING:
    import rdflib


class PathShapes(Mined):
    """The `rules` and `trees`, the `search` that found them, and maybe `suggestions`."""

    def serialize(self, format: str = "turtle") -> str:
        if format == "turtle":
            return write_path_shacl(self)
        document = path_shapes_json(self) if format == "json" else None
        return serialized(format, describe_path_shapes(self), document, "turtle, text")

    def to_rdflib(self) -> "rdflib.Graph":
        """The SHACL graph, as pySHACL takes it."""
        import rdflib

        return rdflib.Graph().parse(data=self.serialize(), format="turtle")


def paths(
    source: "SourceLike | None" = None,
    *,
    graphs: Iris = (),
    state: StateLike | None = None,
    store: bool = True,
    targets: Iris = (),
    target_kinds: str | Iterable[str] = (),
    type_predicate: str | None = None,
    max_length: int = Mining.max_length,
    max_cardinality: int = Mining.max_cardinality,
    min_support: int = Mining.min_support,
    min_confidence: float = Mining.min_confidence,
    min_head_coverage: float = Mining.min_head_coverage,
    min_tree_confidence: float = Mining.min_tree_confidence,
    keep_implied: bool = False,
    suggest: bool = False,
    suggest_confidence: float = Mining.suggest_confidence,
    search: SearchName = Mining.search,
    sample: int = Mining.sample,
    seed: int = Mining.seed,
    candidates: int = Mining.candidates,
    time_budget: str | float = "1h",
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> PathShapes:
    """Find the paths that a target's entities tend to have, and the tree that these form.

    With a state, its latest version is searched, and the rules are stored for audits to watch.
    """
    settings = Mining(
        search=search,
        max_length=max_length,
        max_cardinality=max_cardinality,
        min_support=min_support,
        min_confidence=min_confidence,
        min_head_coverage=min_head_coverage,
        min_tree_confidence=min_tree_confidence,
        keep_implied=keep_implied,
        suggest=suggest,
        suggest_confidence=suggest_confidence,
        sample=sample,
        seed=seed,
        candidates=candidates,
    )
    place, named, wanted = as_place(source), as_iris(graphs, "graph"), as_list(targets)
    kinds = as_kinds(as_list(target_kinds))
    typing = None if type_predicate is None else expand(type_predicate, "type predicate")
    budget = Budget(reading.memory if reading else None, as_seconds(time_budget))
    if place == [] and state is None:
        raise InputError("Name a source: an endpoint's URL, or files and directories.")
    require_extra("paths")
    from cose_sparql.path_shapes.mining import mine

    with opened(connection, reading, place) as run:
        kept = None if state is None else run.state(state)
        with kept.writing() if kept and store else nullcontext():
            if kept:
                graph = _latest(run, kept, place, named, typing, store)
            else:
                graph = run.source(place, named).graph(typing or RDF_TYPE)
            mined = mine(graph, wanted, kinds, settings, budget)
            if kept and store:
                store_mined(kept, kept.stored_versions()[-1], mined, () if wanted else kinds)
    return PathShapes(**vars(mined))


def _latest(
    run: Run, state: State, place: Place, graphs: tuple[str, ...], typing: str | None, store: bool
) -> Graph:
    """Stored figures have to be those that an audit would measure on the same version."""
    latest = state.stored_versions()[-1]
    own = latest.selection.type_predicate
    graph, is_latest = latest_graph(run, state, place, graphs, typing or own)
    if not store:
        return graph
    read_rules(state)  # If they cannot be read, that shows before the work.
    if typing not in (None, own):
        raise InputError(f"The state's classes come from {own}. For others, add --no-store.")
    if not (is_latest or state.triple_files() or latest.fingerprint):
        # Only totals are left to compare, and a sample has not even those.
        is_latest = latest.triples is None or graph.totals() == state.content(latest).psi.totals
    if not is_latest:
        raise InputError(
            f"The source is not the state's latest version, {latest.label}. Run `cose update` "
            "first, or add --no-store."
        )
    return graph
