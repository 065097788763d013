"""The questions that sources answer about values, and the constraints that the answers prove."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cose_sparql.model import facets
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.psi import KIND_IRI, Cell, CellKey, datatype_type
from cose_sparql.model.terms import DIR_LANG_STRING, LANG_STRING, XSD_STRING

LONGEST_LISTED_TEXT = 100
"""Longer values are never enumerated, and a longer namespace is cut."""

TAGGED = frozenset(map(datatype_type, (LANG_STRING, DIR_LANG_STRING)))
_STRINGS = TAGGED | {datatype_type(XSD_STRING)}


class Summary(NamedTuple):
    """Some of a cell's values. What `low` and `high` are depends on the survey."""

    cell: CellKey
    values: int
    low: str
    high: str


@dataclass(frozen=True)
class Survey:
    name: str
    facet: str
    fields: tuple[str, ...]
    types: frozenset[str]
    """It can prove something only where all values have these types. "class" stands for any."""

    def suits(self, cell: Cell) -> bool:
        if self.name == "languages":
            return not TAGGED.isdisjoint(cell.support)
        return all(t in self.types or t.partition(" ")[0] in self.types for t in cell.support)


_NAMED = frozenset({KIND_IRI, "class"})
_ORDERED = frozenset(map(datatype_type, facets.NUMBERS | facets.DATES))
SURVEYS = (
    # low: a language tag. high: not empty if an entity has two values in that language.
    Survey("languages", "languages", ("languages",), TAGGED),
    # low and high: the least and the greatest literal of one scale.
    Survey("ranges", "ranges", ("minimum", "maximum"), _ORDERED),
    # low: the fewest characters. high: the most UTF-16 units.
    Survey("lengths", "lengths", ("min_length", "max_length"), _STRINGS),
    # low: a 1 or a 0 for each of the string patterns.
    Survey("patterns", "patterns", ("patterns",), _STRINGS),
    # low and high: the first and the last IRI. All between them start as both do.
    Survey("namespaces", "patterns", ("namespace",), _NAMED),
    # low: one value.
    Survey("enumerations", "enumerations", ("enumeration",), _STRINGS | _NAMED),
)


def _proved_by(survey: Survey, low: str, high: str) -> ValueConstraints:
    match survey.name:
        case "languages":
            return ValueConstraints(languages=(low.lower(),), unique_languages=not high)
        case "ranges":
            least, most = facets.as_bound(low), facets.as_bound(high)
            return ValueConstraints(minimum=most and least, maximum=least and most)
        case "lengths":
            return ValueConstraints(min_length=int(low), max_length=int(high))
        case "patterns":
            marked = zip(facets.STRING_PATTERNS, low, strict=True)
            return ValueConstraints(patterns=tuple(text for text, mark in marked if mark == "1"))
        case "namespaces":
            return ValueConstraints(namespace=low).widened(ValueConstraints(namespace=high))
        case _:
            return ValueConstraints(enumeration=(low,))


def add_proofs(
    found: dict[CellKey, ValueConstraints],
    survey: Survey,
    summaries: Iterable[Summary],
    cells: Mapping[CellKey, Cell],
) -> None:
    """A constraint stands only where the summaries account for every value of the cell."""
    proved: dict[CellKey, ValueConstraints] = {}
    covered: Counter[CellKey] = Counter()
    for key, values, low, high in summaries:
        if key in cells and survey.suits(cells[key]):
            part = _proved_by(survey, low, high)
            proved[key] = proved[key].widened(part) if key in proved else part
            covered[key] += values
    for key, constraints in proved.items():
        fields = list(survey.fields) if covered[key] == cells[key].triples else []
        if survey.name == "languages":
            fields.append("unique_languages")
        known = found.pop(key, ValueConstraints())
        known = replace(known, **{name: getattr(constraints, name) for name in fields})
        if known != ValueConstraints():
            found[key] = known
