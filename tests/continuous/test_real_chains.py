"""Published graphs, version by version, against the reference counter.

COSE_TEST_CHAINS=whole runs every version, and has pySHACL and Jena judge each on files.
"""

import json

import pytest
import rdflib

import cose_sparql as api
from tests.support.homes import truth
from tests.support.servers import WHOLE
from tests.support.validation import violations

PARTS = {"nomisma": slice(0, 2), "qudt": slice(0, 2), "schemaorg": slice(27, 30)}


def versions(data, chain):
    files = sorted((data / chain).glob("v*.nt.gz"))
    assert files
    return files if WHOLE else files[PARTS[chain]]


def stored(cose, home):
    return json.loads(cose("stats", *home.state_arguments, "--format", "json").out)["classes"]


@pytest.mark.parametrize("chain", PARTS)
def test_every_version_is_exact(home, chain, data, cose):
    if chain == "nomisma" and not WHOLE:
        pytest.skip("runs with COSE_TEST_CHAINS=whole")
    old = None
    for number, file in enumerate(versions(data, chain)):
        held = home.put(file)
        # Left to itself, an update would recount many of these steps in full.
        command = (
            ["update", "--strategy", ("auto", "incremental")[number % 2]] if old else ["extract"]
        )
        outcome = cose(*command, *held.arguments, *home.state_arguments, "--name", file.name)
        assert outcome.code == 0, outcome.err
        assert stored(cose, home) == held.truth, file.name
        if old:
            home.discard(old)
        old = held


def test_nomisma_changesets(home, data, cose):
    if not WHOLE and home.engine != "files":
        pytest.skip("runs with COSE_TEST_CHAINS=whole")
    [old], [new] = (list((data / "nomisma").glob(f"{v}-*")) for v in ("v06", "v07"))
    held = home.put(old)
    held.extract(state=home.state)
    changesets = sorted((data / "nomisma-changesets").glob("*.gz"))
    assert len(changesets) == 120
    if home.engine == "files":
        for first in range(0, 20, 2):
            api.update(state=home.state, changes=changesets[first : first + 2])
        changesets, held = changesets[20:], home.put(new)
    else:
        held = home.put(new, replacing=held)
    outcome = cose(
        "update", *home.state_arguments, "--strategy", "incremental", "--changes", *changesets
    )
    assert outcome.code == 0, outcome.err
    assert stored(cose, home) == held.truth


@pytest.mark.parametrize("chain", PARTS)
def test_each_graph_conforms_to_its_shapes(files, chain, data):
    if chain != "schemaorg" and not WHOLE:
        pytest.skip("runs with COSE_TEST_CHAINS=whole")
    rules = rdflib.Graph().parse(data / "shacl-shacl.ttl")
    for file in versions(data, chain)[: None if WHOLE else 1]:
        held = files.put(file)
        shapes = held.extract(facets="all").shapes
        assert violations(held.triples, shapes) == [], file.name
        assert violations(shapes.to_rdflib(), rules) == [], file.name


def test_releases_that_overlap_count_once(server_home, data):
    if not WHOLE and server_home.engine != "virtuoso":
        pytest.skip("runs with COSE_TEST_CHAINS=whole")
    old, new = map(server_home.put, sorted((data / "qudt").glob("v0[23]-*")))
    found = api.extract(old.source, graphs=old.graphs + new.graphs)
    expected = truth({*old.triples, *new.triples})
    assert found.stats.classes == expected
    some = sorted(expected)[::2]
    narrow = api.extract(old.source, graphs=old.graphs + new.graphs, classes=some)
    assert narrow.stats.classes == {cls: expected[cls] for cls in some}


def test_odd_and_plain_decimals_are_one_datatype(server_home):
    held = server_home.turtle(':a a :A ; :p 1.5, " -2.45"^^xsd:decimal, "2."^^xsd:decimal .')
    assert held.extract().stats.classes == held.truth
