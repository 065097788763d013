from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.state.graph import GraphState
from tests.support.homes import EX, ServerHome, ntriples


def test_a_version_is_taken_back_and_its_number_and_name_are_free(home, cose):
    first = home.turtle(":a a :A ; :p 1 .")
    first.extract(state=home.state)
    assert cose("undo", *home.state_arguments).code == 2
    home.turtle(":a a :B .").update(state=home.state, name="two")
    assert "Took version two back" in cose("undo", *home.state_arguments).err
    assert api.stats(home.state).classes == first.truth
    held = home.turtle(":a a :A ; :p 1, 2 .")
    assert held.update(state=home.state, name="two").version.number == 2
    assert api.stats(home.state).classes == held.truth


def test_a_state_graph_is_left_as_it_was(server_home):
    server_home.turtle(":a a :A ; :p 1 .").extract(state=server_home.state)
    before = set(server_home.server.triples(server_home.state.iri))
    server_home.turtle(":a a :B .").update(state=server_home.state)
    api.undo(server_home.state)
    after = set(server_home.server.triples(server_home.state.iri))
    assert {one for one in after if not one.subject.value.startswith("urn:cose:note:")} == before


def test_one_step_back_keeps_the_triples_and_two_ask_for_the_dump(files, cose):
    dumps = [files.turtle(f":a a :A ; :p {n} .") for n in range(3)]
    for dump in dumps:
        dump.extract(state="s")
    Path("gone.nt").write_text(ntriples(":a :p 1 ."))
    api.undo("s")
    assert api.update(state="s", removed="gone.nt").stats.triples == 1
    api.undo("s")
    assert "no longer has the triples" in cose("undo", "--state", "s", "-q").err
    assert cose("update", "--state", "s", "--removed", "gone.nt").code == 2
    assert not dumps[0].update(state="s").stored
    assert api.update(state="s", added="gone.nt").stats.triples == 3


def test_what_was_accepted_and_learned_of_it_goes_too(files):
    good, bad = files.turtle(":a a :A ; :p 1 . :b a :B ."), files.turtle(":a a :A ; :p 1 .")
    for dump in (good, bad):
        api.audit(dump.source, state="s")
        api.evolution_learn(state="s")
    api.accept("s")
    assert api.paths(state="s", min_support=1).rules
    api.undo("s")
    with pytest.raises(api.InputError, match="no audit"):
        api.accept("s")
    found = api.audit(files.turtle(":a a :A .").source, state="s")
    assert found.baseline == "1"
    assert {one.rule for one in found.findings} == {"class-removed", "property-removed"}
    assert api.evolution_similarity(state="s").versions == ("1",)


def test_a_copy_that_has_the_undone_version_is_another_history(files):
    for value in (1, 2):
        files.turtle(f":a a :A ; :p {value} .").source.rename("dump.nt")
        api.extract("dump.nt", state="s")
    api.copy("s", to="twin")
    api.undo("s")
    files.turtle(":a a :A ; :p 3 .").source.rename("dump.nt")
    api.extract("dump.nt", state="s")
    with pytest.raises(api.InputError, match="undo it there too"):
        api.copy("s", to="twin")
    api.undo("twin")
    assert len(api.copy("s", to="twin")) == 1


def test_a_stream_that_the_server_has_been_through_is_counted_again(files, oxigraph):
    with ServerHome(oxigraph) as home:
        graph = home.new_state().iri
        for value in ("1", '"1"'):
            api.feed_publish(files.turtle(f":a a :A ; :p {value} .").source, output="stream")
            options = {"endpoint": oxigraph.url, "graph": graph, "strategy": "incremental"}
            right = api.feed_sync("stream", state="s", **options).stats
        api.undo("s")
        assert api.feed_sync("stream", state="s", **options).stats == right


@pytest.mark.parametrize("loser", ["undo", "update"])
def test_no_version_rests_on_one_that_is_gone(oxigraph, monkeypatch, loser):
    with ServerHome(oxigraph) as home:
        for cls in "AB":
            home.turtle(f":a a :A, :{cls} .").extract(state=home.state)
        third = home.turtle(":a a :A, :B, :C .")
        runs = {
            "undo": lambda: api.undo(home.state),
            "update": lambda: third.update(state=home.state),
        }
        send = GraphState._update

        def let_the_other_pass(self, template, **context):
            if template in ("commit", "retract"):
                monkeypatch.setattr(GraphState, "_update", send)
                runs["update" if loser == "undo" else "undo"]()
            send(self, template, **context)

        monkeypatch.setattr(GraphState, "_update", let_the_other_pass)
        with pytest.raises(api.MeasurementError, match="another run"):
            runs[loser]()
        classes = {cls.removeprefix(EX) for cls in api.stats(home.state).classes}
        assert classes == set("ABC" if loser == "undo" else "A")
