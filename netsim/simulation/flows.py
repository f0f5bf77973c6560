"""One replication of a network with flows, on either engine."""

import simpy
from simpy.events import ProcessGenerator

from netsim.simulation.admission import Admission
from netsim.simulation.arrivals import flow_draws
from netsim.simulation.meters import flow_meter, packet_meter
from netsim.simulation.network import Network
from netsim.simulation.packets import PacketSlice
from netsim.simulation.setup import FlowSetup, Stream, generator
from netsim.simulation.sources import make_sources
from netsim.simulation.tally import Tally


def simulate_flows(setup: FlowSetup, replication: int) -> Tally:
    return _Simulation(setup, replication).run()


class _Simulation:
    def __init__(self, setup: FlowSetup, replication: int) -> None:
        self._setup, self._replication = setup, replication
        self._env = env = simpy.Environment()
        self._network = network = Network(env, setup)
        self._packet_slices: list[PacketSlice] = []
        meter = flow_meter(env, setup, network)
        if setup.packet_engine:
            count_rng, queue_rng = generator(setup.seed, replication, Stream.PACKETS).spawn(2)
            slices = [PacketSlice(env, setup, source, queue_rng) for source in make_sources(setup, network, count_rng)]
            network.watchers.append(lambda k, kind, offset, sign: slices[k].change(kind, offset, sign))
            self._packet_slices, meter = slices, packet_meter(env, setup, slices)
        self._admission = Admission(env, setup, replication, network, meter)
        self._carried_in_warmup = 0.0

    def run(self) -> Tally:
        env = self._env
        env.process(self._warm_up())
        if self._setup.background_rate:
            env.process(self._other_tenants())
        env.run(env.process(self._arrive()))
        return self._admission.tally

    def _warm_up(self) -> ProcessGenerator:
        yield self._env.timeout(self._setup.warmup)
        self._carried_in_warmup = self._network.carried()
        for packet_slice in self._packet_slices:
            packet_slice.serve()
            packet_slice.queue.packets, packet_slice.queue.delay = 0, 0.0

    def _arrive(self) -> ProcessGenerator:
        env, setup, request = self._env, self._setup, self._admission.request
        now, warmup, remaining = 0.0, setup.warmup, setup.arrivals
        for flow in flow_draws(setup, setup.arrival_rate, generator(setup.seed, self._replication, Stream.FLOWS)):
            gap, _, _, _ = flow
            yield simpy.Timeout(env, gap)
            now += gap
            counted = now > warmup
            request(flow, now, counted)
            remaining -= counted
            if not remaining:
                break
        self._take_time_averages()
        yield self._admission.all_answered()

    def _take_time_averages(self) -> None:
        """From the end of the warm-up to the last arrival; after that the network is no longer in its stride."""
        setup, tally = self._setup, self._admission.tally
        carried = self._network.carried() - self._carried_in_warmup
        tally.utilisation = max(carried, 0.0) / ((self._env.now - setup.warmup) * setup.slices * setup.capacity)
        for packet_slice in self._packet_slices:
            packet_slice.serve()
            tally.packets += packet_slice.queue.packets
            tally.packet_delay += packet_slice.queue.delay

    def _other_tenants(self) -> ProcessGenerator:
        """Their flows join a random slice where they fit, unmeasured, or are lost."""
        env, setup, network = self._env, self._setup, self._network
        flow_rng, slice_rng = generator(setup.seed, self._replication, Stream.BACKGROUND).spawn(2)
        fullest = setup.fullest
        for gap, kind, duration, offset in flow_draws(setup, setup.background_rate, flow_rng):
            yield env.timeout(gap)
            fitting = [k for k, load in enumerate(network.loads) if load + network.sizes[kind] <= fullest]
            pick = slice_rng.random()
            if fitting:
                network.start_flow(fitting[int(pick * len(fitting))], kind, duration, offset, env.now)
