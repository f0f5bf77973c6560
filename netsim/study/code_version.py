"""Digests of netsim's own code: of what can change a stored result, and of what a worker must have."""

import functools
import hashlib
import importlib.metadata
from collections.abc import Mapping
from pathlib import Path

LIBRARIES = ("numpy", "numba", "simpy")  # whose random streams and order of events may change

# These only choose, store, sum up or show replications. Every other part of the package counts, also a new one.
_NEVER_RUN = ("cli/", "report/", "results/", "study/", "__main__.py")
# These run in a replication only to load a user's class, or because that class calls them. The built-in controllers
# lie in lower layers, and what a scenario makes of its text is in the setup, which has a digest of its own.
_FOR_USER_CODE = ("scenario/", "live/", "gym/", "__init__.py")


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in LIBRARIES}


@functools.cache
def sources() -> dict[str, bytes]:
    """Read each module's source once, by its path in the package and with the same line ends on every system."""
    package = Path(__file__).parents[1]
    # Editors and macOS leave hidden files beside the source.
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py"))
    return {name: (package / name).read_bytes().replace(b"\r\n", b"\n") for name in names}


@functools.cache
def installed_version() -> str:
    """Return a digest of the whole source and the libraries' versions, which a worker must share with its caller."""
    return _digest(sources())


@functools.cache
def result_version(with_user_code: bool) -> str:
    """Return a digest of the libraries' versions, and of the source of every module that a replication can run."""
    return _digest({name: code for name, code in sources().items() if can_run(name, with_user_code)})


def can_run(module: str, with_user_code: bool) -> bool:
    """Return whether a replication may run the module at this path in the package."""
    return not module.startswith(_NEVER_RUN if with_user_code else _NEVER_RUN + _FOR_USER_CODE)


def _digest(modules: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256(repr(library_versions()).encode())
    for name, code in modules.items():
        digest.update(f"{name} {len(code)} ".encode() + code)
    return digest.hexdigest()
