"""What changed in a mapping's sources: by IncRML's functions, or else by comparing entities."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cose_sparql.feeds.rml.generating import LoadedMap
from cose_sparql.feeds.rml.loading import name_of
from cose_sparql.feeds.rml.records import Record
from cose_sparql.feeds.rml.rules import ChangeFunction, StreamTarget
from cose_sparql.formats import ldes
from cose_sparql.formats.nquads import Quad
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import KINDS, Description, Kind, descriptions, digest
from cose_sparql.model.terms import Term, Triple, is_iri
from cose_sparql.progress import notices

Memory = dict[str, Any]
"""What a run leaves for the next, in JSON's types. Detecting changes it in place."""

_Records = dict[Term, list[Record]]


@dataclass(frozen=True)
class Change:
    kind: Kind | None
    """None for what a mapping with change functions says at every run."""
    subject: Term
    quads: list[Quad]
    targets: tuple[StreamTarget, ...] = ()


def detect(maps: Sequence[LoadedMap], memory: Memory, allow_empty: bool) -> list[Change]:
    records = [one.by_subject() for one in maps]
    has_functions = any(one.rules.change for one in maps)
    _check_same_sort(has_functions, memory)
    _check_not_emptied(maps, records, memory, allow_empty)
    if has_functions:
        return list(_Functions(maps, records, memory).changes())
    return list(_compared(maps, records, memory.setdefault("entities", {})))


def detect_in_graph(
    triples: Sequence[Triple], name: str, memory: Memory, allow_empty: bool
) -> list[Change]:
    """For an engine that shows no sources, a class that is gone stands for one that is empty."""
    _check_same_sort(False, memory)
    made, classes = descriptions(triples), {o for _, p, o in triples if p == ldes.TYPE}
    _check_not_foreign([digest(name)] * bool(made), [made], memory, allow_empty)
    gone = sorted(set(memory.get("classes", ())) - classes)
    if (gone or not made) and not allow_empty:
        raise InputError(
            f"{name} gives no {f'instance of {gone[0]} any more' if made else 'triple'}. If a "
            "source is meant to be empty, --allow-empty deletes its entities."
        )
    memory["classes"] = sorted(classes)
    return list(_differences(made, memory.setdefault("entities", {}), {}, set()))


def _check_same_sort(has_functions: bool, memory: Memory) -> None:
    if memory.setdefault("functions", has_functions) != has_functions:
        raise InputError(
            "The state was made by a mapping "
            + ("without" if has_functions else "with")
            + " change "
            "functions, and this one is of the other sort. Give each mapping a --state of its own."
        )


def _check_not_emptied(
    maps: Sequence[LoadedMap], records: Sequence[_Records], memory: Memory, allow_empty: bool
) -> None:
    """A source that fails often fails as an empty list, which would delete all that it held."""
    before, now = memory.get("filled", []), []
    for one, found in zip(maps, records, strict=True):
        rules, change = one.rules, one.rules.change
        deletes = change and change.kind == "Delete" and not change.is_explicit
        if memory["functions"] and not deletes:
            continue
        key = digest([rules.name, rules.subject.texts])
        now += [key] * bool(found)
        if not (found or allow_empty) and (key in before or not any(records)):
            raise InputError(
                f"{name_of(rules.source.place)} gives the triples map {rules.name} no subject. If "
                "the source is meant to be empty, --allow-empty deletes its entities."
            )
    _check_not_foreign(now, records, memory, allow_empty)


def _check_not_foreign(
    now: list[str], entities: Sequence[Mapping[Term, object]], memory: Memory, allow_empty: bool
) -> None:
    """`now` stands for the parts of the mapping that gave entities."""
    before, known = memory.get("filled", []), memory.get("entities", {}).keys()
    is_foreign = (
        before and now and not (set(before) & set(now) or any(known & e.keys() for e in entities))
    )
    if is_foreign and not allow_empty:
        raise InputError(
            "The state was made by another mapping, whose entities this one would delete. Give "
            "each mapping a --state of its own, or delete them with --allow-empty."
        )
    memory["filled"] = now


def _compared(
    maps: Sequence[LoadedMap], records: Sequence[_Records], known: dict[Term, list[str]]
) -> Iterator[Change]:
    if any(rule.graphs for one in maps for rule in one.rules.rules):
        notices.info("A feed changes one graph, so the mapping's graphs are merged.")
    inputs = _input_digests(maps, records)
    same = {s for s, value in inputs.items() if s in known and known[s][0] == value}
    made = descriptions(
        quad[:3]
        for one, found in zip(maps, records, strict=True)
        for subject in found.keys() - same
        for record in found[subject]
        for quad in one.quads(subject, record)
    )
    targets = tuple(dict.fromkeys(target for one in maps for target in one.rules.targets))
    return _differences(made, known, inputs, same, targets)


def _differences(
    made: Mapping[Term, Description],
    known: dict[Term, list[str]],
    inputs: Mapping[Term, str],
    same: set[Term],
    targets: tuple[StreamTarget, ...] = (),
) -> Iterator[Change]:
    """`known` has two digests for each entity: of the values that it is made of, and of itself."""
    for subject in sorted(known.keys() - same - made.keys()):
        del known[subject]
        tombstone = subject, ldes.TYPE, ldes.TOMBSTONE, ldes.GRAPHS["Delete"]
        yield Change("Delete", subject, [tombstone], targets)
    for subject, triples in sorted(made.items()):
        was, known[subject] = known.get(subject), [inputs.get(subject, ""), digest(triples)]
        if was is None or was[1] != known[subject][1]:
            kind: Kind = "Update" if was else "Create"
            yield Change(kind, subject, [(*one, ldes.GRAPHS[kind]) for one in triples], targets)


def _input_digests(maps: Sequence[LoadedMap], records: Sequence[_Records]) -> dict[Term, str]:
    """An entity that is made of the same values by the same rules need not be made again."""
    if any(term.type == "BlankNode" for one in maps for term in one.rules.term_maps()):
        return {}  # An entity's blank nodes come from records of their own.
    digests: dict[Term, str] = {}
    for one, found in zip(maps, records, strict=True):
        rules, inputs = digest(one.rules.rules), one.inputs()
        for subject, own in found.items():
            digests[subject] = digest([digests.get(subject), rules, *map(inputs, own)])
    return digests


@dataclass
class _Detector:
    """One change function with one state, and the triples maps that call it."""

    function: ChangeFunction
    seen: dict[Term, list[Any]]
    """For each IRI, a digest, and the number of its records in the last run."""
    maps: list[tuple[LoadedMap, _Records]] = field(default_factory=list)

    def present(self) -> dict[Term, list[Any]]:
        """Of an IRI's records the last counts, as a full history is in the order of time."""
        now: dict[Term, list[Any]] = {}
        for one, found in self.maps:
            inputs = one.inputs(one.rules.change.watched if one.rules.change else ())
            template = digest(one.rules.subject.texts)
            for subject, own in found.items():
                value, number = now.get(subject, ("", 0))
                if self.function.kind == "Update":
                    value = digest([value, inputs(own[-1])])
                elif self.function.kind == "Delete":
                    value = template
                now[subject] = [value, number + len(own)]
        return now

    def fires(self, subject: Term, now: list[Any], is_deleted: bool) -> bool:
        was = self.seen.get(subject)
        has_new_record = was is None or now[1] > was[1]
        if self.function.kind == "Create":
            return was is None or (is_deleted and has_new_record)
        if self.function.kind == "Delete":
            return self.function.is_explicit and has_new_record and not is_deleted
        if self.function.is_explicit:
            return was is None or was[0] != now[0] or has_new_record
        return was is not None and was[0] != now[0]


class _Functions:
    def __init__(
        self, maps: Sequence[LoadedMap], records: Sequence[_Records], memory: Memory
    ) -> None:
        self._memory = memory
        self._loaded = list(zip(maps, records, strict=True))
        self._deleted = set(memory.get("deleted", ()))
        """Those that a source has said are deleted. Its older records may still show."""
        detectors: dict[str, _Detector] = {}
        for one, found in self._loaded:
            if function := one.rules.change:
                name = f"{'ex' if function.is_explicit else 'im'}plicit{function.kind}"
                key = f"{name} {function.state}"
                seen = memory.setdefault("seen", {}).setdefault(key, {})
                detectors.setdefault(key, _Detector(function, seen)).maps.append((one, found))
        self._detectors = [(detector, detector.present()) for detector in detectors.values()]

    def changes(self) -> Iterator[Change]:
        fired = self._fired()
        for one, found in self._loaded:
            change, targets = one.rules.change, one.rules.targets
            if change is None:
                self._warn_of_shared_subjects(one, found)
                for subject, own in found.items():
                    quads = dict.fromkeys(q for record in own for q in one.quads(subject, record))
                    yield Change(None, subject, list(quads), targets * is_iri(subject))
            elif change.is_explicit or change.kind != "Delete":
                # A member replaces its entity, so each map of that kind must add its part.
                for subject in sorted(fired[change.kind] & found.keys()):
                    yield _change(one, change.kind, subject, found[subject][-1])
        yield from self._vanished()
        self._memory["deleted"] = sorted(self._deleted)

    def _warn_of_shared_subjects(self, one: LoadedMap, found: _Records) -> None:
        if one.rules.rules and any(found.keys() & now.keys() for _, now in self._detectors):
            notices.warning(
                "The triples map %s has no change function, and shares subjects with maps that "
                "have. A reader takes either part for the whole entity.",
                one.rules.name,
            )

    def _fired(self) -> dict[Kind, set[Term]]:
        fired: dict[Kind, set[Term]] = defaultdict(set)
        for kind in KINDS:
            for detector, now in self._detectors:
                if detector.function.kind == kind:
                    fired[kind] |= {s for s in now if detector.fires(s, now[s], s in self._deleted)}
                    for subject in detector.seen.keys() - now.keys():
                        detector.seen[subject][1] = 0
                    detector.seen.update(now)
            if kind == "Delete":
                self._deleted |= fired[kind]
            else:
                self._deleted -= fired[kind]
        return fired

    def _vanished(self) -> Iterator[Change]:
        watching = [
            (detector, now)
            for detector, now in self._detectors
            if detector.function.kind == "Delete" and not detector.function.is_explicit
        ]
        for detector, now in watching:
            by_template = {digest(one.rules.subject.texts): one for one, _ in detector.maps}
            for subject in sorted(detector.seen.keys() - now.keys()):
                template, _ = detector.seen.pop(subject)
                if not any(subject in others for _, others in watching):
                    # Forgotten everywhere, so that it is created when it comes back.
                    for other, _ in self._detectors:
                        other.seen.pop(subject, None)
                    one = by_template.get(template, detector.maps[0][0])
                    yield _change(one, "Delete", subject, None)


def _change(one: LoadedMap, kind: Kind, subject: Term, record: Record | None) -> Change:
    quads = list(one.quads(subject, record, ldes.GRAPHS[kind]))
    if kind == "Delete" and not quads:
        quads = [(subject, ldes.TYPE, ldes.TOMBSTONE, ldes.GRAPHS[kind])]
    return Change(kind, subject, quads, one.rules.targets)
