"""What must hold alike in every command that takes the same kind of input."""

import json
from pathlib import Path

import pytest
import rdflib
from rdflib.compare import isomorphic

import cose_sparql as api
from tests.support.homes import EX, PREFIXES

SHACL = PREFIXES + "@prefix sh: <http://www.w3.org/ns/shacl#> . :S sh:targetClass :A ; sh:property "


@pytest.fixture
def dump(files):
    Path("c.rdfp").write_text(f'A <{EX}a> <{EX}q> "new" .\n')
    return files.turtle(':a a :A ; :p "1" .').source


def properties(state):
    return set(api.stats(state).classes[EX + "A"]["properties"])


def test_a_first_audit_applies_its_change_files(dump):
    api.audit(dump, state="s", changes="c.rdfp")
    assert properties("s") == {EX + "p", EX + "q"}


@pytest.mark.parametrize("again", [{"changes": "c.rdfp"}, {}])
@pytest.mark.parametrize("names_source", [True, False])
def test_other_facets_undo_no_change_file(dump, again, names_source):
    api.audit(dump, state="s")
    api.audit(dump, state="s", changes="c.rdfp")
    found = api.audit(dump if names_source else None, state="s", facets="lengths", **again)
    assert (found.version.selection.facets, properties("s")) == (("lengths",), {EX + "p", EX + "q"})
    assert not api.update(state="s", changes="c.rdfp").stored
    assert api.verify(state="s") == []


def test_other_facets_on_the_remembered_source(dump):
    api.audit(dump, state="s")
    assert api.audit(state="s", facets="lengths").version.number == 2


def test_verify_tells_the_first_dump_from_a_wrong_one(dump):
    api.extract(dump, state="s")
    api.update(state="s", changes="c.rdfp")
    assert api.verify(dump, state="s") == []
    dump.write_text(dump.read_text() + f'<{EX}a> <{EX}other> "x" .\n')
    assert api.verify(dump, state="s")


@pytest.mark.parametrize("command", ["audit", "update", "evolution score"])
def test_no_change_file_is_written_over(cose, dump, command):
    api.extract(dump, state="s")
    outcome = cose(*command.split(), "--state", "s", "--changes", "c.rdfp", "-o", "c.rdfp")
    assert (outcome.code, "one of the inputs" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "call",
    [
        "update s3://key:SECRET@bucket/x.nt --state s",
        "validate s3://key:SECRET@bucket/x.nt --shapes shapes.ttl",
        "compare s3://key:SECRET@bucket/x.ttl shapes.ttl",
        "update --state s --added http://u:SECRET@127.0.0.1/a.nt",
        "evolution score --state s --changes http://127.0.0.1/s?key=SECRET",
    ],
)
def test_a_url_in_place_of_a_file_shows_no_secret(cose, dump, call):
    api.extract(dump, state="s", output="shapes.ttl")
    outcome = cose(*call.split())
    assert (outcome.code, "SECRET" in outcome.err) == (2, False)


def test_a_pattern_that_only_xpath_knows_is_unchecked(dump):
    Path("s.ttl").write_text(
        SHACL + r"""[ sh:path :p ; sh:pattern "^\\p{L}+$" ; sh:minCount 2 ] ."""
    )
    found = api.validate(dump, shapes="s.ttl")
    assert (len(found.violations), len(found.unchecked)) == (1, 1)


def test_a_number_with_a_line_break_is_ill_formed(files):
    Path("s.ttl").write_text(SHACL + "[ sh:path :p ; sh:datatype xsd:integer ] .")
    held = files.turtle(r':a a :A ; :p "1\n"^^xsd:integer .')
    assert len(api.validate(held.source, shapes="s.ttl").violations) == 1


def test_the_case_of_a_language_is_no_difference(dump):
    Path("s.ttl").write_text(SHACL + '[ sh:path :p ; sh:languageIn ("en-GB") ] .')
    api.consolidate("s.ttl", output="s.shex")
    assert api.diff("s.ttl", "s.shex").changes == ()
    with pytest.raises(api.InputError, match="takes SHACL"):
        api.validate(dump, shapes="s.shex")


def test_only_all_reads_as_100_percent(files):
    turtle = ":z a :A . " + "".join(f":e{n} a :A ; :p 1 ." for n in range(2999))
    assert "99.9%" in files.turtle(turtle).extract().stats.serialize("text")


def test_the_thresholds_of_shapes_are_not_those_of_paths(cose, dump):
    Path("cose.toml").write_text("min-support = 50\n")
    assert "at least 1" in cose("paths", dump, "--format", "text").out


@pytest.mark.parametrize("extension", ["nt", "jsonld", "rdf"])
def test_shapes_in_the_syntax_of_the_extension(cose, files, extension):
    source = files.turtle(':a a :A ; :p "x"@en, 1, :a .').source
    shapes = api.extract(source, output=f"s.{extension}").shapes
    assert isomorphic(rdflib.Graph().parse(f"s.{extension}"), shapes.to_rdflib())
    assert cose("extract", source, "-o", f"again.{extension}").code == 0
    assert Path(f"again.{extension}").read_text() == Path(f"s.{extension}").read_text()


@pytest.mark.parametrize("flags", ["-o p.shex", "--suggest -o p.ttl"])
def test_no_file_gets_another_syntax_than_its_name_says(cose, dump, flags):
    assert cose("paths", dump, *flags.split()).code == 2


def test_help_as_a_command(cose):
    assert cose("help", "feed", "sync").out == cose("feed", "sync", "--help").out != ""


@pytest.mark.parametrize("command", ["log", "verify", "stats", "shapes", "conflicts", "audit"])
def test_json_is_an_object_so_that_keys_can_be_added(cose, dump, command):
    api.extract(dump, state="s")
    assert isinstance(json.loads(cose(command, "--state", "s", "--format", "json").out), dict)


def test_a_number_as_a_name_is_refused(dump):
    with pytest.raises(api.InputError, match="line of text"):
        api.extract(dump, state="s", name=2024)


@pytest.mark.parametrize("path", ["qeury", "update", "store"])
def test_a_wrong_path_on_a_server_is_a_wrong_call(cose, oxigraph, path):
    outcome = cose("extract", f"{oxigraph.base}/{path}")
    assert (outcome.code, "the SPARQL service itself?" in outcome.err) == (2, True)
