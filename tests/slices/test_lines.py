"""The paper's slicing, with its worked example."""

import json
from pathlib import Path

import pytest

import cose_sparql as api
from tests.model.test_shapes import outline
from tests.support.homes import ntriples
from tests.support.random_graphs import RandomGraph

BY_SUBJECT = [f":{who} {what} ." for who in "abc" for what in ("a :Person", ":age 2", ':name "x"')]
BY_PROPERTY = [line for start in range(3) for line in BY_SUBJECT[start::3]]
PERSON = {"Person": {"age": "1..1 integer", "name": "1..1 string"}}


def test_the_order_of_the_lines_decides_what_is_lost(files):
    together, apart = (files.turtle("".join(lines)) for lines in (BY_SUBJECT, BY_PROPERTY))
    assert outline(together.extract(slice_lines=3).shapes) == PERSON
    assert outline(apart.extract(slice_lines=3).shapes) == {"Person": {}}
    assert together.extract(slice_lines=3).stats.estimated
    assert outline(apart.extract(slices=3).shapes) == PERSON


@pytest.mark.parametrize(("tolerance", "least"), [(None, 0), (0.4, 1)])
def test_tolerance_makes_up_for_an_entity_that_is_cut(files, tolerance, least):
    shapes = files.turtle("".join(BY_SUBJECT)).extract(slice_lines=5, tolerance=tolerance).shapes
    assert outline(shapes)["Person"]["name"] == f"{least}..1 string"


def test_it_is_the_consolidation_of_the_pieces(files):
    lines = RandomGraph(1600, entities=8).text.splitlines(keepends=True)
    pieces = ["".join(lines[start : start + 20]) for start in range(0, len(lines), 20)]
    names = [f"{number}.json" for number in range(len(pieces))]
    for name, piece in zip(names, pieces, strict=True):
        files.put(piece).extract(output=name)
    files.put("".join(lines)).extract(slice_lines=20, output="sliced.json")
    api.consolidate(names, output="merged.json")
    sliced, merged = (json.loads(Path(f"{n}.json").read_text()) for n in ("sliced", "merged"))
    assert sliced["shapes"] == merged["shapes"]


@pytest.mark.parametrize("extension", ["ttl", "shex", "shexj", "json"])
def test_the_result_stays_marked(cose, extension):
    Path("a.nt").write_text(ntriples("".join(BY_SUBJECT)))
    outcome = cose("extract", "a.nt", "--slice-lines=100", "-o", f"s.{extension}")
    assert "These are estimates, from slices of 100 lines" in outcome.err
    assert api.consolidate(f"s.{extension}").serialize().startswith("# Approximate")
