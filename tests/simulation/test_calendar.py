"""A large network keeps its departures in a calendar, which must change nothing."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.simulation import calendar
from netsim.simulation.replication import simulate
from tests.simulation.setups import setup_of
from tests.simulation.test_pausing import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
ON_A_SMALL_NETWORK = {"MANY_FLOWS": 0, "DEPARTURES_ON_A_PAGE": 1}
FADE = {"conditions": {"fade": {"capacity": ["100%", "50%"], "mean_time": 0.5}}}
RETRIES = {"retry": 0.7, "retry_after": 0.3}


@pytest.mark.parametrize("durations", ["exponential", "fixed"])
def test_each_flow_of_a_large_network_leaves_at_its_time(durations):
    flows = {"rates": [1], "durations": durations}
    run = {"arrivals": 3000, "record": 3000, "warmup": 0}
    log = simulate(setup_of(network={"capacity": 1000.5}, flows=flows, controller={"policy": "oracle"}, run=run), 0).log
    departures = np.sort([row.departure for row in log])
    expected = np.arange(3000) - np.searchsorted(departures, [row.time for row in log])
    assert [sum(row.loads) for row in log] == expected.tolist()


@settings(max_examples=60)
@given(
    st.sampled_from(["oracle", "declared", "top-two", "measured-sum", "polling"]),
    st.sampled_from(["flow", "packet"]),
    st.sampled_from([{}, {"background": 0.5}, {"profile": [2, 0, 1], "period": 6}, {"declared": [0.5, 1]}, RETRIES]),
    st.sampled_from([{"arrivals": 80}, {"arrivals": None, "duration": 12}]),
    st.sampled_from(["empty", "steady"]),
    st.sampled_from([0, 30]),
    st.sampled_from([{}, FADE, FADE | {"network": {"on_overload": "cut"}}]),
)
def test_the_tally_is_the_same_with_a_calendar_as_without(policy, engine, flows, length, start, record, changes):
    run = length | {"engine": engine, "start": start, "record": record, "warmup": 2}
    tables = changes | {"network": changes.get("network", {}) | {"slot": 0.004}}
    setup = setup_of(**tables, flows=flows, controller={"policy": policy}, run=run)
    without = simulate(setup, 0)
    with patch.multiple(calendar, **ON_A_SMALL_NETWORK):
        tally = simulate(setup, 0)
    for name in (
        "arrivals",
        "blocked",
        "wrong",
        "overloads",
        "slots",
        "wait",
        "characteristic_time",
        "sums",
        "interrupted",
    ):
        assert getattr(tally, name) == pytest.approx(getattr(without, name)), name
    assert [one.carried for one in tally.slices] == pytest.approx([one.carried for one in without.slices])
    np.testing.assert_allclose(tally.timeline, without.timeline)


@pytest.mark.parametrize("slot", [0, 0.04])
def test_a_paused_simulation_is_the_same_with_a_calendar(slot):
    with patch.multiple(calendar, **ON_A_SMALL_NETWORK):
        assert_same(setup_of(network={"slot": slot}, run={"record": 0}))
