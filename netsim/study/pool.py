"""Running tasks in this process, or on a pool of local ones."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from netsim.errors import describe
from netsim.simulation.tally import Tally
from netsim.study.tasks import Failure, Task, packed, perform, perform_sent

# Each task's position and what became of it, in the order that they finish.
Outcomes = Generator[tuple[int, Tally | Failure], None, None]


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())  # heeds affinity and container quotas


def run_here(tasks: list[Task]) -> Outcomes:
    for position, task in enumerate(tasks):
        yield position, perform(task)


def run_on_pool(tasks: list[Task], workers: int) -> Outcomes:
    """loky spawns its workers without importing the caller's script, which therefore needs no guard."""
    import loky

    # One thread a worker is all that is used, and starting more slows every import of NumPy.
    executor = loky.ProcessPoolExecutor(
        workers, initializer=_follow, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )

    def submit(task: Task) -> Future[Tally | Failure]:
        future: Future[Tally | Failure] = Future()
        try:
            with _interrupts_held():
                future = executor.submit(perform_sent, *packed(task))
        except BrokenExecutor as error:  # a worker died since the last result
            future.set_exception(error)
        return future

    try:
        yield from in_windows(tasks, submit, lambda futures: wait(futures, None, FIRST_COMPLETED).done, lambda: workers)
    finally:
        executor.shutdown(wait=True, kill_workers=True)


def in_windows(
    tasks: list[Task],
    submit: Callable[[Task], Any],
    finished: Callable[[list[Any]], Any],
    workers: Callable[[], int],
) -> Outcomes:
    """Keep a few tasks ahead of the workers, so that a long study is never pickled all at once."""
    waiting = enumerate(tasks)
    running: dict[Any, int] = {}
    while True:
        for position, task in islice(waiting, max(2 * workers() + 1 - len(running), 0)):
            running[submit(task)] = position
        if not running:
            return
        outcomes = [(running.pop(future), _outcome(future)) for future in finished(list(running))]
        # Results go first, so that a failure beside them does not lose them.
        yield from sorted(outcomes, key=lambda outcome: (isinstance(outcome[1], Failure), outcome[0]))


def _outcome(future: Future[Tally | Failure]) -> Tally | Failure:
    try:
        return future.result()
    except Exception as error:  # the task's own errors come back as results
        return Failure(f"its worker was lost, or could not load it ({describe(error).splitlines()[0]})")


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so Ctrl-C reaches only the parent, which stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """Make a worker end with its parent, even one that was killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
