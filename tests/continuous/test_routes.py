"""Which route an update takes, and what it says of the changes."""

from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.homes import EX

PEOPLE = "".join(
    f':e{n} a :Person ; :name "n{n}" ; :knows :e{n // 2} ; :in :hub . ' for n in range(300)
)
BASE = PEOPLE + ":hub a :City . "


@pytest.mark.parametrize(
    ("new", "route"),
    [
        (BASE + ':e1 :name "other" .', "incremental"),
        (BASE.replace(":e7 a :Person", ":e7 a :Robot"), "incremental"),
        (BASE.replace(":City", ":Town"), "full"),
        (BASE.replace('"n', '"m'), "full"),
    ],
    ids=["one value", "one entity retyped", "a hub retyped", "every name"],
)
def test_the_cheaper_route_is_taken(home, new, route):
    home.turtle(BASE).extract(state=home.state)
    held = home.turtle(new)
    result = held.update(state=home.state)
    assert (result.version.route, result.stats.classes) == (route, held.truth)
    assert route == "incremental" or "cheaper" in result.version.reason


@pytest.mark.parametrize("strategy", ["auto", "incremental", "full"])
def test_the_summary(home, cose, strategy):
    home.turtle(":a a :A ; :p 1 ; :q 1 ; :r 1 . :b a :Gone .").extract(state=home.state)
    held = home.turtle(':a a :A ; :p "x" ; :r 1 ; :s 1, 2, 3 .')
    outcome = cose("update", *held.arguments, *home.state_arguments, "--strategy", strategy)
    assert outcome.err.splitlines()[2:] == [
        "Triples: 3 added, 1 modified, 2 deleted.",
        "Shapes: 1 added, 1 changed, 2 removed.",
        "  ~ example:A example:p: 1..1 xsd:integer -> 1..1 xsd:string",
        "  - example:A example:q: 1..1 xsd:integer",
        "  + example:A example:s: 3..3 xsd:integer",
        "  - example:Gone",
    ]
    assert outcome.out == cose("shapes", *home.state_arguments).out


def test_a_live_graph_without_a_log_is_recounted(server_home):
    held = server_home.turtle(":a a :A .")
    held.extract(state=server_home.state)
    held = server_home.turtle(":a a :B .", replacing=held)
    result = api.update(state=server_home.state)
    assert (result.version.route, result.stats.classes) == ("full", held.truth)
    assert "no old version" in result.version.reason


def changes_between(home, cose, old, new):
    if home.engine == "files":
        return cose("changes", old.source, new.source).out
    return cose("changes", *old.arguments, "--graph", *new.graphs).out


def test_a_re_export_is_no_change(home, cose):
    text = ':a a :A ; :p _:{0}, _:{1} . _:{0} :q 1 ; :r [ :q 2 ] . _:{1} :q {2} . :a :s "{3}" .'
    old = home.turtle(text.format("x", "y", 3, "old"))
    assert (
        changes_between(home, cose, old, home.turtle(text.format("y", "x", 3, "old")))
        == "TX .\nTC .\n"
    )
    rows = changes_between(
        home, cose, old, home.turtle(text.format("m", "n", 4, "new"))
    ).splitlines()
    # The link to the node that changed shows too, unless its old and new label happen to agree.
    told = [(row[0], row.split()[2]) for row in rows[1:-1] if f"<{EX}p>" not in row]
    assert sorted(told) == [(code, f"<{EX}{name}>") for code in "AD" for name in "qs"]
    assert len(rows) in (6, 8)
    assert {f'D <{EX}a> <{EX}s> "old" .', f'A <{EX}a> <{EX}s> "new" .'} < set(rows)


def test_the_patch_between_two_dumps_leads_to_the_second(files, cose, data):
    old, new = (files.put(file) for file in sorted((data / "qudt").glob("v*"))[-2:])
    Path("step.rdfp").write_text(changes_between(files, cose, old, new), encoding="utf-8")
    old.extract(state=files.state)
    assert api.update(state=files.state, changes="step.rdfp").stats.classes == new.truth
