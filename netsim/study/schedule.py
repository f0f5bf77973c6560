"""Which tasks a study still needs. Each plan asks for more as the last of its own come in."""

from collections import deque
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.scenario.building import Point
from netsim.simulation.companion import BLOCKS, Companion, CompanionCounts, Companions, companion_of
from netsim.simulation.tally import Tally
from netsim.study.folder import ResultFolder
from netsim.study.tasks import Counted, Digests, SetupDigest, Task, TaskKey, Tasks


class Demand(NamedTuple):
    """Asks for the first so many replications of a point, and perhaps for some tasks of its companion."""

    point: Point
    replications: int
    likely_more: int = 0  # that the plan expects to ask for later
    companion: Companion | None = None
    companion_tasks: Sequence[int] = ()  # by the replications that they start with


# A plan is sent the results of each demand, in order. It sees nothing else, so neither the number of workers nor the
# order in which they finish decides anything.
Delivery = dict[TaskKey, Counted]
Plan = Generator[Demand, Delivery, None]


class Sample(NamedTuple):
    tallies: list[Tally]
    companions: Companions | None = None  # None without variance reduction, and where it would not pay


def sample_of(
    point: Point, count: int, likely_more: int = 0, sharpen: bool = False
) -> Generator[Demand, Delivery, Sample]:
    """Get a point's first replications with their companions. A plan calls it with `yield from`.

    `sharpen` says whether to reduce the variance where the scenario leaves `run.variance_reduction` open.
    """
    asked = point.settings.run.variance_reduction
    companion = companion_of(point.setup) if (sharpen if asked is None else asked) and count > 1 else None
    demand = Demand(point, count, likely_more, companion, range(0, count, BLOCKS) if companion else ())
    delivery = yield demand
    tallies = [counted for counted in delivery.values() if isinstance(counted, Tally)]
    if companion is None:
        return Sample(tallies)

    from netsim.results.variance_reduction import long_run_size  # loads SciPy

    paired = _companion_counts(delivery)
    *tasks, end = companion.long_run(long_run_size(point.setup, companion, tallies, paired))
    if not tasks:
        return Sample(tallies)
    delivery = yield demand._replace(companion_tasks=tasks)
    digest = next(key.setup.contents for key in delivery if key.is_companion)
    return Sample(tallies, Companions(digest, paired, _companion_counts(delivery), end - tasks[0]))


def _companion_counts(delivery: Delivery) -> CompanionCounts:
    return CompanionCounts.joined([counted for counted in delivery.values() if isinstance(counted, CompanionCounts)])


@dataclass
class _Progress:
    """How far one plan has come."""

    plan: Plan
    demand: Demand | None = None
    tasks: Tasks | None = None
    keys: list[TaskKey] = field(default_factory=list)
    outstanding: int = 0


class Count(NamedTuple):
    """Replications that are finished or stored, and those that have been asked for and are missing."""

    done: int = 0
    missing: int = 0


class Schedule:
    """Demands with equal setups share their tasks. With `fresh`, the results in the folder are discarded."""

    def __init__(self, plans: Iterable[Plan], folder: ResultFolder | None, fresh: bool = False) -> None:
        self._folder, self._fresh, self._digests = folder, fresh, Digests()
        self._awaited: dict[TaskKey, list[_Progress]] = {}
        self.likely_more = 0
        self.replications = self.companions = Count()
        self.results: dict[TaskKey, Counted] = {}
        self.waiting: deque[Task] = deque()
        for plan in plans:
            self._advance(_Progress(plan))
        # Each kind of task goes first once, so that all compiling is over early. Then every point gets a pair of
        # replications before any gets more, so that a failure shows early and the pace is typical.
        firsts = {_kind(task): task.key for task in reversed(self.waiting)}
        self._firsts = set(firsts.values())
        self.waiting = deque(sorted(self.waiting, key=lambda it: (it.key not in self._firsts, it.replication // 2)))

    @property
    def missing(self) -> int:
        """The number of tasks that have been asked for and are not finished."""
        return len(self._awaited)

    @property
    def has_run_each_kind(self) -> bool:
        return not self._firsts

    def point_of(self, task: Task) -> Point:
        demand = self._awaited[task.key][0].demand
        assert demand is not None
        return demand.point

    def finish(self, task: Task, counted: Counted) -> None:
        self.results[task.key] = counted
        self._count(task, done=1, missing=-1)
        self._firsts.discard(task.key)
        for progress in self._awaited.pop(task.key):
            progress.outstanding -= 1
            self._advance(progress)

    def _advance(self, progress: _Progress) -> None:
        while not progress.outstanding:
            last = progress.demand
            self.likely_more -= last.likely_more if last else 0
            try:
                delivery = {key: self.results[key] for key in progress.keys}
                demand = progress.demand = progress.plan.send(delivery) if last else next(progress.plan)
            except StopIteration:
                return
            self.likely_more += demand.likely_more
            if progress.tasks is None or last is None or demand.point is not last.point:
                progress.tasks = Tasks(demand.point.setup, self._digests)
                self._forget(progress.tasks.digest)
            progress.keys = []
            for replication in range(demand.replications):
                self._add(progress, progress.tasks[replication])
            if demand.companion:
                self._forget(digest := self._digests.of(demand.companion))
                for first in demand.companion_tasks:
                    self._add(progress, Task(demand.companion, TaskKey(digest, first, 0, is_companion=True)))

    def _forget(self, digest: SetupDigest) -> None:
        if self._folder and self._fresh:
            self._folder.forget(digest)

    def _add(self, progress: _Progress, task: Task) -> None:
        progress.keys.append(task.key)
        if task.key in self.results:
            return
        if task.key not in self._awaited:
            if self._folder and (counted := self._folder.stored(task.key)):
                self.results[task.key] = counted
                self._count(task, done=1)
                return
            self._awaited[task.key] = []
            self.waiting.append(task)
            self._count(task, missing=1)
        self._awaited[task.key].append(progress)
        progress.outstanding += 1

    def _count(self, task: Task, done: int = 0, missing: int = 0) -> None:
        if isinstance(task.setup, Companion):
            size = BLOCKS * task.setup.block_size(task.replication)
            self.companions = Count(self.companions.done + size * done, self.companions.missing + size * missing)
        else:
            self.replications = Count(self.replications.done + done, self.replications.missing + missing)


def _kind(task: Task) -> tuple[type, bool]:
    """Return what decides which compiled code a task needs."""
    return type(getattr(task.setup, "controller", task.setup)), getattr(task.setup, "packet_engine", False)
