"""A real SIGKILL at a random point leaves a whole version, and the next run finishes the job."""

import os
import random
import shutil
import subprocess
import sys

import pytest

import cose_sparql as api
from tests.support.proxy import Proxy
from tests.support.random_graphs import RandomGraph

KILLS = int(os.environ.get("COSE_TEST_KILLS", "3"))

# Every step that changes a directory passes through one of these.
DYING = """
import os, signal, sys
from cose_sparql.cli.main import main

left = int(sys.argv[1])

def deadly(function):
    def counted(*arguments, **options):
        global left
        left -= 1
        if left < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*arguments, **options)
    return counted

os.fsync, os.replace = map(deadly, (os.fsync, os.replace))
sys.exit(main(sys.argv[2:]))
"""


def test_kills_while_writing_a_graph(server_home):
    chance = random.Random(server_home.engine)
    versions = [server_home.put(RandomGraph(seed).text) for seed in (1, 2)]
    for _ in range(KILLS):
        state = server_home.new_state()
        fatal, forwarded, updates, process = chance.randint(2, 5), chance.random() < 0.5, [], []

        def kill(request, plan=(fatal, forwarded, updates, process)):
            fatal, forwarded, updates, process = plan
            updates += [request] * request.is_update
            if len(updates) < fatal:
                return request.forward()
            process[0].kill()
            return request.forward() if forwarded else None

        versions[0].extract(state=state)
        with Proxy(server_home.server, kill) as proxy:
            call = ["update", *versions[1].arguments, "--state-graph", state.iri]
            command = [sys.executable, "-m", "cose_sparql", *call, "--endpoint", proxy.url]
            process.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            assert process[0].wait() == -9
            proxy.wait_until_idle()
        assert api.stats(state).classes == versions[len(api.log(state)) - 1].truth
        versions[1].update(state=state)
        assert [api.stats(state, at=n).classes for n in (1, 2)] == [v.truth for v in versions]


@pytest.mark.parametrize("first", [True, False])
def test_kills_at_each_step_on_a_directory(files, tmp_path, first):
    old, new = (files.put(RandomGraph(seed).text) for seed in (1, 2))
    files.state.mkdir()
    if not first:
        old.extract(state=files.state)
    environment, died = os.environ | {"TMPDIR": str(tmp_path)}, 0
    for step in range(100):
        state = shutil.copytree(files.state, tmp_path / f"copy-{step}")
        call = ["extract" if first else "update", new.source, "--state", state, "-q"]
        command = [sys.executable, "-c", DYING, str(step), *call]
        code = subprocess.run(command, stdout=subprocess.DEVNULL, env=environment).returncode
        if not first:
            assert api.stats(state).classes in (old.truth, new.truth)
        (new.extract if first else new.update)(state=state)
        assert api.stats(state).classes == new.truth
        kinds = sorted(
            file.name.split("-")[0] for file in state.iterdir() if file.suffix != ".lock"
        )
        assert kinds == ["cose", *sorted(["psi", "triples"] * (1 if first else 2))]
        if code == 0:
            break
        died += code == -9
    assert died == step >= 4
