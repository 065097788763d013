"""A signal ends a run with the documented code at any moment, and no scratch file stays."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.random_graphs import RandomGraph

MOMENTS = int(os.environ.get("COSE_TEST_KILLS", "2"))

PROGRAM = """
import os, signal, sys, threading, time
from cose_sparql import signals
from cose_sparql.cli.main import run
from cose_sparql.sources.files.database import Database

def send(name="SIGTERM"):
    os.kill(os.getpid(), getattr(signal, name))

def in_place_of_a_statement(function):
    Database.table = lambda db, _select: function(db)

{}
run()
"""
IN_A_STATEMENT = """
@in_place_of_a_statement
def endless(db):
    threading.Timer(0.1, send, [{name!r}]).start()
    db.rows("SELECT sum(hash(range)) FROM range(100000000000000)")
"""
MISHAPS = {
    "it is swallowed": """
@in_place_of_a_statement
def deaf(db):
    try:
        send()
        time.sleep(600)
    except KeyboardInterrupt:
        pass
    time.sleep(600)
""",
    "it becomes another error": """
@in_place_of_a_statement
def confused(db):
    try:
        send()
        time.sleep(600)
    except KeyboardInterrupt:
        pass
    raise SyntaxError
""",
    "cleaning up hangs": """
signals.GRACE_SECONDS = 0.2
@in_place_of_a_statement
def stuck(db):
    try:
        send()
        time.sleep(600)
    finally:
        time.sleep(600)
""",
    "the command line is not yet read": """
from cose_sparql.cli import parsing
parse = parsing.parse
parsing.parse = lambda *words: send() or parse(*words)
""",
}
# The signal comes at the nth event that Python audits, such as opening or removing a file.
AT_AN_EVENT = """
events = 0
def count(event, _arguments):
    global events
    if event.startswith(("open", "os.", "shutil.")) and signal.getsignal(15) != signal.SIG_DFL:
        events += 1
        if events == {moment}:
            send({name!r})
sys.addaudithook(count)
import atexit
atexit.register(lambda: print(events))
"""


def stopped(preparation, *call):
    """How the command ended. It must leave nothing in TMPDIR, and no unfinished file."""
    scratch = Path("scratch").absolute()
    scratch.mkdir(exist_ok=True)
    ended = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM.format(preparation), *call],
        env=os.environ | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert [*scratch.iterdir(), *Path().rglob("*.unfinished")] == []
    return ended


@pytest.fixture
def dump(files):
    return files.put(RandomGraph(1).text).source


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_during_a_statement(dump, name):
    # A shell has its background jobs ignore Ctrl-C, and nohup its own SIGHUP.
    preparation = f"signal.signal(signal.{name}, signal.SIG_DFL)" + IN_A_STATEMENT.format(name=name)
    ended = stopped(preparation, "extract", dump, "--state", "state")
    assert (ended.returncode, ended.stderr) == (130, "cose: interrupted.\n")
    assert not Path("state").exists()


@pytest.mark.parametrize("mishap", [*MISHAPS, "in a statement"])
def test_a_signal_is_the_usual_end_of_a_repeated_audit(dump, mishap):
    preparation = MISHAPS.get(mishap, IN_A_STATEMENT.format(name="SIGTERM"))
    ended = stopped(preparation, "audit", dump, "--state", "state", "--every", "1h", "-q")
    assert (ended.returncode, ended.stderr) == (0, "")


def test_a_second_signal_lets_the_cleaning_up_finish(dump):
    preparation = """
@in_place_of_a_statement
def tidy(db):
    try:
        send()
        time.sleep(600)
    finally:
        send()
        time.sleep(0.1)
        print("undone", file=sys.stderr)
"""
    ended = stopped(preparation, "extract", dump)
    assert (ended.returncode, ended.stderr) == (130, "undone\ncose: interrupted.\n")


def test_an_import_is_not_interrupted(dump):
    Path("library.py").write_text("from __main__ import *\nsend()\nprint(1, flush=True)")
    ended = stopped("in_place_of_a_statement(lambda db: __import__('library'))", "extract", dump)
    assert (ended.returncode, ended.stdout) == (130, "1\n")


def test_nohup_is_respected(dump):
    preparation = "signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    ended = stopped(preparation + AT_AN_EVENT.format(moment=1, name="SIGHUP"), "extract", dump)
    assert ended.returncode == 0


@pytest.mark.parametrize("options", [[], ["--slices", "2"]], ids=["update", "slices"])
def test_a_signal_at_any_step(files, options):
    old, new = (files.put(RandomGraph(seed).text) for seed in (1, 2))
    old.extract(state=files.state)
    command = "extract" if options else "update"

    def run(moment):
        shutil.rmtree("copy", ignore_errors=True)
        shutil.copytree(files.state, "copy")
        call = [command, new.source, "--state", "copy", "-o", "shapes.ttl", "-q", *options]
        return stopped(AT_AN_EVENT.format(moment=moment, name="SIGTERM"), *call)

    events = int(run(0).stdout)
    # The earlier events are imports.
    last = range(max(1, events - 150), events + 1)
    for moment in random.Random(command).sample(last, min(MOMENTS, len(last))):
        ended = run(moment)
        outcomes = [(130, "cose: interrupted.\n"), (0, "")]
        assert (ended.returncode, ended.stderr) in outcomes, moment
        whole = [new.truth, old.truth] if ended.returncode else [new.truth]
        assert api.stats("copy").classes in whole, moment
