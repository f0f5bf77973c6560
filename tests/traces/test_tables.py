import contextlib
import gzip
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import TableOptions, read_trace

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too short to tell")

MILLISECONDS = [0, 5, 20, 60, 60, 79, 140]
COUNTS = [2, 1, 0, 3, 0, 0, 0, 1]
WIRESHARK = '"No.","Time","Source","Protocol","Length","Info"'


def packets(header, row):
    rows = [row.format(n=n, ms=ms, f=f"{ms:03}") for n, ms in enumerate(MILLISECONDS, 1)]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


def slots(header, row):
    rows = [row.format(n=n, ms=20 * n, f=f"{20 * n:03}", c=c) for n, c in enumerate(COUNTS)]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


@pytest.fixture
def read(tmp_path):
    def read(table, slot=0.02, **options):
        path = tmp_path / "appel vidéo.pcap"  # the name must not matter
        path.write_bytes(table.encode() if isinstance(table, str) else table)
        return read_trace(path, slot, TableOptions(**options)).counts().tolist()

    return read


@pytest.mark.parametrize(
    "time",
    [
        "0.{f}000",
        "0,{f}000",
        "1700000000.{f}000000",
        "13:45:07.{f}000",
        "2024-01-31 13:45:07.{f}000",
        "2024-01-31 13:45:07,{f}000",
        "2024/031 13:45:07.{f}000",
        "2024-01-31T13:45:07.{f}Z",
        "2024-01-31T13:45:07.{f}000000+0100",
        "Jan  3, 2024 13:45:07.{f}000000 W. Europe Standard Time",
        "31/01/2024 13:45:07.{f}",
        "1/31/24 1:45:07.{f} PM",
        "01.02.2024 13:45:07,{f}",
        "31-Jan-24 13:45:07.{f}",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_counts(read, time):
    assert read(packets(WIRESHARK, f'"{{n}}","{time}","10.0.0.1","UDP","60","5000 → 2006; a, b"')) == COUNTS
    assert read(packets("Time", time)) == COUNTS
    assert read(packets("", f"{{n}}\t{time}\t60"), column="2") == COUNTS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "0.{f}000000"),
        ("", "Jan 31, 2024 13:45:07.{f}000000 CET"),
        ("", "{n}\t1700000000.{f}000000\t60"),
        ("", "{n},Jan 31, 2024 13:45:07.{f}000000 CET,60"),
        ("", "   {n}   0.{f}000   10.0.0.1 → 10.0.0.2 UDP 60"),
        ("frame.time,frame.time_epoch", "Jan 31, 2024 13:45:07.{f} CET,1706705107.{f}"),
        ("frame.time_delta\tframe.time_relative", "0.001\t0.{f}"),
        ("Nr;Zeit;Länge", "{n};0,{f};60"),
        ("sep=;\nCapture of 3 May, 2024;;\n;;\nNo.;Time;Length", "{n};0,{f};60\n;;"),
        ("Run,3\ntime,len", "0.{f},60"),
        ("# made by a script\n\ntime | len", "0.{f} | 60\n# a note"),
        ("Time (ms)   Length", "{ms}   60"),
        ("timestampMs", "1700000000{f}"),
        ("Time [µs]", "{ms}000"),
        ("time_us;len", "1.000.{f}.000;60"),
        ("time", "{ms}e-3"),
        ("Date,Time", "2024-01-31,13:45:07.{f}"),
        (",time", "{n},0.{f}"),
        ("# time_ms", "{ms}"),
        ("# made by us on day 3\n# arrivals", "0.{f}"),
        ("# call of 5 min, gaps removed", "0.{f}"),
        ("# len time_ms", "60\t{ms}"),
        ("Arrival time  Length", "0.{f}  60"),
        ("| time | len |\n|---|---|", "| 0.{f} | 60 |"),
        ("time,delay_ms,rssi", "0.{f},{ms},-6{n}"),
        ("time", "{ms} ms"),
        ("", "Wed Jan 31 13:45:07.{f} UTC 2024"),
        (
            "PING a (192.0.2.1) 56(84) bytes of data.",
            "[1700000000.{f}] 64 bytes from a: time=9 ms\n[1.5] no answer yet",
        ),
    ],
)
def test_every_layout_of_timestamps_gives_the_same_counts(read, header, row):
    assert read(packets(header, row)) == COUNTS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{c}"),
        ("count", "{c}.0"),
        ("count", "{c},0"),
        ("Packets per slot", "{c}e0\n"),
        ("slot,count", "{n},{c}"),
        ("n,count", "{n},{c}"),
        ("```csv\nslot,count", "{n},{c}\n```"),
        ("# slot packets", "{n} {c}"),
        ("# packets per slot of 20 ms", "{c}"),
        ("date,interface,packets", "2024-01-31,eth0,{c}"),
        ("", "slot{n},{c}"),
        ("time;packets", "0,{f};{c}"),
        ("time,packets,bytes", "{ms},{c},1500"),
        ("time,packets", "2024-01-31 13:45:07.{f},{c}"),
        ('"Interval start","All Packets"', "0.{f},{c}"),
    ],
)
def test_every_layout_of_counts_gives_the_same_counts(read, header, row):
    assert read(slots(header, row)) == COUNTS


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_change_nothing(read, encoding, pack):
    table = packets("arrivée;départ", "0,{f};9,5").replace("\n", "\r\n")
    assert read(pack(table.encode(encoding)), column="Arrivée") == COUNTS


@pytest.mark.parametrize(
    ("table", "option", "value"),
    [
        (packets("sent,received", "0.{f},9.5"), "column", "sent"),
        (packets("", "0.{f}\t9.5"), "column", "1"),
        (packets("time", "{ms}"), "unit", "ms"),
        (packets("# captured on the uplink; unit: ms", "{ms}.5"), "unit", "ms"),
        (packets("time", "1700000000{f}.5"), "unit", "ms"),
        (packets("Time", "01/02/2024 13:45:07.{f}"), "dates", "dmy"),
        (packets("Time", "1,{f}"), "decimal", ","),
        (packets("time_ms;len", "1.{f};60"), "decimal", ","),
        (packets("", "0,{f}"), "decimal", ","),
        (slots("voice", "{c}"), "kind", "counts"),
        (slots("time,voice", "0.{f},{c}"), "kind", "counts"),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, table, option, value):
    with pytest.raises(InputError, match=rf"vidéo.pcap: .*--{option} .*in a scenario, {option} = "):
        read(table)
    assert read(table, **{option: value}) == COUNTS


def test_large_counts_may_be_written_as_floats(read):
    assert read("count\n1e5\n100000.0\n1.0E+05\n100,000\n0\n") == [100_000] * 4 + [0]


@pytest.mark.parametrize("bad", ["-1", "2.5", "NaN", "inf", "#N/A", "many", "1e99", "Total"])
@pytest.mark.parametrize("line", [2, 4, 10])
def test_a_bad_count_is_refused_with_its_line(read, bad, line):
    rows = slots("count", "{c}").splitlines()
    rows.insert(line - 1, bad)
    with pytest.raises(InputError, match=rf"line {line}\b"):
        read("\n".join(rows))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,count\n0,3\n1,4\n2,5\n", "line 3.*'0' to '1'.*--slot"),
        ("time,count\n0.00,3\n0.02,4\n0.06,5\n", "line 4.*missing rows"),
        ("slot,count\n0,3\n1,4\n5,5\n", "line 4.*missing rows"),
        ("name,count\na,3\nb,4\nTotal,7\n", "line 4 is a summary"),
        ("frame.time_delta\n0.0\n0.02\n0.03\n", "gaps between packets"),
        ("Time\n0.000\n0.021\n0.019\n0.022\n0.018\n0.020\n0.019\n", "gaps between packets"),
        ("Time\n0.00\n" + "0.02\n" * 9, "gaps between packets"),
        ("time,len\n0.5,60\n,60\n0.7,60\n", "line 3.*not a time"),
        ("time,len\n0.5,60\n0,6,60\n0.7,60\n", "line 3 has more cells"),
        ("time;len\n0,5;60\n0.6;60\n", "line 3.*not a time"),
        ("time\n0.5\n1e30\n", "line 3.*292 years"),
        ("time\n45322.57300\n45322.57301\n", "spreadsheet's date"),
        ("time,count\n0.00,\n0.02,\n", "lacks its counts"),
        ("time\n2024-02-30 10:00:00\n", "line 2.*no such date"),
        ("Oct 27, 2024 02:59:59.9 CEST\nOct 27, 2024 02:00:00.1 CET\n", "line 2.*time zone"),
        ("count\n0\n0\n", "no packets"),
        ("time,len\n", "no rows"),
        ("time,count\n45322.57300,3\n45322.57301,1\n", "spreadsheet's date"),
        ("time\n45:07.0\n45:07.5\n", "hours and minutes, or minutes and seconds"),
        ("UDP,60\nUDP,1500\nTCP,60\nUDP,90\nTCP,60\n", "could hold counts"),
        ('{\n\t"start": {\n\t\t"seconds": 1.000043,\n', "is JSON"),
        pytest.param('[{"t": 0.5}' + ', {"t": 0.5}' * 10_000, "is JSON", id="minified"),
        ("<!DOCTYPE html>\n<p>\n404\n", "web page"),
        ("[ ID] Interval   Transfer\n[  5]   0.00-1.00   sec  112 MBytes\n", "iperf's report"),
        ("20240131134507,192.0.2.1,5001,192.0.2.2,5001,3,0.0-1.0,131072,1048576\n", "iperf's report"),
        ("64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=10.9 ms\n", "ping -D"),
        pytest.param("1" * 90_000 + ".5\n2.5\n", "line 1.*292 years", id="long number"),
        pytest.param("1," * 60_000, "line 1 is too long", id="long line"),
    ],
)
def test_what_would_be_misread_is_refused(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_counts_a_second_apart_fit_only_slots_of_a_second(read):
    table = "time,count\n0,3\n1,4\n2,5\n"
    assert read(table, slot=1) == read(table, slot=0.001, unit="ms") == [3, 4, 5]
    with pytest.raises(InputError, match="--slot"):
        read(table, slot=0.001)


def test_a_heading_may_name_a_long_unit(read):
    assert read("Time (min)\n0.5\n0.55\n", slot=1) == [1, 0, 0, 1]


def test_a_title_in_any_code_page_changes_nothing(read):
    assert read("通話の記録\n".encode("shift_jis") + packets("time,len", "0.{f},60").encode()) == COUNTS


def test_an_unknown_column_is_refused_with_the_usable_ones(read):
    with pytest.raises(InputError, match=r"'No\.', 'Time', 'Length'"):
        read(packets(WIRESHARK, "{n},0.{f},10.0.0.1,UDP,60,"), column="Tim")


def test_one_clear_cell_settles_the_whole_column(read):
    assert read("Time\n" + "1,500\n" * 300 + "2,5\n", slot=1, kind="timestamps") == [300, 1]
    assert read("Time\n12/01/2024 23:59:59.5\n13/01/2024 00:00:01.5\n", slot=1) == [1, 0, 1]


def test_offsets_from_utc_are_applied(read):
    assert read("2024-10-27T02:59:59.5+02:00\n2024-10-26T21:30:01.5-03:30\n", slot=1) == [1, 0, 1]


def test_times_of_day_pass_midnight_with_a_warning(read):
    with pytest.warns(NetsimWarning, match="midnight"):
        assert read("23:59:59.5\n00:00:01.5\n", slot=1) == [1, 0, 1]


def test_a_table_sorted_newest_first_is_sorted_with_a_warning(read):
    with pytest.warns(NetsimWarning, match="backward"):
        assert read("\n".join(reversed(packets("", "0.{f}").splitlines()))) == COUNTS


def test_times_that_lost_their_fractions_get_a_warning(read):
    with pytest.warns(NetsimWarning, match="steps of 1 s"):
        read("time\n10:00:00\n10:00:00\n10:00:01\n")


def test_a_cut_gzip_drops_its_unfinished_row(read):
    with pytest.warns(NetsimWarning, match="cut off"):
        assert read(gzip.compress(b"count\n10\n20\n345\n", compresslevel=0)[:-10]) == [10, 20]


CELLS = ["", "0", "3", "-1", "0.5", "1,234", "1e999", "time", "count", "slot", '"', "10:00:00", "1/2/24", "#"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6), st.sampled_from(",;\t "))
def test_any_table_gives_a_trace_or_an_input_error(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "table"
    path.write_text("\n".join(map(delimiter.join, rows)))
    with warnings.catch_warnings(action="ignore", category=NetsimWarning), contextlib.suppress(InputError):
        assert read_trace(path, 0.02).rate > 0


def test_gaps_between_packets_are_added_up_on_request(read):
    gaps = "frame.time_delta\n0.000\n0.005\n0.015\n0.040\n0.000\n0.019\n0.061\n"
    with pytest.raises(InputError, match="--kind gaps"):
        read(gaps)
    assert read(gaps, kind="gaps") == COUNTS


def test_packets_without_a_time_are_skipped_on_request(read):
    assert read(packets("time,len", "0.{f},60\n-,60") + "Total,840\n", missing="skip") == COUNTS


def test_a_row_of_units_gives_the_unit(read):
    assert read(packets("time,len\nms,bytes", "{ms},60")) == COUNTS


def test_an_option_for_another_kind_of_table_is_refused(read):
    with pytest.raises(InputError, match="duration is an option for logs"):
        read(packets("time", "0.{f}"), duration="2")
