"""Event streams among the arguments."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cose_sparql.api.arguments import as_list
from cose_sparql.formats.changesets import are_pages
from cose_sparql.formats.reading import Reading
from cose_sparql.model.urls import is_url
from cose_sparql.model.versions import LogPosition
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    from cose_sparql.feeds.streams import News


def stream_among(changes: list[str], added: list[str], removed: list[str]) -> list[str]:
    is_stream = not (added or removed) and (any(map(is_url, changes)) or are_pages(changes))
    return changes if is_stream else []


def stream_reader(
    places: Sequence[str],
    allow_hosts: str | Iterable[str],
    connection: Connection | None,
    reading: Reading,
) -> "Callable[[LogPosition | None], News]":
    """Reads from a place in the stream, and gives one member for each entity."""
    from cose_sparql.feeds.streams import read_stream
    from cose_sparql.model.members import net_effect

    def read(since: LogPosition | None) -> "News":
        hosts = as_list(allow_hosts)
        news = read_stream(places, since, reading, connection or Connection(), hosts)
        if count := sum(1 for member in news.members if member.kind):
            notices.info("Read %s.", so_many(count, "new member"))
        return replace(news, members=net_effect(news.members))

    return read
