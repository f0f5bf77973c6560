"""The controllers that a scenario can name. Adding one takes its file and a line here."""

import importlib

from netsim.controllers.declaration import ControllerConfig

# In the order of the manual. Each is "file:Class".
_DECLARATIONS = (
    "sequential:TrackAndStopConfig",
    "sequential:TopTwoConfig",
    "sequential:UniformConfig",
    "oracle:OracleConfig",
    "fixed:FixedConfig",
    "memory:MemoryConfig",
    "measured_sum:MeasuredSumConfig",
    "declared:DeclaredConfig",
    "optimal:OptimalConfig",
    "priced:PricedConfig",
    "polling:PollingConfig",
)


def _load(declaration: str) -> type[ControllerConfig]:
    file, name = declaration.split(":")
    config: type[ControllerConfig] = getattr(importlib.import_module(f"netsim.controllers.{file}"), name)
    return config


CONTROLLERS = {config.name: config for config in map(_load, _DECLARATIONS)}
