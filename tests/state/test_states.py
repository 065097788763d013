"""What both kinds of state promise."""

import json
import threading
from dataclasses import replace

import pytest

import cose_sparql as api
from cose_sparql.api import continuing
from cose_sparql.state import directory, graph
from tests.support.random_graphs import RandomGraph


def history(home, versions=4):
    data, truths = RandomGraph(11), []
    for number in range(1, versions + 1):
        held = home.put(data.text)
        (held.update if truths else held.extract)(state=home.state, name=f'v "{number}" é\\u')
        truths.append(held.truth)
        data.edit()
    return truths


def test_every_version_can_be_read_again(home):
    truths = history(home)
    versions = api.log(home.state)
    assert [version.number for version in versions] == [1, 2, 3, 4]
    for version, expected in zip(versions, truths, strict=True):
        assert api.stats(home.state, at=version.number).classes == expected
        assert api.stats(home.state, at=version.name).classes == expected
    with pytest.raises(api.InputError, match="no version 'v9'"):
        api.shapes(home.state, at="v9")


def test_a_long_history_of_change_files(files, tmp_path):
    """Long enough for the layers of edits to be merged, and for Ψ to be written whole again."""
    data = RandomGraph(12, entities=60)
    files.put(data.text).extract(state=files.state)
    truths = {}
    for _ in range(45):
        (tmp_path / "log.rdfp").write_text(data.sloppy_patch(*data.edit()), encoding="utf-8")
        result = api.update(state=files.state, changes="log.rdfp")
        truths[result.version.number] = files.put(data.text).truth
    assert {number: api.stats(files.state, at=number).classes for number in truths} == truths
    assert api.verify(state=files.state) == []


def test_the_same_update_twice_changes_nothing(home):
    home.turtle(":a a :A .").extract(state=home.state)
    held = home.turtle(":a a :A ; :p [] .")
    first, second = (held.update(state=home.state, name="two") for _ in range(2))
    assert (first.stored, second.stored) == (True, False)
    assert api.log(home.state)[1:] == [first.version] == [second.version]


def test_a_name_is_given_once(home):
    home.turtle(":a a :A .").extract(state=home.state, name="one")
    with pytest.raises(api.InputError, match="already has a different version named 'one'"):
        home.turtle(":a a :B .").update(state=home.state, name="one")


def test_a_name_that_is_another_versions_number(files):
    files.turtle(":a a :A .").extract(state=files.state, name="2")
    files.turtle(":a a :A, :B .").update(state=files.state)
    with pytest.raises(api.InputError, match="Write name:2 or number:2"):
        api.stats(files.state, at="2")
    assert [api.stats(files.state, at=at).triples for at in ("name:2", "number:2", 2)] == [1, 2, 2]


def test_prune(home):
    truths = history(home)
    assert [version.number for version in api.prune(home.state, keep=2)] == [1, 2]
    assert api.prune(home.state, keep=2) == []
    assert [api.stats(home.state, at=number).classes for number in (3, 4)] == truths[2:]
    held = home.turtle(":a a :A .")
    assert held.update(state=home.state).version.number == 5
    assert [version.number for version in api.log(home.state)] == [3, 4, 5]
    assert api.stats(home.state).classes == held.truth


def test_copy_there_and_back(server_home, files):
    truths = history(files)
    api.prune(files.state, keep=3)
    back = files.new_state()
    assert len(api.copy(files.state, to=server_home.state)) == 3
    assert api.copy(server_home.state, to=back) == api.log(files.state)
    assert api.copy(server_home.state, to=back) == []
    assert [api.stats(back, at=number).classes for number in (2, 3, 4)] == truths[1:]
    files.turtle(":a a :A .").extract(state="other")
    with pytest.raises(api.InputError, match="another history"):
        api.copy("other", to=server_home.state)


def test_a_copied_directory_takes_change_files(files):
    files.turtle(":a a :A .").extract(state=files.state)
    api.copy(files.state, to="twin")
    assert api.update(state="twin", added=files.turtle(":b a :A .").source).stats.triples == 2


def test_verify_finds_what_moved(home, cose):
    home.turtle(":a a :A ; :p 1 .").extract(state=home.state)
    assert cose("verify", *home.state_arguments).code == 0
    moved = home.turtle(":a a :A ; :p 1, 2 .")
    outcome = cose("verify", *moved.arguments, *home.state_arguments, "--format", "json")
    assert outcome.code == 1
    expected = {"about": ["predicate", "http://example.org/p"], "stored": [1, 0], "counted": [2, 0]}
    assert expected in json.loads(outcome.out)["discrepancies"]


def test_a_newer_format_is_refused(home, monkeypatch):
    held = home.turtle(":a a :A .")
    with monkeypatch.context() as later_release:
        for module in (directory, graph):
            later_release.setattr(module, "FORMAT", 99)
        held.extract(state=home.state)
    for operation in (api.log, held.update, held.extract):
        with pytest.raises(api.InputError, match=r"has format 99.*Upgrade"):
            operation(state=home.state)


@pytest.mark.parametrize("round_", range(2))
def test_of_two_runs_one_wins(home, monkeypatch, round_):
    home.turtle(":a a :A .").extract(state=home.state)
    rivals = [home.put(RandomGraph(20 + 2 * round_ + n).text) for n in range(2)]
    both_have_read, outcomes, store = threading.Barrier(2, timeout=60), {}, continuing.store

    def store_together(*arguments):
        both_have_read.wait()
        store(*arguments)

    def run(number):
        try:
            outcomes[number] = rivals[number].update(state=home.state)
        except api.MeasurementError as error:
            outcomes[number] = error
            if home.engine == "files":  # It was turned away at the door.
                both_have_read.wait()

    monkeypatch.setattr(continuing, "store", store_together)
    threads = [threading.Thread(target=run, args=[number]) for number in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    [winner] = [number for number in range(2) if isinstance(outcomes[number], api.Result)]
    assert "taken by another run" in str(outcomes[1 - winner])
    assert api.stats(home.state).classes == rivals[winner].truth
    assert len(api.log(home.state)) == 2


def test_the_state_may_be_on_another_server(server_home, server_of, files):
    other = server_of("oxigraph" if server_home.engine != "oxigraph" else "virtuoso")
    state = replace(server_home.state, endpoint=other.url)
    server_home.turtle(":a a :A .").extract(state=state)
    held = server_home.turtle(":a a :A ; :p 1 .")
    assert api.update(state=state, graphs=held.graphs).stats.classes == held.truth
    assert server_home.server.triples(state.iri) == []
    dump = files.turtle(":a a :B .")
    assert dump.update(state=state).stats.classes == dump.truth
    other.drop(state.iri)
