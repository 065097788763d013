"""Read an event stream from where it was left."""

import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cose_sparql.feeds.fetching import Fetched, Fetcher
from cose_sparql.formats.changesets import files_in_order, first_gap
from cose_sparql.formats.documents import documents_of
from cose_sparql.formats.finding import STANDARD_INPUT
from cose_sparql.formats.ldes_reading import Page, PageReader, in_order
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.recognition import extension_of
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import Member, digest
from cose_sparql.model.terms import Term
from cose_sparql.model.urls import is_url
from cose_sparql.model.versions import LogPosition, PageMark
from cose_sparql.progress import notices
from cose_sparql.sources.pages import read_quads
from cose_sparql.sparql.connection import Connection

_ACCEPT = "application/trig, application/n-quads, text/turtle;q=0.8, */*;q=0.1"


@dataclass(frozen=True)
class News:
    members: list[Member]
    """In the order in which they apply."""
    position: LogPosition


def read_stream(
    places: Sequence[str],
    since: LogPosition | None,
    reading: Reading,
    connection: Connection,
    allowed_hosts: Collection[str] = (),
) -> News:
    """One place is a page whose links are followed. Several files are all the pages there are."""
    reading = replace(reading, allow_hosts=(*reading.allow_hosts, *allowed_hosts))
    start = _first_page(places)
    if start is None:
        return read_files(places, since, reading)
    with Fetcher(start, connection, reading.allow_hosts) as fetcher:
        return _with_late_members(lambda place: _Walk(fetcher, place, reading).run(), since)


def read_files(paths: Sequence[str], since: LogPosition | None, reading: Reading) -> News:
    if STANDARD_INPUT in paths or any(map(is_url, paths)):
        raise InputError("Pages that are named one by one must be files.")
    files = files_in_order(paths, BY_EXTENSION)
    return _with_late_members(lambda place: _read_files(files, place, reading), since)


def _first_page(places: Sequence[str]) -> str | None:
    if len(places) > 1 or places[0] == STANDARD_INPUT:
        return None
    if is_url(places[0]) or not Path(places[0]).is_dir():
        return places[0]
    indexes = (file for file in Path(places[0]).glob("index.*"))
    return min((str(f) for f in indexes if extension_of(f.name) in BY_EXTENSION), default=None)


def _with_late_members(
    read: Callable[[LogPosition | None], News], since: LogPosition | None
) -> News:
    """A member that is older than one applied before may have been overtaken already."""
    news = read(since)
    latest = news.position.latest
    if latest and any(member.time and member.time < latest for member in news.members):
        notices.info("The stream has members out of order, so it is read from its start.")
        entities = {member.subject for member in news.members}
        news = replace(news, members=[m for m in read(None).members if m.subject in entities])
    times = [member.time for member in news.members if member.time]
    newest = max([*times, latest or ""]) or None
    return replace(news, position=replace(news.position, latest=newest))


def _read_files(files: Sequence[str], since: LogPosition | None, reading: Reading) -> News:
    marks = [PageMark(Path(file).name, 0, _content_digest(file), True) for file in files]
    done = _already_read(marks, since) if since else 0
    last = [mark.page for mark in since.pages] if since and done < len(files) else []
    if (gap := first_gap([*last, *files[done:]])) and not reading.lenient:
        raise InputError(
            f"The change file number {gap} is missing, before {files[-1]}. Put it back, or go on "
            "without its changes with --lenient."
        )
    reader, pages = PageReader(), []
    for file in files[done:]:
        for document in documents_of(file, BY_EXTENSION):
            faults = Faults(document.name, reading)
            pages.append((read_quads(document, faults), document.iri, faults))
            reader.learn(pages[-1][0])
    members = [member for page in pages for member in reader.page(*page).members]
    for _, _, faults in pages:
        faults.warn_of_skipped()
    latest = since.latest if since and done else None
    position = LogPosition(len(files), _joint_digest(marks), tuple(marks[-1:]), latest)
    return News(in_order(members), position)


def _content_digest(file: str) -> str:
    content = hashlib.sha256()
    for document in documents_of(file, BY_EXTENSION):
        for block in document.blocks():
            content.update(block)
    return content.hexdigest()


def _joint_digest(marks: Sequence[PageMark]) -> str:
    return digest([mark.digest for mark in marks])


def _already_read(marks: Sequence[PageMark], since: LogPosition) -> int:
    """If the files that were read have changed, or others came between them, none counts."""
    if _joint_digest(marks[: since.changesets]) == since.digest:
        return since.changesets
    earlier = marks[: max(since.changesets - 1, 0)]  # Old files may have been cleared away.
    return next((number for number, mark in enumerate(earlier, 1) if mark in since.pages), 0)


class _Walk:
    """Visits each page once, and no immutable page that an earlier run has read."""

    def __init__(self, fetcher: Fetcher, since: LogPosition | None, reading: Reading) -> None:
        self._fetcher = fetcher
        self._reading = reading
        self._reader = PageReader()
        self._stream = digest(fetcher.start)
        self._since = since if since and since.digest == self._stream else LogPosition(0, "")
        if since and since.pages and self._since is not since:
            notices.warning(
                "The state followed another stream, whose entities stay. This one is read from its "
                "start."
            )
        self._known = {mark.page: mark for mark in self._since.pages}
        self._marks: dict[str, PageMark] = {}
        self._members: list[Member] = []
        self._pages_with = Counter[Term]()

    def run(self) -> News:
        start = self._fetcher.start
        waiting = [start, *(page for page, mark in self._known.items() if not mark.immutable)]
        visited, kept = set(), set()
        for address in waiting:
            if address in visited:
                continue
            visited.add(address)
            if (known := self._known.get(address)) and known.immutable and address != start:
                self._marks[address] = known
            elif (fetched := self._fetch(address)) is None:
                kept.add(address)
            elif fetched.address == address or fetched.address not in self._marks:
                visited.add(fetched.address)
                links = self._read(fetched, is_start=address == start)
                waiting += links
                if address == start or not self._marks[fetched.address].immutable:
                    kept.update([fetched.address, *links])
        pages = tuple(mark for page, mark in sorted(self._marks.items()) if page in kept)
        members = in_order(self._members)
        if all(member.time for member in members):  # A member may stand on several pages.
            members = list(dict.fromkeys(members))
        elif repeated := [subject for subject, n in self._pages_with.items() if n > 1]:
            notices.warning(
                "Several pages change %s, and not every member has a time. They apply in the "
                "order in which the pages are linked.",
                repeated[0],
            )
        return News(members, LogPosition(0, self._stream, pages, self._since.latest))

    def _fetch(self, address: str) -> Fetched | None:
        fetched, name = self._fetcher.fetch(address, _ACCEPT, BY_EXTENSION), self._fetcher.name
        if fetched:
            return fetched
        if address == self._fetcher.start:
            raise InputError(f"{name(address)}: no such file or page.")
        if not self._reading.lenient:
            raise InputError(
                f"The stream's page {name(address)} is missing. --lenient goes on without it."
            )
        notices.warning("The stream's page %s is missing.", name(address))
        self._marks[address] = self._known.get(address) or PageMark(address, 0, digest([]), False)
        return None

    def _read(self, fetched: Fetched, is_start: bool) -> list[str]:
        address, pages = fetched.address, list[Page]()
        for document in fetched.documents:
            faults = Faults(document.name, self._reading)
            pages.append(self._reader.page(read_quads(document, faults), address, faults))
            faults.warn_of_skipped()
        members = [member for page in pages for member in page.members]
        digests = [digest([m.kind, m.subject, m.time, m.triples]) for m in members]
        known = self._known.get(address)
        done = known.members if known and known.digest == digest(digests[: known.members]) else 0
        self._members += members[done:]
        self._pages_with.update({member.subject for member in members[done:] if member.kind})
        immutable = fetched.immutable or any(page.immutable for page in pages)
        self._marks[address] = PageMark(address, len(members), digest(digests), immutable)
        links = [self._fetcher.address(link) for page in pages for link in page.links]
        views = [self._fetcher.address(view) for page in pages for view in page.views]
        # Each view holds all members, so one is enough.
        return links + (sorted(views)[:1] if is_start and address not in views else [])
