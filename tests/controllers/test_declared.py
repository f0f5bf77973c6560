"""Admission by bookkeeping, against the oracle and Erlang B."""

import pandas as pd
import pytest

import netsim
from netsim.theory import erlang_b
from tests.helpers import assert_near, flows
from tests.reference import CRITERIA

LINES = flows(
    network={"slices": 1, "capacity": 12.5},
    flows={"rates": {"call": 1}, "load": None, "arrival_rate": 8},
    controller={"policy": "declared"},
    run={"arrivals": 3000, "replications": 8},
)


@pytest.mark.parametrize("start", ["empty", "steady"])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_with_honest_flows_and_no_other_tenants_it_is_the_oracle(criterion, start):
    scenario = flows(
        network={"slices": 3, "capacity": [5.5, 5.5, 3]},
        flows={"rates": [0.1, 0.7, 2], "load": 0.9, "allowed": [[0, 1, 2], [1, 2], [0, 1]]},
        controller={"criterion": criterion, "reserve": [0.3, 0, 0]},
        run={"start": start},
    )
    books, oracle = (netsim.run(scenario, {"controller.policy": name}).flows for name in ("declared", "oracle"))
    assert (books.outcome == "block").any()
    pd.testing.assert_frame_equal(books, oracle)


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        ({"flows.declared": 2}, 6),
        ({"flows.declared": 2, "controller.overbooking": 1.5}, 9),
        ({"flows.declared": 2, "controller.overbooking": 0.96}, 5),  # 12 is not under 0.96 × 12.5
        ({"controller.reserve": 3}, 9),
        ({"flows.background": 0.5}, 12),  # it knows nothing of them
    ],
)
def test_it_blocks_as_so_many_lines_would(keys, lines):
    assert_near(netsim.run(LINES, keys).summary.iloc[0], "blocking", erlang_b(lines, 8), 8)


def test_it_overloads_only_where_its_books_are_too_hopeful():
    cases = {"peaks": {"flows.declared": 2}, "liars": {"flows.declared": 0.5}, "tenants": {"flows.background": 0.5}}
    summary = netsim.run(LINES | {"cases": cases}, {"run.arrivals": 500}).summary.set_index("case")
    assert (summary.overloads > 0).to_dict() == {"peaks": False, "liars": True, "tenants": True}
    assert (summary.slots == 0).all()


@pytest.mark.parametrize(
    ("controller", "capacity", "inclusive", "held"),
    [
        ({"policy": "declared", "overbooking": 1.25}, 100, True, 12),
        ({"policy": "declared", "overbooking": 1.2}, 100, True, 12),
        ({"policy": "declared", "overbooking": 1.2}, 100, False, 11),
        ({"policy": "declared", "overbooking": 2}, 105, True, 21),
        ({"policy": "declared", "overbooking": 2}, 109, True, 21),
        ({"policy": "measured-sum", "target": 0.87, "sample_time": 1e6}, 100, True, 8),
        ({"policy": "measured-sum", "target": 0.9, "sample_time": 1e6}, 100, True, 9),
        ({"policy": "measured-sum", "target": 0.9, "sample_time": 1e6}, 100, False, 8),
    ],
)
@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_share_of_the_limit_is_a_share_of_the_capacity_as_written(controller, capacity, inclusive, held):
    scenario = flows(
        network={"slices": 1, "capacity": capacity, "inclusive": inclusive, "slot": 1},
        flows={"rates": [10], "load": None, "arrival_rate": 1, "mean_duration": 1e4, "durations": "fixed"},
        controller=controller,
        run={"arrivals": 30, "warmup": 0, "replications": 1},
    )
    assert netsim.run(scenario).summary.admitted[0] == held
