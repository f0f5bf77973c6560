"""Tables with a row for each poll: counts, running totals, rates, and several ports at once."""

import re
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import TableOptions, read_trace

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too short to tell")

POLLS = np.arange(30)
COUNTS = (4 * np.random.default_rng(0).poisson(3, len(POLLS))).tolist()
JITTERED = POLLS + np.random.default_rng(1).uniform(-0.004, 0.004, len(POLLS))
DATES = [datetime(2024, 1, 31, 23, 59, 50) + timedelta(seconds=poll) for poll in POLLS.tolist()]
CLOCKS = {
    "seconds": POLLS,
    "since 1970": POLLS + 1_700_000_000,
    "jittered": [f"{1_700_000_000 + time:.6f}" for time in JITTERED],
    "milliseconds since 1970": (1000 * JITTERED).astype(int) + 1_700_000_000_000,
    "a slow loop": [f"{1.004 * poll:.3f}" for poll in POLLS],
    "ISO": [date.isoformat() for date in DATES],
    "date(1)": [f"{date:%a %b %d %H:%M:%S UTC %Y}" for date in DATES],
    "minutes and seconds": [f"00:{poll:02}" for poll in POLLS],
}


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


def totals(start, counts=COUNTS, bits=64):
    return [total % 2**bits for total in accumulate(counts, initial=start)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("pollers") / "polls.csv"

    def read(text, slot=1, **options):
        path.write_text(text)
        return read_trace(path, slot, TableOptions(**options)).counts().tolist()

    return read


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
class TestEveryClock:
    def test_named_counts_are_read_in_any_order_of_rows(self, read, clock):
        assert read(table("time,rx_packets", clock, COUNTS)) == COUNTS
        assert read(table("time,rx_packets", clock[::-1], COUNTS[::-1])) == COUNTS

    @pytest.mark.parametrize("header", ["time,eth0", "time,num", "Zeitpunkt,value", ""])
    def test_counts_of_an_unknown_name_are_refused_until_called_counts(self, read, clock, header):
        with pytest.raises(InputError, match=r"--kind counts|--column|--decimal"):
            read(table(header, clock, COUNTS))
        assert read(table(header, clock, COUNTS), kind="counts", decimal=".") == COUNTS

    def test_another_slot_is_refused_with_the_one_that_fits(self, read, clock):
        with pytest.raises(InputError, match=r"--slot 1 "):
            read(table("time,packets", clock, COUNTS), slot=0.02)

    @pytest.mark.parametrize("name", ["packets", "eth0", "rxpck/s"])
    @pytest.mark.parametrize("options", [{}, {"unit": "s"}, {"column": "2"}, {"kind": "counts"}])
    def test_rates_never_pass_for_packets(self, read, clock, name, options):
        with pytest.raises(InputError, match="rate"):
            read(table(f"time,{name}", clock, [f"{1.0137 * count:.6f}" for count in COUNTS]), **options)

    def test_totals_are_refused_until_called_a_counter(self, read, clock):
        polled = table("time,ifHCInUcastPkts", clock, totals(1000)[:-1])
        with pytest.raises(InputError, match="--kind counter"):
            read(polled)
        assert read(polled, kind="counter") == COUNTS[:-1]


@pytest.mark.parametrize("step", [1 / 30, 0.1, 1.05, 300])
def test_the_advised_slot_works(read, step):
    polled = table("time_s,packets", [f"{step * time:.6f}" for time in JITTERED], COUNTS)
    with pytest.raises(InputError) as refusal:
        read(polled, slot=0.02)
    advice = float(re.search(r"--slot (\S+)", str(refusal.value))[1])
    assert advice == pytest.approx(step, rel=0.01)
    assert read(polled, slot=advice) == COUNTS


def test_times_since_1970_tell_their_own_unit(read):
    with pytest.raises(InputError, match="--slot 20 "):
        read(table("time,packets", 1_700_000_000 + 20 * POLLS, COUNTS), slot=0.02)


def test_snmp_uptime_is_in_hundredths_of_a_second(read):
    assert read(table("sysUpTime,ifInUcastPkts", 5000 + 100 * POLLS, totals(7)[:-1]), kind="counter") == COUNTS[:-1]


def test_a_lost_poll_is_refused_with_its_line(read):
    with pytest.raises(InputError, match=r"line 7.*missing rows"):
        read(table("time,packets", np.delete(JITTERED, 5), COUNTS[1:]))


def test_whole_rates_are_counts_only_in_slots_of_a_second(read):
    assert read(table("time,pps", POLLS, COUNTS), kind="counts") == COUNTS
    with pytest.raises(InputError, match="holds rates"):
        read(table("time,pps", 10 * POLLS, COUNTS), slot=10, kind="counts")


def test_bytes_are_not_packets(read):
    with pytest.raises(InputError, match="'ifInOctets' does not count packets"):
        read(table("time,ifInOctets", POLLS, totals(0)[1:]), kind="counter")


@pytest.mark.parametrize("ports", [2, 100])
@pytest.mark.parametrize("stagger", [0, 0.002, None])
@pytest.mark.parametrize("header", ["time,ifIndex,packets", "time,which,packets", "time,which,in"])
@pytest.mark.parametrize("kind", [None, "counts", "counter"])
def test_interleaved_ports_are_refused(read, ports, stagger, header, kind):
    port = np.tile(np.arange(ports), 6)
    times = np.repeat(JITTERED[:6], ports) + port * (1 / ports if stagger is None else stagger)
    with pytest.raises(InputError, match=r"several (ports|series)|a packet or a poll"):
        read(table(header, times, [f"eth{k}" for k in port], np.resize(COUNTS, len(port))), kind=kind)


def test_ports_one_after_the_other_are_refused_however_late_the_second_starts(read):
    with pytest.raises(InputError, match=r"line 302.*'eth1' follows 'eth0'"):
        read(table("interface,packets", ["eth0"] * 300 + ["eth1"] * 300, COUNTS * 20))


@pytest.mark.parametrize("header", ["time,length", "frame.time_epoch,mystery", ""])
def test_voice_packets_on_a_beat_are_not_polls(read, header):
    times = [f"{0.02 * (0.5 * bool(poll) + time):.9f}" for poll, time in zip(POLLS, JITTERED, strict=True)]
    assert read(table(header, times, [60 + count for count in COUNTS]), slot=0.02) == [1] * len(POLLS)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.sampled_from([32, 64]), st.integers(0, len(COUNTS)), st.sampled_from([1, 1000, 10**8]))
def test_a_counter_may_wrap_anywhere(read, bits, row, scale):
    counts = [scale * count for count in COUNTS]
    start = (-1 - sum(counts[:row])) % 2**bits
    assert read(table("packets", totals(start, counts, bits)), kind="counter") == counts


def test_a_counter_that_wraps_too_often_to_show_a_trend_is_not_taken_for_counts(read):
    with pytest.raises(InputError, match="--kind counter"):
        read(table("packets", totals(0, [10**8 * count for count in COUNTS], 32)))


@pytest.mark.parametrize("start", [1000, 3 * 10**9, 10**15])
def test_a_reset_counts_from_zero_with_a_warning(read, start):
    polled = table("packets", totals(start, COUNTS[:10]) + totals(0, COUNTS[10:])[1:])
    with pytest.raises(InputError, match="--kind counter"):
        read(polled)
    with pytest.warns(NetsimWarning, match="reset at line 13"):
        assert read(polled, kind="counter") == COUNTS


@pytest.mark.parametrize(
    ("values", "line"),
    [([500, 510, 0, 530, 540], 5), ([900, 920, 915, 940, 950], 4), ([10**7, 10**7 + 9, 10**6, 10**6 + 9], 4)],
    ids=["a failed poll", "a small fall", "a fall to far from 0"],
)
def test_a_fall_that_is_neither_wrap_nor_reset_is_refused(read, values, line):
    with pytest.raises(InputError, match=f"line {line},.*no rise, wrap or reset"):
        read(table("packets", values), kind="counter")


def test_counts_are_refused_as_a_counter(read):
    with pytest.raises(InputError, match="running total"):
        read(table("packets", COUNTS), kind="counter")


def test_totals_that_a_spreadsheet_rounded_are_refused(read):
    with pytest.raises(InputError, match=r"line 2.*lost its last digits"):
        read(table("packets", ["1.23457E+11", "1.23457E+11", "1.23458E+11"]), kind="counter")


def test_tshark_statistics_are_read_as_it_prints_them(read):
    printed = """
===============================
| IO Statistics               |
|                             |
| Duration: 0.05 secs         |
| Interval: 0.02 secs         |
|                             |
| Col 1: Frames and bytes     |
|-----------------------------|
|              |1             |
| Interval     |Frames| Bytes |
|-----------------------------|
| 0.00 <> 0.02 |    2 |   588 |
| 0.02 <> 0.04 |    0 |     0 |
| 0.04 <> Dur  |    1 |   294 |
===============================
"""
    assert read(printed, slot=0.02) == [2, 0, 1]
    with pytest.raises(InputError, match=r"--slot 0\.02 "):
        read(printed)


@pytest.mark.parametrize(
    ("kind", "missing", "counts"),
    [
        ("counts", "zero", [10, 0, 0, 41, 0, 51]),
        ("counts", "fill", [10, 20, 31, 41, 46, 51]),
        ("counter", "zero", [0, 0, 31, 0, 10]),
        ("counter", "fill", [10, 10, 11, 5, 5]),
    ],
)
def test_lost_and_failed_polls_are_filled_in_only_on_request(read, kind, missing, counts):
    polled = table("time,packets", [0, 3, 4, 5], [10, 41, "NaN", 51])
    with pytest.raises(InputError, match="--missing fill or zero"):
        read(polled, kind=kind)
    assert read(polled, kind=kind, missing=missing) == counts


def test_the_column_of_times_can_be_named_or_left_out(read):
    polled = table("time,polled,packets", [7] * len(POLLS), POLLS[::-1], COUNTS)
    with pytest.raises(InputError, match="--time none or NAME"):
        read(polled)
    assert (read(polled, time="none"), read(polled, time="polled")) == (COUNTS, COUNTS[::-1])


@pytest.mark.parametrize("header", ["time,rx_kB", "time,ibyt", "time,MBytes", "time,rx\ns,bytes"])
def test_any_heading_of_bytes_gets_a_warning(read, header):
    with pytest.warns(NetsimWarning, match="says bytes"):
        read(table(header, POLLS, COUNTS), kind="counts", column="2")


def test_counts_cannot_be_filled_in_if_no_row_has_both_a_time_and_a_count(read):
    with pytest.raises(InputError, match="no row is complete"):
        read(table("time,packets", [0, "-", 2], ["-", 3, "-"]), missing="fill", column="packets", kind="counts")
