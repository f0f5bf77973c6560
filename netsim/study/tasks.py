"""A replication as a unit of work, and the key that its result is stored under."""

import dataclasses
import functools
import hashlib
import importlib.metadata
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
        libraries = library_versions()
        return hashlib.sha256(repr((source_digest(), libraries, _contents(self))).encode()).hexdigest()[:32]


class Failure(NamedTuple):
    """Stands in for an exception, which might not survive the trip from a worker."""

    description: str


def perform(task: Task) -> Tally | Failure:
    from netsim.simulation.replication import simulate  # only a process that simulates loads Numba

    try:
        return simulate(*task)
    except (Exception, SystemExit) as error:
        return Failure(describe(error))


@functools.cache
def source_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@functools.cache
def library_versions() -> list[str]:
    """Of the libraries whose random streams and order of events a release may change."""
    return [importlib.metadata.version(name) for name in ("numpy", "numba", "simpy")]


def _contents(value: object) -> object:
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    if dataclasses.is_dataclass(value):
        return [(field.name, _contents(getattr(value, field.name))) for field in dataclasses.fields(value)]
    return [_contents(item) for item in value] if isinstance(value, tuple) else value
