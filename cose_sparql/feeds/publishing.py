"""Append to an event stream in a directory. Replacing its index is the one step that shows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cose_sparql.feeds import keeping
from cose_sparql.feeds.streams import read_files
from cose_sparql.formats.directories import locked
from cose_sparql.formats.documents import documents_of
from cose_sparql.formats.finding import names_in
from cose_sparql.formats.ldes import time_text
from cose_sparql.formats.ldes_writing import FORMAT, INDEX, Head, head_in, write_index, write_page
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.output import write_whole
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import NAMED_BLANK, Member, descriptions, digest
from cose_sparql.model.terms import Term, Triple
from cose_sparql.model.versions import LogPosition
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sources.pages import read_quads

MEMBERS_PER_PAGE = 1000

_PAGE = re.compile(r"([0-9]{6,})-[0-9a-f]{8}\.trig")
_DIGESTS = ".cose-published.json.gz"
_TICK = timedelta(milliseconds=1)


@contextmanager
def open_publisher(directory: Path) -> Iterator["Publisher"]:
    if directory.is_dir() and not (directory / INDEX).exists() and names_in(str(directory)):
        raise InputError(f"{directory} holds other files. A new stream needs an empty directory.")
    with locked(directory, ".cose-publish.lock"):
        yield Publisher(directory)


class Publisher:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._index = directory / INDEX
        if not self._index.exists():
            # A reader would take pages without an index for a whole stream.
            write_whole(self._index, write_index(Head(FORMAT)).encode())
        self._head = self._read_head()
        self.pages: list[Path] = []
        """Those that this run wrote."""

    def _read_head(self) -> Head:
        faults = Faults(str(self._index), Reading())
        quads = (q for one in documents_of(str(self._index), ()) for q in read_quads(one, faults))
        try:
            head = head_in(quads)
        except (ValueError, KeyError, TypeError, AttributeError):
            head = None
        if head is None:
            raise InputError(f"{self._index} is damaged, or `cose feed publish` did not write it.")
        keeping.check_format(self._index, head.format, FORMAT)
        return head

    def publish_changes(self, paths: Sequence[str], reading: Reading) -> list[Member]:
        news = read_files(paths, self._head.changes, reading)
        if partial := [member.subject for member in news.members if member.kind is None]:
            raise InputError(f"The changes describe {partial[0]} in part only, as no member can.")
        self._append(news.members, news.position)
        return news.members

    def publish_version(self, triples: Iterable[Triple], since: Iterable[Triple]) -> list[Member]:
        """What differs from the stream so far. `since` is the version that it started from."""
        published, new = self._published(since), descriptions(triples)
        members = [
            Member("Update" if published.get(subject) else "Create", subject, about)
            for subject, about in sorted(new.items())
            if published.get(subject) != digest(about)
        ]
        if named := sum(member.subject.startswith(f"<{NAMED_BLANK}") for member in members):
            notices.info(
                "Named %s that no triple or several lead to.", so_many(named, "blank node")
            )
        members += [Member("Delete", s) for s in sorted(published) if published[s] and s not in new]
        self._append(members, self._head.changes)
        return members

    def _published(self, since: Iterable[Triple]) -> dict[Term, str]:
        """A digest of each entity, which is empty for a deleted one.

        The file only saves reading the pages again, so it may lag behind them.
        """
        file = self._directory / _DIGESTS
        stored = keeping.load(file, "Delete it, and it is rebuilt.")
        read, published = stored or (0, dict[Term, str]())
        pages = [path for number, path in self._page_files() if read < number <= self._head.pages]
        if len(pages) != self._head.pages - read:
            raise InputError(f"{self._directory} does not hold the pages that its index counts.")
        for member in read_files(list(map(str, pages)), None, Reading()).members:
            published[member.subject] = digest(member.triples) if member.triples else ""
        digests = {s: digest(about) for s, about in descriptions(since).items()} | dict(published)
        keeping.save(file, [self._head.pages, digests])
        return digests

    def _page_files(self) -> list[tuple[int, Path]]:
        named = ((_PAGE.fullmatch(file.name), file) for file in self._directory.iterdir())
        return sorted((int(page[1]), file) for page, file in named if page)

    def _append(self, members: Sequence[Member], changes: LogPosition | None) -> None:
        if not members:
            return
        for number, file in self._page_files():
            if number > self._head.pages:
                file.unlink()  # A run died before it linked to this.
        head, timed = self._head, self._timed(members)
        for first in range(0, len(timed), MEMBERS_PER_PAGE):
            batch = timed[first : first + MEMBERS_PER_PAGE]
            text = write_page(batch, head)
            # A cache must never meet another page under the same name.
            self.pages.append(self._directory / f"{head.pages + 1:06}-{digest(text)[:8]}.trig")
            write_whole(self.pages[-1], text.encode())
            head = Head(FORMAT, head.pages + 1, self.pages[-1].name, batch[-1].time, changes)
        write_whole(self._index, write_index(head).encode())
        self._head = head

    def _timed(self, members: Sequence[Member]) -> list[Member]:
        """Each version of an entity is later than the one before, whatever the clock does."""
        start = datetime.now(UTC)
        if self._head.latest:
            start = max(start, datetime.fromisoformat(self._head.latest) + _TICK)
        versions, timed = Counter[Term](), []
        for member in members:
            timed.append(replace(member, time=time_text(start + versions[member.subject] * _TICK)))
            versions[member.subject] += 1
        return sorted(timed, key=lambda member: member.time or "")
