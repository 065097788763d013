"""Which of a server's triples are the data."""

from collections.abc import Sequence
from dataclasses import dataclass

from cose_sparql.model.errors import InputError, TooLargeError
from cose_sparql.model.terms import is_iri, text_of
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Question, all_rows
from cose_sparql.sparql.templates import can_write


@dataclass(frozen=True)
class Dataset:
    graphs: tuple[str, ...]
    """Empty for the default graph."""
    hidden: tuple[str, ...] = ()
    """The graphs that show in the default graph and are no data."""
    repeats: bool = False
    """Whether one triple may match twice."""


def holds_triples(client: Client, graph: str) -> bool:
    return bool(client.select("any_triple", graph=graph))


def own_graphs(client: Client) -> dict[str, str | None]:
    """The server's own graphs, and the graphs of states, each with the node that marks it."""
    found: dict[str, str | None] = dict.fromkeys(client.dialect.system_graphs)
    for row in client.select("own_graphs"):
        if is_iri(row["g"]) and can_write(graph := text_of(row["g"])):
            found[graph] = row.get("state")
    return found


def user_graphs(client: Client, most: int) -> list[str]:
    own = own_graphs(client)
    rows = client.select("some_graphs", limit=most + len(own))
    return sorted({text_of(row["g"]) for row in rows} - own.keys())[:most]


def graphs_starting(client: Client, start: str) -> set[str]:
    rows = all_rows(client, Question("named_graphs", {"start": start}))
    return {text_of(row["g"]) for row in rows if is_iri(row["g"])} - own_graphs(client).keys()


def suggest_graphs(client: Client) -> str:
    try:
        graphs = user_graphs(client, 10)
    except TooLargeError:
        return ""
    return f" Graphs that --graph can name: {', '.join(graphs)}." if graphs else ""


def named_dataset(client: Client, graphs: Sequence[str]) -> Dataset:
    return Dataset(tuple(graphs), repeats=len(graphs) > 1 and client.dialect.union_repeats)


def find_dataset(client: Client, graphs: Sequence[str], state_graph: str | None) -> Dataset:
    own = own_graphs(client)
    for graph in graphs:
        if own.get(graph) or graph == state_graph:
            raise InputError(f"The graph {graph} is for a state, so it cannot be counted as data.")
        if not holds_triples(client, graph):
            raise InputError(
                f"The graph {graph} is missing or empty at {client.public_url}."
                + suggest_graphs(client)
            )
    if graphs:
        return named_dataset(client, graphs)
    if client.dialect.all_graphs_are_named:
        hidden = {*own, *([state_graph] if state_graph else [])}
    else:
        visible = {row["state"] for row in client.select("visible_states")}
        hidden = {graph for graph, marker in own.items() if marker in visible}
    return Dataset((), tuple(sorted(hidden)), _may_repeat(client))


def _may_repeat(client: Client) -> bool:
    if not client.dialect.union_repeats:
        return False
    unnamed = 0 if client.dialect.all_graphs_are_named else 1
    try:
        return unnamed + len(user_graphs(client, 2)) > 1
    except TooLargeError:
        return True
