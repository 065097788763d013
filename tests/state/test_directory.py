import errno
import itertools
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.random_graphs import RandomGraph


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".lock"}


@pytest.fixture
def new(files):
    """The next version of a state that has one."""
    files.put(RandomGraph(1).text).extract(state=files.state)
    return files.put(RandomGraph(2, entities=100).text)


@pytest.mark.parametrize("pattern", ["cose-state.json", "psi-*", "triples-*"])
@pytest.mark.parametrize("damage", ["delete", "cut", "flip"])
def test_damage_is_refused(files, new, pattern, damage):
    [file] = files.state.glob(pattern)
    content = bytearray(file.read_bytes())
    middle = len(content) // 2
    content[middle:] = (
        b"" if damage == "cut" else bytes([content[middle] ^ 1]) + content[middle + 1 :]
    )
    file.unlink()
    if damage != "delete":
        file.write_bytes(content)
    before = contents(files.state)
    with pytest.raises(api.InputError, match="is damaged"):
        new.update(state=files.state)
    assert contents(files.state) == before


def test_a_failure_at_each_write(files, new, monkeypatch):
    old, fsync, outcomes = api.stats(files.state).classes, os.fsync, []
    for failing in itertools.count():
        calls = itertools.count()

        def full_disk(descriptor, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            fsync(descriptor)

        state = Path(shutil.copytree(files.state, f"copy-{failing}"))
        monkeypatch.setattr(os, "fsync", full_disk)
        try:
            new.update(state=state, output="shapes.ttl")
        except api.MeasurementError as error:
            assert "No space left" in str(error)
            assert contents(state) == contents(files.state)
            assert not Path("shapes.ttl").exists()
            outcomes.append(api.stats(state).classes)
        else:
            break
    assert outcomes == [old] * failing
    assert failing >= 4
    assert api.stats(state).classes == new.truth


@pytest.mark.parametrize("limit", [100, 3000])
def test_a_disk_that_really_refuses(files, new, limit):
    before = contents(files.state)
    done = subprocess.run(
        [sys.executable, "-B", "-m", "cose_sparql", "update", new.source, "--state", files.state],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (3, ""), done.stderr
    assert "The disk failed" in done.stderr
    assert contents(files.state) == before


def test_other_files_in_the_directory_stay(files):
    files.state.mkdir()
    (files.state / "notes.txt").write_text("mine")
    files.turtle(":a a :A .").extract(state=files.state, output=files.state / "shapes.ttl")
    files.turtle(":a a :B .").update(state=files.state)
    assert {"notes.txt", "shapes.ttl"} <= contents(files.state).keys()
