"""One replication of a network with flows, on either engine."""

import math
from collections.abc import Iterator
from itertools import chain, islice

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.protocol import TrueState
from netsim.simulation.admission import Admission
from netsim.simulation.arrivals import FlowDraw, requested_flows, start_time, tenants_flows, warmup_arrivals
from netsim.simulation.engine import Engine
from netsim.simulation.flow_engine import FlowEngine
from netsim.simulation.network import Network
from netsim.simulation.packets.engine import PacketEngine
from netsim.simulation.scoring import Scorer
from netsim.simulation.setup import FlowSetup, Stream, generator
from netsim.simulation.spans import Spans
from netsim.simulation.tally import Tally

JUST_BEFORE = 1e-3  # of a slot; a sample taken then cannot be rounded into the next one


def simulate_flows(setup: FlowSetup, replication: int) -> Tally:
    return _Simulation(setup, replication).run()


class _Simulation:
    def __init__(self, setup: FlowSetup, replication: int) -> None:
        self._setup, self._replication = setup, replication
        self._env = env = simpy.Environment(start_time(setup))
        self._network = network = Network(env, setup)
        self._engine: Engine = (
            PacketEngine(env, setup, network, generator(setup.seed, replication, Stream.PACKETS))
            if setup.packet_engine
            else FlowEngine(env, setup, network, generator(setup.seed, replication, Stream.TRAFFIC))
        )
        self._controller = setup.controller.start(setup.context(replication, TrueState(network.loads, network.flows)))
        self._scorer = Scorer(env, setup, network, self._controller)
        self._admission = Admission(env, setup, network, self._engine, self._controller, self._scorer)

    def run(self) -> Tally:
        env = self._env
        if self._setup.workload.background_rate:
            env.process(self._other_tenants())
        if self._controller.sample_slots:
            env.process(self._sample())
        env.run(env.process(self._warm_up_and_count()))
        return self._scorer.tally

    def _warm_up_and_count(self) -> ProcessGenerator:
        setup, tally = self._setup, self._scorer.tally
        flows = requested_flows(setup, generator(setup.seed, self._replication, Stream.FLOWS))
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
            yield self._until(counting_from)

        slots_per_time = len(setup.slices) / setup.slot if self._controller.sample_slots else 0.0
        spans = Spans(self._env, setup, self._carried, self._scorer, slots_per_time)
        self._engine.start_counting()
        tally.queue_start = len(self._admission.requests)
        yield from self._arrive(counted, spans)
        if setup.duration:
            yield self._until(counting_from + setup.duration)

        # Time averages end here; with no more arrivals the network is no longer in its stride.
        spans.close()
        self._engine.report(tally.slices)
        tally.queue_end = len(self._admission.requests)
        yield self._admission.all_answered()

    def _arrive(self, flows: Iterator[FlowDraw], spans: Spans | None) -> ProcessGenerator:
        """Arrivals are counted if there are spans to count them in."""
        env, request, counted = self._env, self._admission.request, spans is not None
        now, span_ends = env.now, spans.after_arrivals(0) if spans else math.inf
        for number, flow in enumerate(flows, 1):
            gap = flow.time - now
            if gap < 0.0:  # by rounding
                gap = 0.0
            yield simpy.Timeout(env, gap)
            now += gap
            request(flow, counted)
            if number >= span_ends and spans:
                span_ends = spans.after_arrivals(number)

    def _carried(self) -> list[float]:
        """The integral of each slice's load until now, less what its buffer has dropped."""
        pairs = zip(self._network.load_integrals(), self._engine.lost(), strict=True)
        return [offered - lost * self._setup.slot for offered, lost in pairs]

    def _until(self, time: float) -> simpy.Timeout:
        return self._env.timeout(max(time - self._env.now, 0.0))

    def _sample(self) -> ProcessGenerator:
        """For a controller that measures every slice all the time."""
        env, engine, slot, slots = self._env, self._engine, self._setup.slot, self._controller.sample_slots
        start, taken = env.now, 0
        engine.sent()
        while True:
            yield self._until(start + ((taken + 1) * slots + 1 - JUST_BEFORE) * slot)
            # Nothing can tell whether the samples that end before the next event are taken early.
            samples = [engine.sent(), *engine.send_ahead(slots, (env.peek() - env.now) / (slots * slot))]
            for packets in samples:
                self._controller.sample(packets)
            taken += len(samples)

    def _other_tenants(self) -> ProcessGenerator:
        """Their flows join a random allowed slice where they fit, unmeasured, or are lost."""
        setup, network = self._setup, self._network
        flow_rng, slice_rng = generator(setup.seed, self._replication, Stream.BACKGROUND).spawn(2)
        fullest, loads, problems = setup.fullest, network.loads, setup.problems
        for flow in tenants_flows(setup, flow_rng):
            yield self._until(flow.time)
            size = network.sizes[flow.class_index]
            fitting = [k for k in problems[flow.class_index].allowed if loads[k] + size <= fullest[k]]
            pick = slice_rng.random()
            if fitting:
                network.start_flow(fitting[int(pick * len(fitting))], flow, flow.time)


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
