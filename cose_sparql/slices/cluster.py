"""Tasks on a Dask cluster. Dask places them, and runs those of a lost worker again."""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import dask.config
import dask.utils
import distributed
import duckdb

from cose_sparql.model.errors import CoseError, InputError, MeasurementError
from cose_sparql.model.urls import public_name, without_secrets
from cose_sparql.version import __version__

T = TypeVar("T")

_POLL_SECONDS = 1


def _versions() -> str:
    """DuckDB's hash assigns the slices, so all machines must have the same."""
    return f"cose-sparql {__version__} with DuckDB {duckdb.__version__}"


def _attempt(call: Callable[[], T], versions: str) -> T | CoseError:
    """An error is returned, because Dask writes one that is raised to the worker's log."""
    if versions != _versions():
        return MeasurementError(f"A worker has {_versions()}, and this machine {versions}.")
    try:
        return call()
    except CoseError as error:
        return error
    except OSError as error:
        return MeasurementError(f"A worker's disk failed: {error.strerror}.")


class Cluster:
    def __init__(self, client: Any, name: str, patience: float) -> None:
        self._client = client
        self._name = name
        self._patience = patience

    def threads(self) -> int:
        """Of all workers. If there is none, wait for one."""
        deadline = time.monotonic() + self._patience
        with self._watched():
            while not (threads := sum(self._client.nthreads().values())):
                if time.monotonic() > deadline:
                    raise MeasurementError(
                        f"The scheduler {self._name} had no worker for {self._patience:g} s."
                    )
                time.sleep(_POLL_SECONDS / 4)
        return int(threads)

    def run(self, title: str, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
        keys = [f"{title.replace(' ', '_')}-{uuid.uuid4().hex}" for _ in calls]
        done: SimpleQueue[Any] = SimpleQueue()
        with self._watched():
            futures = self._client.map(_attempt, calls, key=keys, versions=_versions())
            while futures:  # Dask forgets a result once nothing refers to its future.
                futures.pop().add_done_callback(done.put)
        for _ in calls:
            if isinstance(result := self._next_result(done), CoseError):
                raise result
            yield result

    def _next_result(self, done: SimpleQueue[Any]) -> Any:
        while True:
            with self._watched():
                try:
                    future = done.get(timeout=_POLL_SECONDS)
                    return future.result(self._patience)
                except Empty:
                    pass
                except TimeoutError:  # Its worker was lost before the result was fetched.
                    future.add_done_callback(done.put)
            self.threads()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except CoseError:
            raise
        except distributed.KilledWorker as error:
            raise MeasurementError(
                "Workers keep dying on one slice. If they run out of memory, raise --slices, or "
                "set --memory below their limit."
            ) from error
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise MeasurementError(f"Lost the scheduler {self._name}.") from error
            problem = without_secrets(f"{type(error).__name__}: {error}").splitlines()[0]
            raise MeasurementError(
                f"The cluster failed ({problem}). Its scheduler and workers all need {_versions()}."
            ) from error


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    name = public_name(address)
    if not address.strip() or "@" in address or "?" in address:
        raise InputError("A scheduler's address is written as tcp://HOST:PORT or tls://HOST:PORT.")
    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    new_client: Any = distributed.Client
    try:
        client = new_client(address, timeout=patience, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"Cannot use the scheduler's address {name}: {error}.") from error
    except (OSError, RuntimeError) as error:
        raise MeasurementError(
            f"No Dask scheduler answered at {name} in {patience:g} s."
        ) from error
    with client:
        yield Cluster(client, name, patience)
