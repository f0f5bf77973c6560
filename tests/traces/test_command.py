"""`netsim trace` on generated files of kinds that people really have. Four of them hold the same 1,232 packets."""

import json
from pathlib import Path

import pytest

from netsim.cli.trace import trace
from netsim.errors import InputError, NetsimWarning

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too short to tell")

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture
def printed(capsys):
    def printed(name, **options):
        trace(INPUTS / name, **options)
        out = capsys.readouterr().out
        return json.loads(out) if options.get("json") else dict(line.split(maxsplit=1) for line in out.splitlines())

    return printed


@pytest.mark.parametrize(
    ("name", "column", "kind"),
    [
        ("polled.csv", "rx_packets", None),
        ("counter.csv", "packets", "counter"),
        ("interval.csv", "Packets", None),
        ("io-stat.txt", "Frames", None),
    ],
)
def test_every_record_of_the_same_traffic_gives_the_same_statistics(printed, name, column, kind):
    found = printed(name, slot=1, kind=kind, json=True)
    assert (found["packets"], round(found["rate"], 3), round(found["dispersion"], 2)) == (1232, 5.133, 20.14)
    assert found["read_as"] == {"format": "table", "column": column, "kind": kind or "counts", "unit": None}


@pytest.mark.parametrize(
    ("name", "packets", "duration", "reading"),
    [
        ("commented-header.txt", 300, 5.847, "a row for each packet, with its time in column 'time_ms' in ms"),
        ("ping.txt", 300, 5.847, "a row for each packet, with its time in column 1 in s"),
        ("float-slots.csv", 12, 0.06, "a row for each slot of 0.02 s, with its count in column 'packets'"),
        ("latin-1-comment.pcapng", 100, 9.9, "a pcapng capture"),
    ],
)
def test_it_says_what_it_read(printed, name, packets, duration, reading):
    lines = printed(name)
    assert (int(lines["packets"]), round(float(lines["duration"].split()[0]), 3)) == (packets, duration)
    assert lines["read_as"] == reading


@pytest.mark.parametrize(
    ("name", "slot", "message"),
    [
        ("rates.csv", 1, "'eth0' could hold rates"),
        ("counter.csv", 1, "running totals.*--kind counter"),
        ("interval.csv", 0.02, "--slot 1 if it is in ms"),
        ("empty-column.csv", 0.02, "'packets' lacks its counts"),
    ],
)
def test_what_is_unclear_is_refused_with_the_way_out(printed, name, slot, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        printed(name, slot=slot)


def test_the_suggested_dispersion_is_printed_in_full_and_rounded_up(printed, tmp_path):
    (tmp_path / "burst.csv").write_text("packets\n2462\n0\n")  # the variance is 1231², and the mean 1231
    assert printed(tmp_path / "burst.csv")["suggested_dispersion"].split()[0] == "1240"


def test_a_total_of_bytes_is_read_only_when_named_and_with_a_warning(printed):
    with pytest.raises(InputError, match=r"does not count packets.*--column"):
        printed("counter-bytes.csv", slot="15", kind="counter")
    with pytest.warns(NetsimWarning, match="says bytes"):
        found = printed("counter-bytes.csv", slot="15", kind="counter", column="2", json=True)
    totals = [int(row.split(",")[1]) for row in (INPUTS / "counter-bytes.csv").read_text().split()[1:]]
    assert found["packets"] == totals[-1] - totals[0]


@pytest.mark.parametrize("slot", ["1", "1 s", "1000ms", "1,0 sec"])
def test_the_slot_may_have_a_unit(printed, slot):
    assert printed("polled.csv", slot=slot)["rate"].endswith("packets per slot of 1 s")


@pytest.mark.parametrize(
    ("slot", "message"), [("1 m", "min or ms"), ("1 Mbit/s", "not a time"), ("soon", "not a time")]
)
def test_a_slot_that_is_no_time_is_refused(printed, slot, message):
    with pytest.raises(InputError, match=f"--slot: .*{message}"):
        printed("polled.csv", slot=slot)
