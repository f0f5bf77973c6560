"""Where replications run: in this process, or on a pool of local ones. cluster.py adds Dask."""

import importlib
import multiprocessing.resource_tracker
import os
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from netsim.errors import describe
from netsim.study.tasks import Counted, Failure, Task, packed, perform, perform_sent

Finished = list[tuple[Task, Counted | Failure]]


class Workers(Protocol):
    size: int  # how many tasks run at once

    def has_room(self) -> bool:
        """Return whether to submit another task now, so that a long study is never pickled all at once."""

    def submit(self, task: Task) -> None: ...

    def collect(self, seconds: float) -> Finished:
        """Return the tasks that have finished, after waiting about so long for one."""

    def close(self) -> None:
        """Give up the tasks that are under way."""


class ThisProcess:
    size = 1

    def __init__(self) -> None:
        self._task: Task | None = None

    def has_room(self) -> bool:
        return self._task is None

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self, seconds: float) -> Finished:
        task, self._task = self._task, None
        return [] if task is None else [(task, perform(task))]

    def close(self) -> None:
        self._task = None


class OtherProcesses(ABC):
    """Workers that answer through futures, as loky's and Dask's do."""

    def __init__(self) -> None:
        self._under_way: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @abstractmethod
    def _send(self, task: Task) -> Any:
        """Start a task, and return its future."""

    def submit(self, task: Task) -> None:
        future = self._send(task)
        self._under_way[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, seconds: float) -> Finished:
        futures = []
        with suppress(queue.Empty):
            futures.append(self._done.get(timeout=seconds))
            while True:
                futures.append(self._done.get_nowait())
        return [(self._under_way.pop(future), self._outcome(future)) for future in futures]

    def _outcome(self, future: Any) -> Counted | Failure:
        try:
            outcome: Counted | Failure = future.result()
        except Exception as error:  # the task's own errors come back as results
            return Failure(f"its worker was lost, or could not load it ({describe(error).splitlines()[0]})")
        return outcome


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())  # heeds affinity and container quotas


class Pool(OtherProcesses):
    """Local processes. loky starts them without importing the caller's script, which therefore needs no guard."""

    def __init__(self, size: int, needed_later: Sequence[str]) -> None:
        """Start a pool. While it waits for the workers, this process imports the modules in `needed_later`."""
        import loky

        super().__init__()
        self.size = size
        self._to_import = list(needed_later)
        self._scratch = tempfile.mkdtemp(prefix="netsim-")
        environment = {
            "OPENBLAS_NUM_THREADS": "1",  # one is all that is used, and starting more slows every import of NumPy
            "NETSIM_COMPILE_NOTICE": str(Path(self._scratch, "given")),  # of the workers, one says that it compiles
        }
        self._executor = loky.ProcessPoolExecutor(
            size, initializer=_follow, initargs=(os.getpid(), self._scratch), env=environment
        )

    def has_room(self) -> bool:
        return len(self._under_way) < 4 * self.size

    def _send(self, task: Task) -> Future[Counted | Failure]:
        future: Future[Counted | Failure] = Future()
        try:
            with _interrupts_held():
                future = self._executor.submit(perform_sent, *packed(task))
        except BrokenExecutor as error:  # a worker died since the last result
            future.set_exception(error)
        return future

    def collect(self, seconds: float) -> Finished:
        if self._to_import and self._done.empty():
            # A module that is broken is reported where it is needed, once the results are safe.
            with _interrupts_held(), suppress(Exception):
                importlib.import_module(self._to_import.pop(0))
            seconds = 0
        return super().collect(seconds)

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)
        shutil.rmtree(self._scratch, ignore_errors=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Hold Ctrl-C back until the end. Workers that start meanwhile inherit the mask, so only their parent hears it."""
    if sys.platform == "win32":
        yield
        return
    # The first worker would start this helper process, and Python unblocks the signal after starting it.
    multiprocessing.resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int, scratch: str) -> None:
    """Make a worker end with its parent, even one that was killed outright."""

    def watch() -> None:
        _await_end_of(parent)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _await_end_of(parent: int) -> None:
    if sys.platform == "win32":
        # An orphan keeps its parent's number there, but loky hands it a handle to wait on.
        multiprocessing.parent_process().join()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
