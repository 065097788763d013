"""Each rule finds its change, names the entities, and goes away when it is accepted."""

import random

import pyoxigraph as ox
import pytest

import cose_sparql as api
from cose_sparql.auditing.rules import RULES
from tests.auditing.library import UNTITLED, edited, library, rules
from tests.support.homes import EX, ntriples
from tests.support.random_graphs import RandomGraph

BOOKS = {f"b{n}" for n in range(10)}
PEOPLE = {f"p{n}" for n in range(4)}
NEW_PEOPLE = "".join(f':p{n} a :Person ; :name "P{n}" . ' for n in (4, 5, 6))
SHELF = ":s a :Shelf ; :row 1 . "

# The rule, the graph before and after, and the entities that the finding's query must list.
CASES = [
    ("class-removed", library() + SHELF, library(), set()),
    ("class-added", library(), library() + SHELF, {"s"}),
    ("class-renamed", library(), edited(":Person", ":Author"), PEOPLE),
    ("property-removed", library() + ":b1 :sold true .", library(), BOOKS),
    ("property-added", library(), library() + ":b1 :sold true .", {"b1"}),
    ("property-renamed", library(), edited(":title", ":heading"), BOOKS),
    ("property-optional", library(), UNTITLED, {"b3"}),
    (
        "class-conflict",
        library() + SHELF,
        edited(':by :p1 ; :code "AB5"', ':by :s ; :code "AB5"') + SHELF,
        {"b5"},
    ),
    ("node-kind-conflict", library(), edited(':title "T3"', ":title :other"), {"b3"}),
    ("datatype-conflict", library(), edited(":year 1993", ':year "1993"'), {"b3"}),
    ("cardinality-conflict", library(), library() + ':b4 :title "Again" .', {"b4"}),
    ("pattern-conflict", library(), edited('"AB3"', '"ab 3"'), {"b3"}),
    ("range-conflict", library(), edited(":year 1993", ":year 2993"), {"b3"}),
    ("shape-tightened", UNTITLED, library(), BOOKS),
    (
        "confidence-drop",
        library(),
        edited(':b1 :note "n" .', "", ':b2 :note "n" .', ""),
        {"b1", "b2", "b8", "b9"},
    ),
    ("entity-count-jump", library(), library() + NEW_PEOPLE, PEOPLE | {"p4", "p5", "p6"}),
    ("entity-count-drop", library() + NEW_PEOPLE, library(), PEOPLE),
    ("ill-formed-literal", library(), edited("1993", '"MCMXCIII"^^xsd:integer'), {"b3"}),
]
FACETS = {"pattern-conflict": "patterns", "range-conflict": "ranges"}


def listed(query, turtle):
    store = ox.Store()
    store.load(ntriples(turtle), ox.RdfFormat.N_TRIPLES)
    return {row[0].value.removeprefix(EX) for row in store.query(query)}


def audited(home, turtle, **options):
    held = home.turtle(turtle)
    return api.audit(held.source, graphs=held.graphs, state=home.state, **options)


@pytest.mark.parametrize(("rule", "before", "after", "who"), CASES, ids=[c[0] for c in CASES])
def test_one_change_is_one_finding(files, rule, before, after, who):
    first = audited(files, before, facets=FACETS.get(rule))
    assert (first.is_first, first.findings) == (True, ())
    audit = audited(files, after)
    [finding] = audit.findings
    assert (finding.rule, finding.level, audit.failed) == (
        rule,
        RULES[rule],
        RULES[rule] == "error",
    )
    assert listed(finding.query, after) == who
    assert [one.strip("<>").removeprefix(EX) for one in finding.examples] == sorted(who)[:5]
    assert api.accept(files.state, findings=finding.id) == [finding]
    assert api.audit(state=files.state).findings == ()


def test_servers_give_the_same_findings_and_run_their_queries(server_home, files):
    after = edited(
        *(':title "T3" ;', "", ":year 1994", ':year "1994"', ":name", ":fullName"),
        *(":year 1995", ':year 1995, 1996 ; :sold "2024-02-30"^^xsd:date'),
    )
    found = []
    for home in (files, server_home):
        audited(home, library())
        found.append(audited(home, after).findings)
    assert len(found[0]) == 6
    assert [(f.id, f.message, f.examples) for f in found[1]] == [
        (f.id, f.message, f.examples) for f in found[0]
    ]
    for finding in found[1]:
        rows = server_home.server.select(finding.query)
        assert len(rows) == finding.entities, finding.query


def test_sentences_have_exact_counts_beyond_the_examples(files):
    audited(files, library(900))
    untitled = [part for n in range(600) for part in (f':title "T{n}" ;', "")]
    [finding] = audited(files, edited(*untitled, text=library(900))).findings
    assert finding.message.endswith("was required, and is now missing, for 600 of 900 entities.")
    assert (finding.entities, finding.is_lower_bound, len(finding.examples)) == (600, False, 5)


def test_a_finding_stays_until_it_is_fixed(files):
    audited(files, library())
    [first] = audited(files, UNTITLED).findings
    [again] = audited(files, edited('"T4"', '"Four"', text=UNTITLED)).findings
    assert (first.new, again.new, again.id, again.since) == (True, False, first.id, "2")
    assert audited(files, library()).findings == ()


def test_accepting_one_finding_leaves_the_others_of_its_property(files):
    audited(files, library())
    broken = edited(":year 1993 ;", "", ":year 1994", ':year "1994"')
    assert rules(audited(files, broken)) == ["datatype-conflict", "property-optional"]
    api.accept(files.state, findings="property-optional")
    assert rules(api.audit(state=files.state)) == ["datatype-conflict"]
    with pytest.raises(api.InputError, match="no open finding 'class-added'"):
        api.accept(files.state, findings="class-added")


def test_accepted_ill_formed_literals_show_again_when_there_are_more(files):
    one = edited("1993", '"x"^^xsd:integer')
    assert rules(audited(files, one)) == ["ill-formed-literal"]
    api.accept(files.state)
    assert audited(files, one).findings == ()
    assert audited(files, edited("1994", '"y"^^xsd:integer', text=one)).findings[0].entities == 2


def test_levels_and_ignore_lists(files):
    audited(files, library())
    assert rules(audited(files, UNTITLED + SHELF)) == ["class-added", "property-optional"]

    def again(**options):
        audit = api.audit(state=files.state, **options)
        return audit.failed, [finding.level for finding in audit.findings]

    assert again(fail_on="never") == (False, ["error", "info"])
    assert again(levels={"property-optional": "warning"}) == (False, ["warning", "info"])
    assert again(levels={"property-optional": "off"}, fail_on="info") == (True, ["info"])
    assert again(ignore_properties=EX + "title") == (False, ["info"])
    assert again(ignore_classes=[EX + "Book", EX + "Shelf"]) == (False, [])


def test_a_finding_from_a_sample_is_lowered(files):
    audited(files, library(60), sample=20)
    [finding] = audited(files, library(60).replace(":year ", ':year "x", ')).findings[:1]
    assert (finding.level, finding.estimated) == ("warning", True)
    assert finding.message.endswith("This rests on a sample.")


def test_what_merging_leaves_open_is_a_finding(files):
    audited(files, library())
    audit = audited(files, edited(":year 1993", ':year "1993"'), method="fs")
    [conflict] = api.conflicts(files.state).conflicts
    [finding] = [one for one in audit.findings if one.rule == "unresolved-conflict"]
    assert conflict.id in finding.message
    assert finding.examples == (f"<{EX}b3>",)


@pytest.mark.parametrize("seed", range(3))
def test_accepting_findings_in_any_order_ends_with_none(files, seed):
    graph, chance = RandomGraph(seed), random.Random(seed)
    api.audit(files.put(graph.text).source, state=files.state, facets="all" * (seed % 2) or None)
    for _ in range(4):
        graph.edit()
    found = api.audit(files.put(graph.text).source, state=files.state).findings
    assert found
    some = chance.sample([one.id for one in found], (len(found) + 1) // 2)
    taken = {one.id for one in api.accept(files.state, findings=some)}
    left = {one.id for one in api.audit(state=files.state).findings}
    assert not left & taken
    if left:
        api.accept(files.state, findings=left)
    assert api.audit(state=files.state).findings == ()


def test_years_before_the_first_are_well_formed_on_every_source(home):
    dates = '"-0044"^^xsd:gYear', '"-0063-09-23"^^xsd:date', '"-0002-05"^^xsd:gYearMonth'
    text = "".join(f":e{n} a :Event ; :on {date} . " for n, date in enumerate(dates))
    assert audited(home, text + ':x a :Event ; :on "-1200"^^xsd:gYear .').findings == ()
    old, new = home.turtle(text), home.turtle(text.replace("-0044", "-0045"))
    sides = [old.source] if old.graphs else [old.source, new.source]
    [(_, _, year)] = api.changes(*sides, graphs=old.graphs + new.graphs).added
    assert year.startswith('"-0045"')


def test_two_conflicts_on_one_property_each_name_their_own_entities(files):
    audited(files, library() + SHELF)
    after = edited(
        ':p3 ; :code "AB3"', ':s ; :code "AB3"', ':p0 ; :code "AB4"', '"Anon" ; :code "AB4"'
    )
    found = audited(files, after + SHELF).findings
    assert {one.rule: listed(one.query, after + SHELF) for one in found} == {
        "class-conflict": {"b3"},
        "node-kind-conflict": {"b4"},
    }
    assert [one.entities for one in found] == [1, 1]


@pytest.mark.parametrize(
    "hiding",
    [
        {"ignore_properties": "example:title"},
        {"levels": {"property-optional": "off"}},
        {"classes": EX + "Person"},
    ],
)
def test_accepting_everything_takes_nothing_that_was_left_out(files, hiding):
    audited(files, library())
    assert audited(files, UNTITLED, **hiding).findings == ()
    api.accept(files.state)
    assert rules(audited(files, UNTITLED, classes=())) == ["property-optional"]


def test_an_edit_that_breaks_no_shape_and_is_odd(files):
    def mints(odd):
        placed = "".join(f":m{n} a :Mint ; :at :x . " for n in range(30))
        placed += "".join(f":m{n} :in :y . " for n in range(30) if n != odd)
        return placed + "".join(f':m{n} a :Mint ; :note "lost" . ' for n in range(30, 60))

    assert audited(files, mints(None), evolution=True).findings == ()
    [finding] = audited(files, mints(7), evolution=True).findings
    assert (finding.rule, finding.examples) == ("odd-edit", (f"<{EX}m7>",))
    assert "usually has example:in too" in finding.message
    assert listed(finding.query, mints(7)) == {"m7"}
    api.accept(files.state, findings="odd-edit")
    assert api.audit(state=files.state, evolution=True).findings == ()


@pytest.mark.parametrize("chosen", ["structure-break", ()])
def test_a_break_in_structure(files, chosen):
    audited(files, library(), evolution=True)
    audit = audited(files, edited(":title", ":heading", ":by", ":author"), evolution=True)
    [finding] = [one for one in audit.findings if one.rule == "structure-break"]
    figure = api.evolution_similarity(state=files.state).similarity[1][0]
    assert f"{figure:.2f} (1 is the same structure" in finding.message
    api.accept(files.state, findings=chosen)
    assert "structure-break" not in rules(api.audit(state=files.state, evolution=True))
