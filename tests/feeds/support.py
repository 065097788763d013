"""Mappings and streams to test with, and an obvious way to work out what a stream leaves."""

import contextlib
import functools
import gzip
import threading
from collections import defaultdict
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pyoxigraph as ox

from tests.support import servers
from tests.support.homes import PREFIXES

AS = "https://www.w3.org/ns/activitystreams#"
VOCABULARY = f"""{PREFIXES}
@prefix rr: <http://www.w3.org/ns/r2rml#> .
@prefix rml: <http://semweb.mmlab.be/ns/rml#> .
@prefix rmlt: <http://semweb.mmlab.be/ns/rml-target#> .
@prefix ql: <http://semweb.mmlab.be/ns/ql#> .
@prefix fnml: <http://semweb.mmlab.be/ns/fnml#> .
@prefix fno: <https://w3id.org/function/ontology#> .
@prefix fn: <https://w3id.org/imec/idlab/function#> .
@prefix void: <http://rdfs.org/ns/void#> .
@prefix dct: <http://purl.org/dc/terms/> .
@prefix as: <{AS}> .
@prefix ldes: <https://w3id.org/ldes#> .
@prefix tree: <https://w3id.org/tree#> .
"""


def write(name, text):
    file = Path(name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(text.encode())
    return file


def turtle(name, text):
    return write(name, VOCABULARY + text)


def source(file, iterator=""):
    kind = {"csv": "CSV", "json": "JSONPath", "xml": "XPath"}[file.rpartition(".")[2]]
    return (
        f'rml:logicalSource [ rml:source "{file}" ; rml:referenceFormulation ql:{kind} '
        + (f'; rml:iterator "{iterator}" ' if iterator else "")
        + "]"
    )


def values(*references):
    rule = 'rr:predicateObjectMap [ rr:predicate :{0} ; rr:objectMap [ rml:reference "{0}" ] ]'
    return " ; ".join(map(rule.format, references))


PERSON = 'rr:subjectMap [ rr:template "http://example.org/{id}" ; rr:class :Person ]'
PEOPLE = f":people {source('people.csv')} ; {PERSON} ; {values('name', 'age')} ."


def changing(
    function, file="people.csv", iterator="", *, watched="", more="", says=("name", "age")
):
    """A triples map with one of IncRML's functions."""
    arguments = {
        "fno:executes": f"rr:constant fn:{function}",
        "fn:iri": 'rr:template "http://example.org/{id}"',
        "fn:state": f'rr:constant "{Path.cwd()}/elsewhere/{function}{"".join(says)}"',
    } | ({"fn:watchedProperty": f'rr:template "{watched}"'} if watched else {})
    call = " ; ".join(
        f"rr:predicateObjectMap [ rr:predicate {name} ; rr:objectMap [ {value} ] ]"
        for name, value in arguments.items()
    )
    subject = f"rr:subjectMap [ fnml:functionValue [ {call} ] ; rr:class :Person ; {more} ]"
    said = "" if "Delete" in function else values(*says)
    return f"[] {source(file, iterator)} ; {subject} ; {said} .\n"


def graph_of(turtle_or_triples):
    """Comparable, whatever the blank node labels."""
    triples = turtle_or_triples
    if isinstance(triples, str):
        triples = (quad.triple for quad in ox.parse(VOCABULARY + triples, ox.RdfFormat.TURTLE))
    dataset = ox.Dataset(ox.Quad(*triple) for triple in triples)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return {str(quad.triple) for quad in dataset}


def quads_in(file, syntax=ox.RdfFormat.N_QUADS):
    content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    base = file.resolve().as_uri()
    return list(ox.parse(content, syntax, base_iri=base, lenient=True, rename_blank_nodes=True))


def captured(result, kind):
    """The triples in the graph of one kind of change."""
    quads = ox.parse(result.text, ox.RdfFormat.N_QUADS)
    return graph_of(q.triple for q in quads if str(q.graph_name).endswith(f"{kind}>"))


def replayed(pages):
    """The triples without blank nodes that activities leave, in the order of their times."""
    said, graphs = defaultdict(dict), defaultdict(list)
    for quad in (quad for page in pages for quad in quads_in(page, ox.RdfFormat.TRIG)):
        if quad.graph_name == ox.DefaultGraph():
            said[quad.subject][quad.predicate.value] = quad.object
        else:
            graphs[quad.graph_name].append(quad.triple)
    entities = defaultdict(set)
    activities = [node for node in said if AS + "object" in said[node]]
    for activity in sorted(activities, key=lambda node: said[node][AS + "published"].value):
        entities.pop(said[activity][AS + "object"], None)
        for triple in graphs[activity]:
            entities[triple.subject].add(triple)
    return ground(triple for triples in entities.values() for triple in triples)


def ground(triples):
    def is_named(term):
        return not (isinstance(term, ox.BlankNode) or str(term).startswith("<urn:cose:genid:"))

    return {triple for triple in triples if is_named(triple.subject) and is_named(triple.object)}


def held(server, graph):
    """Virtuoso's order is not stable enough to page by, so this asks by a hash of the subject."""
    pattern = f"GRAPH <{graph}> {{ ?s ?p ?o }}"
    [size] = server.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {pattern} }}")
    if server.engine != "virtuoso" or int(size["n"]["value"]) < 10_000:
        return server.triples(graph)
    part = 'SELECT ?s ?p ?o WHERE {{ {} FILTER(SUBSTR(MD5(STR(?s)), 1, 1) = "{:x}") }}'
    rows = [row for digit in range(16) for row in server.select(part.format(pattern, digit))]
    assert len(rows) == int(size["n"]["value"])
    return [ox.Triple(*(servers._term(row[name]) for name in "spo")) for row in rows]


class _Files(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.headers.append(self.headers)
        if target := self.server.redirects.get(self.path):
            self.send_response(302)
            self.send_header("Location", target)
            self.end_headers()
        else:
            super().do_GET()

    def log_message(self, *_arguments):
        pass


@contextlib.contextmanager
def serving(directory):
    """Python's own static web server, on loopback."""
    handler = functools.partial(_Files, directory=str(directory))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.asked, server.headers, server.redirects = [], [], {}
        server.host = f"127.0.0.1:{server.server_port}"
        server.url = f"http://{server.host}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
