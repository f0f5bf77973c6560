"""The way in to the simulator, and the course of one replication of a network with flows."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Generic, TypeVar

import simpy
from simpy.events import NORMAL, ProcessGenerator

from netsim.inference.judge import Judge, Picker
from netsim.simulation.admission import Admission
from netsim.simulation.arrivals import FlowDraw, flows_under_way, requested_flows, start_time, warmup_arrivals
from netsim.simulation.engine import Engine, FlowEngine
from netsim.simulation.network import Network, OtherTenants
from netsim.simulation.packets.engine import PacketEngine
from netsim.simulation.scoring import Scorer
from netsim.simulation.setup import FlowSetup, Setup, Stream, generator
from netsim.simulation.snapshots import simulate_snapshots
from netsim.simulation.spans import Spans
from netsim.simulation.tally import Tally

JUST_BEFORE = 1e-3  # of a slot; a sample taken then cannot be rounded into the next one


def simulate(setup: Setup, replication: int) -> Tally:
    if isinstance(setup, FlowSetup):
        return FlowSimulation(setup, replication, Admission).run()
    return simulate_snapshots(setup, replication)


AnyAdmission = TypeVar("AnyAdmission", bound=Admission)


class FlowSimulation(Generic[AnyAdmission]):
    """The parts of one replication, put together and ready to run."""

    def __init__(self, setup: FlowSetup, replication: int, admission: type[AnyAdmission]) -> None:
        self._setup = setup
        self._stream = stream = partial(generator, setup.seed, replication)
        self.env = env = simpy.Environment(start_time(setup))
        self.network = network = Network(env, setup)
        self._engine: Engine = (
            PacketEngine(env, setup, network, stream(Stream.PACKETS))
            if setup.packet_engine
            else FlowEngine(env, setup, network, stream(Stream.TRAFFIC))
        )
        self.controller = setup.controller.start(setup.context(replication, network.true_state))
        self.scorer = Scorer(env, setup, network, self.controller)
        self.admission = admission(env, setup, network, self._engine, self.controller, self.scorer)
        if setup.workload.background_rate:
            self._tenants = OtherTenants(env, setup, network, stream(Stream.BACKGROUND))
            env.process(self._tenants.arrive())
        if setup.steady_start:
            self._fill()
        if self.controller.sample_slots:
            env.process(self._sample())
        self.arrivals = env.process(self._warm_up_and_count())

    def run(self) -> Tally:
        self.env.run(self.arrivals)
        while self.admission.requests:
            self.env.step()
        return self.scorer.finish()

    def _fill(self) -> None:
        """A steady start places flows as the oracle would, or as other tenants do, and loses those that do not fit."""
        setup, network = self._setup, self.network
        flow_rng, tie_rng = self._stream(Stream.STEADY_START).spawn(2)
        judges = [Judge(problem, setup.step) for problem in setup.problems]
        picker = Picker(setup.problems[0].criterion, tie_rng)
        for flow, is_tenants in flows_under_way(setup, flow_rng):
            if is_tenants:
                self._tenants.join(flow)
                continue
            # A flow that sends more than it declares can be under its threshold, and still not fit.
            available = judges[flow.class_index].available(network.loads)
            k = picker.pick({k: headroom for k, headroom in available.items() if network.fits(k, flow.class_index)})
            if k >= 0:
                self.admission.place(k, flow)

    def _warm_up_and_count(self) -> ProcessGenerator:
        setup, tally = self._setup, self.scorer.tally
        flows = requested_flows(setup, self._stream(Stream.FLOWS))
        if setup.duration:
            counting_from = start_time(setup) + setup.warmup
            warmup, rest = _split(flows, counting_from)
            counted = _split(rest, counting_from + setup.duration)[0]
        else:
            # The first arrival after a fixed time ends a longer gap than most, and so finds the network emptier.
            # Counting from a fixed number of arrivals has no such bias.
            warmup, counted = islice(flows, warmup_arrivals(setup)), islice(flows, setup.arrivals)
        yield from self._arrive(warmup, None)
        if setup.duration:
            yield self._lull_until(counting_from)

        spans = Spans(self.env, setup, self.network, self._engine, self.scorer, self.controller.sample_slots)
        self._engine.start_counting()
        tally.queue_start = len(self.admission.requests)
        yield from self._arrive(counted, spans)
        if setup.duration:
            yield self._lull_until(counting_from + setup.duration)

        # Time averages end here; with no more arrivals the network is no longer in its stride.
        spans.close()
        self._engine.report(tally.slices)
        tally.queue_end = len(self.admission.requests)
        if self.admission.requests and self.network.calendar:
            self.network.calendar.close()

    def _arrive(self, flows: Iterator[FlowDraw], spans: Spans | None) -> ProcessGenerator:
        """Arrivals are counted if there are spans to count them in."""
        env, request, counted = self.env, self.admission.request, spans is not None
        calendar = self.network.calendar
        arrival = None  # one event serves them all, since making one costs a twentieth of an arrival
        now, span_ends = env.now, spans.after_arrivals(0) if spans else math.inf
        for number, flow in enumerate(flows, 1):
            gap = flow.time - now
            if gap < 0.0:  # by rounding
                gap = 0.0
            if arrival:
                arrival.callbacks = []
                env.schedule(arrival, NORMAL, gap)
            else:
                arrival = simpy.Timeout(env, gap)
            if calendar:
                calendar.run_to(flow.time)
            yield arrival
            now += gap
            if pause := request(flow, counted):
                yield pause
            if number >= span_ends and spans:
                span_ends = spans.after_arrivals(number)

    def _until(self, time: float) -> simpy.Timeout:
        return self.env.timeout(max(time - self.env.now, 0.0))

    def _lull_until(self, time: float) -> simpy.Timeout:
        """No request arrives before then."""
        lull = self._until(time)
        if self.network.calendar:
            self.network.calendar.run_to(time)
        return lull

    def _sample(self) -> ProcessGenerator:
        """For a controller that measures every slice all the time."""
        env, engine, slot, slots = self.env, self._engine, self._setup.slot, self.controller.sample_slots
        start, taken = env.now, 0
        engine.sent()
        while True:
            yield self._until(start + ((taken + 1) * slots + 1 - JUST_BEFORE) * slot)
            # Nothing can tell whether the samples that end before the next event are taken early.
            samples = [engine.sent(), *engine.send_ahead(slots, (env.peek() - env.now) / (slots * slot))]
            for packets in samples:
                self.controller.sample(packets)
            taken += len(samples)


def _split(flows: Iterator[FlowDraw], time: float) -> tuple[Iterator[FlowDraw], Iterator[FlowDraw]]:
    """The flows before a time, and the others. Use up the first before the second."""
    first_late: list[FlowDraw] = []

    def early() -> Iterator[FlowDraw]:
        for flow in flows:
            if flow.time >= time:
                first_late.append(flow)
                return
            yield flow

    return early(), chain(first_late, flows)
