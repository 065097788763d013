"""Start a real Dask scheduler and its workers on loopback."""

import contextlib
import os
import resource
import signal
import subprocess
import sys

import distributed

from tests.support.servers import ROOT, free_port

_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class _Death(distributed.WorkerPlugin):
    """Strikes at the worst moment: a task has written its files, and nobody has its result."""

    def __init__(self, phase):
        self._phase = phase

    def transition(self, key, start, finish, **_details):
        if str(key).startswith(self._phase) and finish == "memory":
            os.kill(os.getpid(), signal.SIGKILL)


async def _doom(phase, dask_worker):
    await dask_worker.plugin_add(_Death(phase), name="death")


class Cluster:
    def __init__(self, stack, home):
        self._stack, self._home, self._workers = stack, home, {}
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        client = distributed.Client(self.address, timeout=120, set_as_default=False)
        self._client = stack.enter_context(client)

    def _start(self, *arguments):
        with (self._home / "log").open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *_LOOPBACK],
                cwd=self._home,
                env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(self._home)},
                stdout=log,
                stderr=log,
            )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    @property
    def workers(self):
        """The processes of those that live, by name."""
        return {name: one for name, one in self._workers.items() if one.poll() is None}

    def fill(self, workers):
        while len(self.workers) < workers:
            name = f"worker-{len(self._workers)}"
            alone = "--no-nanny", "--nthreads", "1", "--name", name
            self._workers[name] = self._start("worker", self.address, *alone)
        self._client.wait_for_workers(workers, timeout=120)

    def usage(self):
        return list(self._client.run(resource.getrusage, resource.RUSAGE_SELF).values())

    def doom(self, phase):
        """One worker will be killed in this phase. Returns its process."""
        address, about = min(self._client.scheduler_info()["workers"].items())
        self._client.run(_doom, phase, workers=[address])
        return self._workers[about["name"]]


@contextlib.contextmanager
def launch(home):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, home)
