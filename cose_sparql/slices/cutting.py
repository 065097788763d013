"""Cut a dump into slices by subject, reading a bounded part of it at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from cose_sparql.formats.finding import nothing_to_read
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.progress import bar
from cose_sparql.slices.exchange import Exchange, Parcel
from cose_sparql.slices.inputs import Portion, find_portions, share_out
from cose_sparql.slices.workers import Workers
from cose_sparql.sources.files.database import Database
from cose_sparql.sources.files.loader import Loader, Run
from cose_sparql.sources.files.quads import check_graphs, keep_graphs, with_file_mark

HELD_BYTES = 16 * 2**20, 256 * 2**20
"""The least and the most text that a task reads before it sends the triples to their slices."""
_PARCEL_BYTES = 2**20
"""Of text. Smaller parcels cost more to handle than to read."""


@dataclass(frozen=True)
class Slice:
    """All that a dump says about some subjects."""

    number: int
    parcels: Sequence[Parcel]
    marks_files: bool = False
    """Whether the dump has several documents, whose blank nodes must stay apart."""
    repeats: bool = False
    """Whether a triple is known to stand twice."""

    def rows(self, exchange: Exchange, db: Database) -> str:
        """A relation (part, s, p, o, g), as the loader made it."""
        return exchange.receive(db, self.parcels, "part", *"spog")

    def triples(self, exchange: Exchange, db: Database) -> str:
        """A relation (s, p, o) without the repeats that are known."""
        s, o = (
            f"CASE WHEN starts_with({end}, '_') THEN {with_file_mark(end)} ELSE {end} END"
            if self.marks_files
            else end
            for end in "so"
        )
        rows = exchange.receive(db, self.parcels, *["part"] * self.marks_files, *"spo")
        triples = f"{s} AS s, p, {o} AS o FROM {rows}"
        return db.table(f"SELECT DISTINCT {triples}") if self.repeats else f"(SELECT {triples})"


@dataclass
class _Sent:
    parcels: list[Parcel] = field(default_factory=list)
    parts: set[int] = field(default_factory=set)
    graphs: set[str] = field(default_factory=set)
    faults: list[tuple[int, int, Faults]] = field(default_factory=list)
    """Each with its document's part, and where in the file the reading began."""


def cut(
    workers: Workers, paths: Sequence[str], graphs: Sequence[str], reading: Reading
) -> list[Slice]:
    files = find_portions(paths)
    if workers.are_remote and any(file.system is None for file in files):
        raise InputError("A cluster cannot read a pipe. Name a file that its workers can open.")
    held = min(max(HELD_BYTES[0], workers.exchange.slices * _PARCEL_BYTES), HELD_BYTES[1])
    # A little less, since a range ends with a whole line and is to be sent at once.
    tasks = share_out(files, held * 7 // 8, reading)
    same = {"files": len(files), "held": held, "graphs": graphs, "reading": reading}
    sent = list(workers.each("Cutting", _cut, tasks, **same))
    skipped: dict[int, Faults] = {}
    for part, _, faults in sorted((f for one in sent for f in one.faults), key=lambda f: f[:2]):
        if skipped.setdefault(part, faults) is not faults:
            skipped[part].skipped += faults.skipped
    for faults in skipped.values():
        faults.warn_of_skipped()
    check_graphs(graphs, {graph for one in sent for graph in one.graphs})
    documents = len({part for one in sent for part in one.parts})
    if not documents:
        raise nothing_to_read(files[0].name, BY_EXTENSION, [])
    parcels = workers.exchange.by_slice(one.parcels for one in sent)
    return [Slice(number, own, documents > 1) for number, own in enumerate(parcels)]


def _cut(
    exchange: Exchange,
    portions: list[Portion],
    files: int,
    held: int,
    graphs: Sequence[str],
    reading: Reading,
) -> _Sent:
    size = sum(portion.end - portion.start for portion in portions)
    with exchange.database() as db, bar("Reading", size, "B") as advance:
        loader = _SendingLoader(db, reading, exchange, graphs, held)
        for portion in portions:
            for member, document in enumerate(portion.documents(advance)):
                # No task knows how many members the other files have.
                part = portion.number + member * files
                loader.sent.parts.add(part)
                try:
                    loader.load(document, part)
                except InputError as error:
                    raise InputError(_with_line_in_file(str(error), portion)) from None
                while loader.faults:
                    faults = loader.faults.pop()
                    faults.first = _with_line_in_file(faults.first, portion)
                    loader.sent.faults.append((part, portion.start, faults))
        loader.send()
        return loader.sent


def _with_line_in_file(message: str, portion: Portion) -> str:
    """The lines before a portion are counted only when a message needs them."""
    if not portion.start:
        return message
    place = rf"(?<=^{re.escape(portion.name)}, line )\d+"
    return re.sub(place, lambda line: str(int(line[0]) + portion.lines_before()), message)


class _SendingLoader(Loader):
    def __init__(
        self, db: Database, reading: Reading, exchange: Exchange, graphs: Sequence[str], limit: int
    ) -> None:
        super().__init__(db, reading)
        self.sent = _Sent()
        self.faults: list[Faults] = []
        self._exchange = exchange
        self._graphs = graphs
        self._limit = limit
        self.chunk_bytes = min(self.chunk_bytes, limit)
        self._held = 0

    def send(self) -> None:
        table, home = self.take(), self._exchange.home("s")
        self.sent.graphs |= keep_graphs(self._db, table, self._graphs)
        self.sent.parcels += self._exchange.send(
            self._db, f"SELECT *, {home} AS slice FROM {table}"
        )
        self._db.drop(table)
        self._held = 0

    def _chunks(self, runs: Iterable[Run]) -> Iterator[list[Run]]:
        for chunk in super()._chunks(runs):
            yield chunk
            self._held += sum(len(text) for _, text in chunk)
            if self._held >= self._limit:
                self.send()

    def _finished(self, faults: Faults) -> None:
        self.faults += [faults] * bool(faults.skipped)
