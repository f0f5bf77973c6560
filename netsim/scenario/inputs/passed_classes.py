"""A user's class passed from Python, as from a notebook, or an object such as a trained agent."""

import base64
import hashlib
import pickle
import pickletools
import re
import sys
import textwrap
import types
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from netsim.controllers.declaration import ControllerObject
from netsim.errors import InputError
from netsim.scenario.inputs.local_modules import file_of_module, is_local, read_modules, root_of

_LOADER = '''"""A policy that was passed from Python, pickled with the values that it used."""

import base64
import pickle
import sys

if sys.version_info[:2] != {version}:
    raise RuntimeError("this policy was saved by Python {version[0]}.{version[1]}, and runs only on that")

PICKLED = """
{pickled}
"""
globals()[{name!r}] = pickle.loads(base64.b64decode(PICKLED))
'''


@dataclass(frozen=True)
class PassedClass:
    """It travels by value, with the globals, closures and local modules that it uses."""

    loaded: Any

    @property
    def name(self) -> str:
        return name_of(self.loaded)

    @property
    def _home(self) -> str:
        """The module that it was defined in. An agent may come from a library, which does not travel."""
        if not isinstance(self.loaded, ControllerObject):
            return str(self.loaded.__module__)
        module = sys.modules.get(self.loaded.home)
        return self.loaded.home if module and is_local(self.loaded.home) else "__main__"

    @property
    def can_be_pickled(self) -> bool:
        return isinstance(self._pickled, bytes)

    @cached_property
    def _pickled(self) -> bytes | Exception:
        own = list(filter(None, [sys.modules.get(self._home)]))
        pickled = _by_value(self.loaded, own + _modules_beside(own[0]) if own else [])
        # A local module may hold what cannot be pickled, and still be there for a worker to import.
        return pickled if isinstance(pickled, bytes) else _by_value(self.loaded, own)

    def fingerprint(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        if isinstance(self._pickled, Exception):
            return uuid.uuid4().hex  # nothing can show that it is unchanged
        # cloudpickle tags each class with a random identifier, which must not count as a change.
        operations = [
            (operation.name, argument)
            for operation, argument, _ in pickletools.genops(self._pickled)
            if not (isinstance(argument, str) and re.fullmatch(r"[0-9a-f]{12}4[0-9a-f]{19}", argument))
        ]
        # A module that a method imports for itself is in the pickle only by name.
        names = {argument for _, argument in operations if isinstance(argument, str)} - {self._home}
        imported = _local_sources(sorted(names), _folder_of(sys.modules.get(self._home)))
        return hashlib.sha256(repr((operations, imported)).encode()).hexdigest()

    def copy(self) -> tuple[str, dict[str, bytes]]:
        """A module that defines the class, and its name there."""
        module, _, name = self.name.rpartition(":")
        module = re.sub(r"[^\w.]", "_", module).strip(".")
        if isinstance(self._pickled, Exception):
            source = f"raise RuntimeError({f'{self.name} could not be saved; pass it from Python again'!r})\n"
        else:
            pickled = textwrap.fill(base64.b64encode(self._pickled).decode(), 100)
            source = _LOADER.format(version=sys.version_info[:2], pickled=pickled, name=name)
        return f"{module}:{name}", {f"{module.replace('.', '/')}.py": source.encode()}

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._pickled, Exception):
            name = "agent" if isinstance(self.loaded, ControllerObject) else "Class"
            raise InputError(
                f"controller.policy: {self.name} cannot be pickled ({self._pickled}); "
                f'put it in a file and name it as "file.py:{name}"'
            )
        return _unpickled, (self._pickled,)


def name_of(policy: type | ControllerObject) -> str:
    return policy.label if isinstance(policy, ControllerObject) else f"{policy.__module__}:{policy.__qualname__}"


def _unpickled(pickled: bytes) -> PassedClass:
    return PassedClass(pickle.loads(pickled))


def _by_value(policy: object, modules: list[types.ModuleType]) -> bytes | Exception:
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    added = {module for module in modules if module.__name__ not in registered}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(policy))
    except Exception as error:
        return error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _root(module: types.ModuleType) -> Path | None:
    file = vars(module).get("__file__")
    return root_of(module.__name__, Path(file).absolute()) if isinstance(file, str) and file.endswith(".py") else None


def _folder_of(module: types.ModuleType | None) -> Path:
    """Where a module's local modules are; for a notebook, in the current folder."""
    return (module and _root(module)) or Path.cwd()


def _modules_beside(own: types.ModuleType) -> list[types.ModuleType]:
    folder = _folder_of(own)
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is types.ModuleType and module.__name__ == name and _root(module) == folder and is_local(name)
    ]


def _local_sources(names: list[str], folder: Path) -> list[str]:
    """A digest for each of these names that is a local module."""
    modules = (name for name in names if re.fullmatch(r"[\w.]{1,100}", name) and all(name.split(".")))
    found = ((name, file_of_module(name, folder)) for name in modules)
    return [read_modules(name, path).fingerprint() for name, path in found if path and is_local(name)]
