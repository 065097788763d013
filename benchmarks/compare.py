"""Time whole commands of cose beside sheXer, in one run, and print a table in Markdown.

Each update starts from the same stored version, and its counts are compared with those of a full
extraction of the new version.
"""

import argparse
import contextlib
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import cose_sparql as api
from tests.support import servers

HERE = Path(__file__).parent
SOURCES = ("files", *servers.ENGINES)


@dataclass(frozen=True)
class Versions:
    old: Path
    new: Path
    added: Path
    removed: Path

    @property
    def log(self):
        return ["--added", self.added, "--removed", self.removed]


def seconds(*command, codes=(0,)):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True)
    if done.returncode not in codes:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def state_flags(state):
    if isinstance(state, api.StateGraph):
        return ["--state-graph", state.iri, "--endpoint", state.endpoint]
    return ["--state", state]


class Benchmark:
    def __init__(self, folder, versions, repeats):
        self._folder, self._versions, self._repeats = folder, versions, repeats
        self._numbers = count()
        self._shexer = None

    def _cose(self, *arguments):
        return seconds("-m", "cose_sparql", *arguments, "-o", self._folder / "shapes.ttl")

    def _row(self, source, work, time_taken, route="", full=None):
        ratios = [f"{base / time_taken:.1f}" if base else "" for base in (self._shexer, full)]
        print(
            f"| {source} | {work} | {time_taken:.1f} | {route} | {' | '.join(ratios)} |", flush=True
        )

    def _directory(self):
        return self._folder / f"state-{next(self._numbers)}"

    def shexer(self):
        taken = seconds(HERE / "run_shexer.py", self._versions.old, self._folder / "shexer.ttl")
        self._row("files", "sheXer", taken)
        self._shexer = taken

    def _extractions(self, source, arguments, new_state, repeats):
        """Returns a copy of the stored version, and the time that storing it took."""
        alone = statistics.median(self._cose("extract", *arguments) for _ in range(repeats))
        self._row(source, "extract", alone)
        states = [new_state() for _ in range(repeats)]
        full = statistics.median(self._cose("extract", *arguments, *state_flags(s)) for s in states)
        self._row(source, "extract and store", full)
        api.copy(states[0], to=(start := self._directory()))
        return start, full

    def _updates(self, source, ways, start, full, new_state, expected, repeats):
        for work, arguments in ways.items():
            times = []
            for _ in range(repeats):
                api.copy(start, to=(state := new_state()))
                times.append(self._cose("update", *arguments, *state_flags(state)))
                if api.stats(state) != expected:
                    sys.exit(f"{source}, {work}: the counts differ from a full extraction's.")
            self._row(source, work, statistics.median(times), api.log(state)[-1].route, full)

    def files(self):
        versions, repeats = self._versions, self._repeats
        start, full = self._extractions("files", [versions.old], self._directory, repeats)
        ways = {"update from a dump": [versions.new], "update from change files": versions.log}
        expected = api.extract(versions.new).stats
        self._updates("files", ways, start, full, self._directory, expected, repeats)

    def server(self, server):
        def new_state():
            return api.StateGraph(servers.new_graph(), server.url)

        versions, engine = self._versions, server.engine
        old, new = (server.load(file) for file in (versions.old, versions.new))
        start, full = self._extractions(engine, [server.url, "--graph", old], new_state, 1)
        rest = start, full, new_state, api.extract(server.url, graphs=new).stats, 1
        ways = {
            "update between two graphs": ["--graph", new],
            "update to a new graph, with change files": ["--graph", new, *versions.log],
        }
        self._updates(engine, ways, *rest)
        server.remove(versions.removed.read_text(encoding="utf-8"), old)
        server.load(versions.added, old)
        self._updates(engine, {"update in place, with change files": versions.log}, *rest)


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh", description=__doc__)
    parser.add_argument("--entities", type=int, default=300_000, help="about 11 triples each")
    parser.add_argument("--change", type=float, default=0.01, help="the share that changes")
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES)
    parser.add_argument(
        "--repeats", type=int, default=3, help="of cose on files; the median counts"
    )
    parser.add_argument("--no-shexer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        size = "--entities", options.entities, "--change", options.change
        seconds(HERE / "make_versions.py", folder, *size, "--versions", 2)
        names = "v1.nt", "v2.nt", "v2.added.nt", "v2.removed.nt"
        versions = Versions(*(folder / name for name in names))
        triples, _, added, removed = ((folder / name).read_bytes().count(b"\n") for name in names)
        print(f"{triples:,} triples, then {added:,} added and {removed:,} removed.")
        print(
            f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.\n"
        )
        print("| Source | Work | Seconds | Route | × sheXer on the file | × extract and store |")
        print("| --- | --- | ---: | --- | ---: | ---: |")
        benchmark = Benchmark(folder, versions, options.repeats)
        if not options.no_shexer:
            benchmark.shexer()
        for source in options.sources:
            if source == "files":
                benchmark.files()
                continue
            with contextlib.ExitStack() as stack:
                try:
                    settings = servers.FOR_LARGE_GRAPHS.get(source, {})
                    starting = servers.launch(source, folder / source, **settings)
                    benchmark.server(stack.enter_context(starting))
                except servers.NotInstalledError as error:
                    print(f"| {source} | not run: {error} | | | | |")


if __name__ == "__main__":
    main()
