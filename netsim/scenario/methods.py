"""The policies that a scenario may name, each wired from its keys to its controller's method.

A new controller is its file in netsim/controllers/, its keys in model.py, and one entry here.
"""

from typing import TYPE_CHECKING, NamedTuple

from netsim.common.exact import common_step
from netsim.controllers.declaration import ControllerConfig, ControllerInputs, UserCode
from netsim.controllers.registry import CONTROLLERS
from netsim.controllers.sequential import EXPLORATION, REFRESH
from netsim.controllers.user_controller import UserControllerConfig
from netsim.controllers.user_sampling import UserSamplingConfig
from netsim.errors import InputError
from netsim.keys.declaration import Each, EachKey, KeyMistake, KeyValues
from netsim.model.network import FlowClass, SliceSetup
from netsim.model.workload import Workload

if TYPE_CHECKING:
    from netsim.scenario.settings import Settings

SAMPLE_SLOTS = 50


class Context(NamedTuple):
    """What a method is made from."""

    settings: "Settings"
    dispersion: float  # with "auto" resolved
    code: UserCode | None  # of a user's class
    slices: tuple[SliceSetup, ...] = ()
    classes: tuple[FlowClass, ...] = ()
    workload: Workload | None = None


class Wiring:
    def __init__(self, config: type[ControllerConfig]) -> None:
        self.config, self.needs_flows = config, config.needs_flows
        self.reads = tuple(key.name.split(".")[1] for key in config.keys)

    def method(self, context: Context) -> ControllerConfig:
        settings, values = context.settings, {}
        for key in (*self.config.keys, EXPLORATION, REFRESH):
            values[key.name] = value = getattr(settings.controller, key.name.split(".")[1])
            if isinstance(key, EachKey):
                members = settings.slices if key.each is Each.SLICE else settings.classes
                values[key.name] = tuple(members.spread(value, key.default))
        step, flows = common_step(each.rate for each in context.classes), settings.flows
        network = context.slices, context.classes, step, settings.network.slot, context.workload, flows.background
        try:
            return self.config.configure(
                ControllerInputs(KeyValues(values), context.dispersion, context.code, *network)
            )
        except KeyMistake as mistake:
            raise InputError(f"{mistake.key}: {mistake}") from None


BUILT_IN = {name: Wiring(config) for name, config in CONTROLLERS.items()}
OWN = {"choose": Wiring(UserSamplingConfig), "decide": Wiring(UserControllerConfig)}
