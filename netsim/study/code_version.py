"""Digests of netsim's own code: of what can change a stored result, and of what a worker must have."""

import ast
import functools
import hashlib
import importlib.metadata
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import platformdirs

LIBRARIES = ("numpy", "numba", "simpy")  # whose random streams and order of events may change

# These only choose, store, sum up or show replications. Every other part of the package counts, also a new one.
_NEVER_RUN = ("cli/", "report/", "results/", "study/", "__main__.py")
# These run in a replication only to load a user's class, or because that class calls them. The built-in controllers
# lie in lower layers, and what a scenario makes of its text is in the setup, which has a digest of its own.
_FOR_USER_CODE = ("scenario/", "live/", "gym/", "__init__.py")

_MEANING_OF_KEY = {"Key": 3, "EachKey": 4}  # the place of the help text among the arguments
_DESCRIBING_A_KEY = {"meaning", "example", "label", "unit"}
_DESCRIPTIVE_MEMBERS = {"colour", "marker", "summary", "meaning", "shape_meaning", "advice", "undecided_cause"}


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in LIBRARIES}


@functools.cache
def sources() -> dict[str, bytes]:
    """Every module by its path in the package, the same on every system. They are read once, at the first run."""
    package = Path(__file__).parents[1]
    # Editors and macOS leave hidden files beside the source.
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py"))
    return {name: (package / name).read_bytes().replace(b"\r\n", b"\n") for name in names}


@functools.cache
def installed_version() -> str:
    """Equal only where the whole source and the libraries are. A worker must share it with the process that asks."""
    return _digest(sources())


@functools.cache
def result_version(with_user_code: bool) -> str:
    """Changes with anything that a replication runs, but not with comments, docstrings, help texts or colours.

    Parsing the source takes a few tenths of a second, so the digest is remembered for each state of the source.
    """
    name = f"{installed_version()[:32]}-{'users' if with_user_code else 'built-in'}"
    remembered = Path(platformdirs.user_cache_dir("netsim"), "code-digests", name)
    with suppress(OSError, ValueError):
        if re.fullmatch("[0-9a-f]{64}", digest := remembered.read_text("ascii")):
            return digest
    digest = behaviour_digest(sources(), with_user_code)
    with suppress(OSError):
        remembered.parent.mkdir(parents=True, exist_ok=True)
        remembered.write_text(digest, "ascii")
    return digest


def behaviour_digest(modules: Mapping[str, bytes], with_user_code: bool) -> str:
    return _digest({name: _behaviour(code) for name, code in modules.items() if can_run(name, with_user_code)})


def can_run(module: str, with_user_code: bool) -> bool:
    """Whether a replication may run the module at this path in the package."""
    return not module.startswith(_NEVER_RUN if with_user_code else _NEVER_RUN + _FOR_USER_CODE)


def _digest(modules: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256(repr(library_versions()).encode())
    for name, code in modules.items():
        digest.update(f"{name} {len(code)} ".encode() + code)
    return digest.hexdigest()


@functools.lru_cache(maxsize=1024)
def _behaviour(source: bytes) -> bytes:
    try:
        return ascii(_outline(ast.parse(source))).encode()
    except (SyntaxError, ValueError):  # a file in mid-edit, which this run does not import
        return source


def _outline(node: object) -> object:
    """A syntax tree as nested lists, without what only describes. `ast.dump` differs between releases of Python."""
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.ClassDef):
        node.body = [member for member in node.body if not _only_describes(member)]
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _MEANING_OF_KEY:
        node.keywords = [keyword for keyword in node.keywords if keyword.arg not in _DESCRIBING_A_KEY]
        node.args = [each for place, each in enumerate(node.args) if place != _MEANING_OF_KEY[node.func.id]]
    elif isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
        node.exc.args = [each for each in node.exc.args if not _is_text(each)]
    fields = [(name, _outline(value)) for name, value in ast.iter_fields(node) if value is not None]
    return [type(node).__name__, *(field for field in fields if field[1] != [])]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def _only_describes(member: ast.stmt) -> bool:
    """Whether a member of a class has one of the descriptive names, and holds or returns nothing but text."""
    match member:
        case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=ast.expr() as value):
            names, values = (each.elts if isinstance(each, ast.Tuple) else [each] for each in (target, value))
            return set(map(ast.unparse, names)) <= _DESCRIPTIVE_MEMBERS and all(map(_is_text, values))
        case ast.FunctionDef(name=name, returns=ast.expr() as returns):
            return name in _DESCRIPTIVE_MEMBERS and ast.unparse(returns) in ("str", "Iterator[str]")
    return False
