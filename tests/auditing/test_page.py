"""The report page, in headless Chromium."""

import contextlib
import json
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import cose_sparql as api
from tests.auditing.library import HOSTILE, edited, library
from tests.conftest import missing

PHONE = {"viewport": {"width": 375, "height": 700}, "color_scheme": "dark"}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        missing("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextlib.contextmanager
def opened(browser, state, title=None, **device):
    """The page may log nothing, and ask for nothing but itself."""
    api.report(state, output="report.html", title=title)
    address, events = Path("report.html").resolve().as_uri(), []
    with browser.new_context(offline=True, **device) as context:
        page = context.new_page()
        for kind in ("console", "pageerror"):
            page.on(kind, lambda event: events.append(str(event)))
        page.on("request", lambda request: events.append(request.url))
        page.goto(address)
        yield page
    assert events == [address]


def test_the_history_of_qudt(browser, data):
    releases = sorted((data / "qudt").glob("v*"))
    runs = [api.extract, *[api.update] * 6, api.audit, api.update, api.audit]
    *_, last = (run(file, state="state") for run, file in zip(runs, releases, strict=True))
    counts = api.stats("state").classes
    with opened(browser, "state") as page:
        assert page.locator("main h2").first.inner_text() == "Findings"
        assert page.locator(".finding .message").first.inner_text() == last.findings[0].message
        page.click(".chip.error")
        assert page.locator(".finding").first.get_attribute("data-level") == "warning"

        page.click(".node:has-text('qudt:Unit') >> nth=0")
        assert "qudt:hasQuantityKind" in page.text_content("#diagram-canvas")

        page.fill("#class-search", "qudt/QuantityKind")
        entry = page.locator(".class").first
        row = entry.locator("tr:has(td:text-is('qudt:symbol'))")
        counted = counts[entry.locator("code").inner_text()]
        symbols = counted["properties"]["http://qudt.org/schema/qudt/symbol"]
        bar, fill = (row.locator(part).bounding_box()["width"] for part in (".bar", ".bar span"))
        share = sum(symbols["cardinality"].values()) / counted["entities"]
        assert fill / bar == pytest.approx(share, abs=0.01)

        page.select_option("#from", label="8")
        kinds = [change.kind for change in api.diff(state="state", from_version="8").changes]
        assert f"{kinds.count('changed')} changed" in page.inner_text("#comparison-note")
        assert page.locator("figure:has-text('Triples') >> nth=0").locator("circle").count() == 10


def test_500_classes_on_a_phone_in_the_dark(browser, files):
    def graph(step):
        return "".join(
            f":e{n} a :AClassWithAVeryLongName{n} ; :p{n % 7} :e{(n + step) % 500} ; :hub :e0 . "
            for n in range(500)
        )

    for step in (1, 2):
        api.audit(files.turtle(graph(step)).source, state=files.state)
    with opened(browser, files.state, **PHONE) as page:
        assert page.locator("*").count() < 2000
        page.fill("#class-search", "name499")
        assert page.locator(".class[open]").count() == page.locator(".class").count() == 1
        page.select_option("#diagram-choice", "0")
        assert "Linked from 499 classes" in page.inner_text("#diagram-note")
        page.click(".finding summary >> nth=0")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        colours = "getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
        assert max(page.evaluate(colours)) < 50


def test_text_from_the_data_stays_text(browser, files):
    hostile = json.dumps(HOSTILE)
    api.extract(files.turtle(library()).source, state=files.state, facets="all", name="<i>1")
    api.audit(state=files.state)
    text = edited("1994", f"{hostile}^^xsd:integer", '"n"', hostile)
    api.audit(files.turtle(text).source, state=files.state)
    with opened(browser, files.state, title=HOSTILE) as page:
        assert (page.evaluate("window.ran"), page.locator("script, i").count()) == (None, 2)
        for part in ("h1", "#findings", "#comparison"):
            assert "</script><script>ran=1" in page.inner_text(part)


def test_versions_with_code_tables_give_a_heat_map(browser, files):
    for text in (library(), edited(":title", ":heading", ":by", ":author")):
        api.audit(files.turtle(text).source, state=files.state, evolution=True)
    figures = api.evolution_similarity(state=files.state).similarity
    with opened(browser, files.state, **PHONE) as page:
        cells = page.locator("#similarity td[class]")
        assert cells.all_inner_texts() == [f"{figure:.2f}" for row in figures for figure in row]
        colours = cells.evaluate_all("all => all.map(c => getComputedStyle(c).backgroundColor)")
        assert colours[0] == colours[3] != colours[1]
        assert "further apart" in page.inner_text("#similarity")


def test_a_state_with_one_version_and_no_audit(browser, files):
    files.turtle(library()).extract(state=files.state)
    with opened(browser, files.state) as page:
        assert "has not been audited" in page.inner_text("#findings")
        assert page.locator(".node").count() == 2
