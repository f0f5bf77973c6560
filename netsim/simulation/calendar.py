"""Ends each flow when its time is up."""

from collections.abc import Callable
from typing import Any

import simpy

from netsim.simulation.arrivals import Flow
from netsim.simulation.setup import FlowSetup

MANY_FLOWS = 1000  # offered at once
DEPARTURES_ON_A_PAGE = 64


class Calendar:
    """Schedules the departures. Each is one SimPy event, where a process for each flow would take three.

    SimPy's queue is a heap, and with thousands of departures in it every event takes twice as long. So a large network
    files its later departures on pages of equal time, and hands a page to SimPy when its time comes.
    """

    def __init__(self, env: simpy.Environment, setup: FlowSetup, end_flow: Callable[[Flow, float], None]) -> None:
        self._env, self._end_flow = env, end_flow
        self._page_time = DEPARTURES_ON_A_PAGE / setup.flow_rate if setup.offered_flows > MANY_FLOWS else None
        self._pages: dict[float, list[Flow]] = {}  # by the time at which they start

    def add(self, flow: Flow, now: float) -> None:
        """Note a flow that starts now."""
        flow.end = end = now + flow.duration
        if self._page_time and (start := end - end % self._page_time) > now:
            if page := self._pages.get(start):
                page.append(flow)
            else:
                self._pages[start] = [flow]
                simpy.Timeout(self._env, start - now, start).callbacks.append(self._open_page)
        else:
            simpy.Timeout(self._env, flow.duration, flow).callbacks.append(self._depart)

    def _open_page(self, event: Any) -> None:
        env, now, depart = self._env, self._env.now, self._depart
        for flow in self._pages.pop(event.value):
            simpy.Timeout(env, max(flow.end - now, 0.0), flow).callbacks.append(depart)

    def _depart(self, event: Any) -> None:
        flow = event.value
        self._end_flow(flow, flow.end)
