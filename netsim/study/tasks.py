"""A replication as a unit of work, and the name that its result is stored under."""

import dataclasses
import hashlib
import pickle
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import describe
from netsim.simulation.companion import Companion, CompanionCounts
from netsim.simulation.setup import Setup
from netsim.simulation.tally import Tally
from netsim.study import code_version

Counted = Tally | CompanionCounts  # what a task gives


class SetupDigest(NamedTuple):
    contents: str  # of the settings, and of the files and users' classes that they name
    has_user_code: bool

    @property
    def with_code(self) -> str:
        """The digest of all that decides a result. Only a folder needs it, and reading the code takes a moment."""
        return _digest(code_version.result_version(self.has_user_code), self.contents)


class TaskKey(NamedTuple):
    """The name of a task's result, which is equal for tasks that give the same one."""

    setup: SetupDigest
    replication: int  # a companion's task runs several, from this one on
    record: int
    is_companion: bool = False


class Task(NamedTuple):
    setup: Setup | Companion
    key: TaskKey

    @property
    def replication(self) -> int:
        return self.key.replication


class Digests:
    """Makes the digests of a study's setups. The traces and code that its points share are read only once."""

    def __init__(self) -> None:
        self._fingerprints: dict[int, tuple[object, str]] = {}  # holding each object keeps its id its own
        self._types: set[type] = set()

    def of(self, setup: Setup | Companion) -> SetupDigest:
        self._types.clear()
        contents = _digest(self._contents(setup))
        return SetupDigest(contents, any(map(_brings_user_code, self._types)))

    def _contents(self, value: object) -> object:
        if hasattr(value, "fingerprint"):
            self._types.add(type(value))
            return self._fingerprint(value)
        if dataclasses.is_dataclass(value):
            self._types.add(type(value))
            fields = [(field.name, self._contents(getattr(value, field.name))) for field in dataclasses.fields(value)]
            return type(value).__name__, fields
        if isinstance(value, tuple | list):
            return [self._contents(item) for item in value]
        return value.tolist() if isinstance(value, np.ndarray) else value  # an array's repr leaves out its middle

    def _fingerprint(self, value: Any) -> str:
        if id(value) not in self._fingerprints:
            self._fingerprints[id(value)] = value, value.fingerprint()
        return self._fingerprints[id(value)][1]


def _brings_user_code(kind: type) -> bool:
    """Tell whether a type is defined above the layers that the built-in controllers keep to."""
    package, _, module = kind.__module__.partition(".")
    return package != "netsim" or not code_version.can_run(module.replace(".", "/") + ".py", with_user_code=False)


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


class Tasks:
    """The replications of a setup. Only the first is logged."""

    def __init__(self, setup: Setup, digests: Digests) -> None:
        self._logged, self._unlogged = setup, dataclasses.replace(setup, record=0)
        self.digest = digests.of(self._unlogged)

    def __getitem__(self, replication: int) -> Task:
        setup = self._unlogged if replication else self._logged
        return Task(setup, TaskKey(self.digest, replication, setup.record))


class Failure(NamedTuple):
    """Stands in for an exception, which might not survive the trip from a worker."""

    description: str


def perform(task: Task) -> Counted | Failure:
    """Run a task. Only a process that simulates loads Numba."""
    from netsim.simulation.replication import simulate

    try:
        if isinstance(task.setup, Companion):
            from netsim.simulation.companion.greedy import simulate_companion

            return simulate_companion(task.setup, task.replication)
        return simulate(task.setup, task.replication)
    except (Exception, SystemExit) as error:
        return Failure(describe(error))


def packed(task: Task) -> tuple[str, bytes]:
    """Return the arguments of `perform_sent`. The task stays pickled until the worker knows that it can read it."""
    return code_version.installed_version(), pickle.dumps(task)


def perform_sent(version: str, task: bytes) -> Counted | Failure:
    if version != code_version.installed_version():
        return Failure("its worker has another netsim, NumPy, Numba or SimPy; install the same ones everywhere")
    return perform(pickle.loads(task))
