"""Control characters from the data reach no output raw, and a URL's secret none at all."""

import csv
import html
import json
import logging
import re
from pathlib import Path
from urllib.parse import quote, unquote, unquote_plus

import pytest
import rdflib

import cose_sparql as api
from cose_sparql.formats.shapes import SHAPE_FORMATS
from cose_sparql.model.masking import mask
from cose_sparql.model.terms import RDF_TYPE
from tests.support.homes import ServerHome
from tests.support.proxy import Answer, Proxy
from tests.support.servers import new_graph

pytestmark = pytest.mark.usefixtures("no_backoff")

RAW = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


@pytest.fixture
def hostile(oxigraph):
    """Two versions on a server whose lenient loader takes IRIs with control characters."""
    cls, prop = r"<urn:C\u000D=1+1\u000A=2>", r"<urn:p\u001B[31m\u009B\u007F>"
    old = rf'<urn:a\u001B> <{RDF_TYPE}> {cls} .\n<urn:a\u001B> <urn:q> "x\u009B" .\n'
    new = old + rf'<urn:a\u001B> {prop} "\u001B\u0085" .\n<urn:a\u001B> <urn:q> <urn:\u0007> .\n'
    graphs = new_graph(), new_graph()
    for graph, text in zip(graphs, (old, new), strict=True):
        oxigraph.post(text.replace(r".\n", ".\n").encode(), {"graph": graph, "lenient": ""})
    yield [[oxigraph.url, "--graph", graph] for graph in graphs]
    for graph in graphs:
        oxigraph.drop(graph)


def test_a_row_of_csv_stays_one_row(hostile, cose):
    assert cose("extract", *hostile[1], "--state", "s").code == 0
    assert cose("stats", "--state", "s", "-o", "s.csv").code == 0
    with Path("s.csv").open(newline="") as file:
        _, *rows = csv.reader(file)
    assert [row[0] for row in rows] == [r"urn:C\u000D=1+1\u000A=2"] * 3
    assert rows[0][2] == r"urn:p\u001B[31m\u009B\u007F"


def test_no_command_prints_a_control_character(hostile, cose):
    old, new = hostile
    Path("own.ttl").write_text(
        "@prefix sh: <http://www.w3.org/ns/shacl#> . "
        "[] sh:targetSubjectsOf <urn:q> ; sh:closed true ; sh:minLength 99 ."
    )
    calls = [
        ["audit", *old, "--state", "s"],
        *(["audit", *new, "--state", "s", "--format", f] for f in ("text", "json", "markdown")),
        ["extract", *new, "--explain", "--facets", "all"],
        ["extract", *new, "--format", "shex", "--facets", "all"],
        ["report", "--state", "s", "-o", "-"],
        ["verify", *new, "--state", "s"],
        ["paths", *new],
        *(["validate", *new, "--shapes", "own.ttl", "--format", f] for f in ("text", "turtle")),
        *(["shapes", "--state", "s", "--format", f] for f in SHAPE_FORMATS if f != "rdfxml"),
        *(["stats", "--state", "s", "--format", f] for f in ("table", "json", "csv", "void")),
        *(["diff", "--state", "s", "--format", f] for f in ("text", "json")),
    ]
    for call in calls:
        outcome = cose(*call)
        assert outcome.code in (0, 1), (call, outcome.err)
        assert not RAW.findall(outcome.out + outcome.err), call
    refused = cose("shapes", "--state", "s", "--format", "rdfxml")
    assert (refused.code, refused.out) == (2, "")
    assert "U+001B" in refused.err


@pytest.mark.parametrize(
    ("format", "syntax"),
    [("turtle", "turtle"), ("ntriples", "nt"), ("jsonld", "json-ld"), ("rdfxml", "xml")],
)
def test_an_escaped_value_is_still_the_same_value(files, cose, format, syntax):
    held = files.turtle("".join(rf':e{n} a :A ; :p "a\r\n\tb\u009B" . ' for n in range(5)))
    text = cose("extract", held.source, "--facets", "enumerations", "--format", format).out
    assert not RAW.findall(text)
    assert (
        rdflib.Literal("a\r\n\tb\x9b") in rdflib.Graph().parse(data=text, format=syntax).objects()
    )


ECHOES = [
    str,
    unquote,
    unquote_plus,
    str.lower,
    quote,
    lambda path: quote(unquote(path), safe=""),
    lambda path: unquote(path, encoding="latin-1"),
    lambda path: html.escape(unquote(path)),
    lambda path: "".join(c if c.isalnum() else f"&#{ord(c)};" for c in unquote(path)),
    lambda path: json.dumps(unquote(path)).replace("/", r"\/"),
    lambda path: repr(unquote(path).encode()),
    lambda path: path[:-2],
]


@pytest.mark.parametrize(
    "parameters",
    [
        "key=hushHUSHhush%3D%3D",
        "hushHUSHhushHUSH",
        "hushHUSHhushHUSH==",
        "key=hushHUSHhushHUSH&key=other-value",
        "key=hush+HUSH/hush+HUSH",
        "key=hush%2bHUSH%26%22%3C%C3%A9hush-HUSH",
    ],
)
def test_a_key_is_masked_however_the_server_quotes_it(oxigraph, cose, parameters):
    reports = ["r.json", "r.xml", "r.md"]
    with Proxy(oxigraph) as proxy:
        for echo in ECHOES:
            proxy.behaviour = lambda r, echo=echo: Answer(404, f"No route: {echo(r.path)}".encode())
            flags = (f"--report={name}" for name in reports)
            outcome = cose("audit", f"{proxy.url}?{parameters}", "--state", "s", *flags)
            for text in (outcome.err, *(Path(name).read_text() for name in reports)):
                assert "No route" in text
                assert "hush" not in text.lower()


@pytest.mark.parametrize(
    "address", ["localhost/sparql?key=hush", "ann:hush@localhost/sparql", "localhost:1/x?hush"]
)
def test_an_address_without_a_scheme_is_masked(cose, address):
    outcome = cose("audit", address, "--state", "s", "--report", "r.json")
    assert outcome.code == 2
    assert "no such file" in outcome.err
    assert "hush" not in outcome.err + Path("r.json").read_text()


@pytest.mark.parametrize("flag", ["--graph", "--output", "--class", "--memory"])
def test_an_address_in_the_wrong_place_is_masked(files, cose, flag):
    address = "http://ann:hush-hush@localhost/sparql?key=hush%2Bhush"
    outcome = cose("extract", files.turtle(":a a :A .").source, f"{flag}={address}")
    assert outcome.code == 2
    assert "hush" not in outcome.err


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--output=loop", "symbolic links"),
        ("--output=" + "x" * 300, "too long"),
        ("--state=caf\udce9", "not valid UTF-8"),
        ("--class=urn:caf\udce9", "not an absolute IRI"),
        ("--graph=urn:caf\udce9", "not an absolute IRI"),
        ("--base=urn:caf\udce9", "IRI"),
    ],
    ids=["loop", "long", "state", "class", "graph", "base"],
)
def test_an_odd_name_is_a_wrong_call(files, cose, option, cause):
    Path("loop").symlink_to("loop")
    outcome = cose("extract", files.turtle(":a a :A .").source, option)
    assert outcome.code == 2
    assert cause in outcome.err


def test_a_short_parameter_leaves_other_words_whole():
    assert mask("S1TAT at ?v=1, or v%3D1", ["1"]) == "S1TAT at ?v=***, or v%3D***"


def test_the_log_of_httpx_gets_no_key(oxigraph, caplog):
    with ServerHome(oxigraph) as home:
        held = home.turtle(":a a :A .")
        with caplog.at_level(logging.INFO, "httpx"):
            api.extract(f"{oxigraph.url}?key=hush", graphs=held.graphs)
    assert "?key=***" in caplog.text
    assert "hush" not in caplog.text


def test_a_violation_with_no_path_is_shown_as_text(files, cose):
    Path("own.ttl").write_text(
        "@prefix sh: <http://www.w3.org/ns/shacl#> . [] sh:targetNode <urn:a> ; sh:class <urn:B> ."
    )
    source = files.turtle("<urn:a> a :A .").source
    outcome = cose("validate", source, "--shapes", "own.ttl", "--format", "text")
    assert outcome.code == 1
    assert "1 × Class" in outcome.out
