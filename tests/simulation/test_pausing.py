"""A paused simulation is the one that a study runs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.controllers.protocol import BaseController
from netsim.model.problem import BLOCK, NO_ANSWER
from netsim.model.workload import Replay
from netsim.simulation.pausing import PausedSimulation
from netsim.simulation.replication import simulate
from tests.simulation.setups import setup_of, with_controller, with_patience

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


class Watcher(BaseController):
    """Notes all that it is told. Its policy depends on the counts, and answers some requests at once."""

    def __init__(self, context):
        self.heard, self.requests, self.counts = [], 0, []

    def begin(self, class_index, time):
        self.heard.append((class_index, round(time, 7)))
        self.requests, self.counts = self.requests + 1, []
        return NO_ANSWER

    def observe(self, k, count):
        self.heard.append((k, count))
        self.counts.append(count)
        return NO_ANSWER

    def give_up(self):
        self.heard.append("gave up")

    def departed(self, k, class_index):
        self.heard.append(("left", k, class_index))

    def placed(self, k, class_index):
        self.heard.append(("placed", k, class_index))

    def choose(self):
        return len(self.counts) % 2

    def answer(self):
        if len(self.counts) < self.requests % 9:
            return NO_ANSWER
        return BLOCK if sum(self.counts[-1:]) > 4 else self.requests % 2


class Actor(Watcher):
    def begin(self, class_index, time):
        super().begin(class_index, time)
        return self.answer()

    def observe(self, k, count):
        super().observe(k, count)
        return self.answer()


def stepped(setup):
    paused = PausedSimulation(with_controller(setup, Watcher, hears_departures=True))
    watcher = paused.controller
    while not paused.tally:
        if (answer := watcher.answer()) == NO_ANSWER:
            requests = watcher.requests
            assert paused.measure(watcher.choose()) == (watcher.requests == requests and not paused.tally)
        else:
            paused.answer(answer)
    return paused.tally, watcher.heard


def assert_same(setup):
    actor = Actor(None)
    whole = simulate(with_controller(setup, lambda _: actor, hears_departures=True), 0)
    tally, heard = stepped(setup)
    assert heard == actor.heard
    for name in (
        "arrivals",
        "blocked",
        "dropped",
        "undecided",
        "wrong",
        "overloads",
        "slots",
        "queue_end",
        "sums",
        "wait",
    ):
        assert getattr(tally, name) == pytest.approx(getattr(whole, name), abs=1e-9), name
    assert [row.outcome for row in tally.log] == [row.outcome for row in whole.log]
    assert [one.packets for one in tally.slices] == [one.packets for one in whole.slices]


@settings(max_examples=40)
@given(
    st.sampled_from([(0, "flow"), (0.04, "flow"), (0.1, "flow"), (0.04, "packet")]),
    st.sampled_from([0, 2, 1000]),
    st.sampled_from([5, 100]),
    st.sampled_from([(math.inf, math.inf), (0.2, 0.33)]),
    st.sampled_from([0, 0.3]),
    st.booleans(),
)
def test_stepping_gives_what_a_whole_run_gives(timing, max_queue, max_slots, patience, background, steady):
    slot, engine = timing
    setup = setup_of(network={"slot": slot}, flows={"background": background}, run={"engine": engine, "arrivals": 60})
    setup = replace(setup, max_queue=max_queue, max_slots=max_slots, warmup=2.0, steady_start=steady)
    assert_same(with_patience(setup, *patience))


def test_flows_that_arrive_and_end_at_one_moment_keep_their_order():
    setup = setup_of()
    log = Replay(np.repeat(np.arange(10.0), 8), np.tile([0.0, 0.0, 1.0, 0.0], 20), np.ones(80, np.int64))
    assert_same(replace(setup, workload=replace(setup.workload, replay=log), warmup=0.0, arrivals=None))


def test_a_caller_that_admits_wherever_a_flow_fits_blocks_what_the_oracle_does():
    setup = setup_of(flows={"rates": [1], "load": 1}, controller={"policy": "oracle"})
    paused = PausedSimulation(with_controller(setup, Watcher))
    while not paused.tally:
        paused.answer(next((k for k in (0, 1) if paused.fits(k)), BLOCK))
    assert paused.tally.blocked == simulate(setup, 0).blocked != [0]
    with pytest.raises(ValueError, match="is over"):
        paused.answer(BLOCK)


def test_a_slice_that_is_not_allowed_is_refused_and_changes_nothing():
    paused = PausedSimulation(with_controller(setup_of(), Watcher))
    before = paused.time, list(paused.controller.heard)
    for action in paused.answer, paused.measure:
        for k in 2, NO_ANSWER:
            with pytest.raises(ValueError, match="may not use"):
                action(k)
    assert (paused.time, paused.controller.heard) == before


def test_only_a_controller_that_declares_it_sees_the_true_state_or_hears_of_departures():
    setup, contexts = setup_of(flows={"background": 0.3}), []

    def start(context):
        contexts.append(context)
        return Watcher(context)

    for traits in {}, {"sees_true_state": True, "hears_departures": True}:
        paused, admitted = PausedSimulation(with_controller(setup, start, **traits)), 0
        for _ in range(200):
            admitted += (fits := paused.fits(0))
            paused.answer(0 if fits else BLOCK)
        left = [event for event in paused.controller.heard if event[0] == "left"]
        if not traits:
            assert (contexts[0].true_state, left) == (None, [])
    loads, flows, _ = contexts[1].true_state
    assert loads == [small + 2 * large for small, large in flows] != [0, 0]
    assert {k for _, k, _ in left} == {0}  # other tenants also use slice 1
    assert 0 <= admitted - len(left) <= sum(flows[0])
