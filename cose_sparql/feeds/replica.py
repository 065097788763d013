"""The graph in a triplestore that follows a stream.

No server promises that two requests happen together. So applying a member twice does no harm, and
a note in a graph of its own shows that a run did not finish.
"""

import re
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from cose_sparql.feeds.literals import is_well_formed
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError, MeasurementError, TooLargeError
from cose_sparql.model.members import Member, digest
from cose_sparql.model.terms import (
    INTEGER_TYPES,
    LANGUAGE_TAG,
    XSD,
    Term,
    Triple,
    datatype_of,
    has_blank,
    iri_of,
    is_blank,
    is_iri,
    is_literal,
    text_of,
)
from cose_sparql.progress import bar
from cose_sparql.sources.endpoint.dataset import holds_triples, own_graphs
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, all_rows, in_batches
from cose_sparql.sparql.templates import can_write

TRIPLES_PER_REQUEST = 500
CHARACTERS_PER_REQUEST = 200_000

_WEIGHT_OF_AWKWARD = 25
_EXACT_NUMBERS = {*INTEGER_TYPES, XSD + "decimal"}
_MANY_DIGITS = re.compile(r"^[+-]?[0-9]{19}|.{41}")

Group = list[Triple]
"""Triples that must go in one request, because a blank node's label ends with it."""


class Replica:
    def __init__(self, client: Client, graph: str) -> None:
        if not can_write(graph):
            raise InputError(f"{graph} is not an IRI that every server takes as a graph's name.")
        if graph in own_graphs(client):
            raise InputError(f"The graph {graph} is a state's or the server's own. Name another.")
        self.client = client
        self.graph = graph
        self._notes = f"urn:cose:sync:{digest(graph)}"
        self._context = {"graph": graph, "notes": self._notes, "run": uuid.uuid4().urn}
        self.was_interrupted = holds_triples(client, self._notes)
        self._is_noted = self.was_interrupted

    def is_empty(self) -> bool:
        return not holds_triples(self.client, self.graph)

    def apply(self, members: Sequence[Member]) -> None:
        """Each entity has one member here."""
        if not members:
            return
        self.client.update("feeds/begin", **self._context)
        self._is_noted = True
        if not holds_triples(self.client, self._notes):
            raise MeasurementError(
                f"What is written does not show at {self.client.public_url}. Does the update "
                "address belong to the same data set?"
            )
        was_empty = self.is_empty()
        with bar("Writing", len(members), "member") as advance:
            # In small steps, so that an entity is missing only for a moment.
            for batch in in_batches(members):
                if not was_empty:
                    self._remove([iri_of(member.subject) for member in batch if member.kind])
                groups = [group for member in batch for group in _groups(member)]
                self._insert(groups)
                advance(len(batch))

    def finish(self) -> None:
        if self._is_noted:
            self.client.update("feeds/end", **self._context)

    def _remove(self, subjects: list[str]) -> None:
        question, owners = Question("feeds/blank_owners", self._context, by_hash=False), subjects
        while owners:
            rows = all_rows(self.client, question, [Part(keys=tuple(owners))])
            owners = [iri_of(row["s"]) for row in rows]
            self._send("peel", owners)
        self._send("clear", subjects)

    def _insert(self, groups: list[Group]) -> None:
        objects = {o for group in groups for _, _, o in group}
        awkward = set(filter(_is_awkward, objects)) if self.client.dialect.is_virtuoso else set()
        by_template = defaultdict(list)
        for group in groups:
            is_plain = not has_blank(group[0]) and group[0][2] not in awkward
            by_template["insert" if is_plain else "insert_once"].append(group)
        for template, alike in by_template.items():
            for batch in _requests(alike, awkward):
                terms = _Terms(awkward)
                self._send(template, [[list(map(terms.parts, one)) for one in g] for g in batch])

    def _send(self, template: str, batch: Sequence[object]) -> None:
        if not batch:
            return
        receipt = uuid.uuid4().urn
        try:
            self.client.update(f"feeds/{template}", batch=batch, receipt=receipt, **self._context)
        except TooLargeError:
            # After a timeout the request may have gone through, and the halves have new receipts.
            if len(batch) == 1 or (template == "insert_once" and self._has(receipt)):
                raise
            self._send(template, batch[: len(batch) // 2])
            self._send(template, batch[len(batch) // 2 :])

    def _has(self, receipt: str) -> bool:
        return bool(self.client.select("feeds/receipt", receipt=receipt, **self._context))


def writable(members: Iterable[Member], reading: Reading) -> list[Member]:
    """Refuse what no request can hold, before anything is written."""
    faults, verdicts = Faults("The stream", reading), dict[Term, bool]()

    def passes(*terms: Term) -> bool:
        for term in terms:
            if term not in verdicts:
                verdicts[term] = _can_write(term)
            if not verdicts[term]:
                problem = f"SPARQL cannot write {term[:200]} as it stands. --lenient leaves it out"
                faults.report(None, problem)
                return False
        return True

    kept = [
        replace(member, triples=tuple(t for t in member.triples if passes(*t)))
        for member in members
        if passes(member.subject)
    ]
    faults.warn_of_skipped()
    return kept


def _can_write(term: Term) -> bool:
    if not is_literal(term):
        return is_blank(term) or (is_iri(term) and can_write(iri_of(term)))
    suffix = term[term.rindex('"') + 1 :]
    if suffix.startswith("@"):
        return bool(LANGUAGE_TAG.fullmatch(suffix[1:]))
    return not suffix or can_write(datatype_of(term))


def _is_awkward(term: Term) -> bool:
    """Virtuoso refuses these as constants of an update, and takes them from STRDT."""
    if not is_literal(term) or not (datatype := datatype_of(term)).startswith(XSD):
        return False
    is_huge = datatype in _EXACT_NUMBERS and bool(_MANY_DIGITS.search(text_of(term)))
    return datatype.lower().endswith("duration") or is_huge or not is_well_formed(term)


@dataclass
class _Terms:
    """Those of one request, in the form that its template takes."""

    awkward: set[Term]
    labels: dict[Term, int] = field(default_factory=dict)
    made: int = 0

    def parts(self, term: Term) -> dict[str, object]:
        if is_blank(term):
            return {"label": self.labels.setdefault(term, len(self.labels))}
        if not is_literal(term):
            return {"name": iri_of(term)}
        if term not in self.awkward:
            return {"value": term}
        self.made += 1
        return {"variable": f"?v{self.made}", "text": text_of(term), "datatype": datatype_of(term)}


def _groups(member: Member) -> Iterator[Group]:
    trees: dict[Term, Group] = {}
    parent = {o: s for s, _, o in member.triples if is_blank(o)}
    for triple in member.triples:
        if not has_blank(triple):
            yield [triple]
            continue
        top = triple[0] if is_blank(triple[0]) else triple[2]
        while is_blank(parent.get(top, member.subject)):
            top = parent[top]
        trees.setdefault(top, []).append(triple)
    yield from trees.values()


def _requests(groups: Iterable[Group], awkward: set[Term]) -> Iterator[list[Group]]:
    batch: list[Group] = []
    triples = characters = 0
    for group in groups:
        size = sum(len(term) for triple in group for term in triple)
        weight = sum(_WEIGHT_OF_AWKWARD if o in awkward else 1 for _, _, o in group)
        is_full = triples + weight > TRIPLES_PER_REQUEST
        if batch and (is_full or characters + size > CHARACTERS_PER_REQUEST):
            yield batch
            batch, triples, characters = [], 0, 0
        batch.append(group)
        triples, characters = triples + weight, characters + size
    yield batch
