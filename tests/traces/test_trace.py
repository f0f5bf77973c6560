import math
import subprocess
import sys
import tomllib
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import TableOptions, Trace, advised, read_trace

FILE = "call.pcap"


def from_counts(counts):
    return Trace.from_counts(FILE, 0.02, np.array(counts))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(0, 50), min_size=2, max_size=30).filter(any), st.integers(1, 100))
def test_statistics_equal_those_of_the_replayed_counts(pattern, stretch):
    counts = np.repeat(pattern, stretch)
    trace = from_counts(counts)
    sums = sum(np.roll(counts, shift) for shift in range(trace.window))
    assert trace.counts().tolist() == counts.tolist()
    assert trace.packets == counts.sum()
    assert trace.rate == pytest.approx(counts.mean())
    assert trace.dispersion == pytest.approx(counts.var() / counts.mean())
    assert trace.suggested_dispersion == pytest.approx(max(1, sums.var() / sums.mean()))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.sampled_from(["0.02", "0.001", "0.1", "0.07", "1/30", "2/3"]),
    st.lists(st.tuples(st.integers(1, 10**9), st.integers(-1, 1)), max_size=20),
)
def test_packets_on_and_beside_a_boundary_fall_in_their_exact_slot(slot, places):
    length = Fraction(slot) * 10**9
    elapsed = sorted([0] + [math.ceil(boundary * length) + nudge for boundary, nudge in places])
    trace = Trace.from_times(FILE, float(Fraction(slot)), np.array(elapsed) + 1_700_000_000_123_456_789)
    found = dict(zip(trace.busy_slots.tolist(), trace.busy_counts.tolist(), strict=True))
    assert found == Counter(time // length for time in elapsed)


@pytest.mark.parametrize("batch", [1, 4])
def test_poisson_batches_suggest_their_size(batch):
    trace = from_counts(batch * np.random.default_rng(0).poisson(0.5, 200_000))
    assert trace.suggested_dispersion == pytest.approx(batch, rel=0.1)


def test_bursts_longer_than_a_slot_show_only_in_the_suggestion():
    trace = from_counts(np.repeat(np.random.default_rng(0).poisson(1, 20_000), 5))
    assert trace.dispersion == pytest.approx(1, rel=0.1)
    assert trace.suggested_dispersion == pytest.approx(5, rel=0.15)


@pytest.mark.parametrize(("slots", "window"), [(5, 1), (400, 20), (2000, 100), (50_000, 100)])
def test_the_window_is_a_twentieth_of_the_trace_up_to_100_slots(slots, window):
    assert from_counts([1] * slots).window == window


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.integers(0, 3) | st.integers(0, 10**11), min_size=1, max_size=30).filter(any), st.booleans())
def test_saved_counts_read_back_with_no_options_even_if_they_only_rise(tmp_path_factory, counts, rising):
    counts = sorted(counts) if rising else counts
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(from_counts(counts).as_csv())
    with pytest.warns(NetsimWarning, match="too short"):
        assert read_trace(path, 0.02).counts().tolist() == counts


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 1e9))
def test_an_advised_dispersion_is_plain_toml_and_just_enough(dispersion):
    assert "e" not in advised(dispersion).lower()
    assert dispersion <= tomllib.loads(f"x = {advised(dispersion)}")["x"] <= 1.01 * dispersion


def test_a_single_packet_has_no_dispersion_and_is_too_short(tmp_path):
    (tmp_path / "one.csv").write_text("time\n0.5\n")
    with pytest.warns(NetsimWarning, match=r"one\.csv: too short"):
        trace = read_trace(tmp_path / "one.csv", 0.02)
    assert (trace.packets, trace.duration, trace.rate) == (1, 0, 1)
    assert math.isnan(trace.dispersion)
    assert math.isnan(trace.suggested_dispersion)


def test_a_gap_of_years_is_named_and_only_its_replay_is_refused(tmp_path):
    (tmp_path / "gap.csv").write_text("time\n1970-01-01 00:00:00.01\n2020-01-01 00:00:00.5\n")
    with pytest.warns(NetsimWarning, match=r"gap\.csv: has a gap of 50 years"):
        trace = read_trace(tmp_path / "gap.csv", 0.02)
    assert trace.dispersion == pytest.approx(1)
    with pytest.raises(InputError, match=r"gap\.csv: too long to replay.*50 years.*editcap"):
        trace.counts()


@pytest.mark.parametrize("slot", [0, -1, math.nan, math.inf])
def test_an_impossible_slot_is_refused(slot):
    with pytest.raises(InputError, match="the slot must be"):
        read_trace(Path(FILE), slot)


def test_an_unknown_option_value_is_refused_with_the_choices():
    with pytest.raises(InputError, match="unit must be 's' or 'ms'"):
        TableOptions(unit="minutes")


def test_importing_the_package_loads_no_slow_library():
    check = "import sys, netsim.traces; assert not {'pandas', 'numba', 'scipy', 'dpkt'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_a_slot_with_too_many_packets_is_measured_but_not_replayed():
    from_counts([1, 10**7]).check_replayable()
    trace = from_counts([1] * 50 + [2 * 10**9])
    assert trace.packets == 2 * 10**9 + 50
    with pytest.raises(InputError, match=r"call\.pcap: .*2,000,000,000 in the slot that begins 1 s .*10,000,000"):
        trace.check_replayable()
