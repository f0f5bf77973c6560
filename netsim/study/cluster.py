"""Running tasks on a Dask cluster."""

import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from netsim.common.text import quoted
from netsim.errors import InputError, RunError
from netsim.study.tasks import Counted, Failure, Task, packed, perform_sent
from netsim.study.workers import Finished, OtherProcesses

SECONDS_TO_ANSWER = 5
# The scheduler holds a backlog, which workers that join take from at once, and which an adaptive cluster grows by.
BACKLOG_TASKS = 1000
BACKLOG_BYTES = 200_000_000
_LOST = "the scheduler was lost, or cancelled the work; the same command runs what is missing"


@contextmanager
def connection(scheduler: Any) -> Iterator[Any]:
    """Connect to an address, and close the client afterwards. A client that the caller gives stays open."""
    try:
        import distributed
    except ImportError:
        raise InputError('scheduler: needs Dask; install it with pip install ".[cluster]" in the checkout') from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler: must be an address or a distributed.Client, not {quoted(scheduler)}")
    try:
        client = distributed.Client(scheduler, timeout=SECONDS_TO_ANSWER, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"scheduler: {scheduler} does not answer ({error}); start `dask scheduler` there, or correct the address"
        ) from None
    with client:
        yield client


class Cluster(OtherProcesses):
    """Dask's workers. Tasks carry all that they need, and Dask runs those of a lost worker again on another."""

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self._sizes: dict[Any, int] = {}  # of the tasks under way, in bytes
        self.size = self._count_threads()
        self._counted_at = time.monotonic()
        if not self.size:
            print("netsim: waiting for a `dask worker` to join the scheduler", file=sys.stderr, flush=True)

    def _count_threads(self) -> int:
        with _talking(self._client):
            return sum(self._client.nthreads().values())

    def has_room(self) -> bool:
        tasks = len(self._under_way)
        return tasks <= 2 * self.size or (tasks < BACKLOG_TASKS and sum(self._sizes.values()) < BACKLOG_BYTES)

    def _send(self, task: Task) -> Any:
        code, pickled = packed(task)
        with _talking(self._client), warnings.catch_warnings():
            # Dask advises scattering a long trace instead, but what is scattered is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(perform_sent, code, pickled, pure=False)
        self._sizes[future] = len(pickled)
        return future

    def collect(self, seconds: float) -> Finished:
        finished = super().collect(seconds)
        if not finished and time.monotonic() - self._counted_at > SECONDS_TO_ANSWER:
            self.size, self._counted_at = self._count_threads(), time.monotonic()
        return finished

    def _outcome(self, future: Any) -> Counted | Failure:
        del self._sizes[future]
        outcome = super()._outcome(future)
        if future.status == "cancelled":
            raise RunError(_LOST)
        return outcome

    def close(self) -> None:
        for future in self._under_way:
            future.release()


@contextmanager
def _talking(client: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Before Dask 2025.4, a closed client raises a bare Exception.
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise RunError(_LOST) from None
        raise
