"""Which of a server's triples are the data."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cose_sparql.model.errors import InputError, TooLargeError
from cose_sparql.model.settings import ALL_GRAPHS
from cose_sparql.model.terms import is_iri, text_of
from cose_sparql.progress import notices
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, all_rows
from cose_sparql.sparql.templates import can_write

_FEW_GRAPHS = 10
_MOST_LISTED = 500
_FIRST_TRIPLES = 1000
# SPARQL has no way to join the default graph with the named ones, so engines have their own.
_UNION_PARAMETER = (("union-default-graph", "true"),)
_DEFAULT_GRAPH_NAMES = "urn:x-arq:DefaultGraph", "tag:stardog:api:context:default"
_VIRTUOSO_GRAPHS = (
    "http://localhost:8890/DAV/",
    "http://localhost:8890/sparql",
    "http://www.openlinksw.com/schemas/virtrdf#",
    "http://www.w3.org/2002/07/owl#",
    "http://www.w3.org/ns/ldp#",
    "urn:activitystreams-owl:map",
    "urn:core:services:sparql",
)


@dataclass(frozen=True)
class Dataset:
    graphs: tuple[str, ...]
    """Empty for the default graph."""
    hidden: tuple[str, ...] = ()
    """The graphs that show in the default graph and are no data."""
    repeats: bool = False
    """Whether one triple may match twice."""
    parameters: tuple[tuple[str, str], ...] = ()
    """Sent with each query about it."""
    is_comparable: bool = False
    """Whether GRAPH finds its triples under the names in `graphs`."""


def holds_triples(client: Client, graph: str) -> bool:
    return bool(client.select("any_triple", graph=graph))


def has_data(client: Client, dataset: Dataset) -> bool:
    return bool(client.select("any_data", data=dataset, part=Part()))


def own_graphs(client: Client) -> dict[str, str | None]:
    """The server's own graphs, and the graphs of states, each with the node that marks it."""
    found: dict[str, str | None] = dict.fromkeys(_VIRTUOSO_GRAPHS * client.dialect.is_virtuoso)
    for row in client.select("own_graphs") if client.dialect.has_graphs else ():
        if is_iri(row["g"]) and can_write(graph := text_of(row["g"])):
            found[graph] = row.get("state")
    return found


def user_graphs(client: Client, most: int) -> list[str]:
    """Some of them. Raises TooLargeError if the server has to read too much to find them."""
    if not client.dialect.has_graphs:
        return []
    own = own_graphs(client)
    rows = client.ask("some_graphs", {"limit": most + len(own)}, can_split=True)
    return sorted({text_of(row["g"]) for row in rows if is_iri(row["g"])} - own.keys())[:most]


def graphs_starting(client: Client, start: str) -> set[str]:
    client.require_graphs()
    rows = all_rows(client, Question("named_graphs", {"start": start}))
    return {text_of(row["g"]) for row in rows if is_iri(row["g"])} - own_graphs(client).keys()


def suggest_graphs(client: Client) -> str:
    try:
        graphs = user_graphs(client, _FEW_GRAPHS)
    except TooLargeError:
        return ""
    if not graphs:
        return ""
    return f" Graphs that --graph can name: {', '.join(graphs)}. --all-graphs counts them all."


def named_dataset(client: Client, graphs: Sequence[str]) -> Dataset:
    has_group = any(_is_group(client, graph) for graph in graphs)
    repeats = has_group or (len(graphs) > 1 and client.dialect.union_repeats)
    return Dataset(tuple(graphs), repeats=repeats, is_comparable=not has_group)


def _is_group(client: Client, graph: str) -> bool:
    """On Virtuoso one name may stand for several graphs."""
    if not client.dialect.is_virtuoso:
        return False
    return client.unless_refused("trials/plain_graph", graph=graph) is None


def find_dataset(client: Client, graphs: Sequence[str], state_graph: str | None) -> Dataset:
    """Only finding all graphs makes the server read much."""
    own = own_graphs(client)
    if ALL_GRAPHS in graphs:
        return _all_graphs(client, own, _default_graph(client, own, state_graph))
    if not graphs:
        return _default_graph(client, own, state_graph)
    client.require_graphs()
    for graph in graphs:
        if own.get(graph) or graph == state_graph:
            raise InputError(f"The graph {graph} is for a state, so it cannot be counted as data.")
        if not (holds_triples(client, graph) or _is_filled_group(client, graph)):
            raise InputError(
                f"The graph {graph} is missing or empty at {client.public_url}."
                + suggest_graphs(client)
            )
    return named_dataset(client, graphs)


def _is_filled_group(client: Client, graph: str) -> bool:
    return _is_group(client, graph) and has_data(client, Dataset((graph,)))


def _default_graph(client: Client, own: dict[str, str | None], state_graph: str | None) -> Dataset:
    dialect = client.dialect
    if not dialect.has_graphs:
        return Dataset(())
    if dialect.is_virtuoso:
        hidden = {*own, *([state_graph] if state_graph else [])}
    else:
        visible = {row["state"] for row in client.select("visible_states")}
        hidden = {graph for graph, marker in own.items() if marker in visible}
    return Dataset((), tuple(sorted(hidden)), dialect.union_repeats)


def _all_graphs(client: Client, own: dict[str, str | None], default: Dataset) -> Dataset:
    def shows_all(dataset: Dataset) -> bool:
        return not all_rows(client, Question("unseen", {"data": dataset, "graphs": sorted(own)}))

    if not client.dialect.has_graphs or client.dialect.is_virtuoso or shows_all(default):
        return default
    repeats = client.dialect.union_repeats
    union = Dataset((), tuple(sorted(own)), repeats, _UNION_PARAMETER)
    if shows_all(union):
        return union
    named = tuple(sorted(graphs_starting(client, "")))
    if not has_data(client, default):
        return Dataset(named, repeats=repeats)
    for name in _DEFAULT_GRAPH_NAMES:
        if client.unless_refused("any_data", data=Dataset((name,)), part=Part()):
            return Dataset((name, *named), repeats=repeats)
    raise InputError(
        f"{client.public_url} has no known way to ask about its default graph and its named graphs "
        "at once. Count the default graph alone, or name graphs with --graph."
    )


def looked_over(client: Client, dataset: Dataset) -> Dataset:
    """The default graph, after a look at the named graphs, which may take a scan.

    It warns of those that are left out, and finds whether any triple can match twice.
    """
    dialect = client.dialect
    if dataset.graphs or dataset.parameters or not dialect.has_graphs:
        return dataset
    try:
        if dialect.is_virtuoso:
            return _without_system_graphs(client, dataset)
        graphs = user_graphs(client, _FEW_GRAPHS)
        unseen = [graph for graph in graphs if _is_unseen(client, graph)]
    except TooLargeError:
        return dataset
    _warn_of(client, unseen)
    return replace(dataset, repeats=dataset.repeats and len(graphs) > len(unseen))


def glance_at_graphs(client: Client, dataset: Dataset) -> None:
    """Warn of named graphs that are left out, as far as their first triples show that."""
    dialect = client.dialect
    if dataset.graphs or dataset.parameters or dialect.is_virtuoso or not dialect.has_graphs:
        return
    context = {"graphs": sorted(own_graphs(client)), "glance": _FIRST_TRIPLES}
    with contextlib.suppress(TooLargeError):
        _warn_of(client, [text_of(row["g"]) for row in client.ask("unseen", context, True)])


def _warn_of(client: Client, unseen: Sequence[str]) -> None:
    if unseen:
        client.say_once(
            notices.warning,
            "Only the default graph is counted, and named graphs hold further data: "
            f"{', '.join(unseen)}. Add --all-graphs, or choose with --graph.",
        )


def _without_system_graphs(client: Client, dataset: Dataset) -> Dataset:
    """Virtuoso's default graph is its named graphs and nothing else."""
    is_tuned = client.dialect.name == "virtuoso"
    graphs = user_graphs(client, 2 if is_tuned else _MOST_LISTED + 1)
    if is_tuned or not 0 < len(graphs) <= _MOST_LISTED or not all(map(can_write, graphs)):
        return replace(dataset, repeats=len(graphs) > 1)
    # The standard way to hide a graph also hides the user's own copy of one of its triples.
    return Dataset(tuple(graphs), repeats=len(graphs) > 1)


def _is_unseen(client: Client, graph: str) -> bool:
    return can_write(graph) and bool(client.select("unseen", graphs=[graph], first=_FIRST_TRIPLES))
