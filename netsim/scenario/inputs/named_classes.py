"""A user's class that a scenario names, as "file.py:Class" or "module:Class"."""

import hashlib
import importlib.machinery
import importlib.util
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from netsim.common.text import quoted
from netsim.errors import InputError, describe
from netsim.scenario.files import find_file
from netsim.scenario.inputs.local_modules import LocalModules, file_of_module, read_modules

# A class that an earlier release pickled names netsim's public classes by the modules that they were then in.
_FORMER_MODULES = ("netsim.controllers.own_sampling",)


@dataclass(frozen=True)
class NamedClass:
    """Its source travels with it, so workers need no copy."""

    name: str  # as it was written
    modules: LocalModules

    @property
    def _class_name(self) -> str:
        return self.name.rpartition(":")[2].strip()

    @cached_property
    def loaded(self) -> Any:
        for former in _FORMER_MODULES:
            sys.modules.setdefault(former, sys.modules["netsim"])
        try:
            module = self.modules.run()
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot be loaded: {describe(error)}") from error
        if not hasattr(module, self._class_name):
            raise InputError(f"{module.__file__} defines no {self._class_name}; check the name after the colon")
        return getattr(module, self._class_name)

    def fingerprint(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(f"{self.modules.fingerprint()} {self._class_name}".encode()).hexdigest()

    def copy(self) -> tuple[str, dict[str, bytes]]:
        """Files that define the class, and its name among them. An installed package is not copied."""
        if self.modules.installed_in:
            return self.name, {}
        where, folder = self.name.rpartition(":")[0].strip(), PurePosixPath()
        if where.endswith(".py"):
            typed = PurePosixPath(where)
            # The folders stay in the name where they can, since they may be all that tells two policies apart.
            if all(part.replace("-", "_").isidentifier() for part in typed.parent.parts):
                folder = typed.parent
            where = str(folder / self.modules.files[0].path)
        return f"{where}:{self._class_name}", {str(folder / file.path): file.source for file in self.modules.files}

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedClass, (self.name, self.modules)


def find_class(name: str, folders: list[Path]) -> NamedClass:
    """The class of this name in the first folder that has its file or module."""
    where = name.rpartition(":")[0].strip()
    if where.endswith(".py"):
        module, path = Path(where).stem.replace(".", "_"), find_file(where, folders)
    elif all(where.split(".")) and not {"/", "\\"} & set(where):
        module, path = where, _find_module(where, folders)
    else:
        raise InputError(f'{quoted(where)} is neither a module nor a .py file; write "file.py:Class"')
    try:
        return NamedClass(name, read_modules(module, path))
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read {getattr(error, 'filename', path)} ({reason}); check the path") from None


def _find_module(name: str, folders: list[Path]) -> Path:
    for folder in folders:
        if nearby := file_of_module(name, folder):
            return nearby.absolute()
    search = list(sys.path)
    importlib.invalidate_caches()
    spec = None
    for part in name.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, search)
        search = list(spec.submodule_search_locations or []) if spec else []
    if spec is None:
        try:
            spec = importlib.util.find_spec(name)  # an editable install has a finder of its own
        except (ImportError, ValueError):
            spec = None
    if spec is None or not spec.has_location or spec.origin is None:
        raise InputError(f'there is no module {name!r} with a source file; install it, or use "file.py:Class"')
    return Path(spec.origin).absolute()
