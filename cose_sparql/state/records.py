"""What both kinds of state store: a version's content as records, and its description as JSON."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import Any

from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.merged import Conflict, Content, Inconsistency, Merged, Refusal
from cose_sparql.model.plain import from_plain, to_plain
from cose_sparql.model.psi import Psi, split_type
from cose_sparql.model.shapes import PropertyShape
from cose_sparql.model.versions import Version

Key = tuple[Any, ...]
"""A kind of record, and then what it is about."""
Figures = tuple[int, ...]
Records = dict[Key, Figures]

INVERSE = "inverse "
_VALUE_KINDS = {"class": "value class", "datatype": "value datatype", "kind": "value kind"}
_CELL_KINDS = {
    direction + kind: (bool(direction), sort)
    for direction in ("", INVERSE)
    for sort, kind in {"": "cardinality", **_VALUE_KINDS}.items()
}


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
    records |= {("bounded sample", cls): () for cls in psi.bounded}
    records |= {("moved class", cls): (n,) for cls, n in psi.moved.classes.items()}
    records |= {("moved cell", *cell): (n,) for cell, n in psi.moved.cells.items()}
    for direction, counts in (("", psi.properties), (INVERSE, psi.inverse)):
        sizes, values = direction + "cardinality", counts.values
        records |= {(sizes, cls, p, size): (n,) for (cls, p, size), n in counts.cardinality.items()}
        kinds = {
            value_type: (direction + _VALUE_KINDS[sort], name)
            for value_type in set(map(itemgetter(2), counts.support))
            for sort, name in [split_type(value_type)]
        }
        for key, n in counts.support.items():
            kind, name = kinds[key[2]]
            records[kind, key[0], key[1], name] = n, values[key]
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
    for key, figures in records.items():
        if key[0] in _CELL_KINDS:
            (is_inverse, sort), (_, cls, prop, about) = _CELL_KINDS[key[0]], key
            counts = psi.inverse if is_inverse else psi.properties
            if sort:
                typed = cls, prop, f"{sort} {about}"
                counts.support[typed], counts.values[typed] = figures
            else:
                counts.cardinality[cls, prop, about] = figures[0]
            continue
        kind, first, *rest = key
        match kind:
            case "predicate":
                psi.totals.triples[first], psi.totals.with_blank[first] = figures
            case "class":
                psi.classes.entities[first], psi.classes.blank[first] = figures
            case "overlap":
                psi.classes.shared[first, rest[0]] = figures[0]
            case "sample":
                psi.sampled[first] = figures[0]
            case "bounded sample":
                psi.bounded.add(first)
            case "moved class":
                psi.moved.classes[first] = figures[0]
            case "moved cell":
                psi.moved.cells[first, rest[0]] = figures[0]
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
    psi.totals.with_blank, psi.classes.blank = +psi.totals.with_blank, +psi.classes.blank
    psi.hierarchy = frozenset(edges)
    inconsistencies.sort(key=lambda found: (found.target_class, found.path, found.constraint))
    return Content(
        psi, Merged(merged.standing, merged.conflicts, merged.refused, (*inconsistencies,))
    )


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _checksum(records: Iterable[tuple[Key, Figures]]) -> int:
    """A sum, so that it follows from an earlier one and the records that changed."""
    texts = map(str.encode, map(ascii, records))
    return sum(int.from_bytes(hashlib.blake2b(text, digest_size=16).digest()) for text in texts)


def _as_digest(checksum: int) -> str:
    return f"{checksum % 2**128:032x}"


def records_digest(records: Records) -> str:
    return _as_digest(_checksum(records.items()))


class Difference:
    """From the records of one version, whose digest is known, to those of the next."""

    def __init__(self, old: Records, old_digest: str | None, new: Records) -> None:
        # The operator reuses the stored hashes, and is several times faster than a loop.
        changed = dict(old.items() ^ new.items()) if old else new
        self.fresh = {key: new[key] for key in changed if key in new}
        self.stale = {key: old[key] for key in changed if key in old}
        self.gone = self.stale.keys() - self.fresh.keys()
        change = _checksum(self.fresh.items()) - _checksum(self.stale.items())
        self.digest = _as_digest(int(old_digest or "0", 16) + change)
        self.kinds = tuple(sorted(set(map(itemgetter(0), new))))


@dataclass(frozen=True)
class Entry:
    """A stored version, and the digest that its records must have when they are read back."""

    version: Version
    digest: str
    kinds: tuple[str, ...]
    """Those of its records, so that no query asks for others."""

    @cached_property
    def text(self) -> str:
        fields = asdict(self.version) | {"digest": self.digest, "kinds": self.kinds}
        return json.dumps(fields | {"check": digest_of(fields)[:16]})


@lru_cache(maxsize=2**12)
def entry_in(text: str) -> Entry:
    """Raises ValueError, KeyError or TypeError for anything but the text of an entry."""
    fields = dict(json.loads(text))
    if fields.pop("check") != digest_of(fields)[:16]:
        raise ValueError("a version does not match its checksum")
    digest, kinds = fields.pop("digest"), tuple(fields.pop("kinds"))
    entry = Entry(from_plain(Version, fields), digest, kinds)
    vars(entry)["text"] = text
    return entry
