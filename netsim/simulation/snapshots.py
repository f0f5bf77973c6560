"""Single decisions on loads that stand still."""

from collections.abc import Iterator, Mapping
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.controllers.protocol import TrueState
from netsim.inference.judge import Judge
from netsim.inference.probe import Probe
from netsim.model.problem import NO_ANSWER, outcome_of
from netsim.simulation.costs import DecisionCosts
from netsim.simulation.lower_bounds import CharacteristicTimeSum
from netsim.simulation.setup import SnapshotSetup, Stream, generator
from netsim.simulation.tally import Arrival, Tally


class Snapshot(NamedTuple):
    loads: list[int]  # in steps
    in_packets: NDArray[np.float64]
    answer: int
    slots: int
    wrong: bool
    overload: bool
    starved: bool
    notes: Mapping[str, float]


def probe_of(setup: SnapshotSetup, replication: int) -> Probe:
    rng = generator(setup.seed, replication, Stream.TRAFFIC)
    return Probe(setup.problem.slices, setup.problem.traffic, setup.batch, rng)


def decisions(setup: SnapshotSetup, replication: int) -> Iterator[Snapshot]:
    judge, probe, present = Judge(setup.problem, setup.step), probe_of(setup, replication), list[int]()
    controller = setup.controller.start(setup.context(replication, TrueState(present, (), setup.step)))
    for loads, in_packets in islice(_loads(setup, replication), setup.arrivals):
        present[:] = loads
        answer, slots = controller.begin(0, 0.0), 0
        if answer == NO_ANSWER:
            probe.draw_at(in_packets)
            answer, slots = controller.measure(probe, setup.max_slots)
            if answer == NO_ANSWER:
                controller.give_up()
        # With no flows, a threshold is all that is known of the limit.
        overload = answer >= 0 and not judge.is_available(answer, loads)
        wrong = judge.is_wrong(answer, loads) if setup.controller.follows_criterion else overload
        starved = answer == NO_ANSWER and controller.starves_a_slice()
        yield Snapshot(loads, in_packets, answer, slots, wrong, overload, starved, controller.notes)


def simulate_snapshots(setup: SnapshotSetup, replication: int) -> Tally:
    tally = Tally.empty(1, setup.problem.slices)
    costs, times = DecisionCosts(), CharacteristicTimeSum(setup.problems, setup.step)
    for loads, in_packets, answer, slots, wrong, overload, starved, notes in decisions(setup, replication):
        tally.arrivals[0] += 1
        if setup.controller.has_lower_bound:
            times.add(0, loads)
        if answer >= 0:
            tally.admitted[0] += 1
            tally.slices[answer].admitted += 1
            tally.slices[answer].overloads += overload
        else:
            tally.blocked[0] += 1
            tally.undecided += answer == NO_ANSWER
        tally.slots += slots
        costs.add(slots, 0.0)
        tally.add_notes(notes)
        tally.wrong += wrong
        tally.overloads += overload
        tally.starved += starved
        if len(tally.log) < setup.record:
            outcome, k = outcome_of(answer)
            tally.log.append(Arrival(None, None, None, outcome, k, slots, None, wrong, None, in_packets.tolist()))
    tally.characteristic_time = times.total()
    tally.first_attempts, tally.unserved = tally.arrivals.copy(), tally.blocked.copy()
    costs.report(tally, tally.arrivals[0])
    tally.wait_histogram = []  # snapshots have no time
    return tally


def _loads(setup: SnapshotSetup, replication: int) -> Iterator[tuple[list[int], NDArray[np.float64]]]:
    """Yield each decision's loads, in steps and in packets per slot."""
    if setup.loads is not None:
        step = setup.step
        yield from repeat(([int(load / step) for load in setup.loads], np.array(setup.loads, float)))
    rng, slices = generator(setup.seed, replication, Stream.LOADS), setup.problem.slices
    while True:
        draws = rng.multinomial(setup.unit_loads, np.full(slices, 1 / slices), 256)
        yield from zip(draws.tolist(), draws.astype(float), strict=True)
