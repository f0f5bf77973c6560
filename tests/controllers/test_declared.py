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
