"""Other tenants' flows, which no controller admits."""

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from netsim.simulation.arrivals import Flow, tenants_flows
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup


class OtherTenants:
    """Flows that join a random allowed slice where they fit, or are lost. They declare nothing and keep no reserve."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        self._env, self._setup, self._network = env, setup, network
        self._flow_rng, self._slice_rng = rng.spawn(2)
        self._allowed = [sorted(problem.allowed) for problem in setup.problems]

    def arrive(self) -> ProcessGenerator:
        env = self._env
        for flow in tenants_flows(self._setup, self._flow_rng):
            yield simpy.Timeout(env, max(flow.time - env.now, 0.0))
            self.join(flow)

    def join(self, flow: Flow) -> None:
        flow.is_tenants, fits = True, self._network.fits
        fitting = [k for k in self._allowed[flow.class_index] if fits(k, flow)]
        pick = self._slice_rng.random()
        if fitting:
            self._network.start_flow(fitting[int(pick * len(fitting))], flow, flow.time)
