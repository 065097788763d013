"""Run cose on files and on servers. Each timed result is checked against another route's."""

import shutil
import sys
from itertools import count

import cose_sparql as api
from benchmarks.timing import HERE, Times, measured
from tests.support import servers


def _flags(state):
    if isinstance(state, api.StateGraph):
        return ["--state-graph", state.iri, "--endpoint", state.endpoint]
    return ["--state", state]


def check(found, expected, work):
    if found != expected:
        sys.exit(f"{work}: the result differs from that of a full extraction.")


class Runner:
    def __init__(self, folder, repeats):
        self.folder, self.repeats = folder, repeats
        self.output = folder / "shapes.ttl"
        self._numbers = count()

    def cose(self, *arguments):
        return measured("-m", "cose_sparql", *arguments, "-o", self.output)

    def shexer(self, source):
        script, output = HERE / "run_shexer.py", self.folder / "shexer.ttl"
        return Times([measured(script, source, output)])

    def directory(self):
        return self.folder / f"state-{next(self._numbers)}"

    def extractions(self, arguments, shapes=None):
        times = Times()
        for _ in range(self.repeats):
            times.append(self.cose("extract", *arguments))
            shapes = shapes or self.output.read_text(encoding="utf-8")
            check(self.output.read_text(encoding="utf-8"), shapes, "extract")
        return times

    def stored_extractions(self, arguments, server=None, expected=None):
        """Also returns the last state, as a directory."""
        times = Times()
        for _ in range(self.repeats):
            state = self._new_state(server)
            times.append(self.cose("extract", *arguments, *_flags(state)))
            expected = expected or api.stats(state)
            check(api.stats(state), expected, "extract and store")
        if server:
            api.copy(state, to=(state := self.directory()))
        return times, state

    def _new_state(self, server):
        return api.StateGraph(servers.new_graph(), server.url) if server else self.directory()

    def updates(self, start, arguments, expected, server=None):
        """Each from a copy of the same state. Also returns the route that was taken."""
        times = Times()
        for _ in range(self.repeats):
            state = self._new_state(server)
            if server:
                api.copy(start, to=state)
            else:
                shutil.copytree(start, state)
            times.append(self.cose("update", *arguments, *_flags(state)))
            check(api.stats(state), expected, "update")
            route = api.log(state)[-1].route
            server.drop(state.iri) if server else shutil.rmtree(state)
        return times, route

    def on_files(self, versions):
        """The times of storing the new version in full, and of each way to update to it."""
        full, _ = self.stored_extractions([versions.new], expected=versions.expected)
        api.extract(versions.old, state=(start := self.directory()))
        ways = {"a dump": [versions.new], "change files": versions.log}
        return full, {way: self.updates(start, ways[way], versions.expected) for way in ways}

    def on_server(self, server, versions):
        """The same, with the state in a named graph."""
        old, new = (server.load(file) for file in (versions.old, versions.new))
        api.extract(server.url, graphs=old, state=(start := self.directory()))
        full, stored = self.stored_extractions([server.url, "--graph", new], server)
        rest = api.stats(stored), server
        ways = {"two graphs": self.updates(start, ["--graph", new], *rest)}
        if versions.has_blanks or versions.removed.stat().st_size > 2**20:
            server.drop(old)
            server.load(versions.new, old)
        else:
            server.remove(versions.removed.read_text(encoding="utf-8"), old)
            server.load(versions.added, old)
        ways["change files"] = self.updates(start, versions.log, *rest)
        return full, ways
