"""A replication as a unit of work, and the key that its result is stored under."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import pickle
from pathlib import Path
from typing import NamedTuple

from netsim.errors import describe
from netsim.simulation.setup import Setup
from netsim.simulation.tally import Tally


class Task(NamedTuple):
    setup: Setup
    replication: int

    @classmethod
    def of(cls, setup: Setup, replication: int) -> "Task":
        """Only a point's first replication is logged."""
        return cls(dataclasses.replace(setup, record=0) if replication else setup, replication)

    def key(self) -> str:
        """A digest of all that decides the result: settings, code, and the contents of files."""
        return hashlib.sha256(repr((code_version(), _contents(self))).encode()).hexdigest()[:32]


class Failure(NamedTuple):
    """Stands in for an exception, which might not survive the trip from a worker."""

    description: str


def perform(task: Task) -> Tally | Failure:
    from netsim.simulation.replication import simulate  # only a process that simulates loads Numba

    try:
        return simulate(*task)
    except (Exception, SystemExit) as error:
        return Failure(describe(error))


def packed(task: Task) -> tuple[str, bytes]:
    """The arguments of `perform_sent`. The task stays pickled until the worker knows that it can read it."""
    return code_version(), pickle.dumps(task)


def perform_sent(code: str, task: bytes) -> Tally | Failure:
    if code != code_version():
        return Failure("its worker has another netsim, NumPy, Numba or SimPy; run the same ones everywhere")
    return perform(pickle.loads(task))


@functools.cache
def code_version() -> str:
    """A digest of netsim's source, and of the libraries whose random streams and order of events may change."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return " ".join([digest.hexdigest(), *map(importlib.metadata.version, ("numpy", "numba", "simpy"))])


def _contents(value: object) -> object:
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    if dataclasses.is_dataclass(value):
        return [(field.name, _contents(getattr(value, field.name))) for field in dataclasses.fields(value)]
    return [_contents(item) for item in value] if isinstance(value, tuple) else value
