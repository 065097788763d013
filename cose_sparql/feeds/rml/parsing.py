"""Read a mapping in the vocabulary of R2RML, of the first RML or of https://w3id.org/rml/."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import cast, get_args

from cose_sparql.feeds.rml.rules import (
    POSITION,
    ChangeFunction,
    Join,
    LogicalSource,
    Rule,
    StreamTarget,
    Syntax,
    TermMap,
    TermType,
    TriplesMap,
)
from cose_sparql.formats import ldes
from cose_sparql.formats.nquads import Quad
from cose_sparql.formats.recognition import extension_of
from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import language_of
from cose_sparql.model.members import KINDS
from cose_sparql.model.terms import (
    RDF_TYPE,
    Term,
    datatype_of,
    iri,
    is_absolute_iri,
    is_blank,
    is_literal,
    text_of,
)
from cose_sparql.progress import notices

_CHANGE_FUNCTIONS = {f"{how}plicit{kind}": (kind, how) for how in ("ex", "im") for kind in KINDS}
_SYNTAXES: dict[str, Syntax] = {
    **dict.fromkeys(("CSV", "TSV", ".csv", ".tsv"), "CSV"),
    **dict.fromkeys(("JSONPath", ".json", ".jsonl", ".ndjson"), "JSON"),
    **dict.fromkeys(("XPath", ".xml"), "XML"),
}
_PLACES = ("path", "url", "downloadURL", "dataDump")
_NOT_SUPPORTED = ("gather", "quotedTriplesMap", "tripleTermMap", "viewOn", "condition", "query")
_TEMPLATE_PART = re.compile(r"\\(.)|\{((?:\\.|[^\\{}])+)\}|([^\\{}]+)|.", re.DOTALL)
_VOCABULARY = re.compile(r"<.*/(r2rml#|rml#|w3id\.org/rml/)\w+>")
_UNNAMED_STREAM = iri("urn:cose:stream")


def parse_mapping(quads: Iterable[Quad], name: str) -> list[TriplesMap]:
    return _Parser(quads, name).maps()


def _local(term: Term) -> str:
    """The three vocabularies, and those of IncRML's releases, differ in their namespaces."""
    return re.split("[#/]", text_of(term))[-1]


def _constant(text: str, type: TermType = "IRI") -> TermMap:
    return TermMap(type, (text,))


class _Parser:
    def __init__(self, quads: Iterable[Quad], name: str) -> None:
        self._file = self._where = name
        self._said: dict[Term, list[tuple[Term, Term]]] = defaultdict(list)
        self._asked: set[str] = set()
        for s, p, o, _ in dict.fromkeys(quads):
            self._said[s].append((p, o))
        marks = "logicalSource", "logicalTable", "subjectMap", "subject"
        nodes = list(self._said)
        calls = {call for node in nodes for call in self._all(node, "functionValue")}
        self._nodes = [node for node in nodes if self._all(node, *marks) and node not in calls]
        self._undefined: set[Term] = set()

    def _all(self, node: Term, *names: str) -> list[Term]:
        self._asked.update(names)
        said = ((p, o) for p, o in self._said[node] if not p.startswith("<http://purl.org/dc/"))
        return [o for p, o in said if _local(p) in names]

    def _first(self, node: Term, *names: str) -> Term | None:
        return next(iter(self._all(node, *names)), None)

    def _one(self, node: Term, name: str) -> Term:
        if len(found := self._all(node, name)) != 1:
            raise self._error(f"it needs one {name}, and has {len(found)}")
        return found[0]

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._where}: {problem}.")

    def _beyond(self, problem: str) -> InputError:
        return self._error(f"{problem}. Try --morph-kgc, which runs more kinds of mapping")

    def maps(self) -> list[TriplesMap]:
        if not self._nodes:
            raise self._error("it holds no triples map, so it is no RML mapping")
        maps = list(map(self._triples_map, self._nodes))
        for node in sorted(self._undefined):
            notices.warning("%s uses %s, and does not define it.", self._file, node)
        used = {p for said in self._said.values() for p, _ in said if _VOCABULARY.match(p)}
        if unread := sorted({*map(_local, used)} - self._asked):
            notices.warning("%s: not read: %s.", self._file, ", ".join(unread))
        return maps

    def _triples_map(self, node: Term) -> TriplesMap:
        name = f"number {self._nodes.index(node) + 1}" if is_blank(node) else _local(node)
        self._where = f"{self._file}, triples map {name}"
        source = self._source(node)
        subject, change = self._subject(node)
        about = self._first(node, "subjectMap") or ""
        graphs = self._term_maps(about, "graph")
        rules = [
            Rule(_constant(RDF_TYPE), _constant(text_of(cls)), graphs)
            for cls in self._all(about, "class")
        ]
        for pair in self._all(node, "predicateObjectMap"):
            rules += self._rules(pair, graphs)
        targets = tuple(self._targets(about))
        return TriplesMap(name, source, subject, tuple(rules), change, targets)

    def _source(self, node: Term) -> LogicalSource:
        if self._all(node, "logicalTable"):
            raise self._beyond("it reads a database")
        logical = self._supported(self._one(node, "logicalSource"))
        source = self._one(logical, "source")
        place = (self._first(source, *_PLACES) or source) if self._said[source] else source
        if self._said[place] or is_blank(place):
            raise self._beyond("its source is no file and no URL")
        language = self._first(logical, "referenceFormulation")
        if language and self._all(language, "namespace"):
            raise self._error("it declares XML namespaces. Use the prefixes of the document itself")
        syntax = _SYNTAXES.get(_local(language) if language else extension_of(text_of(place)))
        if syntax is None:
            raise self._beyond("its referenceFormulation is none of CSV, JSONPath and XPath")
        iterator = self._first(logical, "iterator")
        whole = {"CSV": "", "JSON": "$", "XML": "/*"}[syntax]
        nulls = frozenset(map(text_of, self._all(source, "null")))
        return LogicalSource(
            text_of(place), syntax, text_of(iterator) if iterator else whole, nulls
        )

    def _supported(self, node: Term) -> Term:
        for name in _NOT_SUPPORTED:
            if self._all(node, name):
                raise self._beyond(f"{name} is not supported")
        return node

    def _subject(self, node: Term) -> tuple[TermMap, ChangeFunction | None]:
        if constant := self._first(node, "subject"):
            return _constant(text_of(constant)), None
        about = self._one(node, "subjectMap")
        if (call := self._call(about)) is None:
            subject = self._term_map(about, "subject")
            if subject.type == "Literal":
                raise self._error("a subject cannot be a literal")
            return subject, None
        function, arguments = call
        if len(arguments["iri"]) != 1:
            raise self._error(f"{function} needs one iri")
        kind, how = _CHANGE_FUNCTIONS[function]
        state = "".join(text for given in arguments["state"] for text in given.texts)
        watched = tuple(name for one in arguments["watchedProperty"] for name in one.references)
        subject = replace(arguments["iri"][0], type="IRI")
        return subject, ChangeFunction(kind, how == "ex", state, watched)

    def _call(self, node: Term) -> tuple[str, dict[str, list[TermMap]]] | None:
        """The name of the function that a term map calls, and its arguments."""
        call = self._first(node, "functionValue", "functionExecution")
        if call is None:
            return None
        arguments: dict[str, list[TermMap]] = defaultdict(list)
        arguments["executes"] += self._term_maps(call, "function")
        for pair in self._all(call, "predicateObjectMap", "input"):
            for name in (*self._term_maps(pair, "predicate"), *self._term_maps(pair, "parameter")):
                values = (*self._term_maps(pair, "object"), *self._term_maps(pair, "inputValue"))
                arguments[_local(iri(name.texts[0]))] += values
        function = " ".join(_local(iri(given.texts[0])) for given in arguments["executes"])
        if function not in _CHANGE_FUNCTIONS:
            raise self._beyond(f"the function {function or 'with no name'} is not supported")
        return function, arguments

    def _rules(self, pair: Term, graphs: tuple[TermMap, ...]) -> list[Rule]:
        if not self._said[pair]:
            self._undefined.add(pair)
            return []
        joins = [self._join(node) for node in self._all(pair, "objectMap") if self._is_join(node)]
        objects: list[TermMap | Join] = [*self._term_maps(pair, "object"), *joins]
        predicates = self._term_maps(pair, "predicate")
        if not (predicates and objects):
            raise self._error("a predicateObjectMap needs a predicate and an object")
        graphs += self._term_maps(pair, "graph")
        return [Rule(predicate, one, graphs) for predicate in predicates for one in objects]

    def _is_join(self, node: Term) -> bool:
        return bool(self._all(node, "parentTriplesMap"))

    def _join(self, node: Term) -> Join:
        parent = self._one(self._supported(node), "parentTriplesMap")
        if parent not in self._nodes:
            raise self._error(f"its parent {parent} is no triples map")

        def side(condition: Term, name: str) -> TermMap:
            if given := self._first(condition, f"{name}Map"):
                return self._term_map(given, name)
            return TermMap("Literal", ("", ""), (text_of(self._one(condition, name)),))

        conditions = self._all(node, "joinCondition")
        sides = tuple((side(one, "child"), side(one, "parent")) for one in conditions)
        return Join(self._nodes.index(parent), sides)

    def _term_maps(self, node: Term, role: str) -> tuple[TermMap, ...]:
        """In both forms: as rr:graph and as rr:graphMap."""
        short = (self._constant(term, role) for term in self._all(node, role))
        long = (one for one in self._all(node, f"{role}Map") if not self._is_join(one))
        return (*short, *(self._term_map(one, role) for one in long))

    def _constant(self, term: Term, role: str) -> TermMap:
        if is_blank(term):
            return _constant(term, "BlankNode")
        if not is_literal(term) or role not in ("object", "inputValue", "language"):
            return _constant(text_of(term))
        plain = _constant(text_of(term), "Literal")
        if language := language_of(term):
            return replace(plain, language=_constant(language, "Literal"))
        return replace(plain, datatype=_constant(datatype_of(term)))

    def _term_map(self, node: Term, role: str) -> TermMap:
        if self._call(self._supported(node)):
            raise self._error("a change function can only give a subject")
        datatype, language = (self._term_maps(node, name) for name in ("datatype", "language"))
        stated = self._first(node, "termType")
        type: TermType = "IRI"
        if constant := self._first(node, "constant"):
            found = self._constant(constant, role)
            type = found.type
        elif reference := self._first(node, "reference", "column"):
            found = TermMap(type, ("", ""), (text_of(reference),))
            type = "Literal" if role == "object" else type
        elif template := self._first(node, "template"):
            found = self._template(text_of(template))
        elif stated and _local(stated) == "BlankNode":
            found = TermMap(type, (f"{list(self._said).index(node)} ", ""), (POSITION,))
        else:
            raise self._error(f"its {role}Map has no constant, reference or template")
        if datatype or language or role in ("language", "child", "parent"):
            type = "Literal"
        if stated:
            type = cast(TermType, {"URI": "IRI"}.get(_local(stated), _local(stated)))
        if type not in get_args(TermType) or (role in ("predicate", "graph") and type != "IRI"):
            raise self._error(f"its {role}Map cannot have the termType {type}")
        return replace(
            found,
            type=type,
            escapes=found.escapes and type == "IRI",
            datatype=next(iter(datatype), found.datatype),
            language=next(iter(language), found.language),
        )

    def _template(self, template: str) -> TermMap:
        texts, references = [""], []
        for part in _TEMPLATE_PART.finditer(template):
            if part[2]:
                references.append(re.sub(r"\\(.)", r"\1", part[2]))
                texts.append("")
            elif text := part[1] or part[3]:
                texts[-1] += text
            else:
                raise self._error(f"the template {template!r} has a stray {part[0]}")
        return TermMap("IRI", tuple(texts), tuple(references), escapes=True)

    def _targets(self, subject_map: Term) -> Iterator[StreamTarget]:
        """The file that a target names is not read here, so nothing can be written to it."""
        for target in self._all(subject_map, "logicalTarget"):
            classes = {_local(cls) for cls in self._all(target, "type") if not is_blank(cls)}
            stream, described = (self._first(target, name) for name in ("ldesBaseIRI", "ldes"))
            if stream or described or classes & {"EventStreamTarget", "LDESTarget"}:
                said = self._said[described or ""]
                about = tuple((p, o) for p, o in said if p != ldes.TYPE and not is_blank(o))
                flag = self._first(target, "ldesGenerateImmutableIRI", "generateImmutableIRI")
                is_versioned = flag is not None and text_of(flag) in ("true", "1")
                yield StreamTarget(
                    self._stream(stream) if stream else _UNNAMED_STREAM, about, is_versioned
                )

    def _stream(self, given: Term) -> Term:
        if not is_absolute_iri(text_of(given)):
            raise self._error(f"the ldesBaseIRI {given} is no IRI")
        return iri(text_of(given))
