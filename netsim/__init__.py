"""Measurement-based admission control in sliced networks.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netsim.controllers.user_classes import View
    from netsim.errors import InputError, NetsimWarning, RunError
    from netsim.live.asking import Decision, OpenRequest
    from netsim.live.controller import Controller, Evidence
    from netsim.live.known_loads import Bound, bound, decide
    from netsim.live.memory import Memory
    from netsim.study.running import run
    from netsim.study.solving import solve
    from netsim.study.study import Study, load

__version__ = "0.4.0"
__all__ = [
    "Bound",
    "Controller",
    "Decision",
    "Evidence",
    "InputError",
    "Memory",
    "NetsimWarning",
    "OpenRequest",
    "RunError",
    "Study",
    "View",
    "bound",
    "decide",
    "load",
    "run",
    "solve",
]

# Loaded on first use, so that `netsim --help` does not wait for NumPy and Numba.
_MODULES = {
    "live.asking": ["Decision", "OpenRequest"],
    "live.controller": ["Controller", "Evidence"],
    "controllers.user_classes": ["View"],
    "errors": ["InputError", "NetsimWarning", "RunError"],
    "live.known_loads": ["Bound", "bound", "decide"],
    "live.memory": ["Memory"],
    "study.running": ["run"],
    "study.solving": ["solve"],
    "study.study": ["Study", "load"],
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"netsim.{module}"), name)
    raise AttributeError(f"module 'netsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
