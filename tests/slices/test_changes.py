"""The diff of two dumps, in slices."""

from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.support.homes import ntriples
from tests.support.random_graphs import RandomGraph, as_text
from tests.support.servers import WHOLE


def canonical(triples):
    graph = ox.Dataset(ox.parse(as_text(triples), ox.RdfFormat.N_TRIPLES))
    graph.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(graph)


@pytest.mark.parametrize("seed", range(50 if WHOLE else 3))
def test_the_patch_leads_to_the_new_dump(files, seed):
    graph = RandomGraph(1700 + seed)
    before, old = set(graph.triples), files.put(graph.text).source
    graph.edit()
    new = files.put(graph.relabelled_text()).source
    patch, whole = api.changes(old, new, slices=3), api.changes(old, new)
    assert set(patch.removed) <= before
    assert canonical(before - set(patch.removed) | set(patch.added)) == canonical(graph.triples)
    assert (len(patch.added), len(patch.removed)) == (len(whole.added), len(whole.removed))


def test_blank_nodes_that_span_slices_are_matched_by_content(files):
    turtle = ":a :p ( 1 2 3 4 5 6 7 8 ), [ :q [ :r 1 ] ], [ :q 2 ] {} ."
    old, new = (files.put(ntriples(turtle.format(more))).source for more in (", [ :q 2 ]", ""))
    patch = api.changes(old, new, slices=3)
    assert patch.added == ()
    assert [triple[1][-2] for triple in patch.removed] == ["p", "q"]


def test_labels_are_those_of_the_files(files):
    line = '_:b.in-file-1 <urn:p> "{}" .\n'
    old, new = (files.put(line.format(n) + '_:b <urn:p> "0" .\n').source for n in (1, 2))
    assert api.changes(old, new, slices=2).removed == (("_:b.in-file-1", "<urn:p>", '"1"'),)


def test_dumps_of_several_files(cose):
    for side, values in (("old", "12"), ("new", "13")):
        Path(side).mkdir()
        for number, value in enumerate(values):
            Path(side, f"{number}.nt").write_text(f'_:b <urn:p> "{value}" .\n')
    assert cose("changes", "old", "new", "--slices=2") == cose("changes", "old", "new")


@pytest.mark.skipif(not WHOLE, reason="takes a minute; set COSE_TEST_CHAINS=whole")
def test_nomisma(data):
    old, new = sorted((data / "nomisma").glob("v*.nt.gz"))[-2:]
    assert api.changes(old, new, slices=8) == api.changes(old, new)
