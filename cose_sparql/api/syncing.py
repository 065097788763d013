"""One round of following a stream: read what is new, write it, count it, store the place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cose_sparql.api.arguments import Endpoint
from cose_sparql.api.continuing import finish
from cose_sparql.api.opening import Run
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Result
from cose_sparql.api.updating import ontology_of
from cose_sparql.continuous.versioning import Counted, Request, extract_version, update_version
from cose_sparql.feeds.following import StreamedSource, SyncedSource, as_dump, at_position
from cose_sparql.feeds.streams import News
from cose_sparql.model.errors import InputError
from cose_sparql.model.members import Member
from cose_sparql.model.settings import Selection, Strategy, Thresholds, named_only, overridden
from cose_sparql.model.versions import LogPosition, Origin, Version
from cose_sparql.progress import Stopwatch, notices
from cose_sparql.sources.base import Previous, Source
from cose_sparql.state.base import State
from cose_sparql.state.directory import DirectoryState


@dataclass
class Sync:
    _run: Run
    _state: State
    _read: Callable[[LogPosition | None], News]
    _strategy: Strategy
    _output: ShapesOutput

    @cached_property
    def _latest(self) -> Version | None:
        return next(reversed(self._state.versions()), None)

    def request(
        self, name: str | None, chosen: Mapping[str, Any], limits: Mapping[str, Any]
    ) -> Request:
        latest = self._latest
        if latest is None:
            return Request(
                name, overridden(Selection(), **chosen), overridden(Thresholds(), **limits)
            )
        if latest.selection.sample or overridden(latest.selection, **chosen) != latest.selection:
            raise InputError(
                f"Version {latest.label} is an estimate, or counts other classes or facets than "
                "these. Change that with `cose extract`, or sync with a new state."
            )
        return Request(
            name, latest.selection, overridden(latest.thresholds, **limits), latest.method
        )

    def run(
        self,
        request: Request,
        server: Endpoint | None,
        graphs: Sequence[str],
        update_url: str | None,
    ) -> Result:
        origin = self._latest.origin if self._latest else Origin()
        if server is None and isinstance(place := self._run.remembered_place(origin), Endpoint):
            server = place
        if server is None:
            if graphs or update_url or not isinstance(self._state, DirectoryState):
                raise InputError("Name the server to write to, with --endpoint.")
            return self._into_state(request)
        graphs = graphs or server.graphs or (origin.graphs if origin.endpoint else ())
        if len(named_only(graphs)) != 1:
            raise InputError("Name the one graph that the stream is written to, with --graph.")
        server = replace(server, update_url=update_url or server.update_url)
        return self._into_server(request, server, graphs[0])

    def _into_state(self, request: Request) -> Result:
        latest = self._latest
        news = self._news(request, latest.log_position if latest else None)
        if latest is None:
            with as_dump(self._first_members(news)) as dump:
                source = self._run.file_source([dump], ())
                source.origin, source.title = Origin(), "the stream"
                return self._finish(extract_version(source, self._state, request), source, news)
        streamed = StreamedSource(
            self._run.file_source([], latest.origin.graphs), news.members, self._run.reading.memory
        )
        streamed.origin = latest.origin
        return self._continue(request, streamed, news, is_idle=not news.members)

    def _into_server(self, request: Request, server: Endpoint, graph: str) -> Result:
        from cose_sparql.feeds.replica import Replica, writable

        source, latest = self._run.endpoint_source(server, [graph]), self._latest
        replica = Replica(self._run.client(server), graph)
        # A graph that is new to the state, or has been dropped, needs the whole stream.
        continues = latest and latest.origin == source.origin
        if latest and not continues:
            notices.warning(
                "The state counted another graph than %s, so the stream is read from its start.",
                graph,
            )
        elif continues and replica.is_empty():
            notices.warning("The graph %s is empty, so the stream is read from its start.", graph)
            continues = False
        news = self._news(request, latest.log_position if latest and continues else None)
        news = replace(news, members=writable(news.members, self._run.reading))
        if continues:
            synced = SyncedSource(source, news.members, replica)
            result = self._continue(
                request, synced, news, not (news.members or replica.was_interrupted)
            )
        else:
            replica.apply(self._first_members(news) if replica.is_empty() else news.members)
            result = self._finish(extract_version(source, self._state, request), source, news)
        replica.finish()
        return result

    def _news(self, request: Request, since: LogPosition | None) -> News:
        news, names = self._read(since), [version.name for version in self._state.versions()]
        # A refusal after the writing would leave the graph uncounted.
        if request.name is not None and news.members and request.name in names:
            raise InputError(f"The state already has a version named {request.name!r}.")
        return news

    def _first_members(self, news: News) -> list[Member]:
        if not any(member.triples for member in news.members):
            raise InputError("The stream describes no entity yet, so there is nothing to count.")
        return news.members

    def _continue(self, request: Request, source: Source, news: News, is_idle: bool) -> Result:
        latest = self._state.stored_versions()[-1]
        if (
            is_idle
            and request.name in (None, latest.name)
            and request.thresholds == latest.thresholds
        ):
            # Polling must not make the server count.
            previous = Previous(latest, self._state.content(latest), ())
            same = Counted(replace(latest, changes=None), previous.content, previous, Stopwatch())
            return finish(same, source, None, self._output)
        ontology = ontology_of(self._run, request.method)
        counted = update_version(source, self._state, request, (), self._strategy, ontology)
        return self._finish(counted, source, news)

    def _finish(self, counted: Counted, source: Source, news: News) -> Result:
        return finish(at_position(counted, news), source, self._state, self._output)
