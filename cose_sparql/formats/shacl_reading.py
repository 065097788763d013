"""Read SHACL into the shape model. What the model cannot hold is named in a warning."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import ValueConstraints, as_bound
from cose_sparql.model.prefixes import WELL_KNOWN
from cose_sparql.model.psi import class_type, datatype_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.terms import RDF, RDF_TYPE, RDFS, Term, Triple, iri, is_iri, text_of
from cose_sparql.progress import notices

_SH, _QSE = WELL_KNOWN["sh"], WELL_KNOWN["qse"]
_CONSTRAINS_NOTHING = {"name", "description", "message", "order", "group", "severity", "prefixes"}


def read_shacl(triples: Iterable[Triple], name: str) -> ShapeSet:
    reader = _Reader(triples)
    try:
        nodes = sorted(reader.node_shapes(), key=lambda node: node.target_class)
    except ValueError as error:
        raise InputError(f"{name} holds a shape that is not well formed: {error}.") from error
    if not nodes:
        raise InputError(f"{name} holds no SHACL shape that targets a class.")
    if unread := reader.unread():
        notices.warning("%s: not compared: %s.", name, ", ".join(unread))
    return ShapeSet(tuple(nodes), reader.type_predicate)


class _Reader:
    def __init__(self, triples: Iterable[Triple]) -> None:
        self.type_predicate = RDF_TYPE
        self._about: dict[Term, dict[str, list[Term]]] = defaultdict(lambda: defaultdict(list))
        self._read: set[tuple[Term, str]] = set()
        for s, p, o in sorted(triples):
            self._about[s][text_of(p)].append(o)

    def unread(self) -> list[str]:
        names = {
            predicate.removeprefix(_SH)
            for node, said in self._about.items()
            for predicate, values in said.items()
            if values and predicate.startswith(_SH) and (node, predicate) not in self._read
        }
        return [f"sh:{name}" for name in sorted(names - _CONSTRAINS_NOTHING)]

    def _all(self, node: Term, name: str, namespace: str = _SH) -> list[Term]:
        self._read.add((node, namespace + name))
        return self._about[node][namespace + name]

    def _one(self, node: Term, name: str, namespace: str = _SH) -> Term | None:
        """A second value stays unread."""
        values = self._about[node][namespace + name]
        if len(values) == 1:
            self._read.add((node, namespace + name))
        return values[0] if values else None

    def _text(self, node: Term, name: str, namespace: str = _SH) -> str | None:
        value = self._one(node, name, namespace)
        return value and text_of(value)

    def _number(self, node: Term, name: str, namespace: str = _SH) -> int | None:
        text = self._text(node, name, namespace)
        return None if text is None else int(text)

    def _list(self, node: Term, name: str) -> tuple[Term, ...] | None:
        items: list[Term] = []
        rest = self._one(node, name)
        while rest not in (None, iri(RDF + "nil")):
            assert rest is not None
            if (first := self._one(rest, "first", RDF)) is None or len(items) > len(self._about):
                raise ValueError(f"the value of sh:{name} is no list")
            items.append(first)
            rest = self._one(rest, "rest", RDF)
        return None if rest is None and not items else tuple(items)

    def _texts(self, node: Term, name: str) -> tuple[str, ...] | None:
        items = self._list(node, name)
        return None if items is None else tuple(sorted(map(text_of, items)))

    def node_shapes(self) -> list[NodeShape]:
        found: dict[str, NodeShape] = {}
        for shape in list(self._about):
            for cls, holder in self._targets(shape):
                properties = [self._property(one) for one in self._all(holder, "property")]
                properties += found[cls].properties if cls in found else ()
                closed = self._text(holder, "closed") in ("true", "1")
                ignored = self._texts(holder, "ignoredProperties") or ()
                found[cls] = NodeShape(
                    cls,
                    self._number(shape, "support", _QSE) or 0,
                    tuple(filter(None, properties)),
                    holder == shape,
                    ignored if closed else None,
                )
        for node in found.values():
            if len({(one.path, one.inverse) for one in node.properties}) < len(node.properties):
                notices.warning(
                    "%s has several shapes for one property, of which one is compared.",
                    node.target_class,
                )
        return list(found.values())

    def _targets(self, shape: Term) -> Iterator[tuple[str, Term]]:
        """Each class, with the node that holds the property shapes for its instances."""
        classes, types = self._all(shape, "targetClass"), self._about[shape][RDF_TYPE]
        if iri(RDFS + "Class") in types and iri(_SH + "NodeShape") in types:
            classes = [*classes, shape]
        yield from ((text_of(cls), shape) for cls in classes if is_iri(cls))
        for cls in self._about[shape][_SH + "targetNode"]:
            for holder in self._about[shape][_SH + "property"]:
                path, inverse = self._path(holder)
                if (
                    path
                    and inverse
                    and self._all(shape, "targetNode")
                    and self._all(shape, "property")
                ):
                    self.type_predicate = path
                    yield text_of(cls), holder

    def _path(self, shape: Term) -> tuple[str | None, bool]:
        path = next(iter(self._about[shape][_SH + "path"]), None)
        inverse = path is not None and not is_iri(path)
        if path and inverse:
            path = self._one(path, "inversePath")
        if path is None or not is_iri(path):
            return None, False
        self._all(shape, "path")
        return text_of(path), inverse

    def _property(self, shape: Term) -> PropertyShape | None:
        path, inverse = self._path(shape)
        if path is None:
            return None
        members = self._list(shape, "or") or (shape,)
        low, high = self._one(shape, "minInclusive"), self._one(shape, "maxInclusive")
        listed = self._list(shape, "in")
        values = ValueConstraints(
            self._texts(shape, "languageIn"),
            self._text(shape, "uniqueLang") in ("true", "1"),
            low and (as_bound(low) or low),
            high and (as_bound(high) or high),
            self._number(shape, "minLength"),
            self._number(shape, "maxLength"),
            tuple(filter(None, [self._text(shape, "pattern")])),
            enumeration=None if listed is None else tuple(sorted(listed)),
        )
        return PropertyShape(
            path,
            *self._figures(shape),
            self._number(shape, "minCount") or 0,
            self._number(shape, "maxCount"),
            tuple(one for member in members for one in self._alternatives(member)),
            values=values,
            inverse=inverse,
        )

    def _figures(self, node: Term) -> tuple[int, float]:
        # QSE writes a decimal comma in some locales.
        confidence = (self._text(node, "confidence", _QSE) or "0").replace(",", ".")
        return self._number(node, "support", _QSE) or 0, float(confidence)

    def _alternatives(self, node: Term) -> list[Alternative]:
        kinds = (self._text(node, "nodeKind") or "").removeprefix(_SH).split("Or")
        figures = Alternative("", *self._figures(node))
        # sheXer writes sh:dataType.
        if datatype := self._text(node, "datatype") or self._text(node, "dataType"):
            return [replace(figures, type=datatype_type(datatype))]
        if cls := self._text(node, "class") or self._class_by_value(node):
            only = kinds[0] if len(kinds) == 1 else None
            return [replace(figures, type=class_type(cls), node_kind=only or None)]
        return [replace(figures, type=f"kind {kind}") for kind in kinds if kind]

    def _class_by_value(self, node: Term) -> str | None:
        for inner in self._about[node][_SH + "property"]:
            if self._path(inner) == (self.type_predicate, False) and self._all(node, "property"):
                return self._text(inner, "hasValue")
        return None
