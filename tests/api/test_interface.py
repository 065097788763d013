"""The public names, and the objects that stand for a source."""

import inspect

import pytest
import rdflib
from SPARQLWrapper import SPARQLWrapper

import cose_sparql as api
from cose_sparql.cli.commands import COMMANDS
from tests.support.homes import EX, PREFIXES
from tests.support.proxy import Proxy

SHAPES = "output format min_support min_confidence tolerance"
# A released argument may be joined by others, but never leaves or moves.
RELEASED = {
    "extract": f"source * graphs state name type_predicate classes facets sample seed {SHAPES} "
    "slices scheduler scratch slice_lines connection reading",
    "update": f"source * state graphs name added removed changes allow_hosts strategy {SHAPES} "
    "method alpha k_min seed support_weight confidence_weight full_every validate ontology "
    "connection reading",
    "audit": "source * state graphs graph_pattern added removed changes allow_hosts "
    "fail_on levels "
    "ignore_classes ignore_properties confidence_drop count_change evolution similarity_limit "
    "webhook type_predicate classes "
    "facets sample seed method min_support min_confidence tolerance connection reading",
    "accept": "state * findings connection",
    "report": "state * output title history connection",
    "init": "source * graphs graph_pattern type_predicate state output",
    "validate": "source * shapes graphs state connection reading",
    "paths": "source * graphs state store targets target_kinds type_predicate max_length "
    "max_cardinality min_support min_confidence min_head_coverage min_tree_confidence keep_implied "
    "suggest suggest_confidence search sample seed candidates time_budget connection reading",
    "diff": "old new * state from_version to_version connection reading",
    "conflicts": "state * at accept reject connection",
    "shapes": f"state * at exact {SHAPES} connection",
    "stats": "state * at connection",
    "log": "state * connection",
    "changes": "old new * graphs slices scheduler scratch connection reading",
    "consolidate": f"files * {SHAPES} reading",
    "compare": "a b * reading",
    "probe": "endpoint * update_url connection",
    "verify": "source * state graphs connection reading",
    "prune": "state * keep connection",
    "copy": "state * to connection",
    "evolution_learn": "source * state graphs at lightweight time_budget connection reading",
    "evolution_similarity": "a b * state graphs type_predicate time_budget connection reading",
    "evolution_classify": "source * state graphs added removed changes per_entity connection "
    "reading",
    "evolution_score": "source * state graphs added removed changes at per_entity connection "
    "reading",
    "feed_capture": "mapping * state output format allow_empty allow_hosts morph_kgc connection "
    "reading",
    "feed_publish": "source * output changes since graphs reading",
    "feed_sync": "stream * state endpoint graph update_url allow_hosts name strategy "
    f"type_predicate classes facets {SHAPES} connection reading",
    "StateGraph": "iri endpoint update_url *",
    "Reading": "* base encoding lenient memory",
    "Connection": "* engine timeout retries concurrency rate max_queries resume contact auth "
    "headers ca_bundle proxy",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_arguments_stay(name):
    parameters = inspect.signature(getattr(api, name)).parameters
    by_position, by_name = (part.split() for part in RELEASED[name].split("*"))
    positional = [
        n for n, parameter in parameters.items() if parameter.kind != parameter.KEYWORD_ONLY
    ]
    assert positional[: len(by_position)] == by_position
    assert set(by_name) <= parameters.keys()


def test_each_command_is_a_function():
    functions = {name for name in api.__all__ if inspect.isfunction(getattr(api, name))}
    assert functions == {name.replace(" ", "_") for name in COMMANDS}


def test_an_rdflib_graph(files):
    turtle = ':a a :A ; :p [ :q 1 ], "x\\n\\u2028y"@en .'
    graph = rdflib.Graph().parse(data=PREFIXES + turtle)
    assert api.extract(graph, state="s").stats.classes == files.turtle(turtle).truth
    graph.add((rdflib.URIRef(EX + "b"), rdflib.RDF.type, rdflib.URIRef(EX + "A")))
    assert api.update(graph, state="s").version.changes.added == 1
    assert api.changes(rdflib.Graph(), graph).removed == ()
    with pytest.raises(api.InputError, match="no triple in the rdflib graph"):
        api.extract(rdflib.Graph())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_rdflib_dataset():
    dataset = rdflib.Dataset()
    dataset.parse(data=PREFIXES + ":a a :A . :g { :b a :B }", format="trig")
    assert list(api.extract(dataset).stats.classes) == [EX + "A", EX + "B"]
    assert list(api.extract(dataset, graphs=EX + "g").stats.classes) == [EX + "B"]


def test_a_configured_sparqlwrapper(server_home):
    held, server = server_home.turtle(":a a :A ; :p 1 ."), server_home.server
    with Proxy(server) as proxy:
        update_url = server.update_url.replace(server.base, proxy.base) + "?writer"
        wrapper = SPARQLWrapper(proxy.url, update_url, defaultGraph=held.graphs[0])
        wrapper.addCustomHttpHeader("Tenant", "one")
        api.extract(wrapper, state=api.StateGraph(server_home.state.iri))
        assert api.stats(api.StateGraph(server_home.state.iri, wrapper)).classes == held.truth
    assert {request.headers["tenant"] for request in proxy.requests} == {"one"}
    assert all(request.path.endswith("?writer") == request.is_update for request in proxy.requests)


@pytest.mark.parametrize("source", [None, [], 5, "", ["a.nt", "http://127.0.0.1/sparql"]])
def test_what_is_no_source(source):
    with pytest.raises(api.InputError):
        api.extract(source)
