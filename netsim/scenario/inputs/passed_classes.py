"""A user's class that is passed from Python, as from a notebook, or an object such as a trained agent."""

import base64
import re
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any

from netsim.controllers.declaration import ControllerObject
from netsim.errors import InputError
from netsim.scenario.inputs.local_modules import LocalModules, SourceFile, in_folder
from netsim.scenario.inputs.named_classes import PICKLED_MARK, NamedClass

if TYPE_CHECKING:
    from netsim.scenario.inputs.pickling import Pickled

_LOADER = '''"""A policy that {mark}."""

import base64
import importlib
import pickle
import sys

if sys.version_info[:2] != {version}:
    raise RuntimeError("this policy was saved by Python {version[0]}.{version[1]}, and runs only on that")


def modules_that_travel_with_it():
    {imports}


PICKLED = """
{pickled}"""
globals()[{name!r}] = pickle.loads(base64.b64decode(PICKLED))
'''


class PassedClass:
    """A class or object that runs as it is in this process. `origin` has its modules, if a scenario named it.

    Workers and result folders get it as a `NamedClass`, whose module unpickles it with the values that it uses.
    """

    def __init__(self, loaded: Any, origin: LocalModules | None = None) -> None:
        self.loaded, self.name, self._root = loaded, name_of(loaded), origin.root if origin else None
        self.imports: AbstractContextManager[object] = origin or nullcontext()

    @cached_property
    def pickled(self) -> "Pickled":
        from netsim.scenario.inputs.pickling import pickle_policy  # loads cloudpickle

        with self.imports:
            return pickle_policy(self.loaded, self._root)

    def fingerprint(self) -> str:
        return self.pickled.digest

    @cached_property
    def _as_named(self) -> NamedClass:
        module, _, name = self.name.rpartition(":")
        module = re.sub(r"[^\w.]", "_", module).strip(".")
        path = f"{module.replace('.', '/')}.py"
        others = [file for file in self.pickled.files if file.path.casefold() != path.casefold()]
        if isinstance(self.pickled.data, Exception):
            source = f"raise RuntimeError({f'{self.name} could not be saved; pass it from Python again'!r})\n"
        else:
            source = _LOADER.format(
                mark=PICKLED_MARK,
                version=sys.version_info[:2],
                imports="\n    ".join(f"importlib.import_module({file.module!r})" for file in others) or "pass",
                pickled=base64.encodebytes(self.pickled.data).decode(),
                name=name,
            )
        files = SourceFile(module, path, source.encode()), *others
        return NamedClass(f"{module}:{name}", LocalModules(self.pickled.root, files, in_folder(module)))

    def copy(self) -> tuple[str, dict[str, bytes]]:
        return self._as_named.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self.pickled.data, Exception):
            name = "agent" if isinstance(self.loaded, ControllerObject) else "Class"
            raise InputError(
                f"controller.policy: {self.name} cannot be pickled ({self.pickled.data}); "
                f'put it in a file and name it as "file.py:{name}"'
            )
        return self._as_named.__reduce__()


def name_of(policy: type | ControllerObject) -> str:
    return policy.label if isinstance(policy, ControllerObject) else f"{policy.__module__}:{policy.__qualname__}"
