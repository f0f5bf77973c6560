"""Requests that give up, against queueing theory and against the definition."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from netsim.controllers.protocol import BaseController
from netsim.model.problem import BLOCK, NO_ANSWER
from netsim.simulation.replication import simulate
from tests.simulation.setups import setup_of, with_controller, with_patience

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


class Measures(BaseController):
    """Measures for the number of slots that `needs` gives, and then blocks."""

    def __init__(self, needs):
        self._needs, self.answers, self.given_up = needs, 0, 0

    def begin(self, class_index, time):
        self._left = self._needs()
        return NO_ANSWER

    def measure(self, probe, slots):
        used = min(slots, self._left)
        self._left -= used
        self.answers += not self._left
        return NO_ANSWER if self._left else BLOCK, used

    def give_up(self):
        self.given_up += 1


def test_abandonment_is_that_of_m_m_1_with_a_deadline_on_the_whole_stay():
    """Barrer's formula: (1 − ρ)·x / (1 − ρ·x), with x = exp((λ − μ)·patience)."""
    arrival_rate, patience, slot = 0.8, 2.0, 1e-4
    tables = {"rates": [1], "load": None, "arrival_rate": arrival_rate}
    setup = with_patience(setup_of(network={"slot": slot}, flows=tables, run={"arrivals": 1500}), patience)
    setup = with_controller(setup, lambda context: Measures(lambda: int(context.rng.geometric(slot))))
    shares = [simulate(setup, replication).sums["abandoned"] / 1500 for replication in range(10)]
    x = math.exp((arrival_rate - 1) * patience)
    assert abs(np.mean(shares) - (1 - arrival_rate) * x / (1 - arrival_rate * x)) <= 4 * stats.sem(shares)


def by_definition(log, patience, slot, needed, max_slots, max_queue):
    """Each request's outcome, slots and wait, from the times of arrival alone."""
    free_at, leaving = -math.inf, []
    for row in log:
        if sum(time > row.time for time in leaving) > max_queue:
            yield "dropped", 0, None
            continue
        queued, limit, slots = max(free_at - row.time, 0.0), patience[row.rate], min(needed, max_slots)
        if queued + slots * slot < limit - 1e-12:
            outcome, wait = "block" if slots == needed else "undecided", queued + slots * slot
        else:
            outcome, wait, slots = "abandoned", limit, max(math.floor((limit - queued) / slot + 1e-9), 0)
        leaving.append(row.time + wait)
        free_at = max(free_at, row.time + wait)
        yield outcome, slots, pytest.approx(wait)


@settings(max_examples=50)
@given(
    st.sampled_from(["flow", "packet"]),
    st.tuples(*[st.sampled_from([0.01, 0.2, 0.21, 0.47, math.inf])] * 2),
    st.sampled_from([1, 9, 10, 30]),
    st.sampled_from([10, 1000]),
    st.sampled_from([0, 1, 1000]),
)
def test_each_request_ends_as_the_definition_says(engine, patience, needed, max_slots, max_queue):
    setup = setup_of(network={"slot": 0.02}, run={"engine": engine, "arrivals": 60})
    setup, controller = replace(setup, warmup=0.0, max_slots=max_slots, max_queue=max_queue), Measures(lambda: needed)
    tally = simulate(with_controller(with_patience(setup, *patience), lambda _: controller), 0)
    log, outcomes = tally.log, [row.outcome for row in tally.log]
    expected = by_definition(log, dict(enumerate(patience, 1)), 0.02, needed, max_slots, max_queue)
    assert [(row.outcome, row.slots, row.wait) for row in log] == list(expected)

    assert (tally.sums["abandoned"], tally.undecided) == (outcomes.count("abandoned"), outcomes.count("undecided"))
    assert (sum(tally.blocked), tally.slots) == (60, sum(row.slots for row in log))
    assert not any(row.wrong for row in log if row.outcome == "abandoned")
    assert controller.answers == outcomes.count("block")  # no answer of its own was thrown away
    decisions = 60 - tally.dropped - tally.sums["abandoned_in_queue"]
    assert decisions == controller.answers + controller.given_up == sum(span.decisions for span in tally.spans)


@pytest.mark.parametrize(("policy", "slot"), [("oracle", 0.01), ("measured-sum", 0.01), ("top-two", 0)])
def test_patience_changes_nothing_where_nobody_waits(policy, slot):
    setup = setup_of(network={"slot": slot}, controller={"policy": policy})
    assert simulate(with_patience(setup, 1e-9, 1e-9), 0) == simulate(setup, 0)
