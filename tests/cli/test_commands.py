import contextlib
import csv
import io
import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import pytest
import rdflib

import cose_sparql as api
from cose_sparql.cli.commands import COMMANDS
from tests.support.homes import EX

VOID = rdflib.Namespace("http://rdfs.org/ns/void#")


@pytest.fixture
def dump(files):
    held = files.turtle(':a a :A ; :p 1, 2 . :b a :A ; :q "x" . :c a :B .')
    held.extract(state="s", name="first")
    return held


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cose, command):
    outcome = cose(*command.split(), "--help")
    assert outcome.code == 0
    assert f"example:\n  cose {command} " in outcome.out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("extrakt", "Did you mean 'extract'?"),
        ("extract", "Name a source"),
        ("extract none.nt", "none.nt: no such file"),
        ("extract DUMP --min-confidence 25", "from 0 to 1"),
        ("extract DUMP --tolerance nan", "from 0 to below 1"),
        ("extract DUMP --min-support x", "invalid int"),
        ("extract DUMP --class urn:none", "no instance of urn:none"),
        ("extract DUMP --type-predicate wdt:P31", "no typed entity"),
        ("extract DUMP -o nowhere/o.ttl", "does not exist"),
        ("extract DUMP -o DUMP", "is one of the inputs"),
        ("extract DUMP --state DUMP", "needs a directory"),
        ("extract DUMP --state s --state-graph urn:g", "not both"),
        ("extract DUMP --state-graph urn:g", "--endpoint"),
        ("extract DUMP --endpoint http://127.0.0.1/", "goes with --state-graph"),
        ("extract DUMP --memory lots", "not a size"),
        ("extract DUMP --encoding klingon", "not a known text encoding"),
        ("extract http://", "not a valid http"),
        ("update DUMP", "Name the state"),
        ("update DUMP --state empty", "start it with `cose extract`"),
        ("update other.nt --state s --added DUMP", "but not both"),
        ("update --state s --removed DUMP", "leave no typed entity"),
        ("update step.rdfp --state s", "--changes"),
        ("extract 127.0.0.1:3030/ds", "starts with http"),
        ("extract DUMP --class example:A", "Write the IRI in full"),
        ("extract . -o shapes.ttl", "would read it"),
        ("stats --state s -o s/cose-state.json", "belongs to a state"),
        ("update --state s --method fs --ontology step.rdfp -o step.rdfp", "one of the inputs"),
        ("update --state s --method fs --ontology gone.ttl", "ontology"),
        ("update --state s --added DUMP --changes DUMP", "but not both"),
        ("shapes --state s --at 7", "no version '7'"),
        ("stats --state s --format xml", "invalid choice"),
        ("changes DUMP", "Name two dumps"),
        ("prune --state s --keep 0", "At least 1"),
        ("copy --state s", "--to-state DIR"),
        ("extract DUMP --grpah urn:g", "no option --grpah. Did you mean '--graph'?"),
        ("extract DUMP --tolerance 2%", "write 0.02"),
        (f"extract DUMP --class {EX}Aa", f"Did you mean {EX}A?"),
        (f"extract DUMP --type-predicate {EX}pp", f"Did you mean {EX}p?"),
        ("extract DUMP --state urn:example:state", "use --state-graph"),
        ("init DUMP --state urn:example:state", "use --state-graph"),
        ("log http://127.0.0.1/ --state-graph urn:g", "with --endpoint URL"),
        ("log extra --state s", "does not take extra"),
        ("diff 1 2 --state s", "--from and --to"),
        ("validate DUMP --state s", "`cose shapes` writes"),
        ("shapes --state s -o o.csv", "suggests CSV"),
        ("audit --state s -o o.html", "`cose report` writes a page"),
        ("report --state s -o o.md", "written as html"),
        ("changes DUMP DUMP -o o.ttl", "written as RDF Patch"),
    ],
)
def test_a_wrong_call_names_its_cause(cose, dump, call, message):
    Path("step.rdfp").write_text("TX .\nTC .\n")
    before = api.log("s")
    outcome = cose(*(dump.source if word == "DUMP" else word for word in call.split()))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert api.log("s") == before
    assert not Path("empty").exists()


def test_a_graph_with_no_typed_entity(home, cose):
    outcome = cose("extract", *home.turtle(':a :p 1 ; a "text", [] .').arguments)
    assert outcome.code == 2
    assert "no typed entity" in outcome.err


def test_stats_in_each_format(cose, dump):
    def stats(*flags):
        return cose("stats", "--state", "s", *flags).out

    assert json.loads(stats("--format", "json"))["classes"] == dump.truth
    row = next(csv.DictReader(io.StringIO(stats("--format", "csv"))))
    assert (row["property"], row["max_count"], row["confidence"]) == (EX + "p", "2", "0.5")
    void = rdflib.Graph().parse(data=stats("--format", "void"))
    partition = void.value(predicate=VOID["class"], object=rdflib.URIRef(EX + "A"))
    assert int(void.value(partition, VOID.entities)) == 2
    expected = "example:A 2 example:p 0..2 datatype xsd:integer 1 50.0% 2"
    assert " ".join(stats().splitlines()[1].split()) == expected
    assert stats("-o", "counts.csv") == ""
    assert Path("counts.csv").read_text() == stats("--format", "csv")


def test_text_from_the_data_stays_text():
    stats = api.Stats(1, {"=CMD()\x1b[2J": {"entities": 1, "properties": {}}})
    assert stats.serialize("csv").splitlines()[1].startswith("'=")
    assert "\x1b" not in stats.serialize("table")


def test_log(cose, dump):
    assert cose("log", "--state", "s").out.splitlines()[1].split()[:2] == ["1", "first"]
    [version] = json.loads(cose("log", "--state", "s", "--format", "json").out)["versions"]
    assert (version["triples"], version["origin"]["files"]) == (6, [str(dump.source)])


def test_an_update_remembers_source_and_settings(cose, dump):
    cose("extract", dump.source, "--state", "t", "--class", EX + "A", "--min-confidence", 0.6)
    dump.source.write_text(dump.source.read_text() + f"<{EX}a> <{EX}q> <{EX}c> .\n")
    outcome = cose("update", "--state", "t", "--format", "json")
    [shape] = json.loads(outcome.out)["shapes"]
    assert [one["property"] for one in shape["properties"]] == [EX + "q"]
    assert "min-confidence 0.6" in outcome.err


def test_progress_shows_on_a_terminal_only(dump):
    command = [sys.executable, "-m", "cose_sparql", "extract", dump.source, "-o", "o.ttl"]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while text := os.read(screen, 4096):
            shown += text
    assert b"Reading" in shown
    assert b"Reading" not in subprocess.run(command, capture_output=True, check=True).stderr


def test_a_full_standard_output(dump):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "cose_sparql", "shapes", "--state", "s"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 3
    assert done.stderr == "cose: error: Cannot write the result: No space left on device.\n"


def test_the_first_help_loads_no_library():
    program = "from cose_sparql.cli.main import main; import sys; main([]); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert shown.index("extract") < shown.index("audit") < shown.index("prune")
    assert not {"duckdb", "httpx", "jinja2", "pyoxigraph", "rdflib"} & set(shown.split())
