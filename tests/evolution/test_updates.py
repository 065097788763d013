"""Each kind of change input gives the delta that the definitions give."""

from collections import Counter

import pytest

import cose_sparql as api
from cose_sparql.api.opening import opened
from cose_sparql.evolution.library import Library
from tests.evolution import reference
from tests.evolution.extent import only_whole
from tests.evolution.mints import mint, mints, patch
from tests.support.homes import EX, ServerHome, ntriples
from tests.support.random_graphs import RandomGraph, as_text
from tests.support.servers import WHOLE


def start(held, state, **options):
    held.extract(state=state)
    api.evolution_learn(state=state, **options)
    with opened(None) as run:
        return Library(run.state(state)).snapshot(1).table


def true_delta(table, old, new):
    old, new = (reference.of_text(text) for text in (old, new))
    changed = [node for node in old.keys() | new.keys() if old.get(node) != new.get(node)]
    before, after = ([side[node] for node in changed if node in side] for side in (old, new))
    # Blank nodes are matched by content.
    blank = (Counter(side[n] for n in changed if n in side and n[0] == "_") for side in (old, new))
    same = Counter.__and__(*blank)
    before, after = (list((Counter(side) - same).elements()) for side in (before, after))
    delta = reference.bits(table, before, after) - reference.bits(table, after, before)
    return pytest.approx(delta, abs=1e-5)


def deltas(*source, **options):
    return {one.update: one.delta for one in api.evolution_score(*source, **options).updates}


@pytest.mark.parametrize("seed", range(40 if WHOLE else 4))
def test_sloppy_patches_and_dumps(files, tmp_path, seed):
    graph = RandomGraph(seed)
    first = graph.text
    table, expected = start(files.put(first), files.state, lightweight=seed % 2), {}
    (log := tmp_path / "log").mkdir()
    for n in range(1, 6):
        old = graph.text
        (log / f"{n}.rdfp").write_text(graph.sloppy_patch(*graph.edit()), encoding="utf-8")
        expected[f"{n}.rdfp"] = true_delta(table, old, graph.text)
    assert deltas(state=files.state, changes=log) == expected
    whole = deltas(files.put(graph.relabelled_text()).source, state=files.state)
    assert list(whole.values()) == [true_delta(table, first, graph.text)]


def plain_graph(seed):
    """Servers merge equal numbers, and a log cannot name their blank nodes."""
    graph = next(g for n in range(99) if "_:" not in (g := RandomGraph(100 * seed + n)).text)
    while True:
        yield {t for t in graph.triples if not t[2].startswith(('"1"^', '"1.0"^', '"true"^'))}
        graph.edit()


@pytest.mark.parametrize("seed", range(10 if WHOLE else 1))
def test_every_input_on_a_server(server_home, files, tmp_path, seed):
    versions, state = plain_graph(seed), files.state
    first = new = next(versions)
    held = server_home.put(as_text(first))
    table, expected = start(held, state, lightweight=True), {}
    (log := tmp_path / "log").mkdir()
    for n in range(1, 5):
        old, new = new, next(versions)
        (log / f"{n}.added.nt").write_text(as_text(new - old), encoding="utf-8")
        (log / f"{n}.removed.nt").write_text(as_text(old - new), encoding="utf-8")
        expected[f"{n}.added.nt"] = true_delta(table, as_text(old), as_text(new))
    whole = [true_delta(table, as_text(first), as_text(new))]
    assert deltas(state=state, changes=log) == expected, "proposed"
    later = server_home.put(as_text(new))
    assert deltas(state=state, graphs=later.graphs, changes=log) == expected, "applied"
    assert list(deltas(state=state, graphs=later.graphs).values()) == whole, "two graphs"
    with pytest.raises(api.InputError, match="changes in place"):
        api.evolution_score(state=state)
    api.evolution_learn(state=state)
    server_home.put(as_text(new), replacing=held)
    assert list(deltas(state=state).values()) == whole, "in place"


def test_a_log_with_blank_nodes_and_rewritten_literals(server_home, files, tmp_path, caplog):
    old = ntriples(mints() + ":mint1 :history [ a :Event ; :year 1 ] . :mint3 :size 9 .")
    held = server_home.put(old)
    table, file = start(held, files.state), tmp_path / "change.nt"
    turtles = (
        ':mint2 :history [ a :Event ; :year "02"^^xsd:int ] .',
        ':mint3 :size "03"^^xsd:int .',
        ":mint4 :weight 1.23456789E0 ; :open true ; :share 0.50 .",
    )
    texts = [ntriples(turtle) for turtle in turtles]
    everything = old + "".join(texts)
    later = server_home.put(everything)
    for text in texts:
        file.write_text(text, encoding="utf-8")
        without = everything.replace(text, "")
        for graph, options, before, after in (
            (held, {"added": file}, old, old + text),
            (later, {"added": file}, without, everything),
            (later, {"removed": file}, everything, without),
        ):
            found = deltas(state=files.state, graphs=graph.graphs, **options)
            assert found == {"change.nt": true_delta(table, before, after)}
    assert "estimates" not in caplog.text


def test_a_log_that_the_server_belies_is_flagged(oxigraph, files, tmp_path, caplog):
    with ServerHome(oxigraph) as home:
        start(home.turtle(mints()), files.state)
        file = patch(
            tmp_path / "p.rdfp", removed=":mint0 :region :attica, :nowhere, :x . :mint1 a :Mint ."
        )
        api.evolution_score(state=files.state, changes=file)
    assert "does not bear out 2 triples" in caplog.text


def test_a_triple_that_stays_in_another_graph_is_no_change(files, tmp_path):
    lines = [line.removesuffix(".") for line in ntriples(mints()).splitlines()]
    region = next(line for line in lines if "/region>" in line)
    dump = tmp_path / "dump.nq"
    dump.write_text("".join(f"{line}<urn:g> .\n" for line in lines) + f"{region}<urn:h> .\n")
    start(files.put(dump), files.state)
    for name in "gh":
        (tmp_path / f"{name}.rdfp").write_text(f"D {region}<urn:{name}> .\n")
    found = deltas(state=files.state, changes=["g.rdfp", "h.rdfp"])
    assert found["g.rdfp"] == 0 > found["h.rdfp"]


def test_a_label_that_two_files_use_is_refused(files):
    line = f"_:b <{EX}p> <{EX}o> .\n"
    dump = [files.put(ntriples(":a a :A .") + line).source for _ in range(2)]
    api.extract(dump, state=files.state)
    api.evolution_learn(state=files.state)
    with pytest.raises(api.InputError, match="several files"):
        api.evolution_score(state=files.state, removed=files.put(line).source)


def test_changesets_in_the_state_are_passed_over(files, tmp_path):
    start(files.turtle(mints()), files.state)
    first = patch(tmp_path / "1.rdfp", mint(100))
    second = patch(tmp_path / "2.rdfp", removed=":mint100 :region :attica .")
    api.update(state=files.state, changes=first)
    [only] = api.evolution_score(
        state=files.state, changes=[first, second], per_entity=True
    ).updates
    assert (only.update, only.entity) == ("2.rdfp", EX + "mint100")
    with pytest.raises(api.InputError, match="part of version 2 already"):
        api.evolution_score(state=files.state, changes=first)


@only_whole
def test_real_changesets_add_up_to_the_next_dump(files, data):
    old, new = sorted((data / "nomisma").glob("v0[67]*"))
    start(files.put(old), files.state)
    steps = deltas(state=files.state, changes=data / "nomisma-changesets")
    [whole] = deltas(new, state=files.state).values()
    assert len(steps) == 60
    # Each update has its own unseen items, which shifts each code by a trifle.
    assert sum(steps.values()) == pytest.approx(whole, rel=1e-3)
