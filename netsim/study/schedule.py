"""Which replications a study still needs. Each plan asks for more as the last of its own come in."""

from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.scenario.building import Point
from netsim.simulation.tally import Tally
from netsim.study.folder import ResultFolder
from netsim.study.tasks import Digests, Task, TaskKey, Tasks


class Request(NamedTuple):
    """Asks for the first so many replications of a point."""

    point: Point
    replications: int
    likely_more: int = 0  # that the plan expects to ask for later


# A plan is sent the tallies of each request, in order. It sees nothing else, so neither the number of workers nor
# the order in which they finish decides anything.
Plan = Generator[Request, list[Tally], None]


@dataclass
class _Progress:
    """How far one plan has come."""

    plan: Plan
    request: Request | None = None
    tasks: Tasks | None = None
    keys: list[TaskKey] = field(default_factory=list)
    outstanding: int = 0


class Schedule:
    """Requests with equal setups share their replications. With `fresh`, the folder's own are discarded."""

    def __init__(self, plans: Iterable[Plan], folder: ResultFolder | None, fresh: bool = False) -> None:
        self._folder, self._fresh, self._digests = folder, fresh, Digests()
        self._awaited: dict[TaskKey, list[_Progress]] = {}
        self._likely_more = 0
        self.tallies: dict[TaskKey, Tally] = {}
        self.waiting: deque[Task] = deque()
        for plan in plans:
            self._advance(_Progress(plan))
        # Each kind of replication goes first once, so that all compiling is over early. Then every point gets a pair
        # before any gets more, so that a failure shows early and the pace is typical.
        firsts = {_kind(task): task.key for task in reversed(self.waiting)}
        self._firsts = set(firsts.values())
        self.waiting = deque(sorted(self.waiting, key=lambda it: (it.key not in self._firsts, it.replication // 2)))

    @property
    def done(self) -> int:
        return len(self.tallies)

    @property
    def missing(self) -> int:
        """Of those asked for so far."""
        return len(self._awaited)

    @property
    def likely_total(self) -> int:
        return self.done + self.missing + self._likely_more

    @property
    def has_run_each_kind(self) -> bool:
        return not self._firsts

    def point_of(self, task: Task) -> Point:
        request = self._awaited[task.key][0].request
        assert request is not None
        return request.point

    def finish(self, task: Task, tally: Tally) -> None:
        self.tallies[task.key] = tally
        self._firsts.discard(task.key)
        for progress in self._awaited.pop(task.key):
            progress.outstanding -= 1
            self._advance(progress)

    def _advance(self, progress: _Progress) -> None:
        while not progress.outstanding:
            last = progress.request
            self._likely_more -= last.likely_more if last else 0
            try:
                tallies = [self.tallies[key] for key in progress.keys]
                request = progress.request = progress.plan.send(tallies) if last else next(progress.plan)
            except StopIteration:
                return
            self._likely_more += request.likely_more
            if progress.tasks is None or last is None or request.point is not last.point:
                progress.tasks, progress.keys = Tasks(request.point.setup, self._digests), []
                if self._folder and self._fresh:
                    self._folder.forget(progress.tasks.digest)
            for replication in range(len(progress.keys), request.replications):
                self._add(progress, progress.tasks[replication])

    def _add(self, progress: _Progress, task: Task) -> None:
        progress.keys.append(task.key)
        if task.key in self.tallies:
            return
        if task.key not in self._awaited:
            if self._folder and (tally := self._folder.stored(task.key)):
                self.tallies[task.key] = tally
                return
            self._awaited[task.key] = []
            self.waiting.append(task)
        self._awaited[task.key].append(progress)
        progress.outstanding += 1


def _kind(task: Task) -> tuple[type, bool]:
    """What decides which compiled code a task needs."""
    return type(task.setup.controller), getattr(task.setup, "packet_engine", False)
