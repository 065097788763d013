"""Files and servers behind one interface, so that one test runs on all of them."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pyoxigraph as ox

import cose_sparql as api
from tests.support import reference_counts
from tests.support.servers import new_graph

PREFIXES = """
@prefix : <http://example.org/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
EX = "http://example.org/"


def ntriples(turtle):
    quads = ox.parse(PREFIXES + turtle, ox.RdfFormat.TURTLE)
    return "".join(f"{quad.triple} .\n" for quad in quads)


def truth(triples, **settings):
    return reference_counts.count(triples, **settings)["classes"]


@dataclass
class Held:
    """One version of a graph, in its home."""

    source: object
    read: object
    graphs: list = field(default_factory=list)

    @cached_property
    def triples(self):
        return list(self.read())

    @property
    def truth(self):
        return truth(self.triples)

    @property
    def arguments(self):
        return [self.source, *(word for graph in self.graphs for word in ("--graph", graph))]

    def extract(self, **options):
        return api.extract(self.source, graphs=self.graphs, **options)

    def update(self, **options):
        return api.update(self.source, graphs=self.graphs, **options)


class FileHome:
    engine = "files"

    def __init__(self, folder):
        self._folder = folder
        self._numbers = itertools.count()
        self.state = self.new_state()
        self.state_arguments = ["--state", self.state]

    def new_state(self):
        return self._folder / f"state-{next(self._numbers)}"

    def put(self, content):
        """N-Triples text, or a file."""
        file = content
        if not isinstance(content, Path):
            file = self._folder / f"graph-{next(self._numbers)}.nt"
            file.write_text(content, encoding="utf-8")
        return Held(file, lambda: reference_counts.read(file))

    def turtle(self, text):
        return self.put(ntriples(text))

    def discard(self, held):
        pass


class ServerHome:
    def __init__(self, server):
        self.server = server
        self.engine = server.engine
        self._graphs = []
        self.state = self.new_state()
        self.state_arguments = ["--state-graph", self.state.iri, "--endpoint", server.url]

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        for graph in self._graphs:
            self.server.drop(graph)

    def new_state(self):
        self._graphs.append(new_graph())
        return api.StateGraph(self._graphs[-1], self.server.url)

    def put(self, content, replacing=None):
        if replacing:
            self.discard(replacing)
        graph = self.server.load(content, replacing and replacing.graphs[0])
        self._graphs.append(graph)
        return Held(self.server.url, lambda: self.server.triples(graph), [graph])

    def turtle(self, text, replacing=None):
        return self.put(ntriples(text), replacing)

    def discard(self, held):
        self.server.drop(held.graphs[0])


class DefaultGraphHome:
    """For a server without named graphs. A version replaces the last, and states are elsewhere."""

    def __init__(self, server, state_home):
        self.server = server
        self.engine = server.engine
        self.new_state = state_home.new_state
        self.state = state_home.state

    def put(self, content, replacing=None):
        self.server.update("DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }")
        self.server.post(content.encode(), {})
        return Held(self.server.url, lambda: self.server.triples(None))

    def turtle(self, text, replacing=None):
        return self.put(ntriples(text))
