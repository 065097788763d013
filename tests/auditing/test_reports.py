"""Each report is read by a parser of its format, and text from the data stays text."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from prometheus_client.parser import text_string_to_metric_families

from tests.auditing.library import HOSTILE, UNTITLED, edited, library
from tests.support.homes import EX
from tests.support.servers import ROOT

TARGET = 'a "b"\\\nc'


@pytest.fixture
def outcome(files, cose):
    name = json.dumps(TARGET)
    Path("cose.toml").write_text(f'[targets.{name}]\nsource = "data.nt"\nstate = "state"\n')
    for text in (library(), edited("1994", f"{json.dumps(HOSTILE)}^^xsd:integer", text=UNTITLED)):
        files.turtle(text).source.rename("data.nt")
        last = cose("audit", *(f"--report=audit.{end}" for end in ("json", "xml", "md", "prom")))
    return last


def read(end):
    return Path(f"audit.{end}").read_text(encoding="utf-8")


def test_the_terminal_gets_no_control_characters(outcome):
    assert "<script>" in outcome.out
    assert not re.search("[\0-\t\v-\x1f]", outcome.out + outcome.err)


def test_json_has_the_documented_keys(outcome):
    report = json.loads(read("json"))
    [target], (first, second) = report["targets"], report["findings"]
    assert (first["class"], first["property"]) == (EX + "Book", EX + "title")
    assert (first["examples"], first["entities"], first["fails"]) == ([EX + "b3"], 1, True)
    assert (report["failed"], second["fails"], target["name"]) == (True, False, TARGET)
    manual = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8").partition("### JSON")[2]
    assert [key for key in (*report, *target, *first) if f"`{key}`" not in manual] == []


def test_junit(outcome):
    [suite] = ElementTree.fromstring(read("xml"))
    assert (suite.get("tests"), suite.get("failures"), len(suite)) == ("3", "1", 4)
    assert suite.find("system-out").text.endswith("Scope: all classes.")
    assert EX + "b3" in suite.find("*/failure").text
    assert "<script>" in suite.find("*/system-out").text


def test_markdown(outcome):
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(read("md"))
    allowed = {"h2", "p", "strong", "code", "pre", "ul", "li", "details", "summary"}
    assert set(re.findall(r"<(\w+)", page)) == allowed
    assert "&lt;script&gt;" in page
    assert "[x](y)" in page
    assert "@all" not in page


def test_prometheus(outcome):
    samples = [s for family in text_string_to_metric_families(read("prom")) for s in family.samples]
    assert {sample.labels["target"] for sample in samples} == {TARGET}
    values = {(s.name.removeprefix("cose_audit_"), s.labels.get("level")): s.value for s in samples}
    assert [values["findings", level] for level in ("error", "warning", "info")] == [1, 1, 0]
    assert (values["failed", None], values["triples", None]) == (1, 65)
