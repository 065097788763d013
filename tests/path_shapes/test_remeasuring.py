"""Stored path shapes, and measuring them again as an audit does."""

import subprocess
import sys

import pyoxigraph as ox
import pytest

import cose_sparql as api
from cose_sparql.api.arguments import as_place
from cose_sparql.api.latest import stored_graph
from cose_sparql.api.opening import opened
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.path_shapes.remeasuring import accept_figures, remeasure
from cose_sparql.path_shapes.storing import read_rules
from cose_sparql.state.base import FORMAT
from cose_sparql.state.directory import DirectoryState
from tests.path_shapes.test_search import mine
from tests.support.homes import EX


def mints(in_a_land, names=":name 'x'"):
    """Ten mints in their own regions, of which the first lie in a land."""
    regions = "".join(f":m{n} a :SmallMint ; :in :r{n} ; {names} ." for n in range(10))
    lands = "".join(f":r{n} :broader :land ." for n in range(in_a_land))
    return f":SmallMint rdfs:subClassOf :Mint . :land a :Land . {regions} {lands}"


def measured(state, drop=0.0, accept=False):
    with opened(None, None, as_place(None)) as run, (kept := run.state(state)).writing():
        found = remeasure(kept, stored_graph(run, kept, [], (), RDF_TYPE), drop)
        if accept:
            figures = {one.key: (one.support, one.entities) for one in found}
            accept_figures(kept, figures | {"gone": (1, 1)}, kept.stored_versions()[-1])
    return {one.description.replace("example:", ""): one for one in found}


def test_a_fall_is_measured_and_accepted(home):
    old, new = home.turtle(mints(9)), home.turtle(mints(2))
    old.extract(state=home.state, name="old")
    assert measured(home.state) == {}
    api.paths(state=home.state, targets=EX + "Mint")
    reaching = "each Mint has at least 1 in/broader of class Land"
    before = measured(home.state)
    assert {text: one.has_fallen for text, one in before.items()} == {
        "each Mint has at least 1 in": False,
        "each Mint has at least 1 name": False,
        reaching: False,
    }

    new.update(state=home.state, name="new")
    assert not measured(home.state, drop=0.71)[reaching].has_fallen
    after = measured(home.state, drop=0.7, accept=True)
    [fallen] = (one for one in after.values() if one.has_fallen)
    assert (fallen.key, fallen.target) == (before[reaching].key, EX + "Mint")
    assert (fallen.stored_version, fallen.stored_support, fallen.stored_confidence) == (
        "old",
        9,
        0.9,
    )
    assert (fallen.support, fallen.entities, fallen.confidence) == (2, 10, 0.2)
    missing = {f"{EX}m{n}" for n in range(2, 10)}
    assert len({example[1:-1] for example in fallen.examples} & missing) == 5
    if home.engine == "files":
        (store := ox.Store()).load(path=new.source)
        listed = [row["entity"].value for row in store.query(fallen.query)]
    else:
        listed = [row["entity"]["value"] for row in home.server.select(fallen.query)]
    assert sorted(listed) == sorted(missing)

    accepted = measured(home.state)[reaching]
    assert (accepted.stored_version, accepted.stored_confidence) == ("new", 0.2)
    assert not accepted.has_fallen


def test_the_query_finds_instances_of_blank_classes(files):
    blank = "_:c rdfs:subClassOf [ rdfs:subClassOf :Mint ] . :odd a _:c ."
    files.turtle(mints(9)).extract(state=files.state)
    api.paths(state=files.state, targets=EX + "Mint")
    (new := files.turtle(mints(9) + blank)).update(state=files.state)
    (store := ox.Store()).load(path=new.source)
    fallen = measured(files.state)["each Mint has at least 1 name"]
    assert [str(row["entity"]) for row in store.query(fallen.query)] == [*fallen.examples]
    assert fallen.examples == (f"<{EX}odd>",)


def test_a_property_or_a_target_that_is_gone(files):
    files.turtle(mints(9)).extract(state=files.state)
    api.paths(state=files.state, targets=[EX + "Mint", EX + "name"], max_length=1)
    files.turtle(mints(9, names=":label 'x'")).update(state=files.state)
    found = measured(files.state)
    assert found["each Mint has at least 1 name"].confidence == 0
    without_entities = found["each of the subjects of name has at least 1 in"]
    assert (without_entities.entities, without_entities.has_fallen) == (0, False)


def stored_targets(state):
    return {one.rule.target.removeprefix(EX) for one in read_rules(DirectoryState(state))}


def test_a_search_replaces_the_rules_of_its_own_targets(files):
    files.turtle(mints(9)).extract(state=files.state)
    api.paths(state=files.state, targets=EX + "Land", store=False)
    assert stored_targets(files.state) == set()
    for name in ("Mint", "name", "Land"):
        api.paths(state=files.state, targets=EX + name)
    assert stored_targets(files.state) == {"Mint", "name", "Land"}
    api.paths(state=files.state, targets=EX + "Land", min_support=2)
    assert stored_targets(files.state) == {"Mint", "name"}
    files.turtle(":a a :A ; :p 1 .").update(state=files.state)
    api.paths(state=files.state, target_kinds="class")
    assert stored_targets(files.state) == {"A", "name"}


def test_only_the_latest_version_is_stored_from(home):
    old, new = home.turtle(mints(9)), home.turtle(mints(2))
    with pytest.raises(api.InputError, match="holds no version"):
        mine(old, state=home.state)
    old.extract(state=home.state)
    with pytest.raises(api.InputError, match="Run `cose update` first"):
        mine(new, state=home.state)
    with pytest.raises(api.InputError, match="add --no-store"):
        mine(old, state=home.state, type_predicate=EX + "in")
    assert mine(new, state=home.state, store=False).rules
    assert measured(home.state) == {}


@pytest.mark.parametrize(
    ("note", "message"),
    [({"format": FORMAT + 1}, "Upgrade"), ({"format": 1, "rules": [3]}, "damaged")],
)
def test_a_note_that_cannot_be_read(files, note, message):
    files.turtle(mints(9)).extract(state=files.state)
    with (state := DirectoryState(files.state)).writing():
        state.put_note("paths", note)
    with pytest.raises(api.InputError, match=message):
        api.paths(state=files.state)


def test_without_stored_shapes_nothing_heavy_is_imported(files):
    files.turtle(mints(9)).extract(state=files.state)
    script = f"""
import pathlib, sys
import cose_sparql.cli.main
from cose_sparql.path_shapes.remeasuring import remeasure
from cose_sparql.state.directory import DirectoryState
print(remeasure(DirectoryState(pathlib.Path({str(files.state)!r})), None))
print({{"numpy", "scipy", "duckdb"}} & sys.modules.keys())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\nset()\n", done.stderr


def test_an_audit_reports_a_fall_until_it_is_accepted(home):
    def falls(held, **options):
        found = api.audit(held.source, graphs=held.graphs, state=home.state, **options).findings
        return [one for one in found if one.rule == "path-confidence-drop"]

    old, new = home.turtle(mints(9)), home.turtle(mints(2))
    assert falls(old) == []
    api.paths(state=home.state, targets=EX + "Mint")
    assert falls(new, ignore_properties=EX + "broader") == []
    assert falls(new, ignore_classes=EX + "Mint") == []
    [fall] = falls(new)
    assert (fall.level, fall.target_class, fall.entities) == ("warning", EX + "Mint", 8)
    assert "90.0% in version 1 to 20.0%" in fall.message
    assert (len(fall.examples), "SELECT" in fall.query) == (5, True)
    assert [one.id for one in falls(new)] == [fall.id]
    api.accept(home.state, findings=fall.id)
    assert falls(new) == []
    [again] = falls(home.turtle(mints(1)))
    assert "20.0% in version 2 to 10.0%" in again.message
