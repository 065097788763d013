"""Find out what a server is and what it allows."""

import re
from dataclasses import dataclass

from cose_sparql.model.errors import MeasurementError, TooLargeError
from cose_sparql.model.terms import text_of
from cose_sparql.model.urls import public_url
from cose_sparql.sources.endpoint.dataset import Dataset, own_graphs
from cose_sparql.sparql.answers import number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Question, all_rows
from cose_sparql.sparql.templates import can_write

_PLACES_TRIED = 5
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
    method: str
    """POST, or GET if the server takes no POST."""
    results: str
    """json, or xml if the server gives no JSON."""
    has_graphs: bool
    """Whether it takes the keyword GRAPH."""
    length_unit: str
    """What STRLEN counts: "characters" or "UTF-16 units"."""
    compares_by_value: bool | None
    """Whether it takes 1 and 1.0 for one term. None if no integer was found to try it with."""
    keeps_percent_signs: bool
    """If not, it decodes a query twice."""
    rounds_numbers: bool
    """Whether its answers leave out digits that it holds."""


def probe_server(client: Client) -> ServerFacts:
    own, dialect, way = own_graphs(client), client.dialect, client.way
    graphs = _graph_sizes(client, own) if dialect.has_graphs else {}
    places = [(), *((graph,) for graph in graphs or () if can_write(graph))][:_PLACES_TRIED]
    trials = (compares_by_value(client, Dataset(place)) for place in places)
    return ServerFacts(
        client.public_url,
        dialect.name,
        row_cap(client),
        graphs,
        tuple(sorted(graph for graph, marker in own.items() if marker)),
        public_url(client.update_url),
        _is_writable(client),
        dialect.rewrites,
        way.method,
        way.results,
        dialect.has_graphs,
        "UTF-16 units" if dialect.counts_utf16 else "characters",
        next((found for found in trials if found is not None), None),
        not way.decodes_twice,
        dialect.rounds_numbers,
    )


def row_cap(client: Client) -> int | None:
    context = {"digits": _ROW_DIGITS}
    rows = client.ask("trials/many_rows", context, can_split=False, may_be_cut=True)
    return len(rows) if len(rows) <= ROWS_TRIED else None


def compares_by_value(client: Client, dataset: Dataset) -> bool | None:
    """Whether a stored integer is found as a decimal. Numbers in a query alone do not show it."""
    try:
        for row in client.select("trials/some_integer", data=dataset):
            s, p, number = (text_of(row[place]) for place in "spo")
            if can_write(s) and can_write(p) and re.fullmatch("-?[0-9]{1,15}", number):
                trial = {"s": s, "p": p, "number": int(number)}
                return bool(client.select("trials/as_decimal", data=dataset, **trial))
    except TooLargeError:
        pass
    return None


def _graph_sizes(client: Client, own: dict[str, str | None]) -> dict[str, int] | None:
    try:
        rows = all_rows(client, Question("graph_sizes"))
    except TooLargeError:
        return None
    sizes = {text_of(row["g"]): number_in(row["n"]) for row in rows if "g" in row}
    return {graph: sizes[graph] for graph in sorted(sizes.keys() - own.keys())}


def _is_writable(client: Client) -> bool:
    """A server that answers anything with success, as a login page does, has proved nothing."""

    def takes(template: str) -> bool:
        try:
            client.update(template, graph="urn:cose:probe")
        except MeasurementError:
            return False
        return True

    return takes("change_nothing") and not takes("trials/no_update")
