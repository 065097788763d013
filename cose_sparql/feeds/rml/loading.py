"""Open a mapping and the sources that it names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from cose_sparql.feeds.fetching import Fetcher
from cose_sparql.feeds.rml.generating import Generator, Table
from cose_sparql.feeds.rml.parsing import parse_mapping
from cose_sparql.feeds.rml.records import SourceText
from cose_sparql.feeds.rml.rules import POSITION, LogicalSource, TriplesMap
from cose_sparql.formats.documents import Document, documents_of
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.errors import InputError
from cose_sparql.model.urls import is_url, public_url
from cose_sparql.progress import notices
from cose_sparql.sources.pages import read_quads
from cose_sparql.sparql.connection import Connection

_EXTENSIONS = (".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".xml")


class Mapping:
    def __init__(self, file: str, reading: Reading) -> None:
        self._file = file
        self._reading = reading
        # A skipped line would drop a rule, and so delete what that rule made.
        strict = replace(reading, lenient=False)
        documents = documents_of(file, BY_EXTENSION)
        quads = [quad for one in documents for quad in read_quads(one, Faults(one.name, strict))]
        self.maps = parse_mapping(quads, file)

    def files(self) -> list[str]:
        places = (one.source.place for one in self.maps)
        return [self._file, *(self._path(place) for place in places if not is_url(place))]

    def _path(self, place: str) -> str:
        """Beside the mapping, or else in the working directory."""
        if place.startswith("file:"):
            parts = urlsplit(place)
            place = url2pathname(parts.netloc + parts.path)
        beside = Path(self._file).parent / place
        return str(beside if beside.exists() or not Path(place).exists() else place)

    def load(self, connection: Connection, allowed_hosts: Collection[str]) -> Generator:
        tables, texts = {}, dict[str, SourceText]()
        hosts = (*allowed_hosts, *self._reading.allow_hosts)
        with Fetcher(self._file, connection, hosts) as fetcher:
            for source, references in _references(self.maps).items():
                if source.place not in texts:
                    texts[source.place] = self._text(source.place, fetcher)
                tables[source] = _table(source, texts[source.place], references)
        return Generator(self.maps, tables, Faults(self._file, self._reading))

    def _text(self, place: str, fetcher: Fetcher) -> SourceText:
        documents: Iterable[Document]
        if not is_url(place):
            documents = documents_of(self._path(place), _EXTENSIONS)
        elif fetched := fetcher.fetch(place, "*/*", _EXTENSIONS):
            documents = fetched.documents
        else:
            raise InputError(f"{public_url(place)}: the server has no such document.")
        encoding = self._reading.encoding
        texts = [
            SourceText(b"".join(as_utf8(one.blocks(), one.name, encoding)).decode(), one.name)
            for one in documents
        ]
        if len(texts) != 1:
            raise InputError(f"{name_of(place)} holds {len(texts)} files. Unpack it, and name one.")
        return texts[0]


def _references(maps: Sequence[TriplesMap]) -> dict[LogicalSource, set[str]]:
    used: dict[LogicalSource, set[str]] = defaultdict(set)
    for one in maps:
        used[one.source].update(one.references())
        for join in one.joins():
            for _, parent in join.conditions:
                used[maps[join.parent].source].update(parent.references)
    return used


def _table(source: LogicalSource, text: SourceText, used: set[str]) -> Table:
    references = sorted(used - {POSITION})
    records = text.records(source, references)
    if source.nulls:
        records = [
            tuple(tuple(text for text in values if text not in source.nulls) for values in record)
            for record in records
        ]
    for column, reference in enumerate(references):
        if records and not any(record[column] for record in records):
            notices.warning("No record of %s has a value for %r.", name_of(source.place), reference)
    if POSITION in used:
        references.append(POSITION)
        records = [(*record, (str(number),)) for number, record in enumerate(records)]
    return Table({reference: n for n, reference in enumerate(references)}, records)


def name_of(place: str) -> str:
    return public_url(place) if is_url(place) else place
