"""Captured changes as one document, with a named graph for each kind of change."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from cose_sparql.feeds.detecting import Change
from cose_sparql.feeds.rml.rules import StreamTarget
from cose_sparql.formats import ldes
from cose_sparql.formats.nquads import Quad
from cose_sparql.model.terms import XSD, Term, iri, iri_of, literal

_CREATED = iri("http://purl.org/dc/terms/created")
_SIGNS_OF_A_STREAM = {ldes.EVENT_STREAM, *ldes.ACTIVITIES.values()}


def quads_of(changes: Sequence[Change], targets: Iterable[StreamTarget], run: int) -> set[Quad]:
    now, quads = datetime.now(UTC), set[Quad]()
    for target in targets:
        about = (ldes.TYPE, ldes.EVENT_STREAM), *target.about
        quads.update((target.stream, p, o, "") for p, o in about)
        if target.is_versioned and ldes.VERSION_OF_PATH not in dict(target.about):
            quads.add((target.stream, ldes.VERSION_OF_PATH, ldes.IS_VERSION_OF, ""))
    for change in changes:
        quads.update(_member(change, now, run))
        if change.kind:
            kind = ldes.ACTIVITIES[change.kind]
            quads.update((graph, ldes.TYPE, kind, "") for *_, graph in change.quads if graph)
    if not any(o in _SIGNS_OF_A_STREAM for _, _, o, _ in quads):
        # Or else a reader would take the file for one that was cut off.
        quads.add((ldes.GRAPHS["Create"], ldes.TYPE, ldes.ACTIVITIES["Create"], ""))
    return quads


def _member(change: Change, now: datetime, run: int) -> Iterator[Quad]:
    subject = change.subject
    # The graph of a kind of change keeps its name, or nothing would say what it holds.
    names_a_graph = not change.kind and any(q[2] in ldes.ACTIVITIES.values() for q in change.quads)
    versioned = [target for target in change.targets if target.is_versioned and not names_a_graph]
    member = _version(subject, now, run) if versioned else subject
    yield from ((member if s == subject else s, p, o, g) for s, p, o, g in change.quads)
    if change.quads:
        yield from ((target.stream, ldes.MEMBER, member, "") for target in change.targets)
    for about in (dict(target.about) for target in versioned):
        yield member, about.get(ldes.VERSION_OF_PATH, ldes.IS_VERSION_OF), subject, ""
        path = about.get(ldes.TIMESTAMP_PATH, _CREATED)
        if all(p != path for _, p, _, _ in change.quads):
            yield member, path, literal(ldes.time_text(now), XSD + "dateTime"), ""


def _version(subject: Term, now: datetime, run: int) -> Term:
    """The run's number keeps versions apart even if the clock is set back."""
    name = iri_of(subject)
    return iri(f"{name}{'-' if '#' in name else '#'}{int(now.timestamp() * 1000)}-{run}")


def write_nquads(quads: Iterable[Quad]) -> str:
    return "".join(
        sorted(f"{s} {p} {o} {g} .\n" if g else f"{s} {p} {o} .\n" for s, p, o, g in quads)
    )


def write_trig(quads: Iterable[Quad]) -> str:
    graphs: dict[Term, list[Quad]] = {}
    for s, p, o, g in quads:
        graphs.setdefault(g, []).append((s, p, o, ""))
    texts = ((g, write_nquads(triples)) for g, triples in sorted(graphs.items()))
    return "\n".join(f"{g} {{\n{text}}}\n" if g else text for g, text in texts)


WRITERS = {"nquads": (write_nquads, ".nq"), "trig": (write_trig, ".trig")}
