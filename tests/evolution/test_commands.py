import json
import subprocess
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from benchmarks.evolution import outdated_share
from cose_sparql.api.opening import opened
from cose_sparql.evolution.library import Library
from cose_sparql.evolution.scoring import SCALE
from tests.evolution import reference
from tests.evolution.extent import both_kinds_of_state, only_whole
from tests.evolution.mints import mint, mints, patch
from tests.support.homes import EX, ServerHome

HABIT = "an example:Mint with example:location usually has example:region too (16 of 16)"


def two_versions(home, **options):
    for style in ("old", "new"):
        (held := home.turtle(mints(style))).extract(state=home.state, name=style)
        api.evolution_learn(state=home.state, **options)
    return held


def test_similarity_of_two_dumps(files, cose):
    old, new, larger = (files.turtle(mints(*how)).source for how in (["old"], [], ["new", 400]))

    def figure(*sides):
        return json.loads(cose("evolution", "similarity", *sides, "--format", "json").out)

    assert figure(old, old)["similarity"] == 1
    assert figure(larger, new)["similarity"] == pytest.approx(1, abs=0.15)
    apart = figure(larger, old)
    assert apart["similarity"] > 2
    assert apart["similarity"] != figure(old, larger)["similarity"]
    assert apart["scale"] == SCALE
    assert apart["lost"][0].startswith("an example:Mint usually has example:name (40 of 40) in")
    assert "but 0 of 400 do" in apart["lost"][0]
    assert "example:label" in apart["gained"][0]
    assert SCALE in cose("evolution", "similarity", old, new).out


def test_the_same_features_in_other_company_are_explained(files):
    def graph(shift):
        pairs = ((n, n % 2, (n + shift) % 2) for n in range(40))
        return files.turtle(
            "".join(f":e{n} a :A ; :p{p} 1 ; :q{q} 1 ." for n, p, q in pairs)
        ).source

    found = api.evolution_similarity(graph(1), graph(0))
    assert found.similarity > 2
    assert any("with example:p0 usually has example:q0 too" in line for line in found.lost)
    assert any("with example:p0 usually has example:q1 too" in line for line in found.gained)


@both_kinds_of_state
def test_stored_versions_and_their_matrix(home, cose):
    held = two_versions(home)
    with opened(None) as run:
        old, new = (Library(run.state(home.state)).snapshot(n).table for n in (1, 2))
    rows = list(reference.transactions(held.triples).values())
    expected = pytest.approx(reference.bits(old, rows) / reference.bits(new, rows))
    assert api.evolution_similarity("new", 1, state=home.state).similarity == expected
    shown = cose("evolution", "similarity", *home.state_arguments, "--format", "json")
    matrix = json.loads(shown.out)
    assert matrix["versions"] == ["old", "new"]
    assert matrix["similarity"] == [[1, expected], [expected, 1]]
    assert SCALE in cose("evolution", "similarity", *home.state_arguments).out
    fresh = api.evolution_similarity(str(held.source), "old", state=home.state, graphs=held.graphs)
    assert fresh.similarity == expected


def test_two_graphs_of_one_server(oxigraph, files, cose):
    with ServerHome(oxigraph) as home:
        [new], [old] = (home.turtle(mints(style)).graphs for style in ("new", "old"))
        shown = cose("evolution", "similarity", oxigraph.url, "--graph", new, "--graph", old)
    dumps = api.evolution_similarity(*(files.turtle(mints(s)).source for s in ("new", "old")))
    assert shown.out.startswith(f"Similarity of {new} to {old}: {dumps.similarity:.3f} ")


def test_an_edit_that_breaks_no_shape_is_still_odd(files, tmp_path, cose):
    two_versions(files)
    patch(tmp_path / "odd.rdfp", removed=":mint0 :region :attica .")
    patch(tmp_path / "repair.rdfp", added=":mint0 :region :attica .")
    patch(tmp_path / "wording.rdfp", ':mint1 :label "x" .', ':mint1 :label "Mint 1" .')
    patch(tmp_path / "typo.rdfp", added=":mint2 :lable 1 .")
    log = [f"{name}.rdfp" for name in ("odd", "repair", "wording", "typo")]
    found = api.evolution_score(state=files.state, changes=log).updates
    assert [one.delta for one in found] == sorted(one.delta for one in found)
    odd, repair, wording, typo = sorted(found, key=lambda one: log.index(one.update))
    assert odd.delta == -repair.delta < wording.delta == 0 > typo.delta
    assert odd.delta == pytest.approx(odd.bits_before - odd.bits_after)
    assert odd.explanation == f"Breaks a habit: {HABIT}."
    assert repair.explanation == f"Restores a habit: {HABIT}."
    assert odd.lost == repair.gained
    assert typo.explanation == "New: no resource of new has example:lable."
    assert wording.explanation == "No change in structure."
    shown = cose("evolution", "score", *files.state_arguments, "--per-entity", "--changes", log[0])
    assert shown.out.splitlines()[2].split()[:2] == [f"{odd.delta:.1f}", EX + "mint0"]
    assert len(api.log(files.state)) == 2
    assert api.update(state=files.state, changes=log[0]).shapes.node_shapes


def test_a_pipeline_that_writes_the_old_structure(files, tmp_path, cose):
    two_versions(files, lightweight=True)
    log = [
        patch(tmp_path / "stale.rdfp", mint(100, "old") + mint(103, "old")),
        patch(tmp_path / "fresh.rdfp", mint(105)),
        patch(tmp_path / "tie.rdfp", ":crete a :Region . :mint9 :label 2 .", ""),
        patch(tmp_path / "deletion.rdfp", removed=mint(4)),
    ]
    found = api.evolution_classify(state=files.state, changes=log)
    assert [one.closest for one in found.updates] == ["old", "new", "new", "new"]
    assert found.updates[2].bits["old"] == found.updates[2].bits["new"] > 0
    [stale] = found.outdated
    assert stale.explanation == "It has example:name, which occurs in old but not in new."
    classify = "evolution", "classify", *files.state_arguments, "--exit-code", "--changes"
    shown = cose(*classify, *log, "--per-entity", "--format", "json")
    listed = [one["entity"] for one in json.loads(shown.out)["updates"] if one["outdated"]]
    assert (shown.code, listed) == (1, [EX + "mint100", EX + "mint103"])
    assert "Outdated: 1 of 4 updates (25.0%)" in cose(*classify, *log).out
    assert cose(*classify, log[1]).code == 0


@only_whole
def test_edits_from_an_old_qudt_version_are_outdated(data, tmp_path):
    versions = sorted((data / "qudt").glob("v*.nt.gz"))
    outdated, edits = outdated_share(versions, (3, 9), 3, tmp_path / "state")
    assert edits > 1000
    assert outdated > 0.9 * edits
    outdated, edits = outdated_share(versions, (3, 9), 10, tmp_path / "control")
    assert outdated < 0.1 * edits


def test_an_older_version_is_learned_from_its_own_data_only(files):
    old, new = (files.turtle(mints(style)) for style in ("old", "new"))
    old.extract(state=files.state)
    new.update(state=files.state)
    assert api.evolution_learn(state=files.state, at=1).resources == 57
    moved = old.source.rename("moved.nt")
    with pytest.raises(api.InputError, match="No files hold version 1"):
        api.evolution_learn(state=files.state, at=1)
    with pytest.raises(api.InputError, match="is not version 1"):
        api.evolution_learn(new.source, state=files.state, at=1)
    assert api.evolution_learn(moved, state=files.state, at=1).version == "1"


def test_lightweight_versions(files):
    two_versions(files, lightweight=True)
    assert api.evolution_similarity(state=files.state).similarity == ((None, None), (None, None))
    assert api.evolution_similarity("old", "new", state=files.state).similarity > 2
    Path(api.log(files.state)[0].origin.files[0]).unlink()
    assert api.evolution_similarity("new", "old", state=files.state).similarity > 2
    with pytest.raises(api.InputError, match="without its transactions"):
        api.evolution_similarity("old", "new", state=files.state)


def test_a_spent_budget_is_told(files, cose):
    source = files.turtle(mints()).source
    shown = cose("evolution", "similarity", source, source, "--time-budget", "0.000000001")
    assert "time budget" in shown.err
    assert "This is an estimate" in shown.out


def test_a_graph_of_one_item(files):
    one, other = (files.turtle(f":a a :{cls} .").source for cls in "AB")
    assert api.evolution_similarity(one, one).similarity == 1
    assert api.evolution_similarity(one, other).similarity > 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("similarity empty.nt good.nt", "no resource with a class or a property in empty.nt"),
        ("similarity good.nt", "Name two dumps"),
        ("similarity", "Name two dumps"),
        ("similarity a b c", "Name two sides"),
        ("similarity good.nt gone.nt", "gone.nt"),
        ("similarity 1 2 --state s", "Version 2 is stored without a code table"),
        ("similarity 1 9 --state s", "no version '9'"),
        ("similarity 1 1 --state s --type-predicate wdt:P31", "one type predicate"),
        ("similarity --state bare", "Run `cose evolution learn`"),
        ("score --state bare", "Run `cose evolution learn`"),
        ("classify --state bare", "Run `cose evolution learn`"),
        ("score --state s --at 2", "Version 2 is stored without a code table"),
        ("score empty.nt --state s", "no resource with a class or a property in empty.nt"),
        ("score --state s --added empty.nt", "no triple"),
        ("score --state x --added good.nt -o good.nt", "one of the inputs"),
        ("learn --state nowhere", "holds no version"),
        ("learn --state s --time-budget 0", "is not a time"),
        ("learn --state s --time-budget nan", "is not a time"),
    ],
)
def test_wrong_calls(files, cose, arguments, message):
    held = files.turtle(":a a :A ; :p 1 .")
    Path("empty.nt").touch()
    Path("good.nt").write_bytes(held.source.read_bytes())
    if "--state s" in arguments:
        held.extract(state="s")
        api.evolution_learn(state="s")
        held.update(state="s", name="2")
    elif "bare" in arguments:
        held.extract(state="bare")
    shown = cose("evolution", *arguments.split())
    assert (shown.code, shown.out) == (2, "")
    assert message in shown.err


def test_only_mining_needs_the_extra(files):
    two_versions(files)
    program = (
        "import sys; sys.modules.update(numba=None, numpy=None); "
        f"sys.path.insert(0, {str(Path(api.__file__).parents[1])!r}); "
        "from cose_sparql.cli.main import main; "
        "print(*(main(['evolution', c, '--state', sys.argv[1]]) for c in sys.argv[2:]))"
    )
    command = [sys.executable, "-c", program, files.state, "similarity", "score", "learn"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "0 0 2"
    assert "pip install '.[evolution]'" in done.stderr
