"""A user's class that a scenario names, as "file.py:Class" or "module:Class"."""

import hashlib
import importlib.util
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from netsim.common.text import quoted
from netsim.errors import InputError, describe
from netsim.scenario.files import find_file
from netsim.scenario.inputs.local_modules import LocalModules, file_of_module, in_folder, read_module

# A class that an earlier release pickled names netsim's public classes by the modules that they were then in.
_FORMER_MODULES = ("netsim.controllers.own_sampling",)
# In the result folders of every release, the module that unpickles a passed class says this in its first line.
PICKLED_MARK = "was passed from Python, pickled with the values that it used"


@dataclass(frozen=True)
class NamedClass:
    """A class whose source travels with it, so that workers need no copy."""

    name: str  # as it was written
    imports: LocalModules

    @property
    def _class_name(self) -> str:
        return self.name.rpartition(":")[2].strip()

    @cached_property
    def loaded(self) -> Any:
        for former in _FORMER_MODULES:
            sys.modules.setdefault(former, sys.modules["netsim"])
        try:
            with self.imports:
                module = importlib.import_module(self.imports.main)
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot be loaded: {describe(error)}") from error
        if not hasattr(module, self._class_name):
            raise InputError(f"{module.__file__} defines no {self._class_name}; check the name after the colon")
        return getattr(module, self._class_name)

    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.imports.files, self._class_name)).encode()).hexdigest()

    def copy(self) -> tuple[str, dict[str, bytes]]:
        """Return the name and the files under which a result folder keeps the class. An installed one is not kept."""
        if self.imports.is_installed:
            return self.name, {}
        where, folder = self.name.rpartition(":")[0].strip(), PurePosixPath()
        if where.endswith(".py"):
            typed = PurePosixPath(where)
            # The folders stay in the name where they can, since they may be all that tells two policies apart.
            if all(part.replace("-", "_").isidentifier() for part in typed.parent.parts):
                folder = typed.parent
            where = str(folder / self.imports.files[0].path)
        return f"{where}:{self._class_name}", {str(folder / file.path): file.source for file in self.imports.files}

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedClass, (self.name, self.imports)


def find_class(name: str, folders: list[Path]) -> NamedClass:
    """Read the class of this name from the first folder that has its file or module."""
    where = name.rpartition(":")[0].strip()
    if where.endswith(".py"):
        module, path = Path(where).stem.replace(".", "_"), find_file(where, folders)
    elif all(where.split(".")) and not {"/", "\\"} & set(where):
        module, path = where, _find_module(where, folders)
    else:
        raise InputError(f'{quoted(where)} is neither a module nor a .py file; write "file.py:Class"')
    try:
        modules = read_module(module, path)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read {getattr(error, 'filename', path)} ({reason}); check the path") from None
    if PICKLED_MARK.encode() in modules.files[0].source[:100]:  # it must not hide the module that it came from
        modules = LocalModules(modules.root, modules.files, in_folder(module))
    return NamedClass(name, modules)


def _find_module(name: str, folders: list[Path]) -> Path:
    for folder in [*folders, *map(Path, sys.path)]:
        if found := file_of_module(name, folder):
            return found.absolute()
    with suppress(ImportError, ValueError):  # an editable install has a finder of its own
        if (spec := importlib.util.find_spec(name)) and spec.has_location and spec.origin:
            return Path(spec.origin).absolute()
    raise InputError(f'there is no module {name!r} with a source file; install it, or use "file.py:Class"')
