import contextlib
import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from cose_sparql.cli.main import main
from cose_sparql.sparql import channel
from tests.support import servers
from tests.support.homes import FileHome, ServerHome

# As the program does: looking for cycles among many small objects is slow.
gc.set_threshold(200_000, 50, 100)


def missing(what):
    """What a developer's machine may lack, CI must have."""
    if os.environ.get("CI"):
        pytest.fail(what, pytrace=False)
    pytest.skip(what)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except servers.NotInstalledError as error:
        missing(str(error))


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    for name in os.environ:
        if name.upper().endswith("_PROXY") or name in ("COSE_USER", "COSE_PASSWORD", "COSE_TOKEN"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("COSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("COSE_DEBUG", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_backoff(monkeypatch):
    monkeypatch.setattr(channel, "_backoff", lambda _state: 0)


_DATA = os.environ.get("COSE_TEST_DATA") and Path(os.environ["COSE_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def data():
    if not (_DATA and _DATA.is_dir()):
        missing("COSE_TEST_DATA does not name the directory of public data sets")
    return _DATA


@pytest.fixture(scope="session")
def server_of(tmp_path_factory):
    """One server for each engine, started when a test first needs it."""
    running = {}
    with contextlib.ExitStack() as stack:

        def get(engine):
            if engine not in running:
                home = tmp_path_factory.mktemp(engine)
                try:
                    running[engine] = stack.enter_context(servers.running_or_launched(engine, home))
                except servers.NotInstalledError as error:
                    missing(str(error))
            return running[engine]

        yield get


@pytest.fixture
def launch(tmp_path_factory):
    """Start a server for this test alone."""
    with contextlib.ExitStack() as stack:

        def start(engine, **settings):
            home = tmp_path_factory.mktemp(engine)
            return stack.enter_context(servers.launch(engine, home, **settings))

        yield start


@pytest.fixture(params=servers.ENGINES)
def server(request, server_of):
    return server_of(request.param)


@pytest.fixture
def oxigraph(server_of):
    return server_of("oxigraph")


@pytest.fixture
def virtuoso(server_of):
    return server_of("virtuoso")


@pytest.fixture(params=("files", *servers.ENGINES))
def home(request, server_of, tmp_path):
    """A place for graphs and a state: files and a directory, or graphs on one of the servers."""
    if request.param == "files":
        yield FileHome(tmp_path)
    else:
        with ServerHome(server_of(request.param)) as on_server:
            yield on_server


@pytest.fixture
def files(tmp_path):
    return FileHome(tmp_path)


@pytest.fixture
def server_home(server):
    with ServerHome(server) as on_server:
        yield on_server


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cose(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run
