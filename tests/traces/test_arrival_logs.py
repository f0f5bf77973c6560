import contextlib
import gzip
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import ArrivalLog, TableOptions, read_arrivals

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = Path(__file__).parent / "inputs"
CLASSES = ["voice", "vidéo"]
TIMES, DURATIONS, KINDS = [0, 1.5, 60, 86400], [200, 30, 0, 3725], [0, 1, 1, 0]
START = datetime(2024, 1, 31, 13, 45, 7, tzinfo=UTC)


def log(header, row):
    rows = [
        row.format(
            t=t, ms=int(1000 * t), at=START + timedelta(seconds=t), d=d, span=timedelta(seconds=d), name=CLASSES[k]
        )
        for t, d, k in zip(TIMES, DURATIONS, KINDS, strict=True)
    ]
    return [header, *rows]


def contents(arrivals):
    return arrivals.times.tolist(), arrivals.durations.tolist(), arrivals.class_indices.tolist()


@pytest.mark.parametrize(
    ("header", "row", "in_seconds"),
    [
        ("time,duration,name", "{t},{d},{name}", False),
        ("# name\tDuration\tTime", "{name}\t{d}\t{t}", False),
        ("id,time,class,duration,notes", '7,{t},"{name}",{d},"a, b"', False),
        ("time_ms,duration_s,name", "{ms},{d},{name}", True),
        ("time (s)  duration (ms)  name", "{t}  {d}000  {name}", True),
        ("time,duration,name", "{ms} ms,{d}s,{name}", True),
        ("Calls of January\n\nStart time;Call duration;Name", "{at:%d.%m.%Y %H:%M:%S,%f};{span};{name}", True),
        ("time,duration,name", "{at:%Y-%m-%dT%H:%M:%S.%f%z},{d},{name}", True),
        ("time,duration,name", '"{at:%a, %d %b %Y %H:%M:%S.%f %z}",{d},{name}', True),
        ("time,duration,name", "{at:%d/%b/%Y:%H:%M:%S.%f %z},{d},{name}", True),
        ("time,duration,name", "{at:%a %b %d %H:%M:%S.%f UTC %Y},{d},{name}", True),
        ("time,date,duration,name", "{at:%I:%M:%S.%f %p},{at:%m/%d/%y},{span},{name}", True),
    ],
)
@pytest.mark.parametrize("order", [(1, 2, 3, 4), (4, 2, 1, 3)])
def test_every_layout_of_a_log_gives_the_same_arrivals(saved, header, row, in_seconds, order):
    rows = log(header, row)
    arrivals = read_arrivals(saved([header, *(rows[line] for line in order)]), CLASSES)
    assert (*contents(arrivals), arrivals.in_seconds) == (TIMES, DURATIONS, KINDS, in_seconds)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_name_is_decoded_however_late_it_comes(saved, encoding):
    table = "time,duration,name\r\n" + "0,1,voice\r\n" * 1000 + "1,1,VIDÉO\r\n"
    arrivals = read_arrivals(saved(gzip.compress(table.encode(encoding))), CLASSES)
    assert arrivals.class_indices.tolist() == [0] * 1000 + [1]


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1251", ["речь", "видео"]), ("gbk", ["语音", "视频"]), ("shift_jis", ["音声", "動画"])]
)
def test_the_classes_are_recognised_in_other_code_pages(saved, encoding, names):
    table = f"time,duration,name\n0,1,{names[1]}\n1,1,{names[0]}\n"
    assert read_arrivals(saved(table.encode(encoding)), names).class_indices.tolist() == [1, 0]


def test_units_in_headings_and_cells_come_out_as_seconds(saved):
    arrivals = read_arrivals(saved("time (h),duration_min\n1,0.5\n1.5,1h 2m 3s\n2,250 ms\n"), ["voice"])
    assert contents(arrivals) == ([0, 1800, 3600], [30, 3723, 0.25], [0, 0, 0])
    assert arrivals.description == (
        "3 arrivals: times from column 'time (h)' in h, durations from column 'duration_min' in min; "
        "they span 60 minutes and last 20.9 minutes on average, and at most 62 minutes"
    )


def test_the_unit_option_is_for_columns_that_name_none(saved):
    path = saved("time,duration_s\n1700000000000,2\n1700000000500,3\n")
    with pytest.raises(InputError, match=r"unit of column 'time' is unclear.*unit = "):
        read_arrivals(path, ["voice"])
    assert contents(read_arrivals(path, ["voice"], TableOptions(unit="ms"))) == ([0, 0.5], [2, 3], [0, 0])


@pytest.mark.parametrize(
    ("clock", "times", "reading"),
    [
        (["23:59:00", "00:01:00", "23:59:30", "00:02:00"], [0, 30, 120, 180], "pass midnight"),
        (["20:00:00", "01:00:00", "10:00:00", "02:00:00"], [0, 3600, 32400, 68400], "one day, out of order"),
    ],
)
def test_times_of_day_pass_midnight_only_if_that_puts_them_in_order(saved, clock, times, reading):
    with pytest.warns(NetsimWarning, match=reading):
        arrivals = read_arrivals(saved(["time,duration", *(f"{time},1" for time in clock)]), ["voice"])
    assert arrivals.times.tolist() == times


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,duration,name\n0,1,voice\n1,1,data\n", r"line 3.*'data' is not among the classes \('voice', 'vidéo'\)"),
        ("time,duration,name\n0,1,voice\n1,1,\n", "line 3.*'' is not among"),
        ("time,duration,name\n0,1,voice\n1,-1,voice\n", "line 3.*'-1' is negative"),
        ("time,duration,name\n0,1,voice\n1,NaN,voice\n2,1,voice\n", "line 3, column 'duration': 'NaN'"),
        ("time,duration,name\nsoon,1,voice\n1,1,voice\n2,1,voice\n", "line 2, column 'time': 'soon'"),
        ("time,duration,name\n0,3:20,voice\n", "line 2.*hours and minutes, or minutes and seconds"),
        (
            "time,duration,name\n0,0:03:20,voice\n1,3:20,voice\n2,0:00:01,voice\n",
            "line 3.*set duration_unit to h or min",
        ),
        ("time,duration,name\n01/02/2024 10:00,1,voice\n", r'day or month first.*dates = "dmy" \}'),
        ("time,duration,name\n45322.573,1,voice\n", "spreadsheet's date"),
        ("time,duration\n0,1\n", "holds the flows' classes.*set name"),
        ("time,end,name\n0,1,voice\n", "'time', 'end' holds the durations; set end .* set duration"),
        ("0,1,voice\n", "no header"),
        ("time,duration,name\n", "no rows"),
    ],
)
def test_a_bad_log_is_refused_by_its_cause(saved, table, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_arrivals(saved(table), CLASSES)


def test_a_table_past_its_limit_is_refused_before_it_is_parsed(saved):
    with pytest.raises(InputError, match="more than 5,000,000 lines"):
        read_arrivals(saved(b"x\n" * 5_000_001), CLASSES)


NAMES = st.text("a=' \\\",;|\t\n#1:é语", min_size=1, max_size=5) | st.sampled_from(["total", "1 <> 2", "10:00:00"])
NANOSECONDS = st.integers(0, 10**18) | st.integers(0, 10**10)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(NAMES, min_size=1, max_size=3, unique=True),
    st.lists(st.tuples(NANOSECONDS, NANOSECONDS, st.integers(0, 5)), min_size=1, max_size=6),
    st.booleans(),
)
def test_a_saved_log_reads_back_exactly_whatever_its_classes_are_called(saved, names, rows, in_seconds):
    rows.sort()
    times, durations, class_indices = zip(
        *(((t - rows[0][0]) / 10**9, d / 10**9, k % len(names)) for t, d, k in rows), strict=True
    )
    arrivals = ArrivalLog(*map(np.array, (times, durations, class_indices)), tuple(names), in_seconds, "")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*suggests a wrong unit")
        again = read_arrivals(saved(arrivals.as_csv()), names)
    assert (contents(again), again.in_seconds) == (contents(arrivals), in_seconds)


def test_a_saved_name_is_no_formula(saved):
    arrivals = read_arrivals(saved("time,duration,name\n0,1,=1+1\n"), ["=1+1"])
    assert arrivals.as_csv() == b'time,duration,name\n0.0,1.0,"\'=1+1"\n'


@pytest.mark.parametrize(
    ("table", "options", "first", "later"),
    [
        ("time,duration\n0,5\n2,3\n", {}, ["voice"], ["video"]),
        ("time,duration,name\n0,5,Ann\n2,3,Bob\n", {"name": "none"}, ["voice"], ["video"]),
        ("time,duration,name\n0,5,a\n2,3,b\n", {}, ["a", "b"], ["c", "b", "a"]),
        ("time,duration,name\n0,5,=a\n2,3,b\n", {}, ["=A", "b"], ["B", "=a"]),
        ("ts,dur,proto\n0,5,6\n1,-,1\n2,3,17\n", {"name": "proto", "missing": "skip"}, ["6", "17"], ["17", "6"]),
    ],
)
def test_a_log_saved_for_some_classes_reads_back_for_any_others_that_fit(saved, table, options, first, later):
    kept = read_arrivals(saved(table), first, TableOptions(**options)).as_csv()
    original = read_arrivals(saved(table), later, TableOptions(**options))
    assert contents(read_arrivals(saved(kept), later)) == contents(original)
    assert read_arrivals(saved(kept), first).as_csv() == kept


TEN_APART, CALLS = [0, 10, 20, 30], ([0, 40, 120], [65, 35, 20])


@pytest.mark.parametrize(
    ("name", "options", "refusal", "times", "durations"),
    [
        ("log-dotted-pm.csv", {}, None, TEN_APART, [60] * 4),
        ("log-pm-column.csv", {}, None, TEN_APART, [60] * 4),
        ("log-short-year.csv", {"dates": "ymd"}, 'dates = "ymd"', TEN_APART, [60] * 4),
        ("log-microseconds.csv", {"unit": "us"}, 'wrong unit.* unit = "us"', TEN_APART, [1.5, 2.5, 0.5, 3.5]),
        ("log-calldate.csv", {}, None, *CALLS),
        ("log-no-header.csv", {"column": "10", "duration": "13"}, "no header.*set duration.*set column", *CALLS),
        ("log-unset-duration.log", {"missing": "skip"}, 'line 5.*missing = "skip"', [0, 3.3], [2.5, 1.5]),
        ("log-two-line-note.csv", {}, None, [0, 10, 20], [5] * 3),
        ("log-one-instant.csv", {}, None, [0] * 3, [5] * 3),
    ],
)
def test_logs_that_people_really_have(name, options, refusal, times, durations):
    if refusal:
        with pytest.raises(InputError, match=refusal):
            read_arrivals(INPUTS / name, ["voice"])
    assert contents(read_arrivals(INPUTS / name, ["voice"], TableOptions(**options)))[:2] == (times, durations)


def test_skipped_rows_are_noted_and_their_classes_need_not_exist():
    options = TableOptions(missing="skip", name="proto")
    arrivals = read_arrivals(INPUTS / "log-unset-duration.log", ["icmp", "tcp"], options)
    assert arrivals.class_indices.tolist() == [1, 1]
    assert "classes from 'proto'; skipped 1 incomplete row in line 5" in arrivals.description


def calls(header, row, footer=""):
    """Three calls that begin 40 s before one in the afternoon."""
    rows = []
    for time, duration in zip(*CALLS, strict=True):
        at = datetime(2024, 1, 30, 12, 59, 20, tzinfo=UTC) + timedelta(seconds=time)
        end, length = at + timedelta(seconds=duration), f"{duration // 60}:{duration % 60:02}"
        rows.append(row.format(t=time, d=duration, at=at, end=end, mss=length, epoch=int(at.timestamp())))
    return [header, *rows, footer]


ZEEK = """#separator \\x09
#set_separator\t,
#unset_field\t-
#open\t2024-01-30-13-00-00
#fields\tts\tuid\tid.orig_p\tproto\tservice\tduration\torig_bytes
#types\ttime\tstring\tport\tenum\tstring\tinterval\tcount"""
FLOW_METER = "Flow ID, Protocol, Timestamp, Flow Duration, Flow Bytes/s, Flow IAT Mean, Idle Mean, Label"
NFDUMP_TEXT = "Date first seen          Duration Proto      Src IP Addr:Port          Dst IP Addr:Port   Packets"


@pytest.mark.parametrize(
    "table",
    [
        *(
            calls("time,duration", f"{{at:%I:%M:%S}}{half},{{d}}")
            for half in (" p.m.", " p. m.", "\u202fp.\xa0m.", "pm", " P.M", " PM CET", " p.m. +01:00")
        ),
        calls("time duration", "{at:%I:%M:%S} p. m. {d}"),
        calls("time ampm duration bytes", "{at:%I:%M:%S} PM {d} 1500"),
        calls("time duration bytes", "{at:%F %T} {d} 1500"),
        calls("time ampm duration", "{at:%I:%M:%S} pm {d}"),
        calls("time duration bytes", "{at:%I:%M:%S} pm {d} 1500"),
        calls("date,half,time,duration", "{at:%F},p.m.,{at:%I:%M:%S},{d}"),
        calls("time,duration,half", "{at:%F %I:%M:%S},0:{mss:0>5},PM"),
        calls("time,shift,duration", "{at:%H:%M:%S},PM,{d}"),
        calls("time,duration", "{at:%F %T} Mitteleuropäische Zeit,{d}"),
        calls("time,duration\nms,s", "{t}000,{d}"),
        calls("time;duration;note\n[s];[ms];[-]", "{t};{d}000;x"),
        calls("time,duration,note\n,-,", "{t},{d},x"),
        calls("# time duration\n# ms s", "{t}000 {d}"),
        calls("time,duration,note\nhh:mm:ss,mm:ss,", "{at:%T},{mss},x"),
        calls('time,"duration\n(ms)",note', '{t},{d}000,"one\n\n# two, ""three""\nfour"'),
        calls("note,time,duration,more", '"a\nb",{t},{d},"c\nd"'),
        calls("time,duration,note", '{t},{d},"never closed'),
        calls("time,duration,note", '{t},{d},a 5" screen'),
        calls("calldate,hour,duration", "{at:%F %T},{at:%H},{d}"),
        calls("start,ring_duration,call_duration", "{at:%F %T},3,{d}"),
        calls("agent,start,duration", "Mean Girl,{at:%F %T},{d}"),
        calls("StartTime,Dur,Proto,Dir", "{at:%Y/%m/%d %T.%f},{d}.000000,tcp,   ->"),
    ],
)
def test_look_alikes_are_read_with_no_options(saved, table):
    assert contents(read_arrivals(saved(table), ["voice"]))[:2] == CALLS


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (calls("ts,te,td,pr", "{at:%F %T},{end:%F %T},{d}.000,UDP", "Summary\nflows,bytes\n3,148"), {"duration": "td"}),
        (
            calls(NFDUMP_TEXT, "{at:%F %T}.000 {d:5}.0 UDP  10.0.0.1:53 ->  10.0.0.2:53  1", "Summary: total flows: 3"),
            {"column": "2", "duration": "3"},
        ),
        (calls("", '"","SIP/2|30|tr","{at:%F %T}","{end:%F %T}",{d}'), {"column": "3", "duration": "5"}),
        (
            calls(
                ZEEK,
                "{epoch}.5\tCa\t53\ttcp\t-\t{d}.0\t9" + "\n{epoch}.7\tCb\t53\tudp\tdns\t-\t-" * 2,
                "#close\t2024-01-30-14-00-00",
            ),
            {"missing": "skip"},
        ),
        (calls(FLOW_METER, "a-1,6,{at:%d/%m/%Y %I:%M:%S %p},{d}000000,Infinity,4.5,0,BENIGN"), {"unit": "us"}),
        (calls("Date,Call time,Talk", "{at:%F},{at:%T},0:{mss:0>5}"), {"duration": "Talk"}),
        (calls("Date,Rang,duration", "{at:%F},{at:%T},{d}"), {"column": "Date"}),
        (calls("enddate,opened,duration", "{end:%F %T},{at:%F %T},{d}"), {"column": "opened"}),
        (calls("start,hold duration,talk", "{at:%F %T},3,{d}"), {"duration": "talk"}),
        (calls("start,stop", "{at:%F %T},{end:%F %T}"), {"end": "stop"}),
        (calls("date,start,stop", "{at:%F},{at:%T},{end:%T}"), {"end": "stop"}),
        (calls("start,stop", "{at:%F %T},{end:%T}"), {"end": "stop"}),
        (calls("time,duration", "{at:%F %T},{mss}"), {"duration_unit": "min"}),
        (calls("time,duration", "{epoch}000,{d}"), {"unit": "ms", "duration_unit": "s"}),
        (calls("time,duration", "{at:%Y%m%d%H%M%S},{d}"), {"dates": "ymd"}),
        (calls("time,duration", "{t},{d}", "Total,120"), {"missing": "skip"}),
        (calls("time,duration", "{t},{d}\n7,-1\n8,NULL\n,3\n9,\\N\ntime,duration", "(3 rows)"), {"missing": "skip"}),
        (calls("time,duration", "{at:%F %T},{d}\n0000-00-00 00:00:00,0"), {"missing": "skip"}),
        (calls("time,duration", "5,-\n" * 250 + "{t},{d}"), {"missing": "skip"}),
        (calls("time,duration,name", "{t},{d},voice\n5,5,-"), {"missing": "skip"}),
        (calls("time,duration,name", "{t},{d},Ann"), {"name": "none"}),
        (["interarrival,duration", "3,65", "40,35", "80,20"], {"kind": "gaps"}),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(saved, table, options):
    with pytest.raises(InputError) as refusal:
        read_arrivals(saved(table), ["voice"])
    assert all(f"set {option} " in str(refusal.value) for option in options)
    assert contents(read_arrivals(saved(table), ["voice"], TableOptions(**options)))[:2] == CALLS


@pytest.mark.parametrize(
    ("days", "order"),
    [
        (["24-01-30", "24-01-31"], "ymd"),
        (["23.12.31", "24.01.01"], "ymd"),
        (["09/02/28", "09/03/01"], "ymd"),
        (["24-Jan-30", "24-Jan-31"], "ymd"),
        (["99-12-31", "00-01-01"], "ymd"),
        (["30/01/24", "31/01/24"], None),
        (["31.12.23", "01.01.24"], None),
        (["1/31/24", "2/1/24"], None),
    ],
)
def test_a_short_year_is_taken_as_last_only_where_that_keeps_the_dates_closer(saved, days, order):
    path = saved(["time,duration", *(f"{day} 10:00:00,1" for day in days)])
    if order:
        with pytest.raises(InputError, match=r"set dates to .*ymd"):
            read_arrivals(path, ["voice"])
    assert read_arrivals(path, ["voice"], TableOptions(dates=order)).times.tolist() == [0, 86400]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ("date,start,stop\n2024-01-30,23:59:50,00:00:10\n", {"end": "stop"}, ([0], [20])),
        ("start,stop\n100,130.5\n110,111\n", {"end": "stop"}, ([0, 10], [30.5, 1])),
        ("start,stop\n2024-01-30T10:00:00Z,2024-01-30T12:05:00+02:00\n", {"end": "stop"}, ([0], [300])),
        ("start,stop\n2024-03-31T01:58:00+01:00,2024-03-31T03:03:00+02:00\n", {"end": "stop"}, ([0], [300])),
        ("start,stop\n2024-01-30T10:00:00Z,2024-01-30 10:05:00 UTC\n", {"end": "stop"}, ([0], [300])),
        ("start,stop\n2024-01-30 10:00:00 CET,10:05:00\n", {"end": "stop"}, ([0], [300])),
        ("time,duration\n9:15,30\n9:17,45\n", {"unit": "h"}, ([0, 120], [30, 45])),
        ("time,duration\n0,1:02:03\n9,75:20\n", {"duration_unit": "min"}, ([0, 9], [3723, 4520])),
        ("time,duration\n45322.25,3\n45322.5,1\n", {"unit": "d", "duration_unit": "min"}, ([0, 21600], [180, 60])),
        ("date,hour,duration\n2024-01-30,9,5\n2024-01-30,23,5\n2024-01-31,9,5\n", {}, ([0, 50400, 86400], [5] * 3)),
        ("date,time,duration\n2024-01-30,0,5\n2024-01-30,9,5\n2024-01-31,60,5\n", {}, ([0, 9, 60], [5] * 3)),
    ],
)
def test_times_and_durations_in_other_forms(saved, table, options, expected):
    assert contents(read_arrivals(saved(table), ["voice"], TableOptions(**options)))[:2] == expected


@pytest.mark.parametrize(
    ("table", "options", "warning"),
    [
        (calls("time,half,duration", "{at:%I:%M:%S},nachm.,{d}"), {}, "12-hour clock"),
        (calls("time,duration", "{at:%T} ish,{d}"), {}, "'ish' after each time"),
        (calls("date,hhmm,duration", "{at:%F},{at:%H%M},{d}"), {}, "only dates"),
        (calls("time,duration (ticks)", "{t},{d}"), {}, "'ticks' .* not a known unit"),
        (calls("time,duration", "{t},{d}000000"), {}, "wrong unit.*duration_unit"),
        (calls("time,duration", "{epoch},{d}000000"), {"unit": "us"}, "wrong unit.*duration_unit"),
        (calls("time,duration", "{at:%F %T},{t}0000\n{at:%F %T},3"), {}, "wrong unit"),
        ('time,duration,note\n0,5,"\n10,5,"\n20,5,x\n', {}, "look like rows"),
    ],
)
def test_a_doubtful_reading_is_warned_of(saved, table, options, warning):
    with pytest.warns(NetsimWarning, match=warning):
        read_arrivals(saved(table), ["voice"], TableOptions(**options))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (calls("time,duration", "{at:%I:%M:%S} nachm.,{d}"), {"missing": "skip"}, "'nachm.', which may mean AM or PM"),
        ("time,half,duration\n12:59:50,PM,5\n1:00:00,,5\n", {}, "line 3.*lacks the AM or PM"),
        ('time,duration,note\n0,5,"a\nb"\n1,5x,c\n', {"missing": "skip"}, "line 4, column 'duration'"),
        (calls("start,stop", "{at:%F %T},{end:%F %T}"), {"duration": "stop"}, 'end = "stop"'),
        (calls("start,stop", "{end:%T},{at:%T}"), {"end": "stop"}, "before the flow's start"),
        (calls("start,stop", "{at:%F %T},{d}"), {"end": "stop"}, "in different ways"),
        (calls("start,stop", "{at:%F %T}+02:00,{end:%F %T}"), {"end": "stop"}, "differ in their time zones"),
        (calls("start,stop", "{at:%F %T}+02:00,{end:%T}"), {"end": "stop"}, "differ in their time zones"),
        (calls("start,stop", "{at:%F %T},{end:%F %T}-05:00"), {"end": "stop"}, "differ in their time zones"),
        (calls("start,stop", "{at:%F %T} UTC,{end:%F %T} CET"), {"end": "stop"}, "differ in their time zones"),
        (calls("start,stop", "{at:%F %T}+01:00,{end:%F %T} CET"), {"end": "stop"}, "differ in their time zones"),
        (calls("time,duration", "{t},{d}"), {"duration": "time"}, "both the times and the durations"),
        (calls("time,duration", "{t},{d}"), {"name": "proto"}, "'proto' is not .* 'time', 'duration'"),
        (calls("time,duration", "{t},{d}"), {"missing": "fill"}, "for a log, missing must be 'skip'"),
        (calls("time,duration", "{t},-"), {"missing": "skip"}, "no row is complete"),
    ],
)
def test_what_an_option_cannot_settle_is_refused(saved, table, options, message):
    with pytest.raises(InputError, match=message):
        read_arrivals(saved(table), ["voice"], TableOptions(**options))


CELLS = ["", "-", "0", "3", "-1", "0.5", "1e18", "s", "PM", '"', "1:00", "12:00:00", "24-01-30", "2024-01-31", "Total"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={name: st.sampled_from("123") for name in ("column", "duration", "end", "name")}
    | {"missing": st.just("skip"), "unit": st.sampled_from(["ns", "min"]), "kind": st.just("gaps")},
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=5), st.sampled_from(",; "), OPTIONS)
def test_any_table_gives_arrivals_or_an_input_error(saved, rows, delimiter, options):
    path = saved([delimiter.join(row) for row in [["time", "duration", "x"], *rows]])
    with warnings.catch_warnings(action="ignore", category=NetsimWarning), contextlib.suppress(InputError):
        arrivals = read_arrivals(path, ["3"], TableOptions(**options))
        assert arrivals.times[0] == 0 <= arrivals.durations.min()
