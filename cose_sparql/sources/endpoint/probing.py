"""Find out what a server is and what it allows."""

from dataclasses import dataclass

from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.terms import text_of
from cose_sparql.model.urls import public_url
from cose_sparql.sources.endpoint.dataset import own_graphs
from cose_sparql.sparql.answers import number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Question, all_rows

_ROW_DIGITS = 5
ROWS_TRIED = 10**_ROW_DIGITS


@dataclass(frozen=True)
class ServerFacts:
    endpoint: str
    engine: str
    row_cap: int | None
    """None if 100,000 rows came whole."""
    graphs: dict[str, int] | None
    """Triples per named graph of data, or None if counting them is too much for the server."""
    state_graphs: tuple[str, ...]
    update_url: str
    writable: bool
    rewrites: str
    """What the engine is known to do to datatypes. It shows in the shapes."""


def probe_server(client: Client) -> ServerFacts:
    own = own_graphs(client)
    return ServerFacts(
        client.public_url,
        client.dialect.name,
        _row_cap(client),
        _graph_sizes(client, own),
        tuple(sorted(graph for graph, marker in own.items() if marker)),
        public_url(client.update_url),
        _is_writable(client),
        client.dialect.rewrites,
    )


def _row_cap(client: Client) -> int | None:
    rows = client.possibly_cut("many_rows", digits=_ROW_DIGITS)
    return len(rows) if len(rows) <= ROWS_TRIED else None


def _graph_sizes(client: Client, own: dict[str, str | None]) -> dict[str, int] | None:
    try:
        rows = all_rows(client, Question("graph_sizes"))
    except TooLargeError:
        return None
    sizes = {text_of(row["g"]): number_in(row["n"]) for row in rows if "g" in row}
    return {graph: sizes[graph] for graph in sorted(sizes.keys() - own.keys())}


def _is_writable(client: Client) -> bool:
    try:
        client.update("change_nothing", graph="urn:cose:probe")
    except MeasurementError:
        return False
    return True
