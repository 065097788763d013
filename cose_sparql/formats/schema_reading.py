"""What the readers of SHACL and ShEx share: the model has one shape for a property."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from cose_sparql.model.consolidation import any_of, by_property, widest_values
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import UNCONSTRAINED, Alternative, PropertyShape
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.progress import notices

TYPE_PREDICATES = (RDF_TYPE, "http://www.wikidata.org/prop/direct/P31")
"""Those that sheXer and QSE list among a class's properties."""
SHEXER = "http://weso.es/shexer/ontology/"
SHEXER_COUNT, SHEXER_RATIO = SHEXER + "total_conforming_instances", SHEXER + "ratio_property_usage"
OTHER_CLASSES = "the other classes that instances have"


def report_unread(name: str, unread: Iterable[str]) -> None:
    if listed := sorted(unread):
        notices.warning("%s: not read: %s.", name, ", ".join(listed))


def one_for_each_property(
    shapes: Iterable[PropertyShape],
    entities: int,
    combined: Callable[[Sequence[PropertyShape]], PropertyShape],
) -> tuple[PropertyShape, ...]:
    groups = by_property(_with_figures(shape, entities) for shape in shapes)
    return tuple(group[0] if len(group) == 1 else combined(group) for group in groups)


def _with_figures(shape: PropertyShape, entities: int) -> PropertyShape:
    """A figure that a schema leaves out is the least that the others allow."""
    if shape.support or shape.confidence:
        support = shape.support or round(shape.confidence * entities)
        confidence = shape.confidence
    elif shape.min_count:
        support, confidence = entities, 1.0
    else:
        support = max((one.support for one in shape.alternatives if not one.subclass), default=0)
        confidence = 0.0
    confidence = support / entities if entities else confidence
    alternatives = shape.alternatives
    if len(alternatives) == 1 and not alternatives[0].support:
        alternatives = (replace(alternatives[0], support=support, confidence=confidence),)
    return replace(shape, support=support, confidence=confidence, alternatives=alternatives)


def sharing_the_values(shapes: Sequence[PropertyShape]) -> PropertyShape:
    """Each value meets one of the shapes, as in ShEx."""
    maxima = [shape.max_count for shape in shapes if shape.max_count is not None]
    best = max(shapes, key=lambda shape: (shape.support, shape.confidence))
    figures = {one.type: one for shape in shapes for one in shape.alternatives}
    return replace(
        best,
        min_count=sum(shape.min_count for shape in shapes),
        max_count=sum(maxima) if len(maxima) == len(shapes) else None,
        alternatives=tuple(
            replace(figures[one.type], node_kind=one.node_kind) for one in any_of(shapes, 0)
        ),
        values=widest_values(shapes),
    )


def all_at_once(shapes: Sequence[PropertyShape], unread: set[str]) -> PropertyShape:
    """Each value meets all of the shapes. Where the model cannot say so, the first stands."""
    facets: dict[str, object] = {}
    for shape in shapes:
        for name, held in vars(shape.values).items():
            if held != getattr(UNCONSTRAINED, name) and facets.setdefault(name, held) != held:
                unread.add(f"a second constraint on {name.replace('_', ' ')}")
    typed = sorted((shape.alternatives for shape in shapes if shape.alternatives), key=_only_kinds)
    alternatives = typed[0] if typed else ()
    for others in typed[1:]:
        if _only_kinds(others) and (narrowed := _of_kinds(alternatives, others)):
            alternatives = narrowed
        elif {one.type for one in others} != {one.type for one in alternatives}:
            unread.add("a second type that values must also have")
    return replace(
        max(shapes, key=lambda shape: (shape.support, shape.confidence)),
        min_count=max(shape.min_count for shape in shapes),
        max_count=min((s.max_count for s in shapes if s.max_count is not None), default=None),
        alternatives=alternatives,
        values=replace(UNCONSTRAINED, **facets),  # type: ignore[arg-type]
    )


def _only_kinds(alternatives: Iterable[Alternative]) -> bool:
    return all(split_type(one.type)[0] == "kind" for one in alternatives)


def _of_kinds(
    alternatives: Iterable[Alternative], kinds: Iterable[Alternative]
) -> tuple[Alternative, ...]:
    allowed = {kind for one in kinds for kind in one.node_kinds}
    return tuple(
        one if left == one.node_kinds else replace(one, node_kind=min(left))
        for one in alternatives
        if (left := one.node_kinds & allowed)
    )
