"""The workers of a Dask scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import repeat
from typing import TYPE_CHECKING

from ..errors import InputError
from .calls import Call, Outcome, Pool, settled
from .progress import meanwhile, tell

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
SECONDS_BETWEEN_CHECKS = 2.0
_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


@dataclass
class _Cluster:
    client: "Client"
    executor: Executor
    address: str
    had_workers: bool = True

    def submit(self, call: Call, among: int) -> Future[Outcome]:
        return self.executor.submit(call, 1)

    def outcome(self, future: Future[Outcome], call: Call) -> Outcome:
        """Dask itself gives a dead worker's fit to another worker."""
        if future.exception() and self.client.status != "running":
            raise CancelledError
        return settled(future)

    def check_workers(self) -> None:
        """The run goes on waiting, since a cluster's workers may still be in its queue."""
        with suppress(Exception):  # A lost scheduler is told of where the fits are awaited.
            has_workers = bool(self.client.nthreads(callback_timeout=CONNECT_SECONDS))
            if self.had_workers and not has_workers:
                tell(
                    f"The Dask scheduler at {self.address} has no workers, so the run is waiting. Start a "
                    "worker, or stop the run and repeat it without `scheduler`. Finished fits are kept."
                )
            self.had_workers = has_workers


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`scheduler` needs Dask. Install the package `distributed`.") from None
    with _without_tracebacks():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answered at {address} ({error}). Check `scheduler`."
            ) from None
        cluster = _Cluster(client, client.get_executor(pure=False), address)
        with client:
            try:
                with meanwhile(cluster.check_workers, repeat(SECONDS_BETWEEN_CHECKS)):
                    yield cluster
            except Exception as error:
                if client.status == "running" and not isinstance(error, CancelledError):
                    raise
                raise InputError(
                    f"The connection to the Dask scheduler at {address} was lost. "
                    "Start it again and repeat the run: a report keeps the fits that had finished."
                ) from error


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask and its event loop log each failed attempt to reach the scheduler."""
    levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
    try:
        for log in levels:
            log.setLevel(logging.CRITICAL + 1)
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
