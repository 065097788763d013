"""How the shapes of a version differ from the baseline's, as findings in plain sentences."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cose_sparql.auditing.findings import Draft, Subject
from cose_sparql.auditing.renames import Renames, find_renames, renamed
from cose_sparql.auditing.rules import Policy
from cose_sparql.formats.shape_changes import side_by_side, type_names, value_constraint_text
from cose_sparql.model.checks import Check, Count, Path, checks_of, instances_of, is_value_type
from cose_sparql.model.conditions import NEVER
from cose_sparql.model.derive import Derivation, Usage
from cose_sparql.model.diff import VALUE_ASPECTS, Difference, differences
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.shapes import NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.standing import excess, widened
from cose_sparql.model.wording import so_many

_FEWEST_ENTITIES = 3
"""A class that gained or lost fewer has not jumped, however small it is."""

Key = tuple[str, bool]


def _properties(node: NodeShape) -> dict[Key, PropertyShape]:
    return {(shape.path, shape.inverse): shape for shape in node.properties}


def _entities(n: int) -> str:
    return so_many(n, "entity", "entities")


class Drift:
    def __init__(
        self, baseline: ShapeSet, now: Derivation, policy: Policy, names: Prefixes
    ) -> None:
        self._now = now
        self._policy = policy
        self._names = names
        self._name = names.name
        self._old, self._new = self._watched(baseline), self._watched(now.shapes)

    def _watched(self, shapes: ShapeSet) -> ShapeSet:
        policy = self._policy
        nodes = (
            replace(
                node,
                properties=tuple(
                    s for s in node.properties if s.path not in policy.ignore_properties
                ),
            )
            for node in shapes.node_shapes
            if node.target_class not in policy.ignore_classes
            and self._now.selection.includes(node.target_class)
        )
        return replace(shapes, node_shapes=tuple(nodes))

    def drafts(self) -> Iterator[Draft]:
        found = find_renames(self._old, self._new)
        # With a rule off, its rename shows as what went and what came.
        renames = Renames(
            found.classes if self._policy.level("class-renamed") else {},
            found.properties if self._policy.level("property-renamed") else {},
        )
        before, after = (
            {node.target_class: node for node in shapes.node_shapes}
            for shapes in (renamed(self._old, self._new, renames), self._new)
        )
        yield from self._renames(renames, before, after)
        for cls in sorted(before.keys() | after.keys()):
            if cls not in after:
                yield self._class_removed(before[cls])
            elif cls not in before:
                sentence = (
                    f"The class {self._name(cls)} is new, with {_entities(after[cls].support)}."
                )
                yield self._on_class(Subject("class-added", cls), sentence, after[cls].support)
            else:
                yield from self._count_change(before[cls], after[cls])
                estimated = before[cls].sample is not None or after[cls].sample is not None
                for draft in self._property_changes(before[cls], after[cls]):
                    yield replace(draft, estimated=estimated)

    def _on_class(self, subject: Subject, sentence: str, entities: int) -> Draft:
        focus = instances_of([subject.new_name or subject.target_class], self._new.type_predicate)
        return Draft(subject, sentence, (Check(focus, None, NEVER),), entities)

    def _having(self, cls: str, path: Path, count: Count) -> Check:
        """It finds the class's own instances whose number of values is not that."""
        return Check(instances_of([cls], self._new.type_predicate), path, count)

    def _renames(
        self, renames: Renames, before: dict[str, NodeShape], after: dict[str, NodeShape]
    ) -> Iterator[Draft]:
        for old, new in renames.classes.items():
            sentence = (
                f"The class {self._name(old)} seems to be renamed to {self._name(new)}: it had "
                f"{_entities(before[new].support)}, and that has {after[new].support:,}."
            )
            subject = Subject("class-renamed", old, new_name=new)
            yield self._on_class(subject, sentence, after[new].support)
        unmoved = renamed(self._old, self._new, Renames(renames.classes)).node_shapes
        moved: dict[str, list[str]] = defaultdict(list)
        for node in sorted(unmoved, key=lambda node: -node.support):
            for path, inverse in _properties(node).keys() - _properties(before[node.target_class]):
                moved[path] += [node.target_class] * (not inverse)
        for old, classes in moved.items():
            new = renames.properties[old]
            others = f" and {so_many(len(classes) - 1, 'more class', 'more classes')}"
            sentence = (
                f"The property {self._name(old)} seems to be renamed to {self._name(new)} on "
                f"{self._name(classes[0])}{others * (len(classes) > 1)}"
            )
            focus = instances_of(classes, self._new.type_predicate)
            yield Draft(
                Subject("property-renamed", classes[0], old, new_name=new),
                sentence,
                (Check(focus, Path(new), Count(most=0)),),
                max(_properties(after[cls])[new, False].support for cls in classes),
                out_of=0,
                is_counted=len(classes) == 1,
                estimated=after[classes[0]].sample is not None,
            )

    def _class_removed(self, old: NodeShape) -> Draft:
        cls = old.target_class
        left = self._now.psi.classes.entities[cls]
        fate = f"is down to {left:,}, and has no shape any more" if left else "is gone"
        sentence = f"The class {self._name(cls)} {fate}. It had {_entities(old.support)}."
        return self._on_class(Subject("class-removed", cls), sentence, old.support)

    def _count_change(self, old: NodeShape, new: NodeShape) -> Iterator[Draft]:
        change = new.support - old.support
        has_no_size = any(node.bounded and node.sample == node.support for node in (old, new))
        if has_no_size or abs(change) <= self._now.psi.moved.of(new.target_class):
            return
        if abs(change) >= max(_FEWEST_ENTITIES, round(self._policy.count_change * old.support, 6)):
            rule, verb = (
                ("entity-count-jump", "grew") if change > 0 else ("entity-count-drop", "fell")
            )
            sentence = (
                f"{self._name(new.target_class)} {verb} from {old.support:,} to "
                f"{_entities(new.support)} ({change / old.support:+,.0%})."
            )
            yield self._on_class(Subject(rule, new.target_class), sentence, new.support)

    def _property_changes(self, old: NodeShape, new: NodeShape) -> Iterator[Draft]:
        cls, before, after = new.target_class, _properties(old), _properties(new)
        usages = self._now.usages(cls), self._now.usages(cls, inverse=True)
        for key in sorted(before.keys() | after.keys()):
            path, used = Path(*key), usages[key[1]].get(key[0], [])
            about = f"{'^' * path.inverse}{self._name(path.predicate)} on {self._name(cls)}"
            if key not in after:
                fate = "is now below the thresholds" if used and used[0].cls == cls else "is gone"
                share = f"{before[key].support:,} of {_entities(old.support)}"
                sentence = f"{about} {fate}. It was on {share}."
                if before[key].support < old.support:
                    sentence += " The query lists all that lack it now, not just those."
                lacking = self._having(cls, path, Count(least=1))
                yield Draft(
                    Subject("property-removed", cls, *key),
                    sentence,
                    (lacking,),
                    before[key].support,
                )
            elif key not in before:
                sentence = f"{about} is new, on {after[key].support:,} of {_entities(new.support)}."
                having = self._having(cls, path, Count(most=0))
                yield Draft(
                    Subject("property-added", cls, *key), sentence, (having,), after[key].support
                )
            else:
                yield from self._shape_changes(new, about, before[key], after[key], used)

    def _shape_changes(
        self,
        node: NodeShape,
        about: str,
        old: PropertyShape,
        new: PropertyShape,
        usages: list[Usage],
    ) -> Iterator[Draft]:
        cls, path = node.target_class, Path(new.path, new.inverse)
        changed = differences(old, new)
        by_rule: dict[str, list[str]] = defaultdict(list)
        for difference in excess(old, new, usages, self._now) if changed else ():
            by_rule[_rule_of(difference, new)].append(difference.aspect)
        for rule, aspects in by_rule.items():
            # What another rule finds is that rule's alone.
            others = [a for other in by_rule if other != rule for a in by_rule[other]]
            rest = widened(old, new, others)
            checks = checks_of(self._now.focus(cls), rest, aspects, self._now.hierarchy)
            # A shape also targets the instances of subclasses, whose number is not counted.
            is_alone = len(self._now.targeted(cls)) == 1
            by_class = [aspect.startswith("class ") for aspect in aspects]
            is_counted = by_class == [False] and aspects[0] not in VALUE_ASPECTS
            yield Draft(
                Subject(rule, cls, *path, tuple(aspects)),
                f"{about} {self._described(rule, aspects, old, new)}",
                tuple(checks),
                _proved_offenders(aspects, old, usages[0]),
                out_of=node.support * is_alone,
                is_counted=is_counted and is_alone and node.sample is None,
                needs_offenders=all(by_class),
            )
        # Counts of different moments make a shape look wider than the data ever was.
        if changed and not old.moved and not any(difference.widens for difference in changed):
            was, now = side_by_side([old, new], self._names)
            sentence = f"{about} is narrower: {now}, where the baseline has {was}."
            having = self._having(cls, path, Count(most=0))
            yield Draft(Subject("shape-tightened", cls, *path), sentence, (having,), new.support)
        drop = round(old.confidence - new.confidence, 9)
        if drop >= self._policy.confidence_drop and "property-optional" not in by_rule:
            lacking = node.support - new.support
            sentence = (
                f"{about} fell from {old.confidence:.0%} to {new.confidence:.0%} of the class: it "
                f"is missing on {lacking:,} of {_entities(node.support)}."
            )
            check = self._having(cls, path, Count(least=1))
            yield Draft(Subject("confidence-drop", cls, *path), sentence, (check,), lacking)

    def _described(
        self, rule: str, aspects: Sequence[str], old: PropertyShape, new: PropertyShape
    ) -> str:
        if rule == "property-optional":
            return "was required, and is now missing"
        if is_value_type(aspects[0]):
            came = type_names([a for a in new.alternatives if a.type in aspects], self._names)
            allowed = type_names(old.alternatives, self._names, most=4)
            return f"now has values of {came}, where the baseline allows {allowed}"
        was, now = (self._bounds(shape, aspects) for shape in (old, new))
        return f"now has {now}, where the baseline has {was}"

    def _bounds(self, shape: PropertyShape, aspects: Sequence[str]) -> str:
        parts = [
            value_constraint_text(shape, a, self._names) for a in aspects if a in VALUE_ASPECTS
        ]
        if "min_count" in aspects:
            parts.append(f"as few as {so_many(shape.min_count, 'value')}")
        if "max_count" in aspects:
            parts.append(f"up to {so_many(shape.max_count or 0, 'value')}")
        return " and ".join(parts)


def _rule_of(difference: Difference, new: PropertyShape) -> str:
    if difference.aspect == "min_count" and not new.min_count:
        return "property-optional"
    return f"{difference.type.replace(' ', '-')}-conflict"


def _proved_offenders(aspects: Sequence[str], old: PropertyShape, own: Usage) -> int:
    """So many of the class's own instances fail, by the counts alone."""
    sizes = {0: own.scale.counted - own.cell.entities, **own.cell.cardinality}
    proved = [own.cell.support.get(a, 0) for a in aspects if not a.startswith("class ")]
    if "min_count" in aspects:
        proved.append(sum(n for size, n in sizes.items() if size < old.min_count))
    if "max_count" in aspects and old.max_count is not None:
        proved.append(sum(n for size, n in sizes.items() if size > old.max_count))
    return max(proved, default=0)
