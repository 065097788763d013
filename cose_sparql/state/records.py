"""Ψ as flat records, and versions as JSON: what both kinds of state store."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cose_sparql.model.changes import ChangeCounts
from cose_sparql.model.psi import Psi, split_type
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.versions import LogPosition, Origin, Version

Key = tuple[Any, ...]
"""A kind of record, and then what it is about."""
Figures = tuple[int, ...]
Records = dict[Key, Figures]

VALUE_KINDS = {"class": "value class", "datatype": "value datatype", "kind": "value kind"}
_SORT_OF = {kind: sort for sort, kind in VALUE_KINDS.items()}


def records_of(psi: Psi) -> Records:
    totals, classes, properties = psi.totals, psi.classes, psi.properties
    records: Records = {}
    for prop, n in totals.triples.items():
        records["predicate", prop] = n, totals.with_blank[prop]
    for cls, n in classes.entities.items():
        records["class", cls] = n, classes.blank[cls]
    for both, n in classes.shared.items():
        records["overlap", *both] = (n,)
    for cell, n in properties.cardinality.items():
        records["cardinality", *cell] = (n,)
    for (cls, prop, value_type), n in properties.support.items():
        sort, name = split_type(value_type)
        records[VALUE_KINDS[sort], cls, prop, name] = n, properties.values[cls, prop, value_type]
    return records | {("subclass", *edge): () for edge in psi.hierarchy}


def psi_of(records: Records) -> Psi:
    psi, edges = Psi(), set()
    totals, classes, properties = psi.totals, psi.classes, psi.properties
    for (kind, first, *rest), figures in records.items():
        if kind == "predicate":
            totals.triples[first], totals.with_blank[first] = figures
        elif kind == "class":
            classes.entities[first], classes.blank[first] = figures
        elif kind == "overlap":
            classes.shared[first, rest[0]] = figures[0]
        elif kind == "cardinality":
            properties.cardinality[first, rest[0], rest[1]] = figures[0]
        elif kind == "subclass":
            edges.add((first, rest[0]))
        else:
            key = first, rest[0], f"{_SORT_OF[kind]} {rest[1]}"
            properties.support[key], properties.values[key] = figures
    totals.with_blank, classes.blank = +totals.with_blank, +classes.blank
    psi.hierarchy = frozenset(edges)
    return psi


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def records_digest(records: Records) -> str:
    return digest_of(sorted(records.items()))


@dataclass(frozen=True)
class Entry:
    """A stored version, and the digest that its Ψ must have when it is read back."""

    version: Version
    digest: str

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self.version) | {"digest": self.digest}
        return fields | {"check": digest_of(fields)[:16]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Entry":
        """Raises ValueError, KeyError or TypeError for anything that `to_json` did not write."""
        fields = dict(stored)
        if fields.pop("check") != digest_of(fields)[:16]:
            raise ValueError("a version does not match its checksum")
        digest = fields.pop("digest")
        for name, kind in _PARTS.items():
            if fields[name] is not None:
                given = fields[name].items()
                fields[name] = kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in given})
        return cls(Version(**fields), digest)


_PARTS: dict[str, type] = {
    "changes": ChangeCounts,
    "origin": Origin,
    "selection": Selection,
    "thresholds": Thresholds,
    "log_position": LogPosition,
}
