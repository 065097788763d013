"""What callers may pass, and its plain form."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias
from urllib.parse import parse_qsl, urlencode, urlsplit

from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import FACETS
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import ALL_GRAPHS
from cose_sparql.model.urls import check_url, is_url
from cose_sparql.sparql.connection import Connection

if TYPE_CHECKING:
    import rdflib
    from SPARQLWrapper import SPARQLWrapper

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]
Iris: TypeAlias = str | Iterable[str]
EndpointLike: TypeAlias = "str | SPARQLWrapper"
SourceLike: TypeAlias = "Paths | SPARQLWrapper | rdflib.Graph"

_GRAPH_PARAMETER = "default-graph-uri"


@dataclass(frozen=True)
class StateGraph:
    """A state that is kept in a named graph."""

    iri: str
    endpoint: "EndpointLike | None" = field(default=None, repr=False)
    """By default, the server that the source names."""
    update_url: str | None = field(default=None, repr=False)
    """By default, the one that the engine usually has."""


StateLike: TypeAlias = PathLike | StateGraph


@dataclass(frozen=True)
class Endpoint:
    url: str
    update_url: str | None = None
    graphs: tuple[str, ...] = ()
    wrapper: "SPARQLWrapper | None" = None

    def connection(self, given: Connection) -> Connection:
        """The caller's settings, with the gaps filled from a SPARQLWrapper's."""
        wrapper = self.wrapper
        if wrapper is None:
            return given
        auth = given.auth
        if auth is None and wrapper.user:
            import httpx

            scheme = httpx.DigestAuth if wrapper.http_auth == "DIGEST" else httpx.BasicAuth
            auth = scheme(wrapper.user, wrapper.passwd or "")
        timeout = given.timeout
        if wrapper.timeout and timeout == Connection.timeout:
            timeout = wrapper.timeout
        own_agent = not wrapper.agent.startswith("sparqlwrapper ")
        return replace(
            given,
            auth=auth,
            timeout=timeout,
            headers={**wrapper.customHttpHeaders, **given.headers},
            contact=given.contact or (wrapper.agent if own_agent else None),
        )


def is_instance(value: object, module: str, name: str) -> bool:
    """A library that is not imported yet made no object, and importing it takes time."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def as_paths(paths: "Paths | None") -> list[str]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    try:
        found = [os.fsdecode(path) for path in listed or ()]
    except TypeError:
        raise InputError(
            f"Expected a path or a list of paths, not {type(paths).__name__}."
        ) from None
    if any(not path or "\0" in path for path in found):
        raise InputError("A path is empty or holds a NUL character.")
    return found


def as_directory(state: PathLike) -> str:
    paths = as_paths(state)
    if len(paths) != 1 or is_url(paths[0]) or paths[0].startswith("urn:"):
        raise InputError("--state names one directory. For a named graph, use --state-graph.")
    return paths[0]


def as_list(names: str | Iterable[str]) -> list[str]:
    return [str(name) for name in ([names] if isinstance(names, str) else names)]


def as_iris(names: Iris, role: str) -> tuple[str, ...]:
    listed = as_list(names)
    if role == "graph" and ALL_GRAPHS in listed:
        if set(listed) != {ALL_GRAPHS}:
            raise InputError("Take either all graphs or those that --graph names, but not both.")
        return (ALL_GRAPHS,)
    return tuple(sorted({expand(name, role) for name in listed}))


def as_facets(names: str | Iterable[str]) -> tuple[str, ...]:
    text = names if isinstance(names, str) else ",".join(names)
    chosen = set(text.replace(",", " ").split())
    return tuple(sorted(chosen - {"all"} | set(FACETS) if "all" in chosen else chosen))


def as_endpoint(endpoint: EndpointLike) -> Endpoint:
    """Graphs in the address are taken out of it, because they would override every FROM."""
    wrapper = None if isinstance(endpoint, str) else endpoint
    url = endpoint if isinstance(endpoint, str) else endpoint.endpoint
    check_url(url)
    parts = urlsplit(url)
    pairs = parse_qsl(parts.query, keep_blank_values=True)
    added = [(k, v) for k, values in wrapper.parameters.items() for v in values] if wrapper else []
    graphs = [value for name, value in pairs + added if name == _GRAPH_PARAMETER and value]
    if (others := [pair for pair in pairs + added if pair[0] != _GRAPH_PARAMETER]) != pairs:
        url = parts._replace(query=urlencode(others)).geturl()
    update_url = None
    if wrapper and wrapper.updateEndpoint != wrapper.endpoint:
        update_url = wrapper.updateEndpoint
    return Endpoint(url, update_url, as_iris(graphs, "graph"), wrapper)


def as_place(source: "SourceLike | None") -> "Endpoint | rdflib.Graph | list[str]":
    """Tell the three kinds of source apart. No source at all is an empty list of paths."""
    if is_instance(source, "rdflib", "Graph"):
        return source  # type: ignore[return-value]
    if is_instance(source, "SPARQLWrapper", "SPARQLWrapper"):
        return as_endpoint(source)  # type: ignore[arg-type]
    paths = as_paths(source)  # type: ignore[arg-type]
    if not any(map(is_url, paths)):
        return paths
    if len(paths) > 1:
        raise InputError("A source is one endpoint, or files. Name several graphs with --graph.")
    return as_endpoint(paths[0])
