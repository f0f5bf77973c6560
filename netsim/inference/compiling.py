"""How netsim uses Numba: the decorators, and a compile that Ctrl-C can leave."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import infer_global

from netsim.inference import cache
from netsim.inference.linking import kernel_compiler

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # NUMBA_DISABLE_JIT=1, for debugging and coverage

# With NumPy's error model 1/0 is infinite, which the formulas rely on.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ENTRY_OPTIONS = _OPTIONS | {"_nrt": True}
_KERNEL_OPTIONS = _OPTIONS | {
    "_nrt": False,
    "forceinline": False,
    "no_cpython_wrapper": True,
    "pipeline_class": kernel_compiler,
}
_KEPT: list[object] = []  # Numba holds its compiled functions only weakly


def kernel(function: Function) -> Function:
    """Mark a function for compiled code to call. It must allocate nothing, since it counts no references to arrays.

    Called from Python, it stays Python.
    """
    return _callable_from_compiled(function, _KERNEL_OPTIONS)


def inlined(function: Function) -> Function:
    """Mark a kernel to be inlined, because it is short or has one caller."""
    return _callable_from_compiled(function, _KERNEL_OPTIONS | {"forceinline": True})


def allocating(function: Function) -> Function:
    """Mark a function for compiled code to call that may allocate, as some of a generator's methods do."""
    return _callable_from_compiled(function, _KERNEL_OPTIONS | {"_nrt": True})


def pasted(function: Function) -> Function:
    """Mark a kernel that returns a record. A compiled call cannot do that, so its source is pasted into its callers."""
    return _as_numpy_would(function) if INTERPRETED else cast(Function, numba.njit(function, inline="always"))


def entry(function: Function) -> Function:
    """Mark a compiled function that Python calls. Call it through `ready`, which keeps it on disk."""
    if INTERPRETED:
        return np.errstate(all="ignore")(function)
    return cast(Function, numba.njit(function, **_ENTRY_OPTIONS))


def _callable_from_compiled(function: Function, options: dict[str, object]) -> Function:
    if INTERPRETED:
        return _as_numpy_would(function)
    vars(function)["compiled_as"] = options["_nrt"], options["forceinline"]  # for the cache to notice a change
    compiled = numba.njit(function, **options)
    _KEPT.append(compiled)
    infer_global(function, numba.typeof(compiled))
    return function


def _as_numpy_would(function: Function) -> Function:
    """Return NumPy's floats, which divide by 0 as compiled code does, where Python's would raise."""

    def converted(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(converted, value))
        return np.float64(value) if type(value) is float else value

    return cast(Function, functools.wraps(function)(lambda *arguments: converted(function(*arguments))))


_machine_code: dict[object, object] = {}


def ready(function: Function, *examples: object) -> Function:
    """Return the machine code of an entry function, which from then on takes only the types of the examples.

    It skips Numba's type dispatch, which costs more than a slot. Do not call it while the function's module is
    being imported: the compiling thread would wait for that import to end.
    """
    if INTERPRETED:
        return function
    key = function, _kind_of(examples)
    if key not in _machine_code:
        signature = tuple(numba.typeof(example) for example in examples)
        result: Future[tuple[object, object]] = Future()

        def work() -> None:
            try:
                result.set_result(cache.load_or_compile(cast(Any, function).py_func, signature, _ENTRY_OPTIONS))
            except Exception as error:
                result.set_exception(error)

        # LLVM is deaf to Ctrl-C for seconds at a time, so it works while the main thread waits.
        threading.Thread(target=work, name="netsim compile", daemon=True).start()
        dispatcher, _machine_code[key] = result.result()
        _KEPT.append(dispatcher)
    return cast(Function, _machine_code[key])


def _kind_of(value: Any) -> object:
    """Tells apart what `numba.typeof` does, in a hundredth of its time."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous, value.flags.writeable
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    return getattr(value, "_numba_type_", type(value))
