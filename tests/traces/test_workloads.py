import gzip
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import TableOptions, read_arrivals, read_profile, workloads

pytestmark = pytest.mark.filterwarnings("error")

STEPS = (1.5, 0.25, 3, 8)
CLASSES = ["voice", "vidéo"]
TIMES, DURATIONS, KINDS = [0, 1.5, 60, 86400], [200, 30, 0, 3725], [0, 1, 1, 0]
START = datetime(2024, 1, 31, 13, 45, 7, tzinfo=UTC)


def profile(header, row):
    rows = [row.format(n=n, h=6 * n, end=6 * n + 6, v=v, c=str(v).replace(".", ",")) for n, v in enumerate(STEPS)]
    return [header, *rows]


def log(header, row):
    rows = [
        row.format(
            t=t, ms=int(1000 * t), at=START + timedelta(seconds=t), d=d, span=timedelta(seconds=d), name=CLASSES[k]
        )
        for t, d, k in zip(TIMES, DURATIONS, KINDS, strict=True)
    ]
    return [header, *rows]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("workloads") / "table.csv"

    def saved(table):
        table = "\n".join(table) if isinstance(table, list) else table
        path.write_bytes(table.encode() if isinstance(table, str) else table)
        return path

    return saved


def contents(arrivals):
    return arrivals.times.tolist(), arrivals.durations.tolist(), arrivals.class_indices.tolist()


@pytest.mark.parametrize(
    ("header", "row", "period"),
    [
        ("", "{v}", None),
        ("weight", "{c}", None),
        ("Calls per hour", "{v}", None),
        ("hours,load", "{h}-{end},{v}", None),
        ("", "{h},{v}", None),
        ("step,rate", "{n},{v}", None),
        ("hour,rate", "{h},{v}", 86400),
        ("rate,hour", "{v},{h}", 86400),
        ("# hour rate", "{h} {v}", 86400),
        ("Monday's calls\n\nUhrzeit;Anrufe", "{h:02}:00;{c}", 86400),
        ("period,calls", "{h:02}:00-{end:02}:00,{v}", 86400),
        ("from,to,calls", "{h}:00,{end}:00,{v}", 86400),
        ("time,arrivals", "2024-01-31T{h:02}:00:00Z,{v}", 86400),
        ("date,time,arrivals", "31/01/2024,{h:02}:00,{v}", 86400),
    ],
)
def test_every_layout_of_a_profile_gives_the_same_steps(saved, header, row, period):
    table = read_profile(saved(profile(header, row)))
    assert (table.steps, table.period) == (STEPS, period)


@pytest.mark.parametrize("row", ["{h},{v}", "{h:02}:00,{v}"])
@pytest.mark.parametrize("order", [(4, 3, 2, 1), (2, 3, 4, 1), (3, 1, 4, 2)])
def test_a_profile_follows_its_times_and_not_its_rows(saved, row, order):
    rows = profile("hour,rate", row)
    table = read_profile(saved([rows[0], *(rows[line] for line in order)]))
    assert table.steps == STEPS
    assert table.description == "4 steps from column 'rate', in the order of column 'hour'"


def test_a_profile_may_be_in_percent(saved):
    assert read_profile(saved("hour;share\n0;12,5 %\n12;87,5 %\n")).steps == (0.125, 0.875)


def test_of_several_profiles_the_option_chooses_one(saved):
    path = saved(profile("hour,weekday,weekend", "{h},1,{v}"))
    with pytest.raises(InputError, match=r"""'weekday', 'weekend' .* \{ file = "table.csv", column = "NAME" \}"""):
        read_profile(path)
    assert read_profile(path, TableOptions(column="weekend")).steps == STEPS


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("rate\n1\n-2\n", "line 3.*'-2' is not a rate"),
        ("rate\nn/a\n2\n3\n", "line 2.*'n/a' is not a rate"),
        ("rate\n1\n1e999\n", "line 3.*not a rate"),
        ("hour,rate\n0,1\n1,\n2,3\n", "line 3.*'' is not a rate"),
        ("hour,rate\n0,1\n1,2\n3,3\n", "line 4.*missing rows"),
        ("hour,rate\n0,1\n6,2\n12,3\n20,1\n", "line 5.*evenly spaced"),
        ("hour,rate\n0,1\n1,2\n0,3\n1,4\n", "line 4.*several series"),
        ("hour,rate\n0,1\n1,2\nTotal,3\n", "line 4 is a summary"),
        ("hour,rate\n0,\n1,\n2,\n", "no column of rates"),
        ("hour\n0\n1\n2\n", "no column of rates"),
        ("rate\n0\n0\n", "0 throughout"),
        ("[1, 2, 3]", "is JSON"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        ("", "empty"),
    ],
)
def test_a_bad_profile_is_refused_by_its_cause(saved, table, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_profile(saved(table))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(0, 1e300), min_size=1, max_size=8).filter(any))
def test_a_saved_profile_reads_back_exactly(saved, steps):
    assert list(read_profile(saved(workloads.ProfileTable(tuple(steps), None, "").as_csv())).steps) == steps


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
    assert (
        arrivals.description
        == "3 arrivals: times from column 'time (h)' in h, durations from column 'duration_min' in min"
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
        ("time,duration,name\n0,0:03:20,voice\n1,3:20,voice\n2,0:00:01,voice\n", "line 3.*form"),
        ("time,duration,name\n01/02/2024 10:00,1,voice\n", r'day or month first.*dates = "dmy" \}'),
        ("time,duration,name\n45322.573,1,voice\n", "spreadsheet's date"),
        ("time,duration\n0,1\n", "called name"),
        ("time,end,name\n0,1,voice\n", "called duration, and its header has 'time', 'end', 'name'"),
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
    with pytest.raises(InputError, match="more than 100,000 lines"):
        read_profile(saved(b"x\r" * 100_001))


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
    arrivals = workloads.ArrivalLog(*map(np.array, (times, durations, class_indices)), tuple(names), in_seconds, "")
    again = read_arrivals(saved(arrivals.as_csv()), names)
    assert (contents(again), again.in_seconds) == (contents(arrivals), in_seconds)


def test_a_saved_name_is_no_formula(saved):
    arrivals = read_arrivals(saved("time,duration,name\n0,1,=1+1\n"), ["=1+1"])
    assert arrivals.as_csv() == b'time,duration,name\n0.0,1.0,"\'=1+1"\n'
