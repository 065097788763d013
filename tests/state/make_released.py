"""Store a state of each kind, with every kind of note, for later releases to open."""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

import cose_sparql as api
from tests.support import servers

RELEASED = Path(__file__).parent / "released"
EXAMPLES = servers.ROOT / "examples"
STATE_GRAPH = "urn:example:state"


def _fill(state):
    api.extract("library/2024.ttl", state=state, name="2024", facets="all")
    api.audit(state=state, evolution=True)
    api.paths(state=state, targets="https://library.example/lib#Book")
    api.update("library/2025.ttl", state=state, name="2025", method="ns")
    api.validate(state=state, shapes="contract.ttl")
    api.audit(state=state, evolution=True)


def main(name):
    (home := RELEASED / name).mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(EXAMPLES / "library", home / "library")
        shutil.copytree(EXAMPLES / "library", "library")
        api.extract("library/2024.ttl", output="contract.ttl")
        _fill("directory")
        with servers.launch("oxigraph", Path("server")) as server:
            _fill(api.StateGraph(STATE_GRAPH, server.url))
            dump = servers.HTTP.get(
                f"{server.base}/store",
                params={"graph": STATE_GRAPH},
                headers={"Accept": "application/n-triples"},
            )
            (home / "graph.nt").write_text("".join(sorted(dump.text.splitlines(True))), "utf-8")
        shutil.copytree(EXAMPLES / "feed", "feed", ignore=shutil.ignore_patterns("*.sh"))
        shutil.copy("feed/monday.csv", "feed/stations.csv")
        api.feed_capture("feed/mapping.ttl", state="feed/seen", output="feed/changes/")
        api.feed_publish(changes="feed/changes", output="feed/stream")
        api.feed_sync("feed/stream", state="feed/state")
        for kept in ("directory", "feed"):
            shutil.copytree(kept, home / kept, ignore=shutil.ignore_patterns("*.lock"))
        shutil.copy("contract.ttl", home)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else sys.exit("Name the directory, such as format-2."))
