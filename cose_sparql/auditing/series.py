"""A series of named graphs, matched by a pattern and taken in the order of their numbers."""

import re
from typing import Any

from cose_sparql.model.errors import InputError
from cose_sparql.model.ordering import natural_order
from cose_sparql.sources.endpoint.dataset import graphs_starting, suggest_graphs
from cose_sparql.sparql.client import Client

_PREVIEW = re.compile(r"(?i)(?<=[0-9])(?=[-_.]?(?:alpha|beta|dev|pre|rc|snapshot))")


def release_order(graph: str) -> tuple[Any, ...]:
    """10 comes after 9, and 1.0 after 1.0-rc1."""
    release, *preview = _PREVIEW.split(graph, maxsplit=1)
    return natural_order(release), not preview, natural_order("".join(preview))


def matching_graphs(client: Client, pattern: str) -> dict[str, str]:
    """In order, each with a name for its version: from the first `*` to the last."""
    fixed = pattern.split("*")
    if len(fixed) < 2:
        raise InputError(f"The pattern {pattern!r} has no *. For one graph, use --graph.")
    middle = ".*".join(map(re.escape, ["", *fixed[1:-1], ""]))
    form = re.compile(f"{re.escape(fixed[0])}({middle}){re.escape(fixed[-1])}")
    found = {g: m[1] for g in graphs_starting(client, fixed[0]) if (m := form.fullmatch(g))}
    if not found:
        raise InputError(
            f"No graph at {client.public_url} matches {pattern}.{suggest_graphs(client)}"
        )
    return {graph: found[graph] for graph in sorted(found, key=release_order)}
