"""Machine code on disk: what it is named after, who compiles it, and what happens when it is damaged.

Numba freezes into a function all the functions and constants that it uses, but notices an edit only in the
function's own file. So each compiled function gets a folder that is named after everything it can reach.
"""

import functools
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import event

from netsim.common.locks import exclusive

Signature = tuple[Any, ...]  # of Numba's types

_PACKAGE = Path(__file__).parent
# These decide how everything is compiled. They are read now, since a file may change while its old code still runs.
_MACHINERY = [(_PACKAGE / name).read_bytes() for name in ("compiling.py", "linking.py", "records.py")]
_SETTING_LOCK = threading.Lock()


def fingerprint(function: Callable[..., Any], signature: Signature = ()) -> str:
    """Return a digest of a function's code, of the code and constants that it uses at any depth, and of its types."""
    digest = hashlib.sha256()
    for part in _describe((function, signature), (), set()):
        digest.update(repr(part).encode(errors="replace"))
    return digest.hexdigest()[:16]


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """Yield simple values that stand for a value. Of a module, only the attributes among `names` matter."""
    value = getattr(value, "py_func", value)
    inner: Any = ()
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in ("numpy", "numba"):
        yield value.__module__, value.__qualname__, getattr(value, "compiled_as", "")
        if value not in seen:
            seen.add(value)
            names = tuple(_names_in(value.__code__))
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            inner = value.__code__, value.__defaults__, used, [cell.cell_contents for cell in value.__closure__ or ()]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        inner = value.co_consts
    elif isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen and value.__name__.partition(".")[0] == "netsim":
            seen.add((value, names))
            inner = [(name, vars(value)[name]) for name in names if name in vars(value)]
    elif isinstance(value, EnumType):
        yield [(name, member.value) for name, member in value.__members__.items()]  # type: ignore[var-annotated]
    elif isinstance(value, numba.types.Type):
        yield str(value)  # which leaves out the names of a named tuple's fields
        inner = [getattr(value, name, None) for name in ("fields", "types")] + [dict(getattr(value, "field_dict", {}))]
    elif isinstance(value, tuple | list | dict | frozenset):
        yield type(value).__name__, len(value), getattr(value, "_fields", ())
        inner = value.items() if isinstance(value, dict) else value
        inner = sorted(inner, key=repr) if isinstance(value, frozenset) else inner
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif callable(value):
        yield [getattr(value, name, "") for name in ("__module__", "__name__", "_fields", "_field_defaults")]
    else:
        yield value
    for item in inner:
        yield from _describe(item, names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@functools.cache
def folder() -> Path | None:
    """Return a writable folder for this installation's machine code, if there is one."""
    install = f"{_PACKAGE} {sys.version} {numba.__version__} {np.__version__}".encode(errors="replace")
    name = hashlib.sha256(b"".join([install, *_MACHINERY])).hexdigest()[:16]
    bases = [os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("netsim"), _PACKAGE / "__pycache__"]
    return next(filter(_can_write, (Path(base, f"compiled-{name}") for base in bases if base)), None)


def _can_write(place: Path) -> bool:
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return False
    return True


def load_or_compile(function: Callable[..., Any], signature: Signature, options: dict[str, Any]) -> tuple[Any, object]:
    """Return Numba's dispatcher, which must be kept alive, and the machine code.

    Of processes that start together, one compiles a function and the others load it.
    """
    with event.install_listener("numba:compile", _NOTICE):
        base = folder()
        if base is None:
            return _compile(function, signature, options, None)
        place = base / f"{function.__name__}-{fingerprint(function, signature)}"
        finished = place / "finished"
        if finished.exists():
            with suppress(Exception):
                return _compile(function, signature, options, place)
        with exclusive(place.with_suffix(".lock")):
            try:
                compiled = _compile(function, signature, options, place)
            except Exception:  # a cut file fails in many ways; a fault of another kind is raised again below
                shutil.rmtree(place, ignore_errors=True)
                compiled = _compile(function, signature, options, place)
            with suppress(OSError):
                finished.touch()
        return compiled


def _compile(
    function: Callable[..., Any], signature: Signature, options: dict[str, Any], place: Path | None
) -> tuple[Any, object]:
    if place is not None and not _can_write(place):  # Numba would turn to a folder that is not named after the code
        place = None
    # Numba reads this setting as it decorates; it is put back for everyone else's functions.
    with _SETTING_LOCK:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(place)
        try:
            dispatcher = numba.njit(function, cache=place is not None, **options)
        finally:
            numba.config.CACHE_DIR = theirs
    with suppress(OSError):  # where the disk is full, the dispatcher has the code all the same, and gives it below
        dispatcher.compile(signature)
    return dispatcher, dispatcher.compile(signature)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            if _first_of_the_workers():
                kept = "once" if folder() else "anew; set NUMBA_CACHE_DIR to a writable folder to keep it"
                print(f"netsim: compiling its inner loops ({kept}; up to half a minute)", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


def _first_of_the_workers() -> bool:
    """Return whether no other process of this command has compiled yet."""
    try:
        if shared := os.environ.get("NETSIM_COMPILE_NOTICE"):  # a file's name, given to all workers of a run
            Path(shared).touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


_NOTICE = _CompileNotice()
