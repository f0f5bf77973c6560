"""Users' own policies: finding their code, carrying it to workers, and noticing when it changes."""

import hashlib
import importlib.machinery
import importlib.util
import pickle
import pickletools
import re
import sys
import types
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from netsim.errors import InputError, describe
from netsim.scenario.files import find_file


@dataclass(frozen=True)
class NamedPolicy:
    """A class named in a scenario. Its module's source travels with it, so workers need no copy."""

    module: str
    path: Path
    source: bytes
    class_name: str

    @cached_property
    def policy_class(self) -> type:
        # Run afresh, under a name of its own: an imported module or its .pyc could predate an edit.
        module = types.ModuleType(f"{self.module}_{self.fingerprint()[:12]}")
        module.__file__, module.__package__ = str(self.path), self.module.rpartition(".")[0]
        sys.modules[module.__name__] = module
        beside = [] if module.__package__ else [str(self.path.parent)]
        sys.path.extend(beside)
        try:
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot be loaded: {describe(error)}") from error
        finally:
            for folder in beside:
                sys.path.remove(folder)
        if not hasattr(module, self.class_name):
            raise InputError(f"{self.path} defines no {self.class_name}; check the name after the colon")
        return _with_choose(getattr(module, self.class_name))

    def fingerprint(self) -> str:
        return hashlib.sha256(self.source + self.class_name.encode()).hexdigest()

    def __call__(self) -> Any:
        return self.policy_class()

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedPolicy, (self.module, self.path, self.source, self.class_name)


@dataclass(frozen=True)
class PassedPolicy:
    """A class passed from Python. It travels by value, with the globals and closures that it uses."""

    policy_class: type

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        module = sys.modules.get(self.policy_class.__module__)
        register = module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        if register:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self.policy_class))
        except Exception as error:
            raise InputError(
                f"controller.policy: {name_of(self.policy_class)} cannot be pickled ({error}); "
                'put it in a file and name it as "file.py:Class"'
            ) from error
        finally:
            if register:
                cloudpickle.unregister_pickle_by_value(module)

    def fingerprint(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        # cloudpickle tags each class with a random identifier, which must not count as a change.
        operations = [
            (operation.name, argument)
            for operation, argument, _ in pickletools.genops(self._pickled)
            if not (isinstance(argument, str) and re.fullmatch(r"[0-9a-f]{12}4[0-9a-f]{19}", argument))
        ]
        return hashlib.sha256(repr(operations).encode()).hexdigest()

    def __call__(self) -> Any:
        return self.policy_class()

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def name_of(policy_class: type) -> str:
    return f"{policy_class.__module__}:{policy_class.__qualname__}"


def _with_choose(policy_class: object) -> type:
    if not (isinstance(policy_class, type) and callable(getattr(policy_class, "choose", None))):
        raise InputError("must be a class with a method choose(self, view) that returns a slice")
    return policy_class


def find_policy(policy: str | type, folders: list[Path]) -> NamedPolicy | PassedPolicy:
    """A user's policy, from a class or from "module:Class" or "file.py:Class" in the first folder that has it."""
    if isinstance(policy, type):
        return PassedPolicy(_with_choose(policy))
    where, _, class_name = (part.strip() for part in policy.rpartition(":"))
    if where.endswith(".py"):
        module, path = Path(where).stem.replace(".", "_"), find_file(where, folders)
    else:
        module, path = where, _find_module(where, folders)
    try:
        found = NamedPolicy(module, path, path.read_bytes(), class_name)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); check the path") from None
    _ = found.policy_class  # so that its mistakes show before anything runs
    return found


def _find_module(name: str, folders: list[Path]) -> Path:
    search = [*map(str, folders), *sys.path]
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
