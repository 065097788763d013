"""Split a question until each part fits the server. The parts' rows add up to the whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, as_completed, wait
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, TypeVar

from cose_sparql.model.errors import TooLargeError
from cose_sparql.progress import bar
from cose_sparql.sparql.answers import Row
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.journal import Journal

_WAYS = 4
_KEYS_PER_QUERY = 500
_HASH_DIGITS = 3
_HASHES = 16**_HASH_DIGITS

A = TypeVar("A")
B = TypeVar("B")


@dataclass(frozen=True)
class Part:
    """A share of a question. None means no restriction."""

    predicates: tuple[str, ...] | None = None
    classes: tuple[str, ...] | None = None
    keys: tuple[Any, ...] | None = None
    """The nodes or pairs that a lookup is about."""
    hashes: range | None = None

    @property
    def hash_bounds(self) -> tuple[str, str]:
        """For comparing with an MD5 in hexadecimal; "g" is above them all."""
        assert self.hashes is not None
        low, high = (f"{n:0{_HASH_DIGITS}x}" for n in (self.hashes.start, self.hashes.stop))
        return low, high if self.hashes.stop < _HASHES else "g"


def in_batches(keys: Sequence[Any]) -> list[tuple[Any, ...]]:
    return [tuple(keys[n : n + _KEYS_PER_QUERY]) for n in range(0, len(keys), _KEYS_PER_QUERY)]


def packed(weights: Mapping[str, int], capacity: float, most: int = 500) -> list[tuple[str, ...]]:
    """Groups that weigh at most `capacity`, save where one item alone weighs more."""
    groups: list[list[str]] = []
    room = 0.0
    for item in sorted(weights, key=lambda item: (-weights[item], item)):
        if not groups or weights[item] > room or len(groups[-1]) >= most:
            groups.append([])
            room = capacity
        groups[-1].append(item)
        room -= weights[item]
    return [tuple(group) for group in groups]


@dataclass(frozen=True)
class Question:
    """A template, and the ways to split it, which are tried in the order below."""

    template: str
    context: Mapping[str, object] = field(default_factory=dict)
    predicates: Mapping[str, int] = field(default_factory=dict)
    """All that it covers, with their sizes. Empty if it cannot be split that way."""
    classes: Mapping[str, int] = field(default_factory=dict)
    by_hash: bool = True

    def split(self, part: Part) -> list[Part]:
        if part.keys and len(part.keys) > 1:
            return [replace(part, keys=part.keys[n::_WAYS]) for n in range(_WAYS)][: len(part.keys)]
        if groups := _divided(self.predicates, part.predicates):
            return [replace(part, predicates=group) for group in groups]
        if groups := _divided(self.classes, part.classes):
            return [replace(part, classes=group) for group in groups]
        hashes = part.hashes or range(_HASHES)
        if not self.by_hash or len(hashes) == 1:
            return []
        step = len(hashes) // _WAYS
        return [replace(part, hashes=range(low, low + step)) for low in hashes[::step]]

    def parts_of(self, most_triples: int) -> Iterator[Part]:
        """Split in advance, for a question whose answer has a row for each triple."""
        for group in packed(self.predicates, most_triples):
            parts = [Part(predicates=group)]
            while self.predicates[group[0]] > len(parts) * most_triples and self.split(parts[0]):
                parts = [piece for part in parts for piece in self.split(part)]
            yield from parts


def _divided(sizes: Mapping[str, int], chosen: Sequence[str] | None) -> list[tuple[str, ...]]:
    if not sizes or (chosen is not None and len(chosen) == 1):
        return []
    weights = {item: sizes.get(item, 0) + 1 for item in chosen or sizes}
    return packed(weights, sum(weights.values()) / (_WAYS - 1))


Task = tuple[Question, Part]


def gather(
    client: Client,
    tasks: Iterable[Task],
    on_rows: Callable[[Question, list[Row]], None],
    journal: Journal | None = None,
    advance: Callable[[float], object] = lambda _tasks: None,
) -> None:
    """Hand over the rows of all tasks. `advance` hears what share of a task each part was."""
    # Last in, first out: where no part will ever fit, that shows after a few queries.
    waiting = [(question, part, 1.0) for question, part in tasks][::-1]
    running: dict[Future[list[Row] | None], tuple[Question, Part, float]] = {}
    client.dialect  # noqa: B018 - Recognised once, before the threads start.
    pool = ThreadPoolExecutor(client.connection.concurrency)
    try:
        while waiting or running:
            while waiting and len(running) < client.connection.concurrency:
                task = waiting.pop()
                running[pool.submit(_answer, client, task[0], task[1], journal)] = task
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                question, part, share = running.pop(done)
                if (rows := done.result()) is None:
                    parts = question.split(part)
                    waiting += [(question, piece, share / len(parts)) for piece in parts[::-1]]
                else:
                    on_rows(question, rows)
                    advance(share)
    finally:
        pool.shutdown(wait=False)


def _answer(
    client: Client, question: Question, part: Part, journal: Journal | None
) -> list[Row] | None:
    """None if the part has to be split."""
    query = client.render(question.template, part=part, **question.context)
    if journal and query in journal:
        return journal[query]
    can_split = bool(question.split(part))
    try:
        rows = client.ask(question.template, {**question.context, "part": part}, can_split)
    except TooLargeError as error:
        if not can_split:
            about = ", ".join([*(part.predicates or ()), *(part.classes or ())])
            raise TooLargeError(
                f"{error} The query ({question.template}{' for ' if about else ''}{about}) cannot "
                "be split any further."
            ) from None
        rows = None
    if journal:
        journal[query] = rows
    return rows


def all_rows(client: Client, question: Question, parts: Iterable[Part] = (Part(),)) -> list[Row]:
    rows: list[Row] = []
    gather(client, ((question, part) for part in parts), lambda _, found: rows.extend(found))
    return rows


def side_by_side(client: Client, one: Callable[[], A], other: Callable[[], B]) -> tuple[A, B]:
    """Two questions at once, since most engines give a query only one core."""
    if client.dialect.scans_alone or client.connection.concurrency == 1:
        return one(), other()
    pool = ThreadPoolExecutor(1)
    try:
        first, second = pool.submit(one), other()
        return first.result(), second
    finally:
        pool.shutdown(wait=False)


def send_in_batches(
    client: Client,
    template: str,
    items: Sequence[Any],
    size: int,
    context: Mapping[str, object],
    only_adds: bool = False,
) -> None:
    """Run an update on each batch of items, in smaller ones from the first that is too large."""
    stopped = Event()

    def send(share: Sequence[Any], size: int) -> None:
        done = 0
        while (batch := share[done : done + size]) and not stopped.is_set():
            try:
                client.update(template, batch=batch, **context)
            except TooLargeError:
                if len(batch) == 1:
                    raise
                size = max(1, len(batch) // _WAYS)
            else:
                done += len(batch)
                advance(len(batch))

    is_parallel = only_adds and client.dialect.adds_in_parallel and len(items) > _WAYS * size
    with bar("Writing", len(items), "record") as advance:
        if not is_parallel:
            return send(items, size)
        ways = client.connection.concurrency
        # Leaving the block waits, so that nothing is written after a failure has been undone.
        with ThreadPoolExecutor(ways) as pool:
            try:
                jobs = [pool.submit(send, items[n::ways], size) for n in range(ways)]
                for job in as_completed(jobs):
                    job.result()
            finally:
                stopped.set()
