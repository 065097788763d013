"""Ask one server questions, in the form that it takes, and accept only whole answers."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import IO, Self
from urllib.parse import urlsplit

from cose_sparql.model.errors import InputError
from cose_sparql.model.urls import check_url, public_url, same_server
from cose_sparql.progress import explained
from cose_sparql.sparql import answers, dialects
from cose_sparql.sparql.answers import Row
from cose_sparql.sparql.channel import Channel, Way
from cose_sparql.sparql.connection import Connection
from cose_sparql.sparql.credentials import Credentials
from cose_sparql.sparql.dialects import Dialect
from cose_sparql.sparql.failures import FailingError, reason_in
from cose_sparql.sparql.learning import learn
from cose_sparql.sparql.templates import FORMS, render
from cose_sparql.sparql.transport import Permit, Reply, Transport

_N_TRIPLES = "application/n-triples, text/plain;q=0.5"

Context = Mapping[str, object]


class Session:
    """The servers of one run, which share its limits."""

    def __init__(self, connection: Connection, first_url: str | None = None) -> None:
        self.connection = connection
        self._first_url = first_url
        self._transport: Transport | None = None
        self._clients: dict[tuple[str, str | None], Client] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._transport:
            self._transport.close()

    def client(
        self, url: str, update_url: str | None = None, own: Connection | None = None
    ) -> "Client":
        """`own` holds credentials that were given for this server in particular."""
        for address in filter(None, (url, update_url)):
            check_url(address)
        self._first_url = self._first_url or url
        self._transport = self._transport or Transport(self.connection)
        if (url, update_url) not in self._clients:
            is_first = same_server(self._first_url, url)
            access = self.connection if is_first else own or Connection()
            if own and own.auth and not access.auth:
                access = replace(access, auth=own.auth)
            client = Client(self._transport, url, update_url, access, is_first)
            self._clients[url, update_url] = client
        return self._clients[url, update_url]


class Client:
    def __init__(
        self,
        transport: Transport,
        url: str,
        update_url: str | None,
        access: Connection,
        is_first: bool,
    ) -> None:
        self.connection = transport.connection
        self.public_url = public_url(url)
        self._url = url
        self._update_url = update_url
        self._update_secrets = self._secrets = Credentials(url, access, is_first)
        if update_url and (urlsplit(update_url).username or not same_server(url, update_url)):
            self._update_secrets = Credentials(update_url, access, is_first)
        self._channel = Channel(transport, url, self._secrets)
        self._named = dialects.dialect_named(access.engine) if access.engine else None
        self._forms: dict[str, int] = {}
        """By template, the first of its forms that the server takes."""
        self._said: set[str] = set()

    @cached_property
    def dialect(self) -> Dialect:
        reply = self._channel.greet()
        assumed = dialects.recognise(self._url, reply.headers, reply.body)
        if self._named is dialects.STANDARD:  # No standard says where updates go.
            assumed = replace(dialects.STANDARD, update_path=assumed.update_path)
        elif self._named:
            assumed = self._named
        return learn(self._channel, assumed, is_chosen=self._named is not None)

    @property
    def way(self) -> Way:
        self.dialect  # noqa: B018 - Both are found out together.
        return self._channel.way

    @property
    def update_url(self) -> str:
        parts = urlsplit(self._url)
        path = re.sub(*self.dialect.update_path, parts.path, count=1)
        return self._update_url or parts._replace(path=path).geturl()

    def require_graphs(self) -> None:
        if not self.dialect.has_graphs:
            raise InputError(
                f"{self.public_url} has no named graphs: it refuses the keyword GRAPH. Leave out "
                "--graph, and keep a state in a directory or on another server."
            )

    def say_once(self, tell: Callable[[str], object], notice: str) -> None:
        if notice not in self._said:
            self._said.add(notice)
            tell(notice)

    def render(self, template: str, **context: object) -> str:
        return render(template, context, self.dialect)

    def select(self, template: str, **context: object) -> list[Row]:
        return self.ask(template, context, can_split=False)

    def ask(
        self, template: str, context: Context, can_split: bool, may_be_cut: bool = False
    ) -> list[Row]:
        """All rows of the answer, to the first form of the query that the server takes.

        Raises TooLargeError at once if the caller can ask for less. `at_once` in the context says
        that the rows mean nothing unless they come together.
        """
        failures, extra = [], self._parameters(context)
        for form, query in self._renderings(template, context):
            try:
                rows = self._channel.rows(query, extra, can_split, may_be_cut, "at_once" in context)
            except FailingError as error:
                explained.debug("# %s\n", error)
                failures.append(error)
            else:
                if failures and failures[-1].is_refusal:
                    self._forms[template] = form
                return self._mended(rows)
        raise failures[-1]

    def _renderings(self, template: str, context: Context) -> Iterator[tuple[int, str]]:
        seen = set()
        for form in range(self._forms.get(template, 0), FORMS):
            if (query := render(template, context, self.dialect, form)) not in seen:
                seen.add(query)
                yield form, query

    def _parameters(self, context: Context) -> dict[str, str]:
        return dict((*self.dialect.parameters, *getattr(context.get("data"), "parameters", ())))

    def _mended(self, rows: list[Row]) -> list[Row]:
        if self.dialect.rounds_numbers:
            answers.restore_numbers(rows)
        if self.dialect.shortens_years and any(t[:2] == '"-' for r in rows for t in r.values()):
            return answers.with_whole_years(rows)
        return rows

    def unless_refused(self, template: str, **context: object) -> list[Row] | None:
        """For a query that finds out whether the server takes it."""
        try:
            return self.select(template, **context)
        except FailingError as error:
            if error.is_refusal:
                return None
            raise

    def download(self, template: str, context: Context, out: IO[bytes]) -> None:
        """Write the answer to a file, if the server will as N-Triples."""
        query = self.render(template, **context)
        self._channel.stream(query, self._parameters(context), _N_TRIPLES, out)

    def reason_in(self, text: bytes) -> str:
        """The cause in an error that the server wrote into a download."""
        return reason_in(self._secrets.redact(text.decode(errors="replace")))

    def update(self, template: str, **context: object) -> None:
        """Every update is safe to send twice, because its answer may get lost."""
        text = self.render(template, **context)
        self._channel.update(self.update_url, text, self._update_secrets)

    def get(self, url: str, accept: str, permit: Permit) -> Reply | None:
        """A document, or None if the server says that there is none."""
        return self._channel.get(url, accept, permit)
