"""The compiled companion against the simulation, which shares no code with it but the drawing of flows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.scenario.building import build_scenario
from netsim.simulation.companion import BLOCKS, LONG_RUN, companion_of
from netsim.simulation.companion.greedy import simulate_companion
from netsim.simulation.replication import simulate
from netsim.study.tasks import Digests
from tests.helpers import flows, snapshots

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

# No two slices can have the same headroom, so no choice is left to chance.
NETWORK = flows(
    network={"slices": None, "capacity": {"a": 6.5, "b": 4.25, "c": 3.75}},
    flows={"rates": {"small": 1, "large": 2}, "mean_duration": [1, 3], "allowed": {"large": ["a", "c"]}, "load": 0.9},
    controller={"policy": "oracle"},
    run={"arrivals": 1100, "record": 0},
)
FEATURES = [
    {"flows.background": 0.3},
    {"run.start": "steady"},
    {"run.arrivals": None, "run.duration": 200},
    {"flows.profile": [1, 4, 2], "flows.period": 17},
    {"flows.durations": "lognormal"},
    {"flows.rate_cv": 0.4},
    {"flows.declared": {"small": 2}},
    {"controller.reserve": {"small": 1}},
    {"conditions.fade.capacity": ["100%", "61%"], "conditions.fade.mean_time": [0.5, 0.2]},
    {"conditions.busy.traffic": [0, 1.1, 2.3], "conditions.busy.step": 7, "conditions.busy.slices": ["a"]},
    {"controller.policy": "declared", "controller.overbooking": 1.2},
]


def setup_of(keys, scenario=NETWORK):
    [point] = build_scenario(scenario, keys).points
    return point.setup


@settings(max_examples=30)
@given(
    st.sampled_from(["any", "packing", "least-loaded", "first-fit"]),
    st.lists(st.booleans(), min_size=len(FEATURES), max_size=len(FEATURES)),
)
def test_it_blocks_the_very_flows_that_the_oracle_or_the_books_do(criterion, wanted):
    keys = {
        key: value for feature, is_on in zip(FEATURES, wanted, strict=True) if is_on for key, value in feature.items()
    }
    setup = setup_of(keys | {"controller.criterion": criterion})
    counts, spans = simulate_companion(companion_of(setup), 0), simulate(setup, 3).spans
    assert counts.arrivals[3].tolist() == [span.class_arrivals for span in spans]
    assert counts.blocked[3].tolist() == [span.class_blocked for span in spans]


def test_the_long_run_uses_each_replication_once_and_draws_it_as_a_paired_one():
    companion = companion_of(setup_of({"run.arrivals": 50}))
    *starts, end = companion.long_run(100)
    assert starts[0] == LONG_RUN
    assert np.diff([*starts, end]).tolist() == [BLOCKS * companion.block_size(start) for start in starts]
    assert 80 <= end - LONG_RUN <= 125
    in_blocks = simulate_companion(companion, starts[-1])
    assert in_blocks.arrivals.sum() == 50 * (end - starts[-1]) > 50 * BLOCKS
    assert companion.long_run(1000)[: len(starts)] == starts  # so a longer run only adds tasks


def test_points_share_a_companion_unless_it_would_block_other_flows():
    def digest(keys):
        return Digests().of(companion_of(setup_of({"controller.criterion": "packing"} | keys)))

    same = [{"controller.policy": "tas", "controller.tolerance": 0.1}, {"network.slot": 0.01}, {"flows.reward": [1, 5]}]
    assert {digest(keys) for keys in [*same, {"controller.policy": "priced"}]} == {digest({})}
    assert digest({}) not in {digest(keys) for keys in [*FEATURES, {"controller.criterion": "any"}, {"run.seed": 9}]}
    assert companion_of(setup_of({}, snapshots([1, 2], 5))) is None
