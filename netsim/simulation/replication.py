"""The way in to the simulator, and the course of one replication of a network with flows."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice, takewhile
from typing import Generic, TypeVar

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.oracle import Oracle
from netsim.simulation.admission import Admission
from netsim.simulation.arrivals import Flow, flows_under_way, requested_flows, warmup_arrivals
from netsim.simulation.conditions import Conditions
from netsim.simulation.engine import Engine, flow_engine
from netsim.simulation.monitoring import poll, sample_all_slices
from netsim.simulation.network import Network
from netsim.simulation.packets.engine import PacketEngine
from netsim.simulation.scoring import Scorer
from netsim.simulation.setup import FlowSetup, Setup, Stream, generator
from netsim.simulation.snapshots import simulate_snapshots
from netsim.simulation.spans import Spans
from netsim.simulation.tally import Tally
from netsim.simulation.tenants import OtherTenants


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
        self.env = env = simpy.Environment(setup.start_time)
        self.network = network = Network(env, setup)
        self._engine: Engine = (
            PacketEngine(env, setup, network, stream(Stream.PACKETS))
            if setup.packet_engine
            else flow_engine(env, setup, network, stream(Stream.TRAFFIC))
        )
        self.controller = controller = setup.controller.start(setup.context(replication, network.true_state))
        self.scorer = Scorer(env, setup, network, controller)
        self.admission = admission(env, setup, network, self._engine, controller, self.scorer, replication)
        if setup.conditions:
            Conditions(env, setup, network, replication)
        if setup.workload.background_rate:
            self._tenants = OtherTenants(env, setup, network, stream(Stream.BACKGROUND))
            env.process(self._tenants.arrive())
        if setup.steady_start:
            self._fill()
        if controller.sample_slots:
            env.process(sample_all_slices(env, self._engine, controller, setup.slot))
        if setup.controller.poll_rate():
            env.process(poll(env, self._engine, controller, self.scorer.charge))
        self._arrivals = env.process(self._warm_up_and_count())

    def run(self) -> Tally:
        self.env.run(self._arrivals)
        while not self.is_over():
            self.env.step()
        return self.scorer.finish()

    def is_over(self) -> bool:
        """Return whether all that is counted has happened. A replay goes on until none of its flows can be cut."""
        admission = self.admission
        if self._arrivals.is_alive or admission.requests or admission.has_counted_flows_open():
            return False
        return not (self.scorer.counts_cuts and admission.cuts and admission.cuts.own_flows)

    def _fill(self) -> None:
        """Start with the flows of a network with no limit, less those that the controller would not have kept."""
        setup = self._setup
        flow_rng, tie_rng = self._stream(Stream.STEADY_START).spawn(2)
        context = setup.placement_context(self.network.true_state, tie_rng)
        rule = setup.controller.placement(context) or Oracle(context)
        flows: Iterable[Flow] = flows_under_way(setup, flow_rng)
        if setup.controller.weighs_rewards:  # in random order, cheap flows would take room before any rule refused them
            worth = [each.reward / (float(each.rate) * each.mean_duration) for each in setup.classes]
            flows = sorted(flows, key=lambda flow: -math.inf if flow.is_tenants else -worth[flow.class_index])
        for flow in flows:
            if flow.is_tenants:
                self._tenants.join(flow)
            elif (k := rule.begin(flow.class_index, flow.time)) >= 0:
                self.admission.place(k, flow)

    def _warm_up_and_count(self) -> ProcessGenerator:
        setup, scorer, admission = self._setup, self.scorer, self.admission
        flows = requested_flows(setup, self._stream(Stream.FLOWS))
        if setup.duration:
            counting_from = setup.start_time + setup.warmup
            warmup, rest = _split(flows, counting_from)
            counted, later = _split(rest, counting_from + setup.duration)
        else:
            # The first arrival after a fixed time ends a longer gap than most, and so finds the network emptier.
            # Counting from a fixed number of arrivals has no such bias.
            warmup, counted, later = islice(flows, warmup_arrivals(setup)), islice(flows, setup.arrivals), flows
        yield from self._arrive(warmup)
        if setup.duration:
            yield self._until(counting_from)

        spans = Spans(self.env, setup, self.network, self._engine, scorer, self.controller.sample_slots)
        self._engine.start_counting()
        scorer.tally.queue_start, scorer.counts_cuts = len(admission.requests), True
        yield from self._arrive(counted, spans)
        if setup.duration:
            yield self._until(counting_from + setup.duration)

        spans.close()
        self._engine.report(scorer.tally.slices)
        scorer.tally.queue_end, scorer.counts_cuts = len(admission.requests), setup.workload.replay is not None
        if setup.has_retries:  # the last counted flows must not come back to a network that only empties
            yield from self._arrive(takewhile(lambda _: admission.has_counted_flows_open(), later))
        self.network.departures.close()

    def _arrive(self, flows: Iterable[Flow], spans: Spans | None = None) -> ProcessGenerator:
        """Let the flows ask for admission, each at its time. They are counted if there are spans to count them in."""
        env, request, scorer, departures = self.env, self.admission.request, self.scorer, self.network.departures
        span_ends = spans.after_arrivals(0) if spans else math.inf
        for number, flow in enumerate(flows, 1):
            gap = flow.time - env.now
            arrival = simpy.Timeout(env, gap if gap > 0.0 else 0.0)
            if departures.has_pages:
                departures.run_to(flow.time)
            yield arrival
            if spans:
                flow.span = scorer.span
            if pause := request(flow):
                yield pause
            if number >= span_ends and spans:
                span_ends = spans.after_arrivals(number)

    def _until(self, time: float) -> simpy.Timeout:
        moment = self.env.timeout(max(time - self.env.now, 0.0))
        if self.network.departures.has_pages:
            self.network.departures.run_to(time)
        return moment


def _split(flows: Iterator[Flow], time: float) -> tuple[Iterator[Flow], Iterator[Flow]]:
    """Return the flows before a time, and the others. Use up the first before the second."""
    first_late: list[Flow] = []

    def early() -> Iterator[Flow]:
        for flow in flows:
            if flow.time >= time:
                first_late.append(flow)
                return
            yield flow

    return early(), chain(first_late, flows)
