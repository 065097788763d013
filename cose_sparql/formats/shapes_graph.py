"""A shapes graph, looked up by node and property."""

import re
from collections.abc import Iterable, Iterator

from cose_sparql.model.blank_matching import labelled_by_content
from cose_sparql.model.prefixes import WELL_KNOWN, split
from cose_sparql.model.terms import (
    RDF,
    RDFS,
    Term,
    Triple,
    iri,
    is_blank,
    is_iri,
    is_literal,
    text_of,
)

SH = WELL_KNOWN["sh"]
_NIL = iri(RDF + "nil")
_CLASSES = {iri(RDFS + "Class"), iri(WELL_KNOWN["owl"] + "Class")}
_SHAPES = {iri(SH + "NodeShape"), iri(SH + "PropertyShape")}
_WRAPPING_PATHS = ("inversePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath")


def with_lasting_labels(triples: Iterable[Triple]) -> list[Triple]:
    """The same in every run, for kept results. That of a property shape tells its path."""
    listed = labelled_by_content(triples)
    paths = ((s, o) for s, p, o in listed if p == iri(SH + "path") and is_blank(s) and is_iri(o))
    words = ((s, re.sub(r"[^A-Za-z0-9]", "", split(text_of(o))[1])) for s, o in sorted(paths))
    label = {s: f"_:for-{word}-{s[2:]}" for s, word in words}
    return [(label.get(s, s), p, label.get(o, o)) for s, p, o in listed]


def is_its_own_target(types: Iterable[Term]) -> bool:
    """A shape that is also a class targets that class."""
    listed = set(types)
    return bool(listed & _CLASSES and listed & _SHAPES)


class ShapesGraph:
    """Names are those of SHACL, unless a namespace is given. A bad value raises ValueError."""

    def __init__(self, triples: Iterable[Triple]) -> None:
        self.triples = sorted(triples)
        self._about: dict[Term, dict[str, list[Term]]] = {}
        for s, p, o in self.triples:
            self._about.setdefault(s, {}).setdefault(text_of(p), []).append(o)

    def __iter__(self) -> Iterator[Term]:
        return iter(self._about)

    def about(self, node: Term) -> dict[str, list[Term]]:
        return self._about.get(node, {})

    def all(self, node: Term, name: str, namespace: str = SH) -> list[Term]:
        return self.about(node).get(namespace + name, [])

    def one(self, node: Term, name: str) -> Term | None:
        values = self.all(node, name)
        if len(values) > 1:
            raise ValueError(f"it has more than one sh:{name}")
        return values[0] if values else None

    def is_true(self, node: Term, name: str) -> bool:
        return any(is_literal(v) and text_of(v) in ("true", "1") for v in self.all(node, name))

    def items(self, head: Term) -> list[Term]:
        items: list[Term] = []
        while head != _NIL:
            first, rest = self.all(head, "first", RDF), self.all(head, "rest", RDF)
            if len(first) != 1 or len(rest) != 1 or len(items) > len(self._about):
                raise ValueError("a value that must be a list is none")
            items += first
            head = rest[0]
        return items

    def path_parts(self, path: Term) -> tuple[str, list[Term]]:
        """How a path that is no IRI is built, as SHACL's name or "sequence", and from what."""
        for name in _WRAPPING_PATHS:
            if inner := self.one(path, name):
                return name, [inner]
        if choices := self.one(path, "alternativePath"):
            return "alternativePath", self.items(choices)
        if not (is_blank(path) and self.all(path, "first", RDF)):
            raise ValueError("its sh:path is no path")
        return "sequence", self.items(path)

    def written_path(self, path: Term) -> str:
        if is_iri(path):
            return path
        name, parts = self.path_parts(path)
        inner = " ".join(map(self.written_path, parts))
        if name in _WRAPPING_PATHS:
            return f"[ sh:{name} {inner} ]"
        return f"( {inner} )" if name == "sequence" else f"[ sh:{name} ( {inner} ) ]"
