"""The log of the first counted arrivals, and of the slices' loads meanwhile."""

import simpy

from netsim.controllers.protocol import BaseController
from netsim.simulation.arrivals import Flow
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Arrival, Tally

CHANGES_PER_ARRIVAL = 20  # of loads that are logged at most, however busy the other tenants are


class Recorder:
    """Each attempt is a row of the log, whose number the flow keeps.

    Attributes:
        wanted: How many more rows to log.
    """

    def __init__(
        self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController, tally: Tally
    ) -> None:
        self.wanted = setup.record if setup.has_retries else min(setup.record, setup.arrivals or setup.record)
        self._env, self._setup, self._network, self._controller, self._tally = env, setup, network, controller, tally
        self._unfinished = self.wanted
        self._changes_left = self.wanted * CHANGES_PER_ARRIVAL

    def open(self, flow: Flow) -> None:
        """Log an arrival, whose outcome is still to come."""
        log, loads = self._tally.log, self._network.in_packets()
        if not log:
            self._network.watchers.append(self._note_load)
            for k in range(len(loads)):
                self._log_load(k, with_outside=bool(self._setup.conditions))
        name, rate = self._setup.classes[flow.class_index].name, float(flow.size * self._setup.load_step)
        flow.row = len(log)
        log.append(Arrival(flow.time, name, rate, "", None, 0, None, False, None, loads))
        self.wanted -= 1

    def close(self, flow: Flow, outcome: str, k: int | None, slots: int, wait: float | None, wrong: bool) -> None:
        if flow.row is not None:
            end = None if k is None or wait is None else flow.time + wait + flow.duration
            self._unfinished -= 1
            log, row = self._tally.log, flow.row
            log[row] = log[row]._replace(outcome=outcome, slice=k, slots=slots, wait=wait, wrong=wrong, departure=end)

    def note_cut(self, flow: Flow) -> None:
        if flow.row is not None:
            self._tally.log[flow.row] = self._tally.log[flow.row]._replace(departure=self._env.now, interrupted=True)

    def note_belief(self) -> None:
        if belief := self._controller.belief():
            self._tally.beliefs.append((self._env.now, *belief))

    def _note_load(self, k: int, flow: Flow | None, joined: bool) -> None:
        self._log_load(k, with_outside=flow is None)
        self._changes_left -= 1
        if not (self._changes_left and self._unfinished):
            # A new list, since the network is going through the old one.
            self._network.watchers = [watcher for watcher in self._network.watchers if watcher != self._note_load]

    def _log_load(self, k: int, with_outside: bool) -> None:
        self._tally.timeline.append((self._env.now, k, self._network.load(k)))
        if with_outside:
            outside = self._network.outside[k]
            self._tally.outside_timeline.append((self._env.now, k, outside.traffic + outside.lost))
