"""An audit as a scheduler runs it: exit codes, sources, targets, rounds and the webhook."""

import json
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.auditing import webhook
from cose_sparql.cli.parsing import parse
from tests.auditing.library import UNTITLED, edited, findings_in, library
from tests.support import servers
from tests.support.homes import EX, ServerHome, ntriples
from tests.support.proxy import Answer, Proxy, Request


@pytest.mark.parametrize("engine", ["virtuoso", "fuseki"])
def test_from_the_baseline_to_a_server_that_is_down(engine, tmp_path, cose, no_backoff):
    def kept():
        return {file.name: file.read_bytes() for file in Path("cose-state").iterdir()}

    with servers.launch(engine, tmp_path / engine) as server:
        graph = server.load(ntriples(library()))
        assert cose("init", server.url, "--graph", graph).code == 0
        assert [cose("audit").code, cose("audit", "-q").err] == [0, ""]
        server.remove(ntriples(':b3 :title "T3" .'), graph)
        for age in ("(new)", "(since version 2)"):
            outcome = cose("audit")
            assert outcome.code == 1
            assert f"Examples: <{EX}b3>\n" in outcome.out
            assert age in outcome.out
        assert [cose("accept").code, cose("audit").code] == [0, 0]
        before = kept()
        server.drop(graph)
        assert (cose("audit").code, kept()) == (2, before)
    outcome = cose("audit", "--report", "audit.prom")
    assert (outcome.code, kept()) == (3, before)
    assert 'cose_audit_success{target="default"} 0' in Path("audit.prom").read_text()


def test_a_live_graph_whose_totals_stay_the_same(server_home, cose):
    held = server_home.turtle(library())
    call = "audit", *held.arguments, "--state-graph", server_home.state.iri, "--format", "json"
    assert cose(*call).code == 0
    server_home.turtle(edited(":year 1993", ':year "1993"'), replacing=held)
    assert [one["rule"] for one in findings_in(cose(*call))] == ["datatype-conflict"]
    assert cose("accept", *server_home.state_arguments).code == 0
    assert findings_in(cose(*call)) == []


def test_a_series_is_found_and_taken_in_order(server, cose):
    stem = servers.new_graph() + ":release:"
    call = "audit", server.url, "--graph-pattern", stem + "*", "--state", "state"
    assert "No graph" in cose(*call).err
    graphs = [server.load(ntriples(library()), stem + "1")]
    assert cose(*call).code == 0
    graphs.append(server.load(ntriples(UNTITLED), stem + "10"))
    graphs.append(server.load(ntriples(library(11)), stem + "9"))
    assert [cose(*call).code, cose(*call).code] == [1, 1]
    assert [version.name for version in api.log("state")] == ["1", "9", "10"]
    assert api.verify(state="state") == []
    graphs += [server.load(ntriples(library()), stem + end) for end in ("9.5", "11-rc1")]
    assert f"{stem}9.5 is not audited" in cose(*call).err
    graphs.append(server.load(ntriples(UNTITLED), stem + "11"))
    assert cose(*call).code == 1
    for graph in graphs:
        server.drop(graph)


def test_a_release_that_is_withdrawn_and_published_again(server, cose):
    stem = servers.new_graph() + ":release:"
    call = "audit", server.url, "--graph-pattern", stem + "*", "--state", "state", "-q"
    server.load(ntriples(library()), stem + "7")
    assert "warning: Version 7 is now the baseline" in cose(*call).err
    server.load(ntriples(UNTITLED), stem + "8")
    assert cose(*call).code == 1
    assert "(since version 8)" in cose(*call).out
    server.drop(stem + "8")
    outcome = cose(*call)
    assert (outcome.code, f"{stem}8 is gone" in outcome.err) == (0, True)
    assert cose(*call).err == ""
    server.load(ntriples(UNTITLED), stem + "8")
    assert cose(*call).code == 1
    assert [version.name for version in api.log("state")] == ["7", "8", "7+3", "8+4"]
    assert api.verify(state="state") == []
    for end in "78":
        server.drop(stem + end)
    assert cose(*call).code == 2


def test_change_files_and_a_dump_that_is_cut(files, cose):
    dump = files.turtle(library()).source
    assert cose("audit", dump, *files.state_arguments).code == 0
    dump.write_text(dump.read_text()[:-30])
    assert cose("audit", *files.state_arguments).code == 2
    Path("gone.nt").write_text(ntriples(':b3 :title "T3" .'))
    outcome = cose("audit", "--removed", "gone.nt", *files.state_arguments, "--format", "json")
    assert [one["examples"] for one in findings_in(outcome)] == [[EX + "b3"]]


def test_the_baseline_survives_pruning_and_copying(files, oxigraph):
    for text in (library(), UNTITLED):
        api.audit(files.turtle(text).source, state=files.state)
    api.prune(files.state, keep=1)
    with ServerHome(oxigraph) as home:
        api.copy(files.state, to=home.state)
        [finding] = api.audit(files.turtle(UNTITLED).source, state=home.state).findings
    assert (finding.rule, finding.new) == ("property-optional", False)


TARGETS = """
[audit]
report = ["all.json"]
[targets.one]
source = "one.nt"
state = "one"
[targets.two]
source = "${SECOND}"
state = "two"
audit.level = { property-optional = "warning" }
"""


def test_several_targets(cose, monkeypatch):
    Path("cose.toml").write_text(TARGETS)
    assert cose("audit").code == 2
    errors = [target["error"] for target in json.loads(Path("all.json").read_text())["targets"]]
    assert ("one.nt" in errors[0], "SECOND" in errors[1]) == (True, True)
    monkeypatch.setenv("SECOND", "two.nt")
    Path("two.nt").write_text(ntriples(library()))
    assert cose("audit").code == 2
    report = json.loads(Path("all.json").read_text())
    assert [(t["name"], t["failed"]) for t in report["targets"]] == [("one", True), ("two", False)]
    for text in (library(), UNTITLED):
        for name in ("one.nt", "two.nt"):
            Path(name).write_text(ntriples(text))
        outcome = cose("audit", "--format", "json")
    levels = [(one["target"], one["level"]) for one in findings_in(outcome)]
    assert (outcome.code, levels) == (1, [("one", "error"), ("two", "warning")])
    assert "--for" in cose("accept").err
    assert [cose("accept", "--for", "one").code, cose("audit").code] == [0, 0]
    assert cose("audit", "--fail-on", "warning").code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level", "class-remove=off"], "Did you mean 'class-removed'?"),
        (["--level", "class-removed=loud"], "not 'loud'"),
        (["--level", "class-removed"], "RULE=LEVEL"),
        (["--every", "soon"], "is not a time"),
        (["--report", "audit.pdf"], "must end in"),
        (["--webhook", "ftp://secret"], "not a valid http"),
        (["--graph-pattern", "urn:*"], "name an endpoint"),
        (["--confidence-drop", "2"], "up to 1"),
    ],
)
def test_bad_settings_store_nothing(files, cose, arguments, message):
    outcome = cose("audit", files.turtle(library()).source, "--state", "state", *arguments)
    assert (outcome.code, Path("state").exists()) == (2, False)
    assert message in outcome.err


def test_init(cose, monkeypatch):
    odd = 'a "b" ${c}\\d.nt'
    Path(odd).write_text(ntriples(library()))
    assert [cose("init", odd).code, cose("audit").code] == [0, 0]
    assert "exists already" in cose("init", odd).err
    text = Path("cose.toml").read_text()
    options = text[text.index("[audit]") : text.index("# For several")].replace("\n# ", "\n")
    Path("cose.toml").write_text(text[: text.index("[audit]")] + options)
    monkeypatch.setenv("SLACK_WEBHOOK", "")
    assert (cose("audit").code, Path("audit.prom").exists()) == (0, True)
    api.init("http://127.0.0.1/sparql", state=api.StateGraph("urn:s"), output="graph.toml")
    assert tomllib.loads(Path("graph.toml").read_text())["state-graph"] == "urn:s"
    api.init("http://ann:hunter2@127.0.0.1/sparql", output="secret.toml")
    assert tomllib.loads(Path("secret.toml").read_text())["source"] == "${COSE_SOURCE}"


def test_every_outlives_a_failed_round_and_stops_on_sigterm(files):
    command = [sys.executable, "-m", "cose_sparql", "audit", "late.nt", "--state", "state"]
    with subprocess.Popen([*command, "--every", "0.1s"], stderr=subprocess.PIPE, text=True) as run:
        try:
            assert "error" in run.stderr.readline()
            files.turtle(library()).source.rename("late.nt")
            assert any("matches the baseline" in line for line in run.stderr)
            run.send_signal(signal.SIGTERM)
            assert run.stderr.read().endswith("Stopped.\n")
            assert run.wait() == 0
        finally:
            run.kill()


def test_the_webhook_hears_each_finding_once(oxigraph, files, cose, monkeypatch):
    monkeypatch.setattr(webhook, "_backoff", lambda _state: 0)
    monkeypatch.setenv("COSE_TOKEN", "the-source-token")
    with Proxy(oxigraph, lambda _: Answer(200, b"ok")) as hook:

        def audit(text):
            del hook.requests[:]
            source, url = files.turtle(text).source, hook.base + "/hush"
            outcome = cose("audit", source, *files.state_arguments, "--webhook", url)
            assert "hush" not in outcome.out + outcome.err
            return outcome, [json.loads(request.body)["text"] for request in hook.requests]

        assert audit(library())[1] == []
        [text] = audit(UNTITLED)[1]
        assert "was required" in text
        assert "authorization" not in hook.requests[0].headers
        assert audit(UNTITLED)[1] == []

        worse = edited("1994", '"<!channel>"^^xsd:integer', text=UNTITLED)
        working, hook.behaviour = hook.behaviour, lambda _: Answer(500)
        outcome, _ = audit(worse)
        assert (outcome.code, "The webhook failed (status 500)" in outcome.err) == (1, True)
        hook.behaviour = working
        [text] = audit(worse)[1]
        assert "&lt;!channel&gt;" in text
        assert "was required" not in text


def test_a_cut_answer_during_the_search_for_examples_stores_no_audit(oxigraph, no_backoff):
    with ServerHome(oxigraph) as home, Proxy(oxigraph) as proxy:
        held = home.turtle(library())
        api.audit(proxy.url, graphs=held.graphs, state="state")
        home.turtle(UNTITLED, replacing=held)
        api.update(state="state")
        del proxy.requests[:]
        api.update(state="state")
        counting = len(proxy.requests)
        del proxy.requests[:]
        proxy.behaviour = lambda r: r.forward() if r.number < counting else Answer(503)
        with pytest.raises(api.MeasurementError):
            api.audit(state="state")
        proxy.behaviour = Request.forward
        assert [finding.new for finding in api.audit(state="state").findings] == [True]


def test_the_example_schedules_call_the_program_rightly():
    Path("cose.toml").write_text('state = "state"')
    for file in (servers.ROOT / "examples" / "schedules").glob("*"):
        text = re.sub(r"\$\{.*?}|/srv/audit/|\|\|.*", "", file.read_text())
        calls = re.findall(r"(?m)^[^#\n]*?(?:cose|command:) ((?:audit|report) .*)", text)
        assert calls or file.suffix == ".timer"
        for call in calls:
            assert parse(call.split()[0], call.split()[1:])[1].has_state
