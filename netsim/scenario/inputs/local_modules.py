"""A user's module with those that it imports from beside itself, as source that can be run anywhere."""

import ast
import builtins
import hashlib
import importlib.machinery
import importlib.util
import os
import site
import sys
import types
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple


class SourceFile(NamedTuple):
    module: str
    path: str  # from the root, with /
    source: bytes

    @property
    def package(self) -> str:
        return self.module if self.path.endswith("__init__.py") else self.module.rpartition(".")[0]


@dataclass(frozen=True)
class LocalModules:
    root: str  # the folder that they were read from; a worker need not have it
    files: tuple[SourceFile, ...]  # the module that was named comes first
    installed_in: str = ""  # its package, if that is installed and so does not travel

    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.files, self.installed_in)).encode()).hexdigest()

    def run(self) -> types.ModuleType:
        """Run the module from its source: one that is already imported, or its .pyc, could predate an edit."""
        known = set(sys.modules)
        sys.path.append(self.root)  # for importlib.import_module, which `_Importer` does not see
        try:
            return _Importer(self).load(self.files[0].module)
        finally:
            sys.path.remove(self.root)
            for name in {file.module for file in self.files} - known:
                sys.modules.pop(name, None)


def read_modules(module: str, path: Path) -> LocalModules:
    """The module of this name in this file, and every local one that its import statements lead to."""
    root, (package, _, last) = root_of(module, path), module.rpartition(".")
    if root is None or (package and not is_local(module)):
        return LocalModules(str(path.parent), (SourceFile(last, path.name, path.read_bytes()),), package)
    files = {module: SourceFile(module, path.relative_to(root).as_posix(), path.read_bytes())}
    wanted = [module, *_imports(files[module])]
    seen = set()
    while wanted:
        name = wanted.pop()
        if name in seen or not all(name.split(".")):
            continue
        seen.add(name)
        wanted.append(name.rpartition(".")[0])
        if name not in files and (found := file_of_module(name, root)) and is_local(name):
            files[name] = SourceFile(name, found.relative_to(root).as_posix(), found.read_bytes())
            wanted.extend(_imports(files[name]))
    return LocalModules(str(root), (files.pop(module), *sorted(files.values())))


def file_of_module(name: str, folder: Path) -> Path | None:
    files = (folder / (name.replace(".", "/") + ending) for ending in ("/__init__.py", ".py"))
    return next(filter(os.path.isfile, files), None)


def root_of(module: str, path: Path) -> Path | None:
    """The folder from which a file is imported under this name."""
    *packages, last = module.split(".")
    folders = [*packages, last] if path.name == "__init__.py" and last != "__init__" else packages
    matches = list(path.parent.parts[len(path.parent.parts) - len(folders) :]) == folders
    return path.parents[len(folders)] if matches else None


def is_local(module: str) -> bool:
    """Python's own modules and installed ones go first, whatever lies beside a policy."""
    top = module.partition(".")[0]
    if top == "netsim" or top in sys.stdlib_module_names:
        return False
    installed = importlib.machinery.PathFinder.find_spec(top, [*site.getsitepackages(), site.getusersitepackages()])
    return installed is None or not installed.has_location


def _imports(file: SourceFile) -> Iterator[str]:
    """Every name that may be a module which the file imports, also inside its functions."""
    try:
        tree = ast.parse(file.source)
    except (SyntaxError, ValueError, RecursionError):
        return  # running it will tell the user
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = file.package.split(".") if node.level and file.package else []
            base = [*parents[: len(parents) + 1 - node.level], *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and node.args and ast.unparse(node.func).endswith("import_module"):
            name = getattr(node.args[0], "value", None)
            if isinstance(name, str) and all(part.isidentifier() for part in name.split(".")):
                yield name


class _Importer:
    """Runs the modules inside a package of their own, so that two studies may each have a `helper`."""

    def __init__(self, modules: LocalModules) -> None:
        self._modules = modules
        self._package = f"netsim_local_{modules.fingerprint()[:12]}"
        self._files = {file.module: file for file in modules.files}
        self._names = {name.rsplit(".", cut)[0] for name in self._files for cut in range(name.count(".") + 1)}
        self._tops = {name for name in self._names if "." not in name and is_local(name)}
        self._loaded: dict[str, types.ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}

    def load(self, name: str) -> types.ModuleType:
        parent, _, last = name.rpartition(".")
        package = self.load(parent) if name else None
        if name in self._loaded:
            return self._loaded[name]
        module = types.ModuleType(self._private(name))
        file = self._files.get(name)
        if file is None or file.package == name:
            module.__path__ = [str(Path(self._modules.root, *name.split(".")))]
        sys.modules[module.__name__] = self._loaded[name] = module
        if file:
            module.__file__ = str(Path(self._modules.root, file.path))
            module.__package__ = self._modules.installed_in or self._private(file.package)
            vars(module)["__builtins__"] = self._builtins
            try:
                exec(compile(file.source, module.__file__, "exec"), vars(module))
            except BaseException:
                del self._loaded[name]
                raise
        if package:
            setattr(package, last, module)
        return module

    def _private(self, name: str) -> str:
        return f"{self._package}.{name}" if name else self._package

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> types.ModuleType:
        top = name.partition(".")[0]
        if self._modules.installed_in or not (level or top in self._tops):
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        if level:
            absolute = importlib.util.resolve_name("." * level + name, (globals or {})["__package__"])
            name = absolute.partition(".")[2]
        module = self.load(name) if name in self._names or not name else importlib.import_module(self._private(name))
        for item in fromlist or ():
            if (inner := f"{name}.{item}".lstrip(".")) in self._names and not hasattr(module, item):
                self.load(inner)
        return builtins.__import__(module.__name__, fromlist=fromlist) if fromlist else self.load(top)
