"""The log of the first counted arrivals, and of the slices' loads meanwhile."""

import simpy

from netsim.controllers.protocol import BaseController
from netsim.model.problem import outcome_of
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Arrival, Tally

CHANGES_PER_ARRIVAL = 20  # kept at most, however busy the other tenants are


class Recorder:
    def __init__(
        self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController, tally: Tally
    ) -> None:
        self.wanted = min(setup.record, setup.arrivals or setup.record)
        self._env, self._setup, self._network, self._controller, self._tally = env, setup, network, controller, tally
        self._unfinished = self.wanted
        self._changes_left = self.wanted * CHANGES_PER_ARRIVAL

    def open(self, flow: FlowDraw) -> int:
        """Log an arrival, as dropped until it is closed. Returns its row."""
        now, log, loads = self._env.now, self._tally.log, self._network.in_packets()
        if not log:
            self._tally.timeline.extend((now, k, load) for k, load in enumerate(loads))
            self._network.watchers.append(self._note_load)
        flow_class = self._setup.classes[flow.class_index]
        name, rate = flow_class.name, float(flow_class.rate)
        log.append(Arrival(flow.time, name, rate, "dropped", None, 0, None, False, None, loads))
        self.wanted -= 1
        return len(log) - 1

    def drop(self) -> None:
        self._unfinished -= 1

    def close(self, row: int, flow: FlowDraw, answer: int, slots: int, wait: float, wrong: bool) -> None:
        outcome, k = outcome_of(answer)
        departure = None if k is None else flow.time + wait + flow.duration
        self._unfinished -= 1
        log = self._tally.log
        log[row] = log[row]._replace(outcome=outcome, slice=k, slots=slots, wait=wait, wrong=wrong, departure=departure)
        if belief := self._controller.belief():
            self._tally.beliefs.append((self._env.now, *belief))

    def _note_load(self, k: int, flow: FlowDraw, sign: int) -> None:
        network = self._network
        self._tally.timeline.append((self._env.now, k, network.load(k)))
        self._changes_left -= 1
        if not (self._changes_left and self._unfinished):
            # A new list, since the network is going through the old one.
            network.watchers = [watcher for watcher in network.watchers if watcher != self._note_load]
