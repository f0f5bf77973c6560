"""The controller's queue, the two engines, and the books."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from tests.helpers import assert_near, exceeds, flows, standard_error
from tests.inference.definitions import is_wrong
from tests.reference import CRITERIA

REPLICATIONS = 10
pytestmark = pytest.mark.filterwarnings("ignore:.*mean wait for a decision")


def rows_of(scenario, sweep):
    return netsim.run(scenario, {"run.replications": REPLICATIONS}, sweep).summary.to_dict("records")


def assert_agree(first, second):
    for name in ("blocking", "slots"):
        assert_near(first, name, second[name], REPLICATIONS, standard_error(second, name, REPLICATIONS))


@pytest.mark.parametrize(
    "tables",
    [
        {"network": {"slot": 0.001}, "controller": {"criterion": "packing"}},
        {"network": {"slot": 0.001, "batch": 2}, "controller": {"criterion": "any", "dispersion": 2}},
        {"network": {"slot": 0.002, "traffic": "bernoulli", "capacity": 1}, "flows": {"rates": [0.25, 0.5]}},
    ],
)
def test_the_engines_agree(tables):
    assert_agree(*rows_of(flows(**tables, run={"arrivals": 300}), {"run.engine": ["flow", "packet"]}))


@pytest.mark.filterwarnings("ignore:.*cannot keep up")
def test_short_slots_tend_to_none_and_long_ones_do_not():
    none, short, long = rows_of(flows(run={"arrivals": 1000}), {"network.slot": [0, 1e-6, 0.01]})
    assert_agree(none, short)
    assert (none["wait"], short["wait"]) == pytest.approx((0, short["slots"] * 1e-6), rel=0.02)
    assert long["blocking"] < none["blocking_low"]  # the queue spaces the requests out


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@settings(max_examples=40)
@given(
    st.sampled_from([(0, "flow"), (0.003, "flow"), (0.02, "flow"), (0.02, "packet")]),
    st.sampled_from(CRITERIA),
    st.sampled_from(["tas", "top-two", "uniform", "oracle"]),
    st.sampled_from([0, 2, 1000]),
    st.sampled_from([15, 10**6]),
    st.sampled_from([0, 0.4]),
)
def test_every_counted_arrival_is_answered_once_and_in_order(timing, criterion, policy, queue, max_slots, background):
    slot, engine = timing
    scenario = flows(
        network={"slot": slot},
        flows={"background": background},
        controller={"criterion": criterion, "policy": policy, "max_queue": queue, "max_slots": max_slots},
        run={"engine": engine, "arrivals": 60, "replications": 1, "warmup": 2},
    )
    study = netsim.run(scenario)
    [row], log = study.summary.itertuples(), study.flows
    outcomes = log.outcome.value_counts().to_dict()
    assert row.arrivals == row.admitted + row.blocked == len(log) == study.classes.arrivals.sum() == 60
    assert (row.admitted, row.undecided, row.dropped) == tuple(
        outcomes.get(name, 0) for name in ("admit", "undecided", "dropped")
    )
    assert row.decisions == 60 - row.dropped
    assert not log.wrong[log.outcome.isin(["undecided", "dropped"])].any()

    served = log[log.outcome != "dropped"]
    assert row.slots == pytest.approx(served.slots.mean(), nan_ok=True)
    ends = (served.time + served.wait).to_numpy()
    starts = ends - served.slots.to_numpy() * slot
    np.testing.assert_allclose(starts[1:], np.maximum(served.time.to_numpy()[1:], ends[:-1]))
    for arrival in log[log.time > max(starts[:1], default=np.inf)].itertuples():
        ahead = ((served.time < arrival.time) & (ends > arrival.time)).sum()
        assert (arrival.outcome == "dropped") == (ahead > queue)


def test_two_controllers_meet_the_very_same_flows():
    log = netsim.run(flows(), sweep={"controller.criterion": ["any", "packing"]}).flows
    first, second = (part.reset_index() for _, part in log.groupby("controller.criterion"))
    pd.testing.assert_frame_equal(first[["time", "rate"]], second[["time", "rate"]])
    both = first.departure.notna() & second.departure.notna()
    assert both.sum() > 100
    assert (first.departure == second.departure)[both].all()
    assert (first.slice != second.slice)[both].any()


def test_one_seed_fixes_everything_and_replications_differ():
    first, again, other = (netsim.run(flows(run={"seed": seed})).summary for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert first.slots[0] != other.slots[0]
    assert first.slots_low[0] < first.slots[0]


@pytest.mark.parametrize("criterion", CRITERIA)
def test_wrong_answers_are_those_of_the_definitions_and_really_load_the_slice(criterion):
    controller = {"criterion": criterion, "delta": 0.9, "stopping": "heuristic"}
    study = netsim.run(flows(flows={"load": 1.5}, controller=controller, run={"arrivals": 500, "replications": 1}))
    log = study.flows
    for row in log.itertuples():
        answer = None if row.outcome == "block" else row.slice
        assert row.wrong == is_wrong(criterion, 5.5 - row.rate, 0.5, [row.load_0, row.load_1], answer)
    overloads = sum([row.load_0, row.load_1][row.slice] + row.rate > 5.5 for row in log.dropna().itertuples())
    assert study.summary.wrong[0] == log.wrong.sum() >= study.summary.overloads[0] == overloads > 0
    assert max(log.load_0.max(), log.load_1.max()) > 5.5


@pytest.mark.filterwarnings("ignore:.*cannot keep up")
def test_overloads_stay_within_delta_while_loads_fall_and_a_block_that_was_right_stays_right():
    controller = {"criterion": "any", "delta": 0.05, "max_queue": 0}
    scenario = flows(
        network={"slot": 0.002}, flows={"load": 3}, controller=controller, run={"arrivals": 3000, "record": 3000}
    )
    study = netsim.run(scenario)
    assert not exceeds(study.summary.overloads[0], study.summary.decisions[0], 0.05)
    # With no queue, a measurement starts on the logged loads.
    blocks = study.flows[study.flows.outcome == "block"]
    right_at_first = blocks[np.minimum(blocks.load_0, blocks.load_1) + blocks.rate > 5.5]
    assert len(right_at_first) > 100
    assert not right_at_first.wrong.any()


def test_a_controller_that_cannot_keep_up_says_so_even_before_it_drops():
    with pytest.warns(netsim.NetsimWarning, match="cannot keep up"):
        study = netsim.run(flows(network={"slot": 0.05}, run={"arrivals": 50}))
    assert study.summary.dropped[0] == 0


def test_undecided_flows_are_blocked_and_the_user_is_told():
    with pytest.warns(netsim.NetsimWarning, match="a tolerance would help"):
        [row] = netsim.run(flows(controller={"tolerance": 0, "max_slots": 50})).summary.itertuples()
    # Two empty slices tie for ever, so nothing is admitted.
    assert (row.undecided, row.blocked, row.slots, row.lower_bound) == (400, 400, 50, np.inf)
