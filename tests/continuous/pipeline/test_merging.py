import json
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.continuous.pipeline.delta_graph import sample_size
from cose_sparql.model.settings import Method
from tests.model.test_shapes import outline
from tests.support.homes import EX, PREFIXES, ServerHome
from tests.support.proxy import Proxy
from tests.support.random_graphs import RandomGraph

TEN = "".join(f":e{n} a :A ; :p {n} ; :q :x . " for n in range(10)) + ":x a :X . :y a :Y . "
ODD = TEN.replace(":p 3", ':p "three"')
LINKED = TEN.replace(":p 3 ; :q :x", ":p 3 ; :q :y")


def merged(home, *versions, **options):
    home.turtle(versions[0]).extract(state=home.state)
    results = [home.turtle(turtle).update(state=home.state, **options) for turtle in versions[1:]]
    return results[-1]


def test_sample_sizes():
    assert [sample_size(n, Method("tss")) for n in (10, 20_000, 100_001)] == [10, 5000, 15_001]
    assert sample_size(100, Method("tss", alpha=0.07, k_min=1)) == 7
    assert sample_size(100_001, Method("fs")) == 100_001


@pytest.mark.parametrize(("method", "entities"), [("tss", (4, 5)), ("fs", (10,)), ("ns", (1,))])
def test_the_delta_graph(home, method, entities):
    result = merged(home, TEN, ODD, method=method, alpha=0.4, k_min=2)
    assert result.version.merge.entities in entities
    assert (result.version.merge.changed, result.version.merge.kept) == (1, 1)


def test_an_expected_change_reaches_no_merge(files):
    result = merged(files, TEN, TEN + ":new a :A ; :p 5 ; :q :x .", method="tss")
    assert (result.version.merge.kept, result.version.merge.outcomes) == (0, {})
    assert result.shapes == api.shapes(files.state, exact=True)


def test_an_unresolved_conflict_blocks_nothing_and_stays(home, cose):
    result = merged(home, TEN, ODD, ODD + ":z a :Z .", method="fs")
    assert outline(result.shapes)["A"]["p"] == "1..1 integer"
    assert outline(api.shapes(home.state, exact=True))["A"]["p"] == "1..1 integer string"
    listing = cose("conflicts", *home.state_arguments, "--format", "json")
    [conflict] = json.loads(listing.out)["conflicts"]
    assert (conflict["types"], conflict["examples"], conflict["since"]) == (
        ["datatype"],
        [EX + "e3"],
        2,
    )
    assert conflict["standing"]["significance"] == conflict["proposed"]["significance"] == 1
    text = cose("conflicts", *home.state_arguments, "--exit-code")
    assert text.code == 1
    assert "proposed: 1..1 xsd:integer or xsd:string  (significance 1.000" in text.out
    home.turtle(TEN).update(state=home.state)
    assert api.conflicts(home.state).conflicts == ()
    assert len(api.conflicts(home.state, at=2).conflicts) == 1


def test_a_conflict_that_only_the_sample_shows_has_examples(home):
    """The filter does not see a deletion. The odd value brings its class into the delta graph."""
    merged(home, TEN, ODD.replace(":p 7 ; :q :x", ":p 7"), method="fs")
    found = {one.path: one.examples for one in api.conflicts(home.state).conflicts}
    assert found == {EX + "p": (f"<{EX}e3>",), EX + "q": (f"<{EX}e7>",)}


def test_a_whole_migration_is_resolved(files):
    result = merged(files, ":a a :A ; :p 1 .", ':a a :A ; :p "1" .', method="fs")
    assert result.version.merge.outcomes == {"resolved": 1, "resolved datatype": 1}
    assert outline(result.shapes) == {"A": {"p": "1..1 string"}}


@pytest.mark.parametrize(("weights", "outcome"), [((9, 1), "resolved"), ((1, 9), "unresolved")])
def test_the_weights_decide(files, weights, outcome):
    """Support rises from 2 to 3, and confidence falls from 1 to 0.5."""
    old = ":a a :A ; :p 1 . :b a :A ; :p 1 . "
    new = old + ':c a :A ; :p "x" . :d a :A . :e a :A . :f a :A .'
    result = merged(
        files, old, new, method="fs", support_weight=weights[0], confidence_weight=weights[1]
    )
    assert result.version.merge.outcomes[outcome] == 1
    for conflict in api.conflicts(files.state).conflicts:
        assert conflict.standing.significance == pytest.approx((2 / 3 + 9) / 10)
        assert conflict.proposed.significance == pytest.approx((1 + 4.5) / 10)


@pytest.mark.parametrize(
    ("decision", "types"), [("accept", "integer string"), ("reject", "integer")]
)
def test_a_decision_holds(home, cose, decision, types):
    merged(home, TEN, ODD, method="tss", full_every=3)
    [conflict] = api.conflicts(home.state).conflicts
    assert cose("conflicts", *home.state_arguments, f"--{decision}", "0000").code == 2
    assert cose("conflicts", *home.state_arguments, f"--{decision}", conflict.id).out == ""
    for n in range(3):
        more = "".join(f':n{k} a :A ; :p "x" ; :q :x . ' for k in range(n + 1))
        result = home.turtle(ODD + more).update(state=home.state)
        assert outline(result.shapes)["A"]["p"] == f"1..1 {types}"
        assert api.conflicts(home.state).conflicts == ()
        assert (result.version.merge is None) == (n == 1)


def test_a_bound_beyond_a_rejected_one_is_asked_about(files):
    merged(files, TEN, TEN + ":e1 :p 77 .", method="fs")
    api.conflicts(files.state, reject=api.conflicts(files.state).conflicts[0].id)
    files.turtle(TEN + ":e1 :p 77 . :e2 :p 77 .").update(state=files.state)
    assert api.conflicts(files.state).conflicts == ()
    grown = files.turtle(TEN + ":new a :A ; :p 1, 2, 3 ; :q :x .").update(state=files.state)
    assert outline(grown.shapes)["A"]["p"] == "1..1 integer"
    assert api.conflicts(files.state).conflicts[0].proposed.shape.max_count == 3


def test_a_lower_threshold_brings_shapes_back(files):
    rare = ODD + ":e1 :r 1 . "
    files.turtle(rare).extract(state=files.state, min_support=2)
    held = files.turtle(rare + ":z a :Z .")
    held.update(state=files.state, method="fs")
    expected = outline(held.extract().shapes)
    assert outline(api.shapes(files.state, min_support=0)) == expected
    assert outline(held.update(state=files.state, min_support=0).shapes) == expected


@pytest.mark.parametrize(
    "new", [TEN.replace(":p 3 ;", ""), TEN.replace(":x a :X", ":x a :Y . :w a :X")]
)
def test_what_the_filter_cannot_see_is_counted(files, new):
    merge = merged(files, TEN, new, method="fs").version.merge
    assert (merge.open_conflicts, merge.narrower) == (0, 1)


def test_an_enumeration_that_nothing_meets_gives_way(files):
    old = "".join(f':e{n} a :A ; :p "old" . ' for n in range(10))
    files.turtle(old).extract(state=files.state, facets="enumerations")
    result = files.turtle(old.replace("old", "new")).update(state=files.state, method="fs")
    assert result.version.merge.outcomes == {"resolved": 1, "resolved range": 1}


def test_merge_options_without_a_method(files, caplog):
    assert merged(files, TEN, ODD, validate=5).version.method == Method()
    assert "no use for --validate" in caplog.text


def test_change_files_work_after_a_decision(files):
    merged(files, TEN, ODD, method="fs")
    api.conflicts(files.state, accept=api.conflicts(files.state).conflicts[0].id)
    result = api.update(state=files.state, added=files.turtle(":z a :Z ; :p 1 .").source)
    assert outline(result.shapes)["Z"] == {"p": "1..1 integer"}


def test_full_every_returns_to_exact_shapes(files):
    result = merged(files, TEN, ODD, ODD + ":z a :Z .", method="tss", full_every=2)
    assert (result.version.route, result.version.reason) == ("full", "--full-every 2 is due")
    assert result.shapes == api.shapes(files.state, exact=True)
    assert api.conflicts(files.state).conflicts == ()


def test_back_to_the_exact_method(files):
    merged(files, TEN, ODD, method="tss")
    assert not api.update(state=files.state).stored
    assert (
        api.update(state=files.state, method="exact").shapes == files.turtle(ODD).extract().shapes
    )


def test_a_deleted_property_stays_for_one_version(files):
    gone = TEN.replace("; :q :x", "")
    assert "q" in outline(merged(files, TEN, gone, method="tss").shapes)["A"]
    assert "q" not in outline(api.shapes(files.state, min_support=1))["A"]
    assert (
        "q" not in outline(files.turtle(gone + ":z a :Z .").update(state=files.state).shapes)["A"]
    )


@pytest.mark.parametrize("where", ["data", "ontology"])
@pytest.mark.parametrize(
    ("hierarchy", "settled"),
    [
        (":X rdfs:subClassOf :Y .", True),
        (":X rdfs:subClassOf :Place . :Y rdfs:subClassOf :Place .", True),
        (":X rdfs:subClassOf rdfs:Resource . :Y rdfs:subClassOf rdfs:Resource .", False),
    ],
)
def test_a_hierarchy_settles_class_conflicts(files, where, hierarchy, settled):
    Path("ontology.ttl").write_text(PREFIXES + hierarchy)
    declared, options = (hierarchy, {}) if where == "data" else ("", {"ontology": "ontology.ttl"})
    result = merged(files, TEN + declared, LINKED + declared, method="fs", **options)
    assert result.version.merge.outcomes.get("settled by hierarchy", 0) == settled
    assert [c.types for c in api.conflicts(files.state).conflicts] == [("class",)] * (not settled)
    assert ("Y" in outline(result.shapes)["A"]["q"]) == settled


@pytest.mark.parametrize(
    ("old", "new", "conflict_type"),
    [
        (":x", ":y", "class"),
        (":x", '"x"', "node kind"),
        ("1", "1.5", "datatype"),
        ('"12"', '"1x"', "pattern"),
        ("1", "1 ; :p 2", "cardinality"),
        ("1", "-1", "range"),
    ],
)
def test_one_classifier_serves_conflicts_and_diff(files, cose, old, new, conflict_type):
    def version(value):
        return files.turtle(f":a a :A ; :p {old} . :b a :A ; :p {value} . :x a :X . :y a :Y .")

    facets = {"pattern": "patterns", "range": "ranges"}.get(conflict_type, ())
    version(old).extract(state=files.state, facets=facets, output="old.ttl")
    version(new).extract(facets=facets, output="new.json")
    version(new).update(state=files.state, method="fs")
    assert [c.types for c in api.conflicts(files.state).conflicts] == [(conflict_type,)]
    [change] = json.loads(cose("diff", "old.ttl", "new.json", "--format", "json").out)["changes"]
    assert (change["kind"], change["types"]) == ("changed", [conflict_type])


def test_changes_to_blank_nodes_and_live_graphs_are_merged_too(server_home):
    result = merged(server_home, TEN, TEN + ":e1 :part [ a :Part ; :p 1 ] .", method="tss")
    assert outline(result.shapes)["A"]["part"] == "0..1 Part"
    held = server_home.turtle(TEN)
    held.extract(state="live")
    server_home.turtle(TEN + ":e1 :r 1 .", replacing=held)
    assert outline(api.update(state="live", method="ns").shapes)["A"]["r"] == "0..1 integer"


@pytest.mark.parametrize("method", ["tss", "fs", "ns"])
def test_psi_stays_exact(home, method):
    graph = RandomGraph(800 + len(method) + ord(method[0]), entities=20)
    home.put(graph.text).extract(state=home.state)
    for _ in range(3):
        graph.edit()
        held = home.put(graph.text)
        result = held.update(state=home.state, method=method, k_min=3, validate=3)
        assert result.stats.classes == held.truth
        assert api.shapes(home.state) == result.shapes
    assert api.shapes(home.state, exact=True) == held.extract().shapes


@pytest.mark.parametrize(
    "flag",
    [
        "alpha=1.5",
        "alpha=-0.1",
        "alpha=nan",
        "k-min=0",
        "support-weight=0",
        "confidence-weight=-1",
        "full-every=-1",
    ],
)
def test_bad_parameters_are_refused_before_any_query(oxigraph, cose, flag):
    with Proxy(oxigraph) as proxy:
        outcome = cose(
            "update", proxy.url, "--state-graph", "urn:s", "--method", "tss", f"--{flag}"
        )
    assert (outcome.code, proxy.requests) == (2, [])
    assert flag.split("=")[0] + " must be" in outcome.err


@pytest.mark.parametrize(
    ("change", "delta_classes"),
    [
        (":b a :B ; :size 1, 2 .", {"B"}),
        (":b a :B ; :size 1 . :c a :B .", {"B"}),
        (":b a :B ; :size 1 . :c a :Sub ; :size 1, 2 .", {"B", "Sub"}),
    ],
)
def test_a_recount_merges_only_the_classes_that_changed(oxigraph, seen, change, delta_classes):
    """A live graph has no old version to compare with. A's conflict is open, and A is untouched."""
    below = ":Sub rdfs:subClassOf :B . "
    with ServerHome(oxigraph) as home:
        held = home.turtle(TEN + below + ":b a :B ; :size 1 .")
        held.extract(state="live", facets="ranges")
        home.turtle(ODD + below + ":b a :B ; :size 1 .", replacing=held)
        assert api.update(state="live", method="fs").version.merge.open_conflicts == 1
        home.turtle(ODD + below + change, replacing=held)
        api.update(state="live")
    assert seen["generate_delta_graph"][1] == {EX + name for name in delta_classes}
    assert EX + "p" in {conflict.path for conflict in api.conflicts("live").conflicts}
