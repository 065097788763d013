"""How records and versions look as RDF. docs/state.md describes it for users."""

from dataclasses import dataclass, replace

from cose_sparql.model.prefixes import WELL_KNOWN
from cose_sparql.model.terms import COSE
from cose_sparql.state.records import INVERSE, Figures, Key

_VOID = WELL_KNOWN["void"]
_CELL = _VOID + "class", _VOID + "property"
_TALLY = _VOID + "distinctSubjects", _VOID + "triples"
_INVERSE_LINKS = {
    COSE + "cardinalityPartition": COSE + "inverseCardinalityPartition",
    COSE + "typePartition": COSE + "inverseTypePartition",
}


@dataclass(frozen=True)
class Layout:
    link: str
    """From the version that brought a record, to the record."""
    about: tuple[str, ...]
    figures: tuple[str, ...]

    @property
    def predicates(self) -> tuple[str, ...]:
        return self.about + self.figures


LAYOUTS = {
    "predicate": Layout(
        _VOID + "propertyPartition",
        (_VOID + "property",),
        (_VOID + "triples", COSE + "triplesWithBlankNode"),
    ),
    "class": Layout(
        _VOID + "classPartition", (_VOID + "class",), (_VOID + "entities", COSE + "blankEntities")
    ),
    "overlap": Layout(
        COSE + "overlap", (_VOID + "class", COSE + "otherClass"), (_VOID + "entities",)
    ),
    "subclass": Layout(COSE + "subclassLink", (_VOID + "class", COSE + "superclass"), ()),
    "cardinality": Layout(
        COSE + "cardinalityPartition",
        (*_CELL, COSE + "valuesPerEntity"),
        (_VOID + "distinctSubjects",),
    ),
    "value class": Layout(COSE + "typePartition", (*_CELL, COSE + "valueClass"), _TALLY),
    "value datatype": Layout(COSE + "typePartition", (*_CELL, COSE + "datatype"), _TALLY),
    "value kind": Layout(COSE + "typePartition", (*_CELL, COSE + "nodeKind"), _TALLY),
    "sample": Layout(COSE + "sample", (_VOID + "class",), (_VOID + "entities",)),
    "bounded sample": Layout(COSE + "boundedSample", (_VOID + "class",), ()),
    "moved class": Layout(COSE + "movedClass", (_VOID + "class",), (COSE + "movedBy",)),
}
LAYOUTS |= {
    INVERSE + kind: replace(layout, link=_INVERSE_LINKS[layout.link])
    for kind, layout in LAYOUTS.items()
    if layout.about[:2] == _CELL
}
LAYOUTS |= {
    kind: Layout(COSE + link, (*_CELL, COSE + "json"), ())
    for kind, link in {
        "value constraints": "valueConstraints",
        "standing shape": "standingShape",
        "conflict": "conflict",
        "refusal": "refusal",
        "inconsistency": "inconsistency",
    }.items()
}
LAYOUTS["moved cell"] = Layout(COSE + "movedProperty", _CELL, (COSE + "movedBy",))
LINKS = sorted({layout.link for layout in LAYOUTS.values()})


def objects_of(key: Key, figures: Figures) -> list[str | int]:
    """One for each predicate of the record's layout."""
    kind, *about = key
    if kind.endswith("value kind"):
        about[-1] = COSE + about[-1]
    return [*about, *figures]


def record_of(kind: str, objects: list[str | int]) -> tuple[Key, Figures]:
    size = len(LAYOUTS[kind].about)
    about = objects[:size]
    if kind.endswith("value kind"):
        about[-1] = str(about[-1]).removeprefix(COSE)
    return (kind, *about), tuple(map(int, objects[size:]))
