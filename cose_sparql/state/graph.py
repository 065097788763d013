"""A state in a named graph.

A run writes its records under a version IRI of its own, where no reader looks. One conditional
triple, the version's number, then shows them all. So no update has to be atomic.
"""

import contextlib
import random
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from cose_sparql.model.errors import CoseError, InputError, MeasurementError
from cose_sparql.model.merged import Content
from cose_sparql.model.terms import Term, datatype_of, is_literal, text_of
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, all_rows, gather, send_in_batches
from cose_sparql.state.base import FORMAT, KeepTriples, State
from cose_sparql.state.graph_notes import GraphNotes
from cose_sparql.state.local_copy import LocalCopy
from cose_sparql.state.records import (
    Difference,
    Entry,
    Key,
    Records,
    content_of,
    entry_in,
    records_digest,
    records_of,
)
from cose_sparql.state.vocabulary import LAYOUTS, LINKS, objects_of, record_of

_RECORDS_PER_UPDATE = 250
_MARKS_PER_UPDATE = 1000
"""A mark is one triple, and a record about five."""
_TIE_BREAKS = 5


class GraphState(State):
    def __init__(self, client: Client, graph: str) -> None:
        self.title = f"The state graph {graph}"
        self._client = client
        self._graph = graph
        self._entries: list[Entry] | None = None
        self._formats: list[str | int] = []
        self._rivals: list[str] = []
        """Versions that share their number with another, because a run died in a tie."""
        self._last_read: tuple[int, Records, dict[Key, str]] = -1, {}, {}
        self._notes = GraphNotes(client, graph)
        self._iris: dict[int, str] = {}
        """Those of the versions, by number."""
        self._copy: LocalCopy | None = None
        """Only for runs that write. All others read the graph itself, and so show its damage."""

    def _question(self, template: str, **context: object) -> Question:
        return Question(f"state/{template}", {"state": self._graph, **context})

    def _rows(self, template: str, **context: object) -> list[Row]:
        return all_rows(self._client, self._question(template, **context))

    def _select(self, template: str, **context: object) -> list[Row]:
        return self._client.select(f"state/{template}", state=self._graph, **context)

    def _update(self, template: str, **context: object) -> None:
        self._client.update(f"state/{template}", state=self._graph, **context)

    def _in_batches(self, template: str, items: Sequence[Any], **context: object) -> None:
        context["state"] = self._graph
        name, only_adds = f"state/{template}", template in ("insert", "retire")
        size = _MARKS_PER_UPDATE if template == "retire" else _RECORDS_PER_UPDATE
        send_in_batches(self._client, name, items, size, context, only_adds)

    def _read_entries(self) -> list[Entry]:
        if self._entries is not None:
            return self._entries
        occupied = self._client.select("any_triple", graph=self._graph)
        formats = [_value(row["format"]) for row in self._select("format")] if occupied else []
        if occupied and not formats:
            raise InputError(
                f"The graph {self._graph} holds other data, so it cannot be the state graph."
            )
        for stored in formats:
            self._check_format(stored)
        self._formats = formats
        holders = defaultdict(list)
        for row in self._rows("versions") if occupied else ():
            holders[number_in(row["number"])].append((text_of(row["version"]), row["details"]))
        self._rivals = [version for tied in holders.values() for version, _ in sorted(tied)[1:]]
        self._iris = {number: min(tied)[0] for number, tied in holders.items()}
        try:
            details = (text_of(min(holders[number])[1]) for number in sorted(holders))
            self._entries = list(map(entry_in, details))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self._damaged(f"a version's details cannot be read ({error})") from error
        return self._entries

    def versions(self) -> list[Version]:
        return [entry.version for entry in self._read_entries()]

    def content(self, version: Version) -> Content:
        return content_of(self._read(self._read_entries()[self.versions().index(version)])[0])

    def _read(self, entry: Entry) -> tuple[Records, dict[Key, str]]:
        """A version's records, and the IRI of each."""
        number = entry.version.number
        if self._last_read[0] != number:
            if self._copy and (copied := self._copy.read(self._iris[number], entry.digest)):
                self._last_read = number, *copied
                return copied
            records, names = self._fetch(entry)
            if records_digest(records) != entry.digest:
                # Damage reads the same twice. A server's fault, or a run that prunes, does not.
                first, (records, names) = records, self._fetch(entry)
                if records == first:
                    raise self._miscounted(entry.version)
                if records_digest(records) != entry.digest:
                    raise MeasurementError(f"{self.title} changed while it was being read.")
            self._last_read = number, records, names
        return self._last_read[1:]

    def _fetch(self, entry: Entry) -> tuple[Records, dict[Key, str]]:
        records: Records = {}
        names: dict[Key, str] = {}

        def add(question: Question, rows: list[Row]) -> None:
            kind = str(question.context["kind"])
            columns = [f"o{n}" for n in range(len(LAYOUTS[kind].predicates))]
            for row in rows:
                key, figures = record_of(kind, [_value(row[column]) for column in columns])
                records[key], names[key] = figures, text_of(row["record"])

        scope = {"number": entry.version.number, "rivals": self._rivals}
        questions = [
            self._question("records", kind=k, layout=LAYOUTS[k], **scope) for k in entry.kinds
        ]
        try:
            gather(self._client, [(question, Part()) for question in questions], add)
            sorted(records)
        except (ValueError, TypeError) as error:
            raise self._damaged("a count is not a number, or a name is one") from error
        return records, names

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        self._entries, self._notes = None, GraphNotes(self._client, self._graph)
        self._copy = LocalCopy(self._client.public_url, self._graph)
        self._read_entries()
        # Missing write access should show before the counting, not after it.
        try:
            self._client.update("change_nothing", graph=self._graph)
        except MeasurementError as error:
            raise MeasurementError(
                f"Cannot write to the state graph {self._graph}. {error} If updates go to "
                "another address, name it with --update-url. For a read-only server, keep the "
                "state in a directory with --state."
            ) from error
        yield

    def append(self, version: Version, content: Content, keep_triples: KeepTriples | None) -> None:
        earlier, records = self._read_entries(), records_of(content)
        old, names = self._read(earlier[-1]) if earlier else ({}, {})
        own = f"urn:cose:version:{uuid.uuid4().hex}"
        change = Difference(old, earlier[-1].digest if earlier else None, records)
        fresh, stale = change.fresh, [names[key] for key in change.stale]
        names = names | {key: f"{own}:{n}" for n, key in enumerate(fresh)}
        entry = Entry(version, change.digest, change.kinds)
        draft = {"own": own, "number": version.number}
        self._mark_format()
        try:
            self._update("describe", version=version, details=entry.text, **draft)
            written = [(names[k], LAYOUTS[k[0]], objects_of(k, records[k])) for k in fresh]
            self._in_batches("insert", written, **draft)
            self._in_batches("retire", stale, **draft)
            self._confirm_written(own, version.number, written, len(stale))
        except CoseError:
            with contextlib.suppress(CoseError):
                self._erase(own)
            raise
        self._commit(
            own, version.number, self._iris[earlier[-1].version.number] if earlier else None
        )
        self._entries, self._iris[version.number] = [*earlier, entry], own
        self._last_read = version.number, records, names
        if self._copy:
            self._copy.write(own, records, names)
        try:
            self._erase_dead_runs(own, version.number)
        except CoseError as error:
            notices.warning(
                "The version is stored, but tidying up is left to the next run. %s", error
            )

    def _mark_format(self) -> None:
        """Claim the graph, or tell earlier releases that they can no longer read it."""
        if self._formats == [FORMAT]:
            return
        self._update("mark", format=FORMAT)
        if FORMAT not in [_value(row["format"]) for row in self._select("format")]:
            raise self._not_kept()
        if self._formats:
            self._update("unmark", format=FORMAT)
        self._formats = [FORMAT]

    def _confirm_written(self, own: str, number: int, written: Sequence[Any], retired: int) -> None:
        """A server may answer an update with 200 and keep only part of it."""
        expected = retired + sum(len(objects) for _, _, objects in written)
        if (
            sum(number_in(row["n"]) for row in self._rows("written", own=own, links=LINKS))
            != expected
        ):
            if self._holders(number):
                raise self._in_use()  # The winner has begun to erase this run's records.
            raise self._not_kept()

    def _not_kept(self) -> MeasurementError:
        return MeasurementError(f"{self.title} did not keep all that was written to it.")

    def _holders(self, number: int) -> set[str]:
        return {text_of(row["version"]) for row in self._select("holders", number=number)}

    def _commit(self, own: str, number: int, parent: str | None) -> None:
        try:
            for _ in range(_TIE_BREAKS):
                self._update("commit", own=own, number=number, parent=parent)
                holders = self._holders(number)
                if holders == {own}:
                    return
                if own not in holders:
                    break
                # Without isolation, two conditions can hold at once. Both runs step back.
                self._update("forget", own=own, only="number")
                time.sleep(random.uniform(0, 0.5))
        except MeasurementError as error:
            raise MeasurementError(
                f"{error} That was at the last step, so the version is either whole or absent; "
                "`cose log` tells which."
            ) from error
        with contextlib.suppress(CoseError):
            self._erase(own)
        if not holders and (parent is None or parent in self._holders(number - 1)):
            raise self._not_kept()
        raise self._in_use()

    def drop_latest(self) -> None:
        number = self.versions()[-1].number
        own = self._iris[number]
        self._erase_dead_runs(own, number)
        self._update("retract", own=own, number=number)
        self._entries, self._last_read = None, (-1, {}, {})
        if own in self._holders(number):
            raise self._in_use() if self.versions()[-1].number > number else self._not_kept()
        try:
            self._erase(own)
        except CoseError as error:
            notices.warning("The version is gone, but tidying up is left to a later run. %s", error)

    def _erase_dead_runs(self, own: str, number: int) -> None:
        """A draft of a number that is taken can never become a version."""
        dead = {text_of(row["version"]) for row in self._select("drafts", number=number)}
        for version in sorted((dead | set(self._rivals)) - {own}):
            self._erase(version)
        self._rivals = []

    def _erase(self, version: str) -> None:
        # In this order, what is left after an interruption is unseen and can be found again.
        for only in ("number", "details"):
            self._update("forget", own=version, only=only)
        retired = [text_of(row["record"]) for row in self._rows("retired_by", own=version)]
        self._in_batches("restore", retired, own=version)
        self._delete_records(self._rows("brought_by", own=version, links=LINKS))
        self._update("forget", own=version, only=None)

    def _delete_records(self, rows: list[Row]) -> None:
        self._in_batches("delete", [text_of(row["record"]) for row in rows])

    def note_names(self) -> list[str]:
        return self._notes.names()

    def _read_note(self, name: str) -> bytes | None:
        try:
            return self._notes.read(name)
        except ValueError:
            raise self._damaged(f"its note {name!r} does not match its checksum") from None

    def _write_note(self, name: str, content: bytes) -> None:
        self._read_entries()
        self._mark_format()
        try:
            if not self._notes.write(name, content):
                raise self._in_use()
        except ValueError:
            raise self._not_kept() from None

    def prune(self, keep: int) -> None:
        versions = self.versions()
        oldest = versions[max(0, len(versions) - keep)].number
        rows = sorted(self._rows("versions"), key=lambda row: number_in(row["number"]))
        # A pruned version keeps its number, because the records that it brought may still hold.
        for row in rows:
            if number_in(row["number"]) < oldest:
                self._update("forget", own=text_of(row["version"]), only="details")
        self._entries = None
        if self.versions()[0].number != oldest:
            raise self._not_kept()
        self._delete_records(self._rows("retired_until", number=oldest, rivals=self._rivals))


def _value(term: Term) -> str | int:
    is_number = is_literal(term) and not datatype_of(term).endswith("#string")
    return number_in(term) if is_number else text_of(term)
