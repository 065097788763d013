"""Find the members and the links in a page of an event stream.

A member is an activity with a named graph of its own, or an entity in the named graph of its kind
of change, or an entity that the stream merely lists.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from cose_sparql.formats import ldes
from cose_sparql.formats.changesets import NAMING_ADVICE
from cose_sparql.formats.nquads import Faults, Quad
from cose_sparql.model.members import (
    KINDS,
    Description,
    Kind,
    Member,
    descriptions,
    in_passing,
    with_blank_nodes,
)
from cose_sparql.model.terms import Term, Triple, iri, iri_of, is_blank, is_iri, is_literal, text_of

_KIND_OF_CLASS = {cls: kind for kind, cls in ldes.ACTIVITIES.items()}
# IncRML often writes the types of its graphs to another file.
_KIND_IN_NAME = re.compile(r"(?i)[/#:](create|update|delete)d?/?>$")
_OWN_TERMS = (f"<{ldes.LDES}", f"<{ldes.TREE}")


@dataclass(frozen=True)
class Page:
    members: list[Member]
    links: list[str]
    views: list[str]
    immutable: bool


class PageReader:
    """Reads the pages of one stream, which says only once how its members are built."""

    def __init__(self) -> None:
        self.timestamp_path = ldes.PUBLISHED
        self.version_of_path: Term | None = None
        self.kinds: dict[Term, Kind] = {}
        """Of activities, and of the graphs that hold one kind of change."""

    def learn(self, quads: Iterable[Quad]) -> None:
        for s, p, o, g in quads:
            if g:
                continue
            if p == ldes.TYPE and o in _KIND_OF_CLASS:
                self.kinds[s] = _KIND_OF_CLASS[o]
            elif p == ldes.TIMESTAMP_PATH:
                self.timestamp_path = o
            elif p == ldes.VERSION_OF_PATH:
                self.version_of_path = o

    def page(self, quads: Sequence[Quad], address: str, faults: Faults) -> Page:
        self.learn(quads)
        content = _Content(self, quads, faults)
        immutable = content.values(iri(address), ldes.IMMUTABLE)
        return Page(
            content.members(),
            [iri_of(o) for o in content.objects(ldes.NODE) if is_iri(o)],
            [iri_of(o) for o in content.objects(ldes.VIEW) if is_iri(o)],
            any(text_of(value) in ("true", "1") for value in immutable),
        )


class _Content:
    def __init__(self, stream: PageReader, quads: Sequence[Quad], faults: Faults) -> None:
        self._stream = stream
        self._faults = faults
        self._version_of = stream.version_of_path
        self._graphs: dict[Term, dict[Term, list[Triple]]] = defaultdict(lambda: defaultdict(list))
        for s, p, o, g in quads:
            self._graphs[g][s].append((s, p, o))
        self._default = self._graphs.pop("", {})

    def values(self, subject: Term, predicate: Term | None) -> list[Term]:
        return [o for _, p, o in self._default.get(subject, ()) if p == predicate]

    def objects(self, predicate: Term) -> list[Term]:
        return list(dict.fromkeys(o for s in self._default for o in self.values(s, predicate)))

    def members(self) -> list[Member]:
        activities = dict.fromkeys(
            s for s in self._default if s in self._stream.kinds and self.values(s, ldes.OBJECT)
        )
        by_kind = {
            g: kind for g in self._graphs if g not in activities and (kind := self._kind_of(g))
        }
        listed = self.objects(ldes.MEMBER)
        if not (activities or by_kind or self._names_a_stream()):
            listed = self._bare_versions()
        elif not activities and not self._is_node():
            listed = list(dict.fromkeys([*listed, *self._entities()]))
        changed = {subject for graph in by_kind for subject in self._graphs[graph]}
        # The static pages that RDF-Connect writes list an activity with _ for each % in its name.
        known = {*changed, *activities, *(name.replace("%", "_") for name in activities)}
        others = [subject for subject in listed if subject not in known]
        members = [
            *self._by_kind(by_kind),
            *self._listed(others, self._graphs.keys() - activities.keys() - by_kind.keys()),
            *(member for activity in activities for member in self._activity(activity)),
        ]
        return in_order(members)

    def _kind_of(self, graph: Term) -> Kind | None:
        named = _KIND_IN_NAME.search(graph)
        by_name = (kind for kind in KINDS if named and named[1].lower() == kind.lower())
        return self._stream.kinds.get(graph) or next(by_name, None)

    def _names_a_stream(self) -> bool:
        return any(_is_about_a_stream(t) for triples in self._default.values() for t in triples)

    def _is_node(self) -> bool:
        """A page of a tree may describe its publisher, say. All of IncRML's output is data."""
        is_typed = iri(ldes.TREE + "Node") in self.objects(ldes.TYPE)
        return bool(is_typed or self.objects(ldes.VIEW) or self.objects(ldes.NODE))

    def _entities(self) -> Iterator[Term]:
        for subject, triples in self._default.items():
            if is_iri(subject) and not any(map(_is_about_a_stream, triples)):
                yield subject

    def _bare_versions(self) -> list[Term]:
        self._version_of = self._version_of or ldes.IS_VERSION_OF
        if not self.objects(self._version_of):
            problem = "it is empty, and a page of an event stream never is"
            if self._default or self._graphs:
                problem = (
                    "it is no page of an event stream, and does not say whether it adds or "
                    f"removes. Is it a change file for `cose update`? {NAMING_ADVICE}"
                )
            self._faults.report(None, problem, skippable=False)
        return [subject for subject in self._default if is_iri(subject)]

    def _whole(self, triples: Iterable[Triple], graph: Term = "") -> list[Triple]:
        own = self._graphs.get(graph, {})
        return with_blank_nodes(triples, lambda n: own.get(n) or self._default.get(n, ()))

    def _graph(self, graph: Term) -> list[Triple]:
        triples = (t for about in self._graphs.get(graph, {}).values() for t in about)
        return self._whole(triples, graph)

    def _time(self, triples: Iterable[Triple], *paths: Term) -> str | None:
        for _, p, o in triples:
            if p in paths and is_literal(o):
                try:
                    return ldes.time_text(datetime.fromisoformat(text_of(o)))
                except (ValueError, OverflowError):
                    continue
        return None

    def _activity(self, activity: Term) -> Iterator[Member]:
        kind, entities = self._stream.kinds[activity], self.values(activity, ldes.OBJECT)
        about, paths = self._default[activity], (self._stream.timestamp_path, ldes.PUBLISHED)
        time = self._time(about, *paths)
        if time is None and any(p in paths for _, p, _ in about):
            self._faults.report(None, f"the time of the activity {activity} cannot be read")
        elif not all(map(is_iri, entities)):
            self._faults.report(None, f"the object of the activity {activity} is no IRI")
        elif kind == "Delete":
            yield from (Member(kind, entity, (), time) for entity in entities)
        else:
            beside = (t for entity in entities for t in self._default.get(entity, ()))
            triples = self._graph(activity) or self._whole(beside)
            yield from self._described(kind, entities, triples, time)

    def _described(
        self, kind: Kind, entities: Sequence[Term], triples: list[Triple], time: str | None
    ) -> Iterator[Member]:
        found = descriptions(triples, entities[0])
        for entity in entities:
            if entity in found:
                yield Member(kind, entity, found.pop(entity), time)
            else:  # To apply it would delete the entity.
                self._faults.report(None, f"a member says nothing about its entity {entity}")
        yield from (in_passing(subject, about, time) for subject, about in found.items())

    def _unversioned(self, version: Term, triples: Iterable[Triple]) -> tuple[Term, list[Triple]]:
        """The entity that this is a version of, and the triples as they are said of that."""
        triples = list(triples)
        stated = (o for s, p, o in triples if s == version and p == self._version_of)
        entity = next(filter(is_iri, [*self.values(version, self._version_of), *stated]), version)
        return entity, [
            (entity if s == version else s, p, o)
            for s, p, o in triples
            if (s, p) != (version, self._version_of)
        ]

    def _by_kind(self, graphs: dict[Term, Kind]) -> Iterator[Member]:
        """Their times are the data's own, which order the versions of an entity and no more."""
        versions: dict[tuple[int, Term], Description] = defaultdict(tuple)
        for graph, kind in graphs.items():
            for subject, about in descriptions(self._graph(graph)).items():
                versions[KINDS.index(kind), subject] += about

        def age(key: tuple[int, Term]) -> tuple[int, str, int, Term]:
            about = (*versions[key], *self._default.get(key[1], ()))
            return key[0], self._time(about, self._stream.timestamp_path) or "", len(key[1]), key[1]

        for rank, version in sorted(versions, key=age):
            entity, triples = self._unversioned(version, versions[rank, version])
            if KINDS[rank] == "Delete":
                yield Member("Delete", entity)
            else:
                yield from self._described(KINDS[rank], [entity], triples, None)

    def _listed(self, members: Sequence[Term], graphs: set[Term]) -> Iterator[Member]:
        elsewhere: dict[Term, list[Triple]] = defaultdict(list)
        listed = set(members)
        for graph in sorted(graphs - listed):
            if strangers := [s for s in self._graphs[graph] if is_iri(s) and s not in listed]:
                problem = f"the graph {graph} is no kind of change, and {strangers[0]} no member"
                self._faults.report(None, problem)
            for subject, triples in self._graphs[graph].items():
                elsewhere[subject] += self._whole(triples, graph)
        for member in members:
            about = [*self._whole(self._default.get(member, ())), *elsewhere[member]]
            entity, triples = self._unversioned(member, self._graph(member) or about)
            time = self._time(about, self._stream.timestamp_path) if entity != member else None
            is_graph_of_a_kind = entity == member and member in self._stream.kinds
            if is_graph_of_a_kind and not self._is_entity(member):
                continue
            if is_blank(entity) or is_literal(entity):
                self._faults.report(None, "a member has no IRI")
            elif {ldes.ACTIVITIES["Delete"], ldes.TOMBSTONE} & {*self.values(member, ldes.TYPE)}:
                yield Member("Delete", entity, (), time)
            else:
                kind = self._stream.kinds.get(member, "Update")
                yield from self._described(kind, [entity], triples, time)

    def _is_entity(self, node: Term) -> bool:
        """The graph of a kind of change is listed as a member too, even while it is empty."""
        said = (p for _, p, _ in self._default.get(node, ()))
        return any(p != ldes.TYPE and not p.startswith(f"<{ldes.AS}") for p in said)


def _is_about_a_stream(triple: Triple) -> bool:
    _, p, o = triple
    return p.startswith(_OWN_TERMS) or o.startswith(_OWN_TERMS) or o in _KIND_OF_CLASS


def in_order(members: list[Member]) -> list[Member]:
    """By time if all have one, and otherwise as they came."""
    if all(member.time for member in members):
        return sorted(members, key=lambda member: member.time or "")
    return members
