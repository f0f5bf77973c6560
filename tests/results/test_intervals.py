import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.results.episodes import Episodes
from netsim.results.intervals import Control, Ratio, mean_interval, paired_interval, share_interval
from tests.helpers import flows


def test_the_interval_covers_erlang_b_about_95_percent_of_the_time():
    scenario = flows(
        network={"slices": 3},
        flows={"rates": [1], "load": None, "arrival_rate": 12},
        controller={"policy": "oracle"},
        run={"arrivals": 500, "replications": 5, "record": 0},
    )
    rows = netsim.run(scenario, sweep={"run.seed": range(400)}).summary
    exact = stats.poisson.pmf(15, 12) / stats.poisson.cdf(15, 12)
    covered = ((rows.blocking_low <= exact) & (exact <= rows.blocking_high)).mean()
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 400))
    # Treating arrivals as independent would not do.
    naive = (abs(rows.blocking - exact) <= 1.96 * np.sqrt(exact * (1 - exact) / 2500)).mean()
    assert naive < 0.8


def test_the_interval_on_a_mean_is_students():
    means = [10, 12, 11.5, 9]
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert mean_interval([100 * mean for mean in means], [100] * 4)[1:] == pytest.approx(expected)


@pytest.mark.parametrize("replications", [2, 5])
@pytest.mark.parametrize("share", [0, 1])
def test_with_no_event_or_nothing_else_the_interval_rests_on_the_trials(share, replications):
    counts = [2000 // replications] * replications
    found = share_interval(Ratio([share * count for count in counts], counts))
    assert found == pytest.approx((share, *stats.binomtest(share * 2000, 2000).proportion_ci()))


def test_one_replication_gives_no_interval():
    row = netsim.run(flows(run={"replications": 1})).summary
    assert row.filter(regex="_(low|high)$").isna().all(axis=None)
    assert row[["blocking", "slots"]].notna().all(axis=None)


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50), st.floats(-60, 60)), min_size=2, max_size=6),
    st.builds(Episodes, st.floats(1, 1e4), st.floats(1, 1e4)),
    st.booleans(),
)
def test_an_interval_on_a_share_holds_the_share_and_stays_in_range(rows, episodes, is_sharpened):
    hits, misses, corrections = zip(*rows, strict=True)
    control = Control(corrections, 0.01, "", 100, 10) if is_sharpened else None
    value, low, high = share_interval(Ratio(hits, np.add(hits, misses).tolist(), None, episodes, control))
    assert (0 <= low <= value <= high <= 1 and low < high) or not any(hits + misses)


@pytest.mark.parametrize("of_shares", [False, True])
def test_a_difference_of_rounding_alone_is_none(of_shares):
    ours, theirs = Ratio([0.1 + 0.2] * 5, [1] * 5), Ratio([0.3] * 5, [1] * 5)
    assert ours.value != theirs.value
    gap, low, high = paired_interval(ours, theirs, of_shares)
    assert low <= gap == 0 <= high
