"""Algorithm 2, from the shapes of one version to those of the next.

Phase 2, change detection (Algorithm 1), is `Source.step`. The serialization of Ψ is the exact
update, `exact.advance`, which runs first here: so Ψ is exact whatever the shapes become.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from cose_sparql.continuous.offenders import some_offenders
from cose_sparql.continuous.pipeline.delta_graph import generate_delta_graph
from cose_sparql.continuous.pipeline.filtering import filter_by_validation
from cose_sparql.continuous.pipeline.merging import Evidence, Merger
from cose_sparql.model.checks import checks_of
from cose_sparql.model.derive import Derivation, Usage, derive_shapes
from cose_sparql.model.diff import differences
from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import Edges, Hierarchy
from cose_sparql.model.merged import Merged
from cose_sparql.model.psi import Cell, CellKey, Psi
from cose_sparql.model.settings import Thresholds
from cose_sparql.model.shapes import ShapeSet, forward_shapes
from cose_sparql.model.standing import Standing, excess, shapes_in, supported_part, with_figures
from cose_sparql.model.versions import MergeCounts, Version
from cose_sparql.progress import Stopwatch
from cose_sparql.sources.base import Previous, Step


@dataclass(frozen=True)
class Pipeline:
    previous: Previous
    version: Version
    step: Step
    exact: Derivation
    ontology: Edges
    clock: Stopwatch

    def run(self) -> tuple[Merged, MergeCounts]:
        method, graph, exact = self.version.method, self.step.graph, self.exact
        with self.clock.phase("data preparation"):
            shapes, standing = prepare_data(self.previous, exact.thresholds)
        with self.clock.phase("filtering by validation"):
            added = self.step.changes.added if self.step.changes else []
            kept = filter_by_validation(added, shapes, graph, exact.hierarchy, exact.selection)
            recounted = set(self._surprising_cells(standing))
        with self.clock.phase("delta graph generation"):
            counts, classes = generate_delta_graph(kept, recounted, graph, exact, method)
        with self.clock.phase("delta shapes extraction"):
            delta, delta_shapes = extract_delta_shapes(counts, classes, exact)
        with self.clock.phase("shapes merging"):
            ontology = Hierarchy(exact.psi.hierarchy | self.ontology)
            evidence = Evidence(delta, delta_shapes, exact, ontology)
            merger = Merger(standing, self.previous.merged, evidence, method, self.version.number)
            merged = self._with_examples(merger.merge())
        if method.validate:
            with self.clock.phase("post-merge validation"):
                merged = self._validated(merged, method.validate)
        if not graph.confirm_unchanged():
            raise MeasurementError("The data changed while the delta graph was drawn. Run again.")
        earlier = self.previous.version.merge
        return merged, MergeCounts(
            changed=len(added),
            kept=len(kept.triples),
            entities=sum(map(counts.counted, classes)),
            outcomes=dict(sorted(merger.outcomes.items())),
            open_conflicts=len(merged.conflicts),
            narrower=len(merger.narrower),
            inconsistencies=len(merged.inconsistencies),
            since_exact=1 + (earlier.since_exact if earlier else 0),
        )

    def _surprising_cells(self, standing: Standing) -> Iterator[CellKey]:
        """The filter for predicates whose changes are not known triple by triple."""
        step, exact = self.step, self.exact
        everything = step.changes is None or exact.selection.type_predicate in step.recount
        if not (everything or step.recount):
            return
        before = Derivation(self.previous.psi, self.previous.version.selection, exact.thresholds)
        earlier = dict(forward_shapes(before.shapes))
        usages_before, usages_now = cache(before.usages), cache(exact.usages)
        for key, shape in forward_shapes(exact.shapes):
            cls, prop = key
            if not (everything or prop in step.recount):
                continue
            usages = usages_now(cls)[prop]
            # Equal counts may still give another shape, as when a new entity lacks the property.
            is_untouched = (
                key in earlier
                and _cells(usages_before(cls)[prop]) == _cells(usages)
                and not differences(earlier[key], shape)
            )
            if is_untouched:
                continue
            if key not in standing or excess(standing[key], shape, usages, exact):
                yield key

    def _with_examples(self, merged: Merged) -> Merged:
        """The entities that fail the standing side now, whether or not they changed."""
        exact = self.exact
        checks = [
            checks_of(exact.focus(cls), one.standing.shape, one.aspects, exact.hierarchy)
            for (cls, _), one in merged.conflicts.items()
        ]
        found = zip(merged.conflicts.items(), some_offenders(self.step.graph, checks), strict=True)
        conflicts = {key: replace(one, examples=who.examples) for (key, one), who in found}
        return replace(merged, conflicts=conflicts)

    def _validated(self, merged: Merged, size: int) -> Merged:
        # Imported here because rdflib and pySHACL are slow to load.
        from cose_sparql.continuous.pipeline.post_merge_validation import validate_sample

        shapes, seed = with_figures(merged.standing, self.exact), self.version.method.seed
        found = validate_sample(shapes, self.step.graph, self.exact.psi.hierarchy, size, seed)
        return replace(merged, inconsistencies=found)


def _cells(usages: list[Usage]) -> dict[str, Cell]:
    return {usage.cls: usage.cell for usage in usages}


def prepare_data(previous: Previous, thresholds: Thresholds) -> tuple[ShapeSet, Standing]:
    """Phase 1: the shapes S_n that stand, whole and by class and property."""
    shapes = exact = shapes_in(previous.content, previous.version, thresholds)
    if previous.merged.standing:
        exact = derive_shapes(previous.psi, previous.version.selection, thresholds)
    standing = supported_part(shapes, exact)
    nodes = []
    for node in shapes.node_shapes:
        keys = ((node.target_class, shape.path) for shape in node.properties if not shape.inverse)
        nodes.append(replace(node, properties=tuple(standing[k] for k in keys if k in standing)))
    return replace(shapes, node_shapes=tuple(nodes)), standing


def extract_delta_shapes(
    counts: Psi, classes: set[str], exact: Derivation
) -> tuple[Derivation, Standing]:
    """Phase 5. Supports are scaled up from the sample, which relaxes the threshold by its share."""
    delta = Derivation(counts, exact.selection, exact.thresholds)
    large = (c for c in classes if counts.classes.entities[c] >= exact.thresholds.min_support)
    return delta, dict(forward_shapes(ShapeSet(tuple(map(delta.node_shape, large)))))
