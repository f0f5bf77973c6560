import contextlib
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError, NetsimWarning
from netsim.traces import ProfileTable, TableOptions, read_profile

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = Path(__file__).parent / "inputs"
STEPS = (1.5, 0.25, 3, 8)


def profile(header, row):
    rows = [row.format(n=n, h=6 * n, end=6 * n + 6, v=v, c=str(v).replace(".", ",")) for n, v in enumerate(STEPS)]
    return [header, *rows]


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
    assert table.description.startswith("4 steps from column 'rate', in the order of column 'hour'; the peak of 8, ")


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
        ("rate\nn/a\n2\n3\n", "line 2.*'n/a' is not a number.*missing = "),
        ("rate\n1\n1e999\n", "line 3.*not a rate"),
        ("hour,rate\n0,1\n1,\n2,3\n", "line 3.*'' is not a number.*missing = "),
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
    assert list(read_profile(saved(ProfileTable(tuple(steps), None, "").as_csv())).steps) == steps


def test_a_table_past_its_limit_is_refused_before_it_is_parsed_or_filled_in(saved):
    with pytest.raises(InputError, match="more than 100,000 lines"):
        read_profile(saved(b"x\r" * 100_001))
    with pytest.raises(InputError, match=r"line 4.*over 100,000 steps"):
        read_profile(saved("time,calls\n0,1\n1,2\n8000000000,3\n"), TableOptions(missing="zero"))


@pytest.mark.parametrize(
    ("name", "options", "steps"),
    [
        ("profile-gaps.csv", {"kind": "gaps"}, (1 / 20, 2 / 20, 5 / 20, 2 / 20)),
        ("profile-number-of-calls.csv", {}, (10, 40, 160, 40)),
        ("profile-lost-poll.csv", {"missing": "fill"}, (10, 12, 20, 25, 30, 14)),
        ("profile-opening-hours.csv", {"missing": "zero"}, (40, 60, 0, 0, 0, 0, 50, 70)),
    ],
)
def test_profiles_that_people_really_have(name, options, steps):
    for option, value in options.items():
        with pytest.raises(InputError, match=f"set {option} to .*{value}"):
            read_profile(INPUTS / name)
    assert read_profile(INPUTS / name, TableOptions(**options)).steps == steps


def test_filled_steps_count_in_the_period_and_are_noted():
    table = read_profile(INPUTS / "profile-lost-poll.csv", TableOptions(missing="fill"))
    assert table.period == 6 * 300
    assert "; interpolated 1 missing step;" in table.description


@pytest.mark.parametrize(
    "heading",
    [
        "IAT",
        "Inter-arrival",
        "meanInterarrivalTime",
        "Time between calls",
        "seconds per call",
        "s/call",
        "mean (s)",
        "avg_ms",
        "mean_wait",
        "Average Duration",
        "mean\nh,s",
    ],
)
@pytest.mark.parametrize("column", [None, "2"])
def test_lengths_of_time_never_pass_for_rates(saved, heading, column):
    path = saved(profile(f"hour,{heading}", "{h},{v}"))
    with pytest.raises(InputError, match="set kind to gaps or rates"):
        read_profile(path, TableOptions(column=column))
    assert read_profile(path, TableOptions(column=column, kind="gaps")).steps == tuple(1 / gap for gap in STEPS)
    assert read_profile(path, TableOptions(column=column, kind="rates")).steps == STEPS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("hour,Number of flows,mean holding time", "{h},{v},30"),
        ("No.,hour,calls,delay", "{n},{h},{v},30"),
        ("hour,arrival per min", "{h},{v}"),
        ("hour,Anrufe pro min", "{h},{v}"),
        ("hour,calls in 15 min", "{h},{v}"),
        ("hour,Mbit/s", "{h},{v}"),
        ("time,load\nh,calls/h", "{h},{v}"),
        ("Date,Monday\nhour,calls", "{h},{v}"),
    ],
)
def test_the_only_column_that_can_be_the_profile_is_taken(saved, header, row):
    assert read_profile(saved(profile(header, row))).steps == STEPS


@pytest.mark.parametrize(
    ("table", "options", "steps"),
    [
        (profile("hour,Number of Calls,Abandoned", "{h},{v},1"), {"column": "2"}, STEPS),
        (profile("hour,number,abandoned", "{h},{v},1"), {"column": "number"}, STEPS),
        (profile("day,hour,calls", "7,{h},{v}"), {"time": "hour"}, STEPS),
        ("weekday,hour,calls\nMon,0,1\nMon,12,2\nTue,0,3\nTue,12,4", {"time": "none"}, (1, 2, 3, 4)),
        ("hour,calls\n0,2\n1,NaN\n2,\n4,10\n5,-", {"missing": "fill"}, (2, 4, 6, 8, 10, 10)),
        ("hour,calls\n4,10\n0,2\n1,NaN\n2,\nTotal,12", {"missing": "zero"}, (2, 0, 0, 0, 10)),
        ("hour,calls\n0,2\n1,3\n(2 rows)", {"missing": "skip"}, (2, 3)),
        ("time,calls\n0.1,2\n300.3,4\n900.1,8\n1199.8,1", {"missing": "fill"}, (2, 4, 6, 8, 1)),
        ("hour,mean\n0,2 min\n1,30 s\n2,1 min", {"kind": "gaps"}, (1 / 120, 1 / 30, 1 / 60)),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(saved, table, options, steps):
    with pytest.raises(InputError, match=f"set {next(iter(options))} to"):
        read_profile(saved(table))
    assert read_profile(saved(table), TableOptions(**options)).steps == steps


@pytest.mark.parametrize(
    "table",
    [
        "time,calls\n11:00 a. m.,1\n12:00 p. m.,2\n1:00 p. m.,3\n2:00 p. m.,4",
        "hour,half,calls\n11,AM,1\n12,PM,2\n1,PM,3\n2,PM,4",
        "date,hour,calls\n2024-01-30,22,1\n2024-01-30,23,2\n2024-01-31,0,3\n2024-01-31,1,4",
    ],
)
def test_hours_are_read_with_their_dates_and_their_am_or_pm(saved, table):
    read = read_profile(saved(table))
    assert (read.steps, read.period) == ((1, 2, 3, 4), 4 * 3600)


def test_a_step_without_arrivals_has_no_mean_gap(saved):
    options = TableOptions(kind="gaps", missing="zero")
    assert read_profile(saved("hour,iat\n0,2\n1,\n2,4\n"), options).steps == (0.5, 0, 0.25)
    with pytest.raises(InputError, match=r"line 3.*above 0"):
        read_profile(saved("hour,iat\n0,2\n1,0\n2,4\n"), options)


CELLS = [
    "",
    "-",
    "0",
    "1",
    "3",
    "-1",
    "0.5",
    "1e18",
    "s",
    "PM",
    '"',
    "1:00",
    "12:00",
    "24-01-30",
    "2024-01-31",
    "Total",
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={name: st.sampled_from("123") for name in ("column", "time")}
    | {"missing": st.sampled_from(["skip", "fill", "zero"]), "kind": st.just("gaps")},
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=5), st.sampled_from(",; "), OPTIONS)
def test_any_table_gives_a_profile_or_an_input_error(saved, rows, delimiter, options):
    path = saved([delimiter.join(row) for row in [["hour", "calls", "x"], *rows]])
    with warnings.catch_warnings(action="ignore", category=NetsimWarning), contextlib.suppress(InputError):
        steps = read_profile(path, TableOptions(**options)).steps
        assert 0 <= min(steps) <= max(steps) < float("inf")
