import os

import pytest

import cose_sparql as api
from tests.feeds.support import held
from tests.support.homes import truth


class Store:
    """A graph on a real server that follows a stream."""

    def __init__(self, home, state):
        self.server, self.state = home.server, state
        self.graph = home.put("").graphs[0]
        self.arguments = ["--endpoint", self.server.url, "--graph", self.graph, "--state", state]

    def sync(self, stream, **options):
        """Also holds the counts against the reference counts of what the server has."""
        options = {"endpoint": self.server.url, "graph": self.graph, "state": self.state} | options
        result = api.feed_sync(stream, **options)
        self.triples = held(self.server, self.graph)
        assert api.stats(options["state"]).classes == truth(self.triples)
        return result


@pytest.fixture
def store(server_home, tmp_path):
    return Store(server_home, tmp_path / "synced")


class CrashError(BaseException):
    pass


@pytest.fixture
def crash_at(monkeypatch):
    """Run a job that dies before its Nth change to a directory. Says whether it did."""

    def run(step, job):
        left = [step]

        def deadly(function):
            def counted(*arguments, **options):
                left[0] -= 1
                if left[0] < 0:  # From here on, as nothing cleans up after a kill.
                    raise CrashError
                return function(*arguments, **options)

            return counted

        with monkeypatch.context() as patch:
            for name in ("fsync", "replace"):
                patch.setattr(os, name, deadly(getattr(os, name)))
            try:
                job()
            except CrashError:
                return True
        return False

    return run
