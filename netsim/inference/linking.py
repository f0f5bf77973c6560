"""Kernels that are only ever linked into other compiled code.

Numba optimises every function together with all that it calls, and makes machine code of the lot. For layers of
small kernels that is the same work many times over: more than half of the time to compile. So a kernel is left
as it is lowered, and only the entry functions are optimised.

That overrides private methods of Numba. Where they are not as expected, kernels compile the public, slower way.
"""

import functools
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.compiler import Compiler

_OVERRIDDEN = "_optimize_final_module", "_finalize_final_module", "get_pointer_to_function"


def kernel_compiler(*arguments: Any, **keywords: Any) -> Any:
    """Stand in for Numba's `pipeline_class`, so that the choice waits until something has to be compiled."""
    return chosen_compiler()(*arguments, **keywords)


@functools.cache
def chosen_compiler() -> Any:
    """Return the link-only compiler if it gets a small kernel right, and otherwise Numba's own."""
    try:
        candidate = _link_only_compiler()
        double = numba.njit(lambda x: 2 * x, pipeline_class=candidate, no_cpython_wrapper=True, no_cfunc_wrapper=True)
        return candidate if numba.njit(lambda x: double(x) + 1, no_cfunc_wrapper=True)(20) == 41 else Compiler
    except Exception:  # changed internals can fail in any way
        return Compiler


def _link_only_compiler() -> Any:
    from numba.core.codegen import JITCodeLibrary

    if not all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
        return Compiler

    class LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        @property
        def codegen(self) -> Any:
            """With no machine code, there is no place to note the function's Python environment."""
            return SimpleNamespace(set_env=lambda name, env: None) if self._finalized else self._codegen

    class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return LinkOnlyCompiler
