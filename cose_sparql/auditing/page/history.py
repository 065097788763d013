"""The versions of a state, in the compact form that the page's script reads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from cose_sparql.formats.shacl import iris_in
from cose_sparql.formats.shape_changes import cardinality_text, type_names, value_constraint_text
from cose_sparql.model.diff import VALUE_ASPECTS, conflict_types, differences
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.model.shapes import UNCONSTRAINED, PropertyShape, ShapeSet
from cose_sparql.model.terms import XSD_STRING
from cose_sparql.model.versions import Version

Json = dict[str, Any]


@dataclass
class _Property:
    forms: list[PropertyShape] = field(default_factory=list)
    """The shapes that it has had, as far as they differ in what they allow."""
    steps: list[tuple[int, int, int]] = field(default_factory=list)
    """From which version on it has which form and support. The form -1 is its absence."""

    def note(self, index: int, shape: PropertyShape | None) -> None:
        now = (self._form_of(shape), shape.support) if shape else (-1, 0)
        if not self.steps or self.steps[-1][1:] != now:
            self.steps.append((index, *now))

    def _form_of(self, shape: PropertyShape) -> int:
        for number in reversed(range(len(self.forms))):
            if not differences(self.forms[number], shape):
                return number
        self.forms.append(shape)
        return len(self.forms) - 1


class History:
    """It takes one version at a time, so that thirty of them need not fit in memory."""

    def __init__(self) -> None:
        self._versions: list[Json] = []
        self._entities: dict[str, dict[int, int]] = defaultdict(dict)
        self._properties: dict[tuple[str, str, bool], _Property] = defaultdict(_Property)
        self._latest = ShapeSet(())

    def add(self, version: Version, shapes: ShapeSet) -> None:
        index, nodes, changes = len(self._versions), shapes.node_shapes, version.changes
        present = {(n.target_class, s.path, s.inverse): s for n in nodes for s in n.properties}
        for key in present.keys() | self._properties.keys():
            self._properties[key].note(index, present.get(key))
        for node in nodes:
            self._entities[node.target_class][index] = node.support
        self._latest = shapes
        self._versions.append(
            {
                "label": version.label,
                "created": version.created,
                "triples": version.triples,
                "classes": len(nodes),
                "shapes": len(present),
                "changed": changes and changes.added + changes.modified + changes.deleted,
                "estimated": shapes.estimated,
            }
        )

    def document(self) -> Json:
        forms = (form for one in self._properties.values() for form in one.forms)
        names = Prefixes([XSD_STRING, *self._entities, *(i for f in forms for i in iris_in(f))])
        properties: dict[str, list[Json]] = defaultdict(list)
        for (cls, path, inverse), one in sorted(self._properties.items()):
            properties[cls].append(
                {
                    "name": "^" * inverse + names.name(path),
                    "iri": path,
                    "forms": [_form(form, names) for form in one.forms],
                    "conflicts": _conflicts(one.forms),
                    "steps": one.steps,
                }
            )
        order = {cls: number for number, cls in enumerate(sorted(self._entities))}
        classes = [
            {
                "name": names.name(cls),
                "iri": cls,
                "entities": [self._entities[cls].get(n, 0) for n in range(len(self._versions))],
                "properties": properties[cls],
            }
            for cls in order
        ]
        return {
            "versions": self._versions,
            "classes": classes,
            "links": [*self._links(order, names)],
        }

    def _links(self, order: dict[str, int], names: Prefixes) -> Iterable[tuple[int, int, str, int]]:
        for node in self._latest.node_shapes:
            for shape in node.properties:
                for alternative in () if shape.inverse else shape.alternatives:
                    sort, cls = split_type(alternative.type)
                    if sort == "class" and cls in order:
                        ends = order[node.target_class], order[cls]
                        yield *ends, names.name(shape.path), alternative.support


def _form(shape: PropertyShape, names: Prefixes) -> tuple[str, str]:
    aspects = (a for a in VALUE_ASPECTS if getattr(shape.values, a) != getattr(UNCONSTRAINED, a))
    constraints = (value_constraint_text(shape, aspect, names) for aspect in aspects)
    return cardinality_text(shape), ", ".join([type_names(shape.alternatives, names), *constraints])


def _conflicts(forms: list[PropertyShape]) -> dict[str, tuple[str, ...]]:
    pairs = combinations(enumerate(forms), 2)
    return {f"{i} {j}": conflict_types(differences(one, other)) for (i, one), (j, other) in pairs}
