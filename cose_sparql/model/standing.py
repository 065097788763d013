"""Merged shapes: their constraints are stored, and their figures are always those of Ψ."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from cose_sparql.model.derive import Derivation, Usage, by_support, derive_shapes
from cose_sparql.model.diff import VALUE_ASPECTS, Difference, differences, wider_aspects
from cose_sparql.model.merged import Content
from cose_sparql.model.psi import CellKey, split_type
from cose_sparql.model.settings import Thresholds
from cose_sparql.model.shapes import Alternative, PropertyShape, ShapeSet, forward_shapes
from cose_sparql.model.versions import Version

Standing = Mapping[CellKey, PropertyShape]


def shapes_in(content: Content, version: Version, thresholds: Thresholds | None = None) -> ShapeSet:
    """A version's shapes, with its own thresholds or with others."""
    exact = Derivation(content.psi, version.selection, thresholds or version.thresholds)
    standing = content.merged.standing
    if standing and exact.thresholds != version.thresholds:
        before = derive_shapes(content.psi, version.selection, version.thresholds)
        standing = _retuned(standing, before, exact.shapes)
    return with_figures(standing, exact) if standing else exact.shapes


def _retuned(standing: Standing, before: ShapeSet, after: ShapeSet) -> dict[CellKey, PropertyShape]:
    """Let in what only the old thresholds kept out. A shape that was exact stays so."""
    olds, retuned = dict(forward_shapes(before)), dict(standing)
    for key, new in forward_shapes(after):
        if key not in olds or standing.get(key) == without_figures(olds[key]):
            retuned[key] = without_figures(new)
        elif key in standing:
            aspects = wider_aspects(olds[key], new) & wider_aspects(standing[key], new)
            retuned[key] = without_figures(widened(standing[key], new, aspects))
    return retuned


def without_figures(shape: PropertyShape) -> PropertyShape:
    types = sorted((a.type, a.node_kind or "") for a in shape.alternatives)
    bare = tuple(Alternative(name, node_kind=kind or None) for name, kind in types)
    return PropertyShape(
        shape.path, 0, 0.0, shape.min_count, shape.max_count, bare, (), shape.values
    )


def with_figures(standing: Standing, exact: Derivation) -> ShapeSet:
    """What no instance has any more shows with support 0, unless there are thresholds."""
    rules: dict[str, list[PropertyShape]] = defaultdict(list)
    for (cls, _), rule in sorted(standing.items()):
        rules[cls].append(rule)
    nodes = {node.target_class: node for node in exact.shapes.node_shapes}
    keeps_unsupported = not (exact.thresholds.min_support or exact.thresholds.min_confidence)
    for cls, node in nodes.items():
        derived = {shape.path: shape for shape in node.properties if not shape.inverse}
        usages, properties = exact.usages(cls), []
        for rule in rules[cls]:
            if rule.path in derived:
                shape = derived[rule.path]
                if without_figures(shape) != rule:
                    shape = _refreshed(rule, shape, usages[rule.path], exact, keeps_unsupported)
                properties.append(shape)
            elif keeps_unsupported:
                properties.append(replace(rule, observed=rule.alternatives))
        properties += [shape for shape in node.properties if shape.inverse]
        nodes[cls] = replace(node, properties=tuple(properties))
    return ShapeSet(tuple(nodes[cls] for cls in sorted(nodes)), exact.selection.type_predicate)


def _refreshed(
    rule: PropertyShape,
    derived: PropertyShape,
    usages: list[Usage],
    exact: Derivation,
    keeps_unsupported: bool,
) -> PropertyShape:
    offered = exact.offered_types(usages)
    supported, unsupported = [], []
    for allowed in rule.alternatives:
        matching = [found for name, found in offered.items() if _implies(exact, name, allowed.type)]
        best = offered.get(allowed.type) or next(iter(by_support(matching)), None)
        if best:
            supported.append(replace(best, type=allowed.type, node_kind=allowed.node_kind))
        elif keeps_unsupported:
            unsupported.append(allowed)
    if rule.alternatives and not supported + unsupported:
        return derived
    classes = _classes(rule)

    def conforms(seen: Alternative) -> bool:
        """Or may conform: it is another class of values that have an allowed one."""
        sort, name = split_type(seen.type)
        shared = sort == "class" and any(exact.psi.classes.in_common(name, c) for c in classes)
        return shared or not rule.alternatives or _is_allowed(exact, seen.type, rule)

    return replace(
        rule,
        support=derived.support,
        confidence=derived.confidence,
        alternatives=by_support(supported + unsupported),
        observed=(*filter(conforms, derived.observed), *unsupported),
    )


def supported_part(shapes: ShapeSet, exact: ShapeSet) -> dict[CellKey, PropertyShape]:
    """What goes into the next merge. A deletion thus reaches the shapes one version late."""
    derived, standing = dict(forward_shapes(exact)), {}
    for key, shape in forward_shapes(shapes):
        if shape.support:
            left = tuple(alternative for alternative in shape.alternatives if alternative.support)
            all_gone = shape.alternatives and not left
            standing[key] = derived[key] if all_gone else replace(shape, alternatives=left)
    return standing


def _classes(shape: PropertyShape) -> set[str]:
    types = (split_type(alternative.type) for alternative in shape.alternatives)
    return {name for sort, name in types if sort == "class"}


def _implies(counts: Derivation, value_type: str, allowed: str) -> bool:
    (sort, name), (wider_sort, wider) = split_type(value_type), split_type(allowed)
    if sort == wider_sort == "class":
        return wider in counts.cover.implied_by(name)
    return value_type == allowed


def _is_allowed(counts: Derivation, value_type: str, shape: PropertyShape) -> bool:
    return any(_implies(counts, value_type, allowed.type) for allowed in shape.alternatives)


def excess(
    standing: PropertyShape, proposed: PropertyShape, usages: list[Usage], counts: Derivation
) -> list[Difference]:
    """What the proposed shape needs and the standing one forbids. `usages` are its evidence."""
    classes, known = _classes(standing), {allowed.type for allowed in standing.alternatives}
    covered = all(counts.cover.covers(classes, usage.typed) for usage in usages)

    def needs_nothing(aspect: str) -> bool:
        is_new_class = aspect.startswith("class ") and aspect not in known
        return is_new_class and (covered or _is_allowed(counts, aspect, standing))

    return [d for d in differences(standing, proposed) if d.widens and not needs_nothing(d.aspect)]


def widened(
    standing: PropertyShape, proposed: PropertyShape, aspects: Collection[str]
) -> PropertyShape:
    """The standing shape, opened as far as the proposed one needs in these aspects."""
    types = {alternative.type: alternative for alternative in standing.alternatives}
    for new in proposed.alternatives:
        if new.type in aspects:
            same_kind = types.get(new.type, new).node_kind == new.node_kind
            types[new.type] = new if same_kind else replace(new, node_kind=None)
    fields = [name for name in VALUE_ASPECTS if name in aspects and name != "pattern"]
    fields += ["patterns", "namespace"] * ("pattern" in aspects)
    both = standing.values.widened(proposed.values)
    return replace(
        standing,
        min_count=(proposed if "min_count" in aspects else standing).min_count,
        max_count=(proposed if "max_count" in aspects else standing).max_count,
        alternatives=() if "any type" in aspects else tuple(types.values()),
        values=replace(standing.values, **{name: getattr(both, name) for name in fields}),
    )
