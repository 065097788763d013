"""The manual's commands and code, run on the library example. A local server plays example.org."""

import gzip
import re
import shlex
import shutil
from pathlib import Path

import pytest

import cose_sparql as api
from cose_sparql.cli.choosing import command_name
from cose_sparql.cli.commands import COMMANDS, load
from cose_sparql.cli.config import Config
from cose_sparql.cli.parsing import parse
from tests.support import command_reference
from tests.support.homes import ntriples
from tests.support.servers import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LIBRARY = ROOT / "examples" / "library"
# These never end, or need a cloud or another environment. They have tests of their own.
NOT_RUN = re.compile(r"--follow|s3://|--morph-kgc")
# What a page takes to have happened before.
BEFORE = {
    "paths.md": ["cose extract 2024.ttl --state state"],
    "validation.md": ["cose extract https://example.org/sparql --graph urn:v2 --state state"],
}
RUN = [page for page in PAGES if page != "guide-wikidata.md"]  # That one needs its own server.
CONFIGURED = {"guide-versions.md"}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def must_parse(line):
    words = shlex.split(line, comments=True)[1:]
    name = command_name(words)
    assert parse(name, words[len(name.split()) :])[0] is load(name)


@pytest.fixture
def stage(launch):
    server = launch("oxigraph")
    old, new = (ntriples((LIBRARY / f"{year}.ttl").read_text()) for year in (2024, 2025))
    for graph, triples in {"v1": old, "v2": new, "v3": old, "live": new}.items():
        server.load(triples, f"urn:{graph}")
    server.post(new.encode(), {"default": ""})
    for directory in (LIBRARY, ROOT / "examples" / "feed"):
        shutil.copytree(directory, ".", dirs_exist_ok=True)
    Path("examples").symlink_to(ROOT / "examples")
    for directory in ("dump", "edits"):
        Path(directory).mkdir()
    for name, triples in {
        "dump/a": new,
        "dump": new,
        "old": old,
        "v1": old,
        "new": new,
        "v2": new,
    }.items():
        Path(f"{name}.nt.gz").write_bytes(gzip.compress(triples.encode()))
    shutil.copy("corrections.rdfp", "edits")
    shutil.copy("monday.csv", "stations.csv")
    for name in ("shapes.ttl", "contract.ttl", "north.shex", "south.ttl"):
        api.extract("2024.ttl", output=name)
    return server


@pytest.mark.parametrize("page", [page for page in RUN if BLOCK.search(text_of(page))])
def test_a_page_runs(page, stage, cose, monkeypatch):
    monkeypatch.setenv("STAGING_URL", stage.url)
    monkeypatch.setenv("EXAMPLE_KEY", "key")
    for language, block in [("sh", "\n".join(BEFORE.get(page, ()))), *BLOCK.findall(text_of(page))]:
        block = block.replace("https://example.org/sparql", stage.url).replace("\\\n", "")
        if language == "python":
            assert "https://" not in block
            exec(block, {})
        elif language == "toml":
            (file := Path("cose.toml" if page in CONFIGURED else "other.toml")).write_text(block)
            config = Config(file, None)
            assert all(config.values("audit", one)["source"] for one in config.targets("audit"))
        for line in re.findall(r"^cose .*", block, re.MULTILINE) * (language == "sh"):
            must_parse(line)
            if not NOT_RUN.search(line):
                words = shlex.split(line, comments=True)[1:]
                assert not any(re.match(r"https?://(?!127\.0\.0\.1)", word) for word in words)
                outcome = cose(*words)
                assert outcome.code in ((0, 1) if words[0] == "validate" else (0,)), (line, outcome)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_a_help_parses(name):
    must_parse(load(name).example)


def test_the_reference_is_current():
    assert text_of("reference.md") == command_reference.text()


@pytest.mark.parametrize("page", PAGES)
def test_links_flags_and_modules_exist(page):
    text = text_of(page)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = PAGES[page].parent / (file or page)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for module in re.findall(r"`(\w+/[\w/]*\.py)`", text):
        assert (ROOT / "cose_sparql" / module).exists() or (ROOT / module).exists()
    known = {option.name for name in COMMANDS for option in load(name).options}
    known |= {"config", "for", "help", "version"}
    for benchmark in (ROOT / "benchmarks").rglob("*.py"):
        known |= set(re.findall(r'"--([\w-]+)"', benchmark.read_text(encoding="utf-8")))
    assert set(re.findall(r"`--([\w-]+)", text)) <= known
