"""Read SHACL into the shape model. What the model cannot hold is named in a warning."""

import io
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import pyoxigraph as ox

from cose_sparql.formats.schema_reading import (
    OTHER_CLASSES,
    SHEXER_COUNT,
    SHEXER_RATIO,
    TYPE_PREDICATES,
    all_at_once,
    one_for_each_property,
    report_unread,
    sharing_the_values,
)
from cose_sparql.formats.shapes_graph import SH, is_its_own_target
from cose_sparql.model import terms
from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import NUMBER_FORM, ValueConstraints, as_bound
from cose_sparql.model.prefixes import WELL_KNOWN
from cose_sparql.model.psi import KIND_IRI, class_type, datatype_type
from cose_sparql.model.shapes import Alternative, NodeShape, PropertyShape, ShapeSet
from cose_sparql.model.terms import COSE, RDF, RDF_TYPE, Term, Triple, iri, is_iri, text_of

_QSE = WELL_KNOWN["qse"]
_CONSTRAINS_NOTHING = {"name", "description", "message", "order", "group", "severity", "prefixes"}
_SYNONYMS = {
    SH + "dataType": SH + "datatype",
    SH + "NodeKind": SH + "nodeKind",
    SHEXER_COUNT: _QSE + "support",
    SHEXER_RATIO: _QSE + "confidence",
}
"""How sheXer and QSE spell things."""
_SHEXER_SHAPES = "<http://weso.es/shapes/"
_QSE_UNTYPED = re.compile(re.escape(_QSE) + "(object-type/)?undefined")
_NODE_KIND = re.compile("(BlankNode|IRI|Literal)(Or(IRI|Literal))?")


class IllFormedError(InputError):
    def __init__(self, name: str, triple: Triple, problem: str) -> None:
        self.triple = triple
        self.problem = f"a shape is not well formed: {problem}"
        super().__init__(f"{name}: {self.problem}.")


def read_shacl(triples: Iterable[Triple], name: str) -> ShapeSet:
    reader = _Reader(triples, name)
    nodes = sorted(reader.node_shapes(), key=lambda node: node.target_class)
    if not nodes:
        raise InputError(f"{name} holds no SHACL shape that targets a class.")
    report_unread(name, reader.unread())
    return ShapeSet(tuple(nodes), reader.type_predicate, reader.approximate)


class _LineByLine(io.BytesIO):
    def read(self, size: int | None = -1, /) -> bytes:
        return self.readline(size)


def _with_lines(text: str) -> dict[Triple, int]:
    """Each triple, and the line that the parser had reached when it gave it."""
    content = re.sub(r"\r(?!\n)", "\n", text).encode()
    breaks = [found.end() for found in re.finditer(b"\n", content)]
    formats = ox.RdfFormat
    for syntax in (formats.TRIG, formats.RDF_XML, formats.N_QUADS, formats.JSON_LD):
        stream = _LineByLine(content)
        with suppress(SyntaxError):
            quads = ox.parse(
                stream, syntax, base_iri="file:///", lenient=True, rename_blank_nodes=True
            )
            return {
                (str(s), str(p), str(o)): bisect_left(breaks, stream.tell()) + 1
                for s, p, o in (quad.triple for quad in quads)
            }
    return {}


def with_its_line(error: IllFormedError, texts: Mapping[str, str]) -> InputError:
    """The documents are read again, because a blank node's label does not last."""
    places = {
        triple: f"{name}, line {line}"
        for name, text in texts.items()
        for triple, line in _with_lines(text).items()
    }
    try:
        _Reader(places, "").node_shapes()
    except IllFormedError as again:
        for (s, p, o), place in places.items():
            if (s, iri(_spelt_right(p)), o) == again.triple:
                return InputError(f"{place}: {again.problem}.")
    return InputError(str(error))


def _spelt_right(predicate: Term) -> str:
    return _SYNONYMS.get(text_of(predicate), text_of(predicate))


class _Reader:
    def __init__(self, triples: Iterable[Triple], name: str) -> None:
        self.type_predicate = RDF_TYPE
        self.approximate = False
        self._name = name
        self._about: dict[Term, dict[str, list[Term]]] = defaultdict(lambda: defaultdict(list))
        self._read: set[tuple[Term, str]] = set()
        self._unread: set[str] = set()
        self._is_by_shexer = self._is_by_qse = False
        for s, p, o in sorted(triples):
            self._about[s][_spelt_right(p)].append(o)
            self._is_by_shexer |= s.startswith(_SHEXER_SHAPES) or p == iri(SH + "dataType")
            self._is_by_qse |= s.startswith(f"<{_QSE}") or p == iri(SH + "NodeKind")

    def unread(self) -> set[str]:
        names = {
            predicate.removeprefix(SH)
            for node, said in self._about.items()
            for predicate, values in said.items()
            if values and predicate.startswith(SH) and (node, predicate) not in self._read
        }
        return {f"sh:{name}" for name in names - _CONSTRAINS_NOTHING} | self._unread

    def _ill_formed(self, node: Term, name: str, namespace: str, wanted: str) -> IllFormedError:
        triple = node, iri(namespace + name), self._about[node][namespace + name][0]
        shown = f"sh:{name}" if namespace == SH else name
        return IllFormedError(self._name, triple, f"the value of {shown} is no {wanted}")

    def _all(self, node: Term, name: str, namespace: str = SH) -> list[Term]:
        self._read.add((node, namespace + name))
        return self._about[node][namespace + name]

    def _one(self, node: Term, name: str, namespace: str = SH) -> Term | None:
        """A second value stays unread."""
        values = self._about[node][namespace + name]
        if len(values) == 1:
            self._read.add((node, namespace + name))
        return values[0] if values else None

    def _text(self, node: Term, name: str, namespace: str = SH) -> str | None:
        value = self._one(node, name, namespace)
        if value and not (is_iri(value) or terms.is_literal(value)):
            raise self._ill_formed(node, name, namespace, "IRI or literal")
        return value and text_of(value)

    def _iri(self, node: Term, name: str) -> str | None:
        value = self._one(node, name)
        if value and terms.is_literal(value):
            raise self._ill_formed(node, name, SH, "IRI")
        if value and not is_iri(value):
            self._unread.add(f"a blank node as sh:{name}")
            return None
        return value and text_of(value)

    def _number(self, node: Term, name: str, namespace: str = SH) -> int | None:
        text = self._text(node, name, namespace)
        if text is not None and not re.fullmatch(r"\+?[0-9]{1,18}", text):
            raise self._ill_formed(node, name, namespace, "count")
        return None if text is None else int(text)

    def _list(self, node: Term, name: str) -> tuple[Term, ...] | None:
        items: list[Term] = []
        rest = self._one(node, name)
        while rest not in (None, iri(RDF + "nil")):
            assert rest is not None
            if (first := self._one(rest, "first", RDF)) is None or len(items) > len(self._about):
                raise self._ill_formed(node, name, SH, "list")
            items.append(first)
            rest = self._one(rest, "rest", RDF)
        return None if rest is None and not items else tuple(items)

    def _texts(self, node: Term, name: str) -> tuple[str, ...] | None:
        items = self._list(node, name)
        return None if items is None else tuple(sorted(map(text_of, items)))

    def node_shapes(self) -> list[NodeShape]:
        targets = [(shape, *one) for shape in list(self._about) for one in self._targets(shape)]
        # sheXer and QSE write sh:targetClass whichever property assigns the classes.
        own_class = {
            self._path(one)[0]
            for _, cls, holder in targets
            for one in self._all(holder, "property")
            if (self._is_by_shexer or self._is_by_qse) and iri(cls) in self._listed(one)
        }
        if self.type_predicate == RDF_TYPE:
            self.type_predicate = next((p for p in TYPE_PREDICATES if p in own_class), RDF_TYPE)
        found: dict[str, NodeShape] = {}
        for shape, cls, holder in targets:
            earlier = found.get(cls, NodeShape(cls, 0, ()))
            own = (one for one in self._all(holder, "property") if not self._is_typing(one, cls))
            properties = [*filter(None, map(self._property, own)), *earlier.properties]
            entities = self._number(shape, "support", _QSE) or earlier.support
            ignored = self._closed(holder)
            if ignored is None and holder != shape:
                ignored = self._closed_inside(holder, properties)
            self.approximate |= self._text(shape, "approximate", COSE) in ("true", "1")
            found[cls] = NodeShape(
                cls,
                entities,
                one_for_each_property(properties, entities, self._combined),
                holder == shape and self.type_predicate == RDF_TYPE,
                earlier.ignored if ignored is None else ignored,
                self._number(shape, "sampleSize", COSE),
                self._text(shape, "bounded", COSE) in ("true", "1"),
                self._text(shape, "moved", COSE) in ("true", "1"),
            )
        return list(found.values())

    def _closed(self, shape: Term) -> tuple[str, ...] | None:
        """What a closed shape ignores. None for an open one."""
        ignored = self._ignored(shape)
        return ignored if self._text(shape, "closed") in ("true", "1") else None

    def _closed_inside(
        self, holder: Term, properties: Iterable[PropertyShape]
    ) -> tuple[str, ...] | None:
        """The same for a closed shape under sh:node, which lists the holder's own paths too."""
        inner = self._about[holder][SH + "node"]
        if len(inner) != 1 or (allowed := self._closed(inner[0])) is None:
            return None
        self._all(holder, "node")
        own = {shape.path for shape in properties if not shape.inverse} - {self.type_predicate}
        return tuple(path for path in allowed if path not in own)

    def _ignored(self, shape: Term) -> tuple[str, ...]:
        given = self._about[shape][SH + "ignoredProperties"]
        if self._is_by_qse and given == [iri(RDF_TYPE)]:  # It leaves out the list.
            return tuple(map(text_of, self._all(shape, "ignoredProperties")))
        return self._texts(shape, "ignoredProperties") or ()

    def _combined(self, shapes: Sequence[PropertyShape]) -> PropertyShape:
        """sheXer writes a shape for each type of value, and means them as ShEx does."""
        if self._is_by_shexer:
            return sharing_the_values(shapes)
        return all_at_once(shapes, self._unread)

    def _listed(self, shape: Term) -> set[Term]:
        if self._path(shape) not in [(path, False) for path in TYPE_PREDICATES]:
            return set()
        members = (shape, *(self._list(shape, "or") or ()))
        return {value for member in members for value in self._list(member, "in") or ()}

    def _is_typing(self, shape: Term, cls: str) -> bool:
        """Whether a property shape only lists the classes of the instances."""
        if self._path(shape) != (self.type_predicate, False) or not (listed := self._listed(shape)):
            return False
        self._unread |= {OTHER_CLASSES} if listed != {iri(cls)} else set()
        for member in (shape, *(self._list(shape, "or") or ())):
            self._read |= {(member, predicate) for predicate in self._about[member]}
        return True

    def _targets(self, shape: Term) -> Iterator[tuple[str, Term]]:
        """Each class, with the node that holds the property shapes for its instances."""
        classes, types = self._all(shape, "targetClass"), self._about[shape][RDF_TYPE]
        if is_its_own_target(types):
            classes = [*classes, shape]
        yield from ((text_of(cls), shape) for cls in classes if is_iri(cls))
        for cls in self._about[shape][SH + "targetNode"]:
            for holder in self._about[shape][SH + "property"]:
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
        path = next(iter(self._about[shape][SH + "path"]), None)
        if path is None and self._is_by_shexer:  # It hangs an inverse path on sh:property.
            path = self._one(shape, "property")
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
        if not all(is_iri(one) or terms.is_literal(one) for one in listed or ()):
            raise self._ill_formed(shape, "in", SH, "list of IRIs and literals")
        for name, bound in (("minInclusive", low), ("maxInclusive", high)):
            if bound and not terms.is_literal(bound):
                raise self._ill_formed(shape, name, SH, "literal")
        languages = self._texts(shape, "languageIn")
        types = [self._alternatives(member) for member in members]
        values = ValueConstraints(
            languages and tuple(sorted({tag.lower() for tag in languages})),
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
            tuple(one for member in types for one in member) if all(types) else (),
            values=values,
            inverse=inverse,
        )

    def _figures(self, node: Term) -> tuple[int, float]:
        # QSE writes a decimal comma in some locales.
        text = (self._text(node, "confidence", _QSE) or "0").replace(",", ".")
        if not re.fullmatch(NUMBER_FORM, text):
            raise self._ill_formed(node, "confidence", _QSE, "number")
        return self._number(node, "support", _QSE) or 0, min(1.0, abs(float(text)))

    def _alternatives(self, node: Term) -> list[Alternative]:
        given = [kind.removeprefix(SH) for kind in self._types(node, "nodeKind")]
        if not all(map(_NODE_KIND.fullmatch, given)):
            raise self._ill_formed(node, "nodeKind", SH, "node kind")
        kinds = [kind for one in given for kind in one.split("Or")]
        subclass = self._text(node, "inSubclass", COSE)
        figures = Alternative("", *self._figures(node), subclass=subclass)
        nodes = set(kinds) & {"IRI", "BlankNode"}
        only = nodes.pop() if len(nodes) == 1 else None
        found = [replace(figures, type=datatype_type(name)) for name in self._datatypes(node)]
        if not found or self._is_by_qse:
            found += (
                replace(figures, type=KIND_IRI)
                if _QSE_UNTYPED.fullmatch(cls)
                else replace(figures, type=class_type(cls), node_kind=only)
                for cls in self._classes(node)
            )
        return found or [replace(figures, type=f"kind {kind}") for kind in kinds]

    def _types(self, node: Term, name: str) -> list[str]:
        """Several must all hold, but an early QSE lists in this way those that it has seen."""
        if self._is_by_qse and all(map(is_iri, self._about[node][SH + name])):
            return list(map(text_of, self._all(node, name)))
        return list(filter(None, [self._iri(node, name)]))

    def _datatypes(self, node: Term) -> list[str]:
        """QSE writes prefixed names as if they were IRIs."""
        return [
            re.sub("^(xsd|rdf):", lambda found: WELL_KNOWN[found[1]], name)
            for name in self._types(node, "datatype")
        ]

    def _classes(self, node: Term) -> list[str]:
        if len(named := self._types(node, "class")) > 1:
            return named
        cls = self._class_by_shape(node, named[0] if named else self._class_by_value(node))
        return [cls] if cls else []

    def _class_by_shape(self, node: Term, named: str | None) -> str | None:
        """Extractors say that values have a class by referring to that class's shape."""
        for shape in self._about[node][SH + "node"]:
            classes = [text_of(cls) for cls in self._about[shape][SH + "targetClass"]]
            if len(classes) == 1 and named in (None, *classes) and self._one(node, "node"):
                return classes[0]
        return named

    def _class_by_value(self, node: Term) -> str | None:
        for inner in self._about[node][SH + "property"]:
            if self._path(inner) == (self.type_predicate, False) and self._all(node, "property"):
                return self._text(inner, "hasValue")
        return None
