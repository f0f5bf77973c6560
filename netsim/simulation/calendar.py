"""Ends each flow when its time is up."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import chain
from operator import attrgetter
from typing import Any

import simpy

from netsim.simulation.arrivals import Flow
from netsim.simulation.setup import FlowSetup

MANY_FLOWS = 1000  # offered at once
DEPARTURES_ON_A_PAGE = 64


class Calendar:
    """Schedules the departures. Each is one SimPy event, where a process for each flow would take three.

    SimPy's queue is a heap, and with thousands of departures in it every event takes twice as long. So a large network
    files its later departures on pages of equal time. While it `has_pages`, whoever waits for the next arrival must
    call `run_to`, and `close` after the last one.
    """

    def __init__(
        self,
        env: simpy.Environment,
        setup: FlowSetup,
        end_flow: Callable[[Flow, float], None],
        is_watched: Callable[[], bool],
    ) -> None:
        self.has_pages = setup.offered_flows > MANY_FLOWS
        self._env, self._end_flow, self._is_watched = env, end_flow, is_watched
        self._page_time, self._filed_from = DEPARTURES_ON_A_PAGE / setup.flow_rate, math.inf
        self._pages: defaultdict[float, list[Flow]] = defaultdict(list)  # by their numbers
        self._open_page: list[Flow] = []  # the earliest last
        if self.has_pages:
            self._turn_to(env.now // self._page_time)

    def add(self, flow: Flow, now: float) -> None:
        """Note a flow that starts now."""
        flow.end = end = now + flow.duration
        if end < self._filed_from:
            simpy.Timeout(self._env, flow.duration, flow).callbacks.append(self._depart)
        else:
            self._pages[end // self._page_time].append(flow)

    def run_to(self, time: float) -> None:
        """Take the departures up to this time off the pages. An event at that time must be in SimPy's queue."""
        # Unless someone watches, the flows that end before the next event can be ended now, which saves their events.
        page, unseen_until = self._open_page, -math.inf if self._is_watched() else self._env.peek()
        while True:
            while page and page[-1].end <= time:
                flow = page.pop()
                if flow.end < unseen_until:
                    self._end_flow(flow, flow.end)
                else:
                    self._schedule(flow)
            if time < self._filed_from:
                return
            self._turn_to(self._number + 1)

    def close(self) -> None:
        """Leave all departures to SimPy from now on."""
        for flow in chain(self._open_page, *self._pages.values()):
            self._schedule(flow)
        self.has_pages, self._filed_from = False, math.inf

    def _turn_to(self, number: float) -> None:
        # Rounded up, so that a later departure is never filed on this page.
        self._number, self._filed_from = number, math.nextafter((number + 1) * self._page_time, math.inf)
        self._open_page += self._pages.pop(number, ())
        self._open_page.sort(key=attrgetter("end"), reverse=True)

    def _schedule(self, flow: Flow) -> None:
        simpy.Timeout(self._env, max(flow.end - self._env.now, 0.0), flow).callbacks.append(self._depart)

    def _depart(self, event: Any) -> None:
        flow = event.value
        self._end_flow(flow, flow.end)
