"""Which replications a study still needs."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from netsim.scenario.building import Point
from netsim.simulation.tally import Tally
from netsim.study.tasks import Digests, Task, Tasks

Store = Callable[[str], Tally | None]  # gives the replication that a key stands for, if an earlier run left it


@dataclass
class _Request:
    """What one point has asked for so far."""

    point: Point
    tasks: Tasks
    keys: list[str] = field(default_factory=list)
    outstanding: int = 0
    likely_more: int = 0


class Schedule:
    """Points with equal setups share their replications. One with a precision asks for more as the last come in.

    It goes by its own replications alone, so the order in which workers finish decides nothing.
    """

    def __init__(self, points: list[Point], store: Store | None) -> None:
        digests = Digests()
        self._store = store
        self._requests = [_Request(point, Tasks(point.setup, digests)) for point in points]
        self._tallies: dict[str, Tally] = {}
        self._awaited: dict[str, list[_Request]] = {}
        self._likely_more = 0
        self.waiting: deque[Task] = deque()
        for request in self._requests:
            self._ask(request)
        # Every point gets a pair before any gets more, so that a failure shows early and the pace is typical.
        self.waiting = deque(sorted(self.waiting, key=lambda task: task.replication // 2))

    @property
    def done(self) -> int:
        return len(self._tallies)

    @property
    def missing(self) -> int:
        """Of those asked for so far."""
        return len(self._awaited)

    @property
    def likely_total(self) -> int:
        return self.done + self.missing + self._likely_more

    def point_of(self, task: Task) -> Point:
        return self._awaited[task.key][0].point

    def finish(self, task: Task, tally: Tally) -> None:
        self._tallies[task.key] = tally
        for request in self._awaited.pop(task.key):
            request.outstanding -= 1
            self._ask(request)

    def tallies(self) -> list[list[Tally]]:
        """Each point's, in the order of their replications."""
        return [self._tallies_of(request) for request in self._requests]

    def _tallies_of(self, request: _Request) -> list[Tally]:
        return [self._tallies[key] for key in request.keys]

    def _ask(self, request: _Request) -> None:
        while not request.outstanding:
            wanted, likely = _demand(request.point, self._tallies_of(request))
            self._likely_more += likely - wanted - request.likely_more
            request.likely_more = likely - wanted
            if wanted == len(request.keys):
                return
            for replication in range(len(request.keys), wanted):
                self._add(request, request.tasks[replication])

    def _add(self, request: _Request, task: Task) -> None:
        request.keys.append(task.key)
        if task.key in self._tallies:
            return
        if task.key not in self._awaited:
            if self._store and (tally := self._store(task.key)):
                self._tallies[task.key] = tally
                return
            self._awaited[task.key] = []
            self.waiting.append(task)
        self._awaited[task.key].append(request)
        request.outstanding += 1


def _demand(point: Point, tallies: list[Tally]) -> tuple[int, int]:
    """How many replications to have next, and how many in the end by the look of these."""
    run = point.settings.run
    if run.precision is None:
        return run.replications, run.replications

    from netsim.results.precision import Goal  # loads SciPy

    return Goal(run.precision, run.replications, run.max_replications).demand(tallies)
