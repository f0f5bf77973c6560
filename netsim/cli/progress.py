"""How far a run has come, on standard error: a bar on a terminal, and elsewhere a line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from netsim.cli.output import note

if TYPE_CHECKING:
    from netsim.study.replicating import Status

FIRST_PAUSE = 15.0  # between lines, in seconds
LONGEST_PAUSE = 600.0


class Pace:
    """Follows a run's pace, and is called with each status. A search cannot tell its total, so it lacks one."""

    def __init__(self, clock: Callable[[], float] = time.monotonic, knows_total: bool = True) -> None:
        self._clock, self.knows_total = clock, knows_total
        self.done = self.total = 0
        self._companions = 0, 0
        self._stored: int | None = None
        self._started = self._last_line = clock()
        self._warm: tuple[float, int] | None = None  # when starting and compiling were over, and what was done by then

    def __call__(self, status: "Status") -> None:
        done, total, is_warm, self._companions = status
        if self._stored is None:
            self._stored = done
            running = f"running {total - done:,} of {total:,} replications" if self.knows_total else "searching"
            stored = f"; {done:,}{'' if self.knows_total else ' replications'} are stored" if done else ""
            note(running + stored)
        elif self._warm is None and is_warm:
            self._warm = self._clock(), done
        self.done, self.total = done, total

    @property
    def is_warm(self) -> bool:
        return self._warm is not None

    def outlook(self) -> str:
        """Return how far the companions of variance reduction are while some are missing, and the time left."""
        done, total = self._companions
        return "; ".join(filter(None, [f"{done:,} of {total:,} companions" * (done < total), self.time_left()]))

    def time_left(self) -> str:
        if self._warm is None or self.done in (self._warm[1], self.total) or not self.knows_total:
            return ""
        since, before = self._warm
        return f"about {rough_time((self._clock() - since) * (self.total - self.done) / (self.done - before))} left"

    def line_if_due(self) -> str | None:
        """Return a line of progress if it is time for one. They come ever less often, so that a log stays short."""
        now = self._clock()
        pause = min(max(FIRST_PAUSE, (now - self._started) / 5), LONGEST_PAUSE)
        if (self.done == self.total and not self.outlook()) or now - self._last_line < pause:
            return None
        self._last_line = now
        total = f" of {self.total:,} replications" if self.knows_total else " replication" + "s" * (self.done != 1)
        news = f"{self.done:,}{total} after {rough_time(now - self._started)}"
        return "; ".join(filter(None, [news, self.outlook()]))


@contextmanager
def reported_progress(knows_total: bool = True) -> Iterator[Pace]:
    """Report a run's progress from another thread, since this one may be busy with a long replication."""
    pace, ended = Pace(knows_total=knows_total), threading.Event()
    teller = threading.Thread(
        target=_draw_bar if sys.stderr.isatty() else _print_lines, args=(pace, ended), daemon=True
    )
    teller.start()
    try:
        yield pace
    finally:
        ended.set()
        teller.join()


def _print_lines(pace: Pace, ended: threading.Event, until: Callable[[], bool] = lambda: False) -> None:
    while not ended.wait(0.25) and not until():
        if line := pace.line_if_due():
            note(line)


def _draw_bar(pace: Pace, ended: threading.Event) -> None:
    from rich import progress
    from rich.console import Console

    columns = "replications", progress.BarColumn(), progress.MofNCompleteColumn(), "{task.description}"
    bar = progress.Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    )
    # Until then a worker may say that it compiles, which would land in the middle of the bar.
    _print_lines(pace, ended, until=lambda: pace.is_warm)
    if ended.is_set():
        return
    task = bar.add_task("", total=pace.total, completed=pace.done)
    with bar:
        while not ended.wait(0.25):
            bar.update(task, completed=pace.done, total=pace.total, description=pace.outlook(), refresh=True)


def rough_time(seconds: float) -> str:
    """
    >>> rough_time(0.2), rough_time(75), rough_time(1000), rough_time(9000)
    ('1 s', '75 s', '17 min', '2.5 h')
    """
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
