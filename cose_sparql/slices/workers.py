"""Who runs the tasks on the slices: this process, or a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from cose_sparql.extras import require_extra
from cose_sparql.progress import bar
from cose_sparql.slices.exchange import Exchange, open_exchange
from cose_sparql.slices.local import ThisProcess, this_process
from cose_sparql.sources.files.database import open_database

if TYPE_CHECKING:
    from cose_sparql.slices.cluster import Cluster

T = TypeVar("T")

_SLICES_PER_THREAD = 4


@dataclass(frozen=True)
class Workers:
    exchange: Exchange
    runner: "Cluster | ThisProcess"

    @property
    def are_remote(self) -> bool:
        return not isinstance(self.runner, ThisProcess)

    def each(
        self, title: str, task: Callable[..., T], *columns: Sequence[Any], **same: Any
    ) -> Iterator[T]:
        """Call `task(exchange, *row, **same)` for each row. Each result comes once, in any order.

        Results pass through this process, so no task ever sees two attempts at another.
        """
        calls = [partial(task, self.exchange, *row, **same) for row in zip(*columns, strict=True)]
        results = self.runner.run(title, calls)
        with bar(title, len(calls), " tasks") as advance:
            for result in results:
                yield result
                advance(1)


@contextmanager
def open_workers(
    slices: int | None, scheduler: str | None, scratch: str | None, memory: str | None
) -> Iterator[Workers]:
    with ExitStack() as stack:
        if scheduler is None:
            db = stack.enter_context(open_database(memory))
            exchange = stack.enter_context(open_exchange(scratch, slices or 1, db.part))
            yield Workers(exchange, stack.enter_context(this_process(db)))
        else:
            cluster = stack.enter_context(_connected(scheduler))
            slices = slices or _SLICES_PER_THREAD * cluster.threads()
            database = partial(open_database, memory)
            yield Workers(stack.enter_context(open_exchange(scratch, slices, database)), cluster)


@contextmanager
def _connected(scheduler: str) -> Iterator["Cluster"]:
    require_extra("cluster")
    from cose_sparql.slices.cluster import connect

    with connect(scheduler) as cluster:
        yield cluster
