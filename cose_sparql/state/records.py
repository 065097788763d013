"""What both kinds of state store: a version's content as records, and its description as JSON."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.merged import Conflict, Content, Inconsistency, Merged, Refusal
from cose_sparql.model.plain import from_plain, to_plain
from cose_sparql.model.psi import PropertyCounts, Psi, split_type
from cose_sparql.model.shapes import PropertyShape
from cose_sparql.model.versions import Version

Key = tuple[Any, ...]
"""A kind of record, and then what it is about."""
Figures = tuple[int, ...]
Records = dict[Key, Figures]

INVERSE = "inverse "
_VALUE_KINDS = {"class": "value class", "datatype": "value datatype", "kind": "value kind"}
_SORT_OF = {kind: sort for sort, kind in _VALUE_KINDS.items()}


def _text(value: object) -> str:
    return json.dumps(to_plain(value), sort_keys=True, separators=(",", ":"))


def records_of(content: Content) -> Records:
    psi, merged = content.psi, content.merged
    records: Records = {}
    for prop, n in psi.totals.triples.items():
        records["predicate", prop] = n, psi.totals.with_blank[prop]
    for cls, n in psi.classes.entities.items():
        records["class", cls] = n, psi.classes.blank[cls]
    for both, n in psi.classes.shared.items():
        records["overlap", *both] = (n,)
    for cls, n in psi.sampled.items():
        records["sample", cls] = (n,)
    for direction, counts in (("", psi.properties), (INVERSE, psi.inverse)):
        for cell, n in counts.cardinality.items():
            records[direction + "cardinality", *cell] = (n,)
        for key, n in counts.support.items():
            sort, name = split_type(key[2])
            records[direction + _VALUE_KINDS[sort], key[0], key[1], name] = n, counts.values[key]
    described: dict[str, Mapping[tuple[str, str], object]] = {
        "value constraints": psi.values,
        "standing shape": merged.standing,
        "conflict": merged.conflicts,
        "refusal": merged.refused,
    }
    for kind, table in described.items():
        records |= {(kind, *cell, _text(value)): () for cell, value in table.items()}
    for found in merged.inconsistencies:
        records["inconsistency", found.target_class, found.path, _text(found)] = ()
    return records | {("subclass", *edge): () for edge in psi.hierarchy}


def content_of(records: Records) -> Content:
    psi, merged, edges, inconsistencies = Psi(), Merged(), set(), []
    for (kind, first, *rest), figures in records.items():
        match kind:
            case "predicate":
                psi.totals.triples[first], psi.totals.with_blank[first] = figures
            case "class":
                psi.classes.entities[first], psi.classes.blank[first] = figures
            case "overlap":
                psi.classes.shared[first, rest[0]] = figures[0]
            case "sample":
                psi.sampled[first] = figures[0]
            case "subclass":
                edges.add((first, rest[0]))
            case "value constraints":
                psi.values[first, rest[0]] = from_plain(ValueConstraints, json.loads(rest[1]))
            case "standing shape":
                merged.standing[first, rest[0]] = from_plain(PropertyShape, json.loads(rest[1]))
            case "conflict":
                merged.conflicts[first, rest[0]] = from_plain(Conflict, json.loads(rest[1]))
            case "refusal":
                merged.refused[first, rest[0]] = from_plain(Refusal, json.loads(rest[1]))
            case "inconsistency":
                inconsistencies.append(from_plain(Inconsistency, json.loads(rest[1])))
            case _:
                counts = psi.inverse if kind.startswith(INVERSE) else psi.properties
                _add_cell(counts, kind.removeprefix(INVERSE), first, rest, figures)
    psi.totals.with_blank, psi.classes.blank = +psi.totals.with_blank, +psi.classes.blank
    psi.hierarchy = frozenset(edges)
    inconsistencies.sort(key=lambda found: (found.target_class, found.path, found.constraint))
    return Content(
        psi, Merged(merged.standing, merged.conflicts, merged.refused, (*inconsistencies,))
    )


def _add_cell(
    counts: PropertyCounts, kind: str, cls: str, rest: list[Any], figures: Figures
) -> None:
    if kind == "cardinality":
        counts.cardinality[cls, rest[0], rest[1]] = figures[0]
    else:
        key = cls, rest[0], f"{_SORT_OF[kind]} {rest[1]}"
        counts.support[key], counts.values[key] = figures


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def records_digest(records: Records) -> str:
    return digest_of(sorted(records.items()))


@dataclass(frozen=True)
class Entry:
    """A stored version, and the digest that its records must have when they are read back."""

    version: Version
    digest: str
    kinds: tuple[str, ...]
    """Those of its records, so that no query asks for others."""

    @classmethod
    def of(cls, version: Version, records: Records) -> "Entry":
        return cls(version, records_digest(records), tuple(sorted({key[0] for key in records})))

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self.version) | {"digest": self.digest, "kinds": self.kinds}
        return fields | {"check": digest_of(fields)[:16]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Entry":
        """Raises ValueError, KeyError or TypeError for anything that `to_json` did not write."""
        fields = dict(stored)
        if fields.pop("check") != digest_of(fields)[:16]:
            raise ValueError("a version does not match its checksum")
        digest, kinds = fields.pop("digest"), tuple(fields.pop("kinds"))
        return cls(from_plain(Version, fields), digest, kinds)
