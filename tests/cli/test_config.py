import json
from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.homes import EX

CONFIG = """\
# For every command.
source = "données.nt"
state = "${WHERE}/state"
output = "shapes.ttl"
min_support = 1

[stats]
format = "json"
"""


@pytest.fixture(autouse=True)
def project(monkeypatch):
    monkeypatch.setenv("WHERE", "kept")
    Path("données.nt").write_text(
        "<urn:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:A> ."
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_file_gives_the_options(cose, encoding, newline):
    Path("cose.toml").write_text(CONFIG.rstrip(), encoding=encoding, newline=newline)
    assert cose("extract").out == ""
    assert json.loads(cose("stats").out)["triples"] == 1
    assert "sh:NodeShape" in Path("shapes.ttl").read_text()
    assert api.log("kept/state")[0].thresholds.min_support == 1


def test_flags_win_and_paths_start_at_the_file(cose, monkeypatch):
    Path("my.toml").write_text(CONFIG, encoding="utf-8")
    Path("below").mkdir()
    monkeypatch.chdir("below")
    outcome = cose("extract", "--config", "../my.toml", "--min-support", 0, "-o", "-")
    assert "sh:NodeShape" in outcome.out
    assert api.log("../kept/state")[0].thresholds.min_support == 0


def test_the_source_names_the_server_of_the_state(cose, server_home):
    held = server_home.turtle(":a a :A .")
    Path("cose.toml").write_text(
        f'source = "{held.source}"\ngraph = {held.graphs}\nstate-graph = "{server_home.state.iri}"'
    )
    assert [cose(command).code for command in ("extract", "update", "log", "verify")] == [0] * 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"min-suport = 3", "Did you mean 'min-support'?"),
        (b"[stat]\nformat = 'csv'", "Did you mean"),
        (b"[log]\nkeep = 3", "[log]: there is no setting 'keep'"),
        (b"min-support = '3'", "must be a whole number"),
        (b"min-support = true", "must be a whole number"),
        (b"format = 'xml'", "must be one of turtle, json"),
        (b"state = '${UNSET_HERE}'", "UNSET_HERE, which is not set"),
        (b"state = ", "not valid TOML"),
        (b"state = 'caf\xe9 au lait'", "--encoding windows-1252"),
    ],
)
def test_a_bad_file(cose, content, message):
    Path("cose.toml").write_bytes(content)
    outcome = cose("extract", "données.nt")
    assert outcome.code == 2
    assert message in outcome.err


def test_own_prefixes(cose, files):
    source = files.turtle(":a :kind :A . :b :kind :B .").source
    call = "extract", source, "--class", "my:A", "--type-predicate", "my:kind", "--state", "s"
    assert cose(*call, "--prefix", f"my={EX}").code == 0
    assert list(api.stats("s").classes) == [EX + "A"]
    Path("cose.toml").write_text(f'class = "my:B"\n[prefix]\nmy = "{EX}"\n')
    assert cose("extract", source, "--type-predicate", "my:kind", "--state", "t").code == 0
    assert list(api.stats("t").classes) == [EX + "B"]
    assert "NAME=IRI" in cose(*call, "--prefix", "my").err


def test_text_and_table_are_one_format(cose, files):
    files.turtle(":a a :A .").extract(state="s")
    assert cose("log", "--state", "s", "--format", "text") == cose("log", "--state", "s")


@pytest.mark.parametrize("flags", ["--at 1", "--format json", "--format shex", "-o -"])
def test_a_look_at_shapes_leaves_the_configured_file_alone(cose, flags):
    Path("cose.toml").write_text(CONFIG, encoding="utf-8")
    cose("extract")
    Path("shapes.ttl").write_text("current")
    assert "A-30158ca8ea" in cose("shapes", *flags.split()).out
    assert Path("shapes.ttl").read_text() == "current"
    assert "Wrote shapes.ttl" in cose("shapes", "--format", "turtle").err
    assert "sh:NodeShape" in Path("shapes.ttl").read_text()


def test_the_extension_of_a_flag_beats_a_configured_format(cose):
    Path("cose.toml").write_text('format = "shexj"\n' + CONFIG, encoding="utf-8")
    assert [cose("extract", "-o", name).code for name in ("o.ttl", "o.json")] == [0, 0]
    assert "sh:NodeShape" in Path("o.ttl").read_text()
    assert json.loads(Path("o.json").read_text())["type"] == "Schema"
