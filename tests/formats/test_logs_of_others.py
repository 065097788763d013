"""Change logs as Jena, RDF Delta and DBpedia Live write them."""

import gzip
import subprocess
from pathlib import Path

import pytest

import cose_sparql as api
from tests.formats.test_containers import tarred
from tests.support import jena
from tests.support.homes import EX, PREFIXES, ServerHome, ntriples
from tests.support.servers import FUSEKI_JARS, NotInstalledError

START = """
:p1 a :Person ; :address _:a1 . _:a1 a :Address ; :city "Ghent" .
:p2 a :Person ; :address [ a :Address ; :city "Nice" ] ; :doubts <<( _:a1 :floor 1 )>> .
"""
UPDATE = f"""
PREFIX : <{EX}>
DELETE {{ ?a :city "Ghent" }} INSERT {{ ?a :zip 9000, 1.50 ; :note "a\\nb"@en-GB }}
WHERE {{ ?a :city "Ghent" }} ;
DELETE WHERE {{ :p2 :doubts ?what }} ;
INSERT DATA {{ :p1 :address [ a :Address ; :open true ], [ a :Address ] }}
"""


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())


def test_jena_and_cose_read_each_other_s_patches(cose):
    if not jena.is_installed():
        raise NotInstalledError(f"no Java, or no Jena jars in {FUSEKI_JARS}")
    put("start.trig", PREFIXES + START)
    put("update.ru", UPDATE)
    program = Path(jena.__file__).with_name("JenaPatches.java")
    command = ["java", "-XX:TieredStopAtLevel=1", "-cp", f"{FUSEKI_JARS}/*", program]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "written\n"
        cose("changes", "v1.nq", "v2.nq", "-o", "answer.rdfp")
        assert run.communicate("\n")[0] == "true\n"
    expected = api.extract("v2.nq").stats
    for patch in ("change.rdfp", "answer.rdfp"):
        api.extract("v1.nq", state=f"{patch}.state")
        found = api.update(state=f"{patch}.state", changes=patch).stats
        assert (found.classes, found.triples) == (expected.classes, expected.triples)
        assert cose("verify", "--state", f"{patch}.state", "--changes", patch).code == 0


@pytest.mark.parametrize(
    ("dumped", "patched"),
    [("Bdbf4", "dbf4"), ("Bd3X2D9a", "d3-9a"), ("BX2D5aX3AXX", "-5a:X"), ("b1", "b1")],
)
def test_a_node_of_a_patch_is_the_node_of_the_dump(dumped, patched):
    put("v1.nt", ntriples(f"_:{dumped} a :C ; :city 1 . :x a :C ."))
    put("a.rdfp", f"D <_:{patched}> <{EX}city> 1 <urn:x-arq:DefaultGraph> .")
    put("b.rdfp", f"A <_:{patched}> <{EX}zip> 2.")
    api.extract("v1.nt", state="s")
    found = api.update(state="s", changes=["a.rdfp", "b.rdfp"]).stats
    assert list(found.classes[EX + "C"]["properties"]) == [EX + "zip"]


@pytest.fixture
def state(files):
    files.turtle(":a a :C ; :p 1, 2 . :b a :C ; :p 3 ; :q :a .").extract(state=files.state)
    return files.state


def test_the_file_store_of_rdf_delta(state, caplog):
    put("delta/one/source.cfg", "{}")
    put("delta/one/patch-9999", f"H id <uuid:1> .\nTX .\nA <{EX}a> <{EX}p> 4 .\nTC .\n")
    put("delta/one/patch-10000", f"D <{EX}a> <{EX}p> 4 .\nD <{EX}a> <{EX}p> 1 .\n")
    assert api.update(state=state, changes="delta").stats.triples == 5
    assert caplog.text == ""
    put("delta/one/patch-10002", f"D <{EX}a> <{EX}p> 2 .\n")
    put("delta/one/tmp-10003", "TX .\n")
    assert api.update(state=state, changes="delta/one").stats.triples == 4
    assert "no change file number 10001" in caplog.text
    put("delta/two/source.cfg", "{}")
    put("delta/two/patch-0001", "")
    with pytest.raises(api.InputError, match="the patch logs of several datasets"):
        api.update(state=state, changes="delta")


def test_the_patches_of_an_archive_apply_by_their_numbers(state):
    row = f" <{EX}a> <{EX}p> 4 .".encode()
    Path("log.tar").write_bytes(tarred(("10.rdfp", b"A" + row), ("9.rdfp", b"D" + row)))
    assert api.update(state=state, changes="log.tar").stats.triples == 7


def write_live_log():
    files = {
        "23/000000.added": ntriples(":a :early 1 . :b :p 4 ."),
        "23/000001.clear": f"<{EX}a> <?p> <?o> .\n",
        "23/000001.removed": ntriples(":b :p 3 ."),
        "23/000001.added": ntriples(":a :late 1 ."),
        "23/000001.reinserted": ntriples(":a a :C ; :p 2 ."),
        "23/000003.reinserted": ntriples(":b :q :a ."),
    }
    for name, text in files.items():
        put(f"live/2019/06/30/{name}.nt.gz", text)
    put("live/2019/07/01/00/000000.removed.nt.gz", ntriples(":a :p 2 ."))
    put("live/lastPublishedFile.txt", "2019-07-01-00-000000")
    return ":a a :C ; :late 1 . :b a :C ; :p 4 ; :q :a ."


def test_the_changesets_of_dbpedia_live(state, files, cose, caplog):
    expected = files.turtle(write_live_log())
    found = api.update(state=state, changes="live").stats
    assert (found.classes, found.triples) == (expected.truth, 5)
    assert caplog.messages == ["live/2019/06/30/23 has no change file number 2. Is one missing?"]
    assert cose("verify", "--state", state, "--changes", "live").code == 0
    put("live/2019/07/01/00/000001.clear.nt.gz", f"<{EX}a> <{EX}p> <{EX}o> .")
    assert api.update(state=state, changes="live").stats.triples == 3


def test_cleared_resources_on_a_server(oxigraph):
    with ServerHome(oxigraph) as home:
        old = home.turtle(":a a :C ; :p 1, 2 . :b a :C ; :p 3 ; :q :a .")
        old.extract(state=home.state)
        new = home.turtle(write_live_log(), replacing=old)
        assert new.update(state=home.state, changes="live").stats.classes == new.truth
