"""Copy a server's graph into an N-Triples file, and prove that the copy is whole."""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import IO

from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.psi import Movement, distance
from cose_sparql.model.terms import iri_of
from cose_sparql.model.wording import so_many
from cose_sparql.progress import bar, notices
from cose_sparql.sources.endpoint.graph import EndpointGraph
from cose_sparql.sources.endpoint.probing import ROWS_TRIED, row_cap
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.splitting import Part, Question, gather

_MARKER = "urn:cose:download"
_COUNT = re.compile(rb'<urn:cose:download>\s+<urn:cose:download>\s+"([0-9]+)"\S*\s*\.\s*')
_SURROGATES = re.compile(rb"(?i)\\u(D[89AB][0-9A-F]{2})\\u(D[C-F][0-9A-F]{2})|\\\\")
_LONGEST_ERROR = 200_000
_PAGE_SHARE = 0.8
"""Of the row cap. Hashes spread triples only about evenly."""


def download(graph: EndpointGraph, file: Path) -> Movement:
    """Returns how the data moved meanwhile, which it cannot during a single answer."""
    dialect = graph.client.dialect
    graph.look_over()
    if misspelt := ", ".join(sorted(dialect.misspelt_datatypes)):
        notices.warning(
            "This server exports some numbers as %s, and gives them another datatype in queries. "
            "Shapes from a download describe the export.",
            misspelt,
        )
    # Only an answer in rows can bring the digits that a server leaves out of a literal.
    if not (dialect.rounds_numbers or dialect.shortens_years):
        try:
            with file.open("wb") as out:
                _in_one_answer(graph, out, file.parent)
        except TooLargeError as error:
            notices.info("%s Downloading in pages instead.", error)
        else:
            return Movement()
    try:
        with file.open("wb") as out:
            return _in_pages(graph, out)
    except TooLargeError as error:
        raise TooLargeError(
            f"{error} Pages need the graph's totals, and on most engines all triples with blank "
            "nodes in one answer. An estimate needs neither: --via queries --class C --sample N."
        ) from None


def _in_one_answer(graph: EndpointGraph, out: IO[bytes], folder: Path) -> None:
    client, announced, sent = graph.client, None, 0
    with tempfile.TemporaryFile(dir=folder) as raw:
        client.download("download", {"data": graph.dataset, "part": Part(), "marker": _MARKER}, raw)
        raw.seek(0)
        for line in raw:
            if line.startswith(b"<urn:cose:") and (count := _COUNT.fullmatch(line)):
                announced = int(count[1])
            elif line.startswith((b"<", b"_:")) and line.rstrip().endswith(b"."):
                sent += 1
                # Blazegraph writes a character beyond U+FFFF as two escapes, as Java holds it.
                out.write(_SURROGATES.sub(_one_escape, line) if b"\\uD" in line else line)
            elif line.strip() and not line.startswith(b"#"):
                said = client.reason_in(line + raw.read(_LONGEST_ERROR))
                raise TooLargeError(f"{client.public_url} sent what is not N-Triples ({said}).")
    if sent != announced:
        of = "and not their count" if announced is None else f"of {announced:,}"
        raise TooLargeError(f"{client.public_url} sent {so_many(sent, 'triple')} {of}.")


def _one_escape(pair: re.Match[bytes]) -> bytes:
    if not pair[1]:
        return pair[0]
    return b"\\U%08X" % ord(bytes.fromhex((pair[1] + pair[2]).decode()).decode("utf-16-be"))


def _in_pages(graph: EndpointGraph, out: IO[bytes]) -> Movement:
    """Each page proves itself whole. Where they do not match the totals, the data has moved."""
    client, totals = graph.client, graph.totals()
    size = max(1, int(_PAGE_SHARE * (row_cap(client) or ROWS_TRIED)))
    sent: Counter[str] = Counter()

    def add(_question: Question, rows: list[Row]) -> None:
        sent.update(iri_of(row["p"]) for row in rows)
        if len(_write(rows, out)) < len(rows):
            merged = "The server holds some values twice, in forms that it prints alike."
            client.say_once(notices.warning, f"{merged} A download counts each of them once.")

    with bar("Downloading", totals.triples.total(), "triple") as advance:
        for predicate, n in totals.triples.items():
            if n > size and _by_offset(graph, predicate, size, out):
                sent[predicate] = n
                advance(n)
        tasks = [*graph.pages(totals.triples.keys() - sent.keys(), size)]
        left = totals.triples.total() - sent.total()
        gather(client, tasks, add, advance=lambda share: advance(share * left / len(tasks)))
    movement = graph.movement()
    # A total may have moved and come back, which only the pages show.
    movement.predicates |= distance((totals.triples, sent))
    return movement


def _by_offset(graph: EndpointGraph, predicate: str, size: int, out: IO[bytes]) -> bool:
    """Try the quick way to page a predicate, and write nothing unless it gave every triple.

    A page by hash has to hash all triples of the predicate. A page by OFFSET only skips them, but
    it relies on an order that no server promises, and that a write shifts.
    """
    totals, client = graph.totals(), graph.client
    if totals.with_blank[predicate] and not client.dialect.stable_blank_labels:
        return False
    due, start, seen = totals.triples[predicate], out.tell(), set[int]()
    part, about = Part(predicates=(predicate,)), {"data": graph.dataset}
    windows = (range(offset, offset + size) for offset in range(0, due, size))
    tasks = [(Question("triples", {**about, "page": one}, by_hash=False), part) for one in windows]
    with contextlib.suppress(TooLargeError):
        gather(client, tasks, lambda _, rows: seen.update(map(hash, _write(rows, out))))
        now = client.ask("totals", {**about, "part": part}, can_split=True)
        if len(seen) == due == sum(number_in(row["n"]) for row in now if "n" in row):
            return True
    out.seek(start)
    out.truncate()
    return False


def _write(rows: list[Row], out: IO[bytes]) -> Collection[str]:
    """Returns the different lines among them."""
    lines = dict.fromkeys(f"{row['s']} {row['p']} {row['o']} .\n" for row in rows)
    out.write("".join(lines).encode(errors="replace"))
    return lines.keys()
