"""A user's module and those that it imports from beside itself, as source that Python can import anywhere."""

import functools
import site
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from modulefinder import ModuleFinder
from os.path import isfile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, cast

# The folder as a package. It serves `from . import helper`, and a file such as queue.py, whose own name is taken.
_FOLDER = "netsim_local"
_LOCK = threading.RLock()  # the threads of a Dask worker share sys.modules


class SourceFile(NamedTuple):
    module: str
    path: str  # from the root, with /
    source: bytes


class LocalModules:
    """A context inside which Python imports these modules, under their own names, from the source that was read.

    Outside it they are not in `sys.modules`. So two policies may each have a `helper`, and neither gets one that the
    user imported before editing it.

    Args:
        root: The folder that the files were read from. A worker need not have it.
        files: The module that defines the policy, and then the others.
        main: The name under which to import the first file.
    """

    def __init__(self, root: str, files: tuple[SourceFile, ...], main: str) -> None:
        self.root, self.files, self.main = root, files, main
        self._sources = {f"{_FOLDER}.{file.module}": file for file in files} | {main: files[0]}
        self._sources |= {file.module: file for file in files[1:] if is_local(file.module)}
        self._names = {name for source in self._sources for name in _with_parents(source) if is_local(name)} | {main}
        self._others: dict[str, ModuleType] = {}  # of those names, the modules that are not in sys.modules now
        self._depth = 0

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._depth += 1
        if self._depth == 1:
            self._swap()
            sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            sys.meta_path.remove(self)
            self._swap()
        _LOCK.release()

    def _swap(self) -> None:
        modules = sys.modules
        taken = {name: modules.pop(name) for name in self._names if name in modules}
        modules.update(self._others)
        self._others = taken

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """Python's import system calls this, inside the context, for each module that it does not have yet."""
        if file := self._sources.get(name):
            return _Spec(name, Path(self.root, file.path), file.source)
        if name in self._names and any(source.startswith(f"{name}.") for source in self._sources):
            spec = ModuleSpec(name, None, is_package=True)  # a folder without an __init__.py
            spec.submodule_search_locations = [str(Path(self.root, *_plain(name).split(".")))]
            return spec
        # A module that no import statement names, such as that of a pickled model, is there only on this machine.
        is_ours = name.partition(".")[0] in self._names if path else name != self.files[0].module
        found = PathFinder.find_spec(name, path or [self.root]) if is_ours else None
        if found and is_local(name) and (path or found.has_location or not PathFinder.find_spec(name)):
            self._names.add(name)
            return found
        return None

    @property
    def is_installed(self) -> bool:
        return _plain(self.main) != self.files[0].module

    def __reduce__(self) -> tuple[Any, ...]:
        return LocalModules, (self.root, self.files, self.main)


class _Spec(ModuleSpec, Loader):
    """The spec of a module whose source is at hand, and also its loader."""

    def __init__(self, name: str, path: Path, source: bytes) -> None:
        super().__init__(name, self, origin=str(path))
        self.has_location, self._source = True, source
        self.submodule_search_locations = [str(path.parent)] if path.name == "__init__.py" else None

    @property
    def parent(self) -> str:
        return super().parent or _FOLDER

    def exec_module(self, module: ModuleType) -> None:
        """Run the source that was read and digested. The file, or its .pyc, may hold another by now."""
        self.loader = module.__loader__ = SourceFileLoader(self.name, str(self.origin))  # for the files beside it
        exec(compile(self._source, str(self.origin), "exec"), vars(module))

    def __reduce__(self) -> tuple[Any, ...]:
        return ModuleSpec, (self.name, None)  # a result folder's pickle must not name this class


def read_module(module: str, path: Path) -> LocalModules:
    """Read the module of this name in this file, and every local module that its import statements lead to."""
    root, (package, _, last) = root_of(module, path), module.rpartition(".")
    if root is None or (package and not is_local(module)):  # the rest of an installed package does not travel
        file = SourceFile(module, path.name, path.read_bytes())
        return LocalModules(str(path.parent), (file,), f"{package}._{last}_as_read")
    file = SourceFile(module, path.relative_to(root).as_posix(), path.read_bytes())
    others = [each for each in read_imported([module, *_imports_of(file)], root) if each.module != module]
    return LocalModules(str(root), (file, *others), module if is_local(module) else in_folder(module))


def read_imported(names: Iterable[str], root: Path) -> list[SourceFile]:
    """Read those of these modules that are local files, their packages, and all that they import in turn."""
    files, seen, wanted = [], set[str](), list(names)
    while wanted:
        for name in set(_with_parents(_plain(wanted.pop()))) - seen:
            seen.add(name)
            if (path := file_of_module(name, root)) and is_local(name):
                files.append(SourceFile(name, path.relative_to(root).as_posix(), path.read_bytes()))
                wanted += _imports_of(files[-1])
    return sorted(files)


def _imports_of(file: SourceFile) -> Iterator[str]:
    package = file.module if file.path.endswith("__init__.py") else file.module.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, RecursionError):  # importing it will tell the user
        yield from imports_in(compile(file.source, file.path, "exec"), package)


def imports_in(code: CodeType, package: str) -> Iterator[str]:
    """Yield every name that may be a module which this code imports, also inside its functions."""
    for kind, details in ModuleFinder().scan_opcodes(code):
        if kind != "store":
            level, items, module = cast(Any, (0, *details)[-3:])
            parents = package.split(".")[: max(package.count(".") + 2 - level, 0)] if level else []
            yield from (".".join(filter(None, [*parents, module, item])) for item in items or [""])
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imports_in(constant, package)
        elif isinstance(constant, str) and "import_module" in code.co_names:
            yield constant


def file_of_module(name: str, folder: Path) -> Path | None:
    if not all(name.split(".")) or {"/", "\\"} & set(name):
        return None
    return next(filter(isfile, (folder / (name.replace(".", "/") + end) for end in ("/__init__.py", ".py"))), None)


def root_of(module: str, path: Path) -> Path | None:
    """Return the folder from which a file is imported under this name, if there is one."""
    *packages, last = _plain(module).split(".")
    folders = [*packages, last] if path.name == "__init__.py" and last != "__init__" else packages
    matches = list(path.parent.parts[len(path.parent.parts) - len(folders) :]) == folders
    return path.parents[len(folders)] if matches else None


def is_local(module: str) -> bool:
    """Return whether a module may be a user's. Python's own and installed ones go first, whatever lies beside it."""
    top = module.partition(".")[0]
    if top in ("netsim", "__main__") or top in sys.stdlib_module_names:
        return False
    installed = PathFinder.find_spec(top, _library_folders(*sys.path[1:]))
    return installed is None or not installed.has_location


@functools.cache
def _library_folders(*searched: str) -> list[str]:
    """Return Python's folders of packages, and those on its path that pip has filled, as a cluster's modules are."""
    filled = [folder for folder in searched if folder and any(Path(folder).glob("*.dist-info"))]
    return [*site.getsitepackages(), site.getusersitepackages(), *filled]


def in_folder(module: str) -> str:
    """Return a name under which a module can be imported without hiding any other."""
    return f"{_FOLDER}.{module}"


def _plain(name: str) -> str:
    return "" if name == _FOLDER else name.removeprefix(f"{_FOLDER}.")


def _with_parents(name: str) -> list[str]:
    return [name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)]
