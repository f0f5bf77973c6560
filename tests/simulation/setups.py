"""Setups for tests of the simulation alone, with controllers that no scenario can name."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from netsim.controllers.declaration import ControllerConfig
from netsim.scenario.building import build_scenario
from tests.helpers import flows


def setup_of(**tables):
    return build_scenario(flows(**tables)).points[0].setup


def with_patience(setup, *times):
    classes = (replace(each, patience=time) for each, time in zip(setup.classes, times, strict=True))
    return replace(setup, classes=tuple(classes))


def with_controller(setup, start, **traits):
    """`start` makes the controller from its context."""

    @dataclass(frozen=True)
    class Config(ControllerConfig):
        make: Callable

        def start(self, context):
            return self.make(context)

    return replace(setup, controller=type("Config", (Config,), traits)(start))
