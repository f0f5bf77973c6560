"""Requests that were not admitted, and come back."""

from collections.abc import Callable

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from netsim.simulation.arrivals import Flow
from netsim.simulation.setup import FlowSetup


class Retries:
    """Lets flows try again, and hands each new attempt to `request`.

    Attributes:
        counted_waiting: How many counted flows are waiting to come back.
    """

    def __init__(
        self, env: simpy.Environment, setup: FlowSetup, rng: Generator, request: Callable[[Flow], object]
    ) -> None:
        self.counted_waiting = 0
        self._env, self._classes, self._rng, self._request = env, setup.classes, rng, request

    def comes_back(self, flow: Flow) -> bool:
        """Draw whether a flow that was turned away tries again, and if so, let it."""
        flow_class = self._classes[flow.class_index]
        if not flow_class.retry or self._rng.random() >= flow_class.retry:
            return False
        self.counted_waiting += flow.span is not None
        self._env.process(self._try_again(flow, self._rng.exponential(flow_class.retry_after)))
        return True

    def _try_again(self, flow: Flow, delay: float) -> ProcessGenerator:
        yield self._env.timeout(delay)
        self.counted_waiting -= flow.span is not None
        flow.time, flow.is_retry, flow.row = self._env.now, True, None
        self._request(flow)
