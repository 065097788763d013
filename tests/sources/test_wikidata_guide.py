"""The guide for Wikidata, on Blazegraph in triples mode with a time limit that no scan fits."""

import re
import shlex

import cose_sparql as api
from tests.support.servers import HTTP, ROOT

WD, WDT = "http://www.wikidata.org/entity/", "http://www.wikidata.org/prop/direct/"
PEOPLE = 150_000


def test_the_guide(launch, cose):
    server = launch("blazegraph", mode="triples", limit_ms=1000)
    lines = [f"@prefix wd: <{WD}> . @prefix wdt: <{WDT}> ."]
    lines += [f"wd:C{n} wdt:P31 wd:Q6256 ; wdt:P36 wd:City{n} ." for n in range(20)]
    lines += [f"wd:H{n} wdt:P31 wd:Q5 ; wdt:P27 wd:C{n % 20} ." for n in range(PEOPLE)]
    server.post("\n".join(lines).encode(), {})
    scan = "SELECT (MAX(SHA512(SHA512(MD5(CONCAT(STR(?s), STR(?o)))))) AS ?n) { ?s ?p ?o }"
    assert "TimeoutException" in HTTP.post(server.url, data={"query": scan}).text
    guide = (ROOT / "docs" / "guide-wikidata.md").read_text().replace("\\\n", "")
    for line in re.findall(r"^cose (.*)", guide, re.MULTILINE):
        outcome = cose(*shlex.split(line.replace("https://example.org/sparql", server.url)))
        assert outcome.code == 0, outcome
    people = api.stats("people").classes[WD + "Q5"]
    assert (people["entities"], people["sample"]) == (PEOPLE, 500)
    assert people["properties"][WDT + "P27"]["cardinality"] == {"1": PEOPLE}
    assert list(people["properties"][WDT + "P27"]["types"]) == [f"class {WD}Q6256"]
    countries = api.extract(server.url, type_predicate="wdt:P31", classes="wd:Q6256", sample=50)
    assert not countries.shapes.estimated
    assert countries.stats.classes[WD + "Q6256"]["properties"][WDT + "P36"]["cardinality"] == {
        "1": 20
    }
