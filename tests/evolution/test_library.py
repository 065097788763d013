"""Snapshots in a state, and the audit's use of them."""

import pytest

import cose_sparql as api
from cose_sparql.api.latest import stored_graph
from cose_sparql.api.opening import opened
from cose_sparql.evolution.watching import forget_pruned, similarity_matrix, watch
from cose_sparql.model.terms import RDF_TYPE
from tests.evolution.extent import both_kinds_of_state
from tests.evolution.mints import mint, mints
from tests.support.homes import EX, ServerHome

WITHOUT_REGION = mints().replace(":place0 ; :region :attica", ":place0")


def add_version(home, turtle, name, learned=True):
    home.turtle(turtle).extract(state=home.state, name=name)
    if learned:
        api.evolution_learn(state=home.state)


def notes(state):
    with opened(None) as run:
        kept = run.state(state)
        return {name.removeprefix("evolution-") for name in kept.note_names() if kept.note(name)}


def watched(state, baseline):
    with opened(None) as run, (kept := run.state(state)).writing():
        return watch(kept, stored_graph(run, kept, [], (), RDF_TYPE), baseline)


def test_tables_survive_a_copy_and_a_prune(files, oxigraph):
    for name, turtle in {"a": mints("old"), "b": WITHOUT_REGION, "c": mints()}.items():
        add_version(files, turtle, name)
    matrix = api.evolution_similarity(state=files.state)
    assert notes(files.state) == {"versions", "table-1", "table-2", "table-3", "names-3"}
    with ServerHome(oxigraph) as server:
        api.copy(files.state, to=server.state)
        api.copy(server.state, to="back")
        assert api.evolution_similarity(state="back") == matrix
        for state in (server.state, "back"):
            api.prune(state, keep=2)
            left = api.evolution_similarity(state=state)
            assert left.versions == ("b", "c")
            assert left.similarity == tuple(row[1:] for row in matrix.similarity[1:])
            with opened(None) as run, (kept := run.state(state)).writing():
                forget_pruned(kept)
            assert notes(state) == {"versions", "table-2", "table-3", "names-3"}


@pytest.mark.parametrize(
    ("note", "document", "message"),
    [
        ("evolution-versions", {"format": 99}, "Upgrade cose-sparql"),
        ("evolution-versions", {"format": 1}, "cannot be read"),
        ("evolution-table-1", None, "cannot be read"),
        ("evolution-table-1", {"items": [1]}, "cannot be read"),
    ],
)
def test_notes_that_cannot_be_read(files, note, document, message):
    add_version(files, mints(), "a")
    with opened(None) as run, (kept := run.state(files.state)).writing():
        kept.put_note(note, document)
    with pytest.raises(api.InputError, match=message):
        api.evolution_similarity(state=files.state)


@both_kinds_of_state
def test_an_audit_sees_the_odd_edits_since_its_baseline(home):
    add_version(home, mints(), "a", learned=False)
    first = watched(home.state, "a")
    assert (first.compared.similarity, first.oddest) == (1, ())
    add_version(home, WITHOUT_REGION, "b")
    add_version(home, WITHOUT_REGION + mint(100) + ":mint3 :lable 1 .", "c", learned=False)
    api.prune(home.state, keep=1)
    found = watched(home.state, "a")
    assert (found.compared.a, found.compared.b) == ("c", "a")
    assert found.compared.similarity > 1
    assert [one.entity for one in found.oddest] == [EX + "mint3", EX + "mint0"]
    assert "usually has example:region too" in found.oddest[1].explanation
    assert watched(home.state, "a") == found
    accepted = watched(home.state, "c")
    assert (accepted.compared.similarity, accepted.odd_edits) == (1, 0)
    assert notes(home.state) == {"versions", "table-3", "names-3"}


def test_a_baseline_without_a_snapshot_yields_to_the_first_since(files):
    add_version(files, mints("old"), "a", learned=False)
    add_version(files, mints(), "b", learned=False)
    assert watched(files.state, "a").compared.b == "b"
    add_version(files, WITHOUT_REGION, "c", learned=False)
    found = watched(files.state, "a")
    assert (found.compared.b, found.odd_edits) == ("b", 1)
    with opened(None) as run:
        assert similarity_matrix(run.state(files.state)).versions == ("b", "c")
