"""Phase 3, filtering by validation: keep the changed triples that the shapes do not expect."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from cose_sparql.model.checks import value_condition
from cose_sparql.model.conditions import Condition, Linked, holds
from cose_sparql.model.facets import language_of
from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.psi import CellKey
from cose_sparql.model.settings import Selection
from cose_sparql.model.shapes import ShapeSet, forward_shapes
from cose_sparql.model.terms import Term, Triple, iri, iri_of, is_iri, node_kind_of
from cose_sparql.sources.base import Graph, Values


@dataclass
class Filtered:
    triples: list[Triple] = field(default_factory=list)
    subjects: dict[CellKey, set[Term]] = field(default_factory=lambda: defaultdict(set))
    """By the shape that they violate, or that is missing."""
    classes: Mapping[Term, Collection[str]] = field(default_factory=dict)
    """Of the subjects and objects of those triples, and maybe of others."""


def filter_by_validation(
    added: Collection[Triple],
    shapes: ShapeSet,
    graph: Graph,
    hierarchy: Hierarchy,
    selection: Selection,
) -> Filtered:
    """Three bulk lookups decide all triples. One that gives a class answers for its entity."""
    typing = iri(selection.type_predicate)
    added = [t for t in added if graph.can_name(t[0]) and graph.can_name(t[1])]
    retyped = {s for s, p, o in added if p == typing and is_iri(o)}
    values = graph.describe(retyped) | graph.values_of(
        {t[:2] for t in added if t[0] not in retyped}
    )
    nodes = {node for (s, _), objects in values.items() for node in (s, *objects)}
    nodes = {node for node in nodes if node_kind_of(node) in ("IRI", "BlankNode")}
    unknown = {node for node in nodes if not graph.can_name(node)}
    kept = Filtered(classes=graph.classes_of(nodes - unknown))
    judge = _Judge(shapes, hierarchy, selection, values, kept.classes, unknown)
    for s, p, o in added:
        if p != typing:
            surprised = set(judge.surprised_by(s, iri_of(p), [o]))
        elif is_iri(o):
            surprised = set(judge.surprised_by_entity(s))
        else:
            continue
        if surprised:
            kept.triples.append((s, p, o))
            for key in surprised:
                kept.subjects[key].add(s)
    return kept


class _Judge:
    def __init__(
        self,
        shapes: ShapeSet,
        hierarchy: Hierarchy,
        selection: Selection,
        values: Values,
        classes: Mapping[Term, Collection[str]],
        unknown: set[Term],
    ) -> None:
        """`unknown` are the nodes whose classes cannot be looked up."""
        self._nodes = {node.target_class: node for node in shapes.node_shapes}
        self._shapes = dict(forward_shapes(shapes))
        self._hierarchy = hierarchy
        self._selection = selection
        self._classes = classes
        self._unknown = unknown
        self._conditions: dict[CellKey, Condition] = {}
        self._values: dict[Term, dict[str, list[Term]]] = defaultdict(dict)
        for (s, p), objects in values.items():
            self._values[s][iri_of(p)] = objects

    def surprised_by_entity(self, entity: Term) -> Iterator[CellKey]:
        typing, held = self._selection.type_predicate, self._values[entity]
        yield from ((cls, typing) for cls in self._own_classes(entity) if cls not in self._nodes)
        shapes = (shape for cls in self._targeting(entity) for shape in self._nodes[cls].properties)
        required = {shape.path for shape in shapes if shape.min_count and not shape.inverse}
        for prop in (held.keys() | required) - {typing}:
            yield from self.surprised_by(entity, prop, held.get(prop, []))

    def surprised_by(self, entity: Term, prop: str, values: list[Term]) -> Iterator[CellKey]:
        if values:
            yield from self._novel_patterns(entity, prop)
        for cls in self._targeting(entity):
            held = self._values[entity].get(prop, [])
            if (cls, prop) in self._shapes and self._violates_shacl((cls, prop), held, values):
                yield cls, prop

    def _own_classes(self, entity: Term) -> list[str]:
        return [cls for cls in self._classes.get(entity, ()) if self._selection.includes(cls)]

    def _novel_patterns(self, entity: Term, prop: str) -> list[CellKey]:
        return [(cls, prop) for cls in self._own_classes(entity) if (cls, prop) not in self._shapes]

    def _all_classes(self, node: Term) -> frozenset[str]:
        return frozenset().union(*map(self._hierarchy.ancestors, self._classes.get(node, ())))

    def _targeting(self, entity: Term) -> list[str]:
        return [
            cls
            for cls in self._all_classes(entity) & self._nodes.keys()
            if self._nodes[cls].targets_subclasses or cls in self._classes[entity]
        ]

    def _violates_shacl(self, key: CellKey, held: list[Term], changed: list[Term]) -> bool:
        shape = self._shapes[key]
        is_too_many = shape.max_count is not None and len(held) > shape.max_count
        if is_too_many or len(held) < shape.min_count:
            return True
        if shape.values.unique_languages:
            tags = Counter(filter(None, map(language_of, held)))
            if len(tags) < tags.total():
                return True
        if key not in self._conditions:
            typing = self._selection.type_predicate
            self._conditions[key] = value_condition(shape, self._hierarchy, typing)
        return not all(holds(self._conditions[key], value, self._is_linked) for value in changed)

    def _is_linked(self, value: Term, link: Linked) -> bool:
        return value in self._unknown or any(
            c in link.objects for c in self._classes.get(value, ())
        )
