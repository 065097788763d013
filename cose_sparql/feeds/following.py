"""Turn the members of a stream into the changed triples that an exact update works from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cose_sparql.continuous.versioning import Counted
from cose_sparql.feeds.streams import News
from cose_sparql.formats.changesets import Changeset
from cose_sparql.formats.patch import write_patch
from cose_sparql.model.changes import Changes
from cose_sparql.model.errors import InputError, TooLargeError
from cose_sparql.model.members import Member
from cose_sparql.model.settings import Strategy
from cose_sparql.model.terms import Term, Triple, is_blank
from cose_sparql.model.versions import Fingerprint
from cose_sparql.scratch import scratch_directory
from cose_sparql.sources.base import Graph, Previous, Source, Step, too_many_changes

if TYPE_CHECKING:
    from cose_sparql.feeds.replica import Replica


class _Followed:
    """A source whose changes come from members."""

    def __init__(self, source: Source, members: Sequence[Member]) -> None:
        self.origin, self.title = source.origin, source.title
        self._source = source
        self._members = members
        self._replaced = {member.subject for member in members if member.kind}

    def graph(self, type_predicate: str) -> Graph:
        return self._source.graph(type_predicate)

    def fingerprint(self) -> Fingerprint | None:
        return self._source.fingerprint()

    def keep_triples(self, new_file: Callable[[], Path]) -> list[Path]:
        return self._source.keep_triples(new_file)


class StreamedSource(_Followed):
    """The members apply to a state's own triples, or a server has been through them."""

    def __init__(self, source: Source, members: Sequence[Member], memory: str | None) -> None:
        super().__init__(source, members)
        self._memory = memory

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step:
        if self.origin.endpoint:
            step = self._source.step(previous, (), strategy)
            if step.changes is None and step.counts is None:
                step.reason = "a stream does not say which triples the server has lost"
            return step
        with self.as_log(previous.triple_files) as log:
            step = self._source.step(previous, log, strategy)
        step.reason = step.reason.replace("the change files", "the stream")
        return step

    @contextmanager
    def as_log(self, stored: Sequence[Path]) -> Iterator[list[Changeset]]:
        """What the members do to a state's triples."""
        added = _triples(self._members)
        removed = self._stored_triples(stored) if stored else set()
        changes = Changes(list(added - removed), list(removed - added))
        with _scratch("stream.rdfp", write_patch(changes)) as file:
            yield [Changeset(patches=(file,), means_counted_graph=True)]

    def _stored_triples(self, files: Sequence[Path]) -> set[Triple]:
        """Those of the replaced entities, and of the blank nodes that nothing else leads to."""
        from cose_sparql.sources.files.database import open_database
        from cose_sparql.sources.files.quads import open_saved

        with open_database(self._memory) as db:
            stored = open_saved(db, files)
            if len(stored.graphs()) > 1:
                raise InputError("A stream changes one graph, and the stored dump has several.")

            def having(place: str, nodes: set[Term]) -> set[Triple]:
                wanted = db.table_of([place], ([node] for node in nodes))
                matching = stored.select(f"SEMI JOIN {wanted} USING ({place})")
                return set(db.rows(f"SELECT s, p, o FROM {matching}"))

            found, nodes = set[Triple](), self._replaced
            while nodes:
                level = having("s", nodes) - found
                found |= level
                nodes = {o for _, _, o in level if is_blank(o)}
                nodes -= {o for _, _, o in having("o", nodes) - found}
            return found


class SyncedSource(_Followed):
    """The members are written to a server, which is asked about their entities before and after.

    What the server then says holds even where it rewrites literals or drops repeated values.
    """

    def __init__(self, source: Source, members: Sequence[Member], replica: "Replica") -> None:
        super().__init__(source, members)
        self._replica = replica

    def step(self, previous: Previous, log: Sequence[Changeset], strategy: Strategy) -> Step:
        from cose_sparql.sources.endpoint.checking import checked, differences
        from cose_sparql.sources.endpoint.dataset import named_dataset
        from cose_sparql.sources.endpoint.graph import EndpointGraph

        client, typing = self._replica.client, previous.version.selection.type_predicate
        graph = EndpointGraph(client, named_dataset(client, [self._replica.graph]), typing)
        subjects = {s for m in self._members for s, _, _ in m.triples if not is_blank(s)}
        subjects |= self._replaced
        limit = previous.change_limit(strategy, graph.lookup_cost)
        size = sum(len(member.triples) or 1 for member in self._members)
        before, reason = None, "looking up the changed entities is too much for the server"
        if self._replica.was_interrupted:
            reason = "an earlier run stopped before it had counted what it wrote"
        elif limit is not None and size > limit:
            reason = too_many_changes(size, previous.psi.totals.triples.total())
        else:
            with suppress(TooLargeError):
                before = graph.describe(subjects)
        self._replica.apply(self._members)
        if before is None:
            return Step(graph, reason=reason)
        try:
            after = graph.remember(subjects)
        except TooLargeError:
            return Step(graph, reason=reason)
        changes = differences(before, after).without_blanks()
        step = Step(graph, changes.counts())
        if any(is_blank(o) for side in (before, after) for found in side.values() for o in found):
            step = Step(graph, changes.counts("compared without blank nodes"), recount={typing})
        return checked(step, graph, previous.psi, changes, "the stream's members")


class _Moved(Counted):
    @property
    def is_new(self) -> bool:
        return True


def at_position(counted: Counted, news: News) -> Counted:
    """The place in the stream is stored with the counts, so it moves on even if they stay."""
    if not (counted.is_new or news.members):
        return counted
    version = replace(counted.version, log_position=news.position)
    if counted.previous and not counted.is_new:
        version = replace(version, name=None, merge=counted.previous.version.merge)
    return _Moved(version, counted.content, counted.previous, counted.clock, counted.step)


@contextmanager
def as_dump(members: Iterable[Member]) -> Iterator[str]:
    """A file with the graph that these members make of an empty one."""
    with _scratch(
        "stream.nt", "".join(f"{s} {p} {o} .\n" for s, p, o in _triples(members))
    ) as file:
        yield file


def _triples(members: Iterable[Member]) -> set[Triple]:
    return {triple for member in members for triple in member.triples}


@contextmanager
def _scratch(name: str, text: str) -> Iterator[str]:
    with scratch_directory() as folder:
        # With a byte-order mark, --encoding does not apply.
        Path(folder, name).write_text(text, encoding="utf-8-sig")
        yield str(Path(folder, name))
