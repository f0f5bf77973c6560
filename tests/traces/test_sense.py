"""The general options, the checks of sense, and the line that says what was read."""

import json
import re
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.cli.trace import trace
from netsim.errors import InputError, NetsimWarning
from netsim.keys import readers
from netsim.traces import TableOptions, read_arrivals, read_profile, read_trace

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too short to tell")

INPUTS = Path(__file__).parent / "inputs"
DAY = 86400
WORKING_DAY = (0,) * 9 + (50, 100, 200, 100, 50, 100, 50, 50) + (0,) * 7
SKIP = {"missing": "skip"}


def log(path, classes=("voice",), **options):
    return read_arrivals(path, classes, TableOptions(**options))


def profile(path, period=DAY, **options):
    return read_profile(path, TableOptions(**options), period)


@pytest.mark.parametrize(
    ("name", "options", "refusal", "times", "remark"),
    [
        (
            "log-zero-connect.csv",
            {"column": "dateTimeConnect", "end": "dateTimeDisconnect"},
            "line 3.*decades",
            [0, 60, 90],
            "skipped 1 ",
        ),
        ("log-gaps.csv", {"kind": "gaps", "column": "gap"}, "line 3", [0, 20, 40], "skipped 2 "),
        ("log-footer.txt", {"column": "4", "end": "5"}, "line 6", [0, 10, 20, 30], "skipped 4 "),
        ("log-extra-cell.csv", {}, "more cells", None, "29 arrivals.*skipped 1 "),
    ],
)
def test_a_log_with_odd_rows_is_read_only_with_skip(name, options, refusal, times, remark):
    with pytest.raises(InputError, match=f'{refusal}.*missing = "skip"'):
        log(INPUTS / name, **options)
    arrivals = log(INPUTS / name, **options, **SKIP)
    assert times is None or arrivals.times.tolist() == times
    assert re.search(remark, arrivals.description)


@pytest.mark.parametrize("row", ["10,-,voice", "10,-3,voice", "10,5,-", "10,5,voice,more"])
def test_any_skipped_row_keeps_its_gap(saved, row):
    path = saved(["gap,duration,name", "0,5,voice", row, "10,5,voice"])
    assert log(path, kind="gaps", **SKIP).times.tolist() == [0, 20]


def test_a_row_that_where_leaves_out_keeps_its_gap(saved):
    path, options = saved("gap,duration,ok\n7.5,5,n\n1,5,y\n10,5,n\n10,5,y"), {"kind": "gaps", "where": {"ok": "y"}}
    assert log(path, **options).times.tolist() == [0, 20]
    assert read_trace(path, 1, TableOptions(**options)).duration == 20


@pytest.mark.parametrize("never", ["1970-01-01 00:00:00", "1900-01-01 00:00:00", "2099-12-31 00:00:00"])
def test_a_date_that_means_never_is_no_start(saved, never):
    rows = ["2024-03-05 10:00:00", never, "2024-03-05 10:01:00", *[never] * 3 * (never < "2000")]
    path = saved(["start,duration", *(f"{row},5" for row in rows)])
    with pytest.raises(InputError, match=r"line 3.*decades"):
        log(path)
    assert log(path, **SKIP).times.tolist() == [0, 60]


@pytest.mark.parametrize("options", [{}, SKIP])
def test_a_declared_class_is_no_row_of_totals(options):
    arrivals = log(INPUTS / "log-class-average.csv", ["light", "average", "heavy"], **options)
    assert arrivals.class_indices.tolist() == [0, 1, 2] * 3
    assert arrivals.description.endswith("they span 80 and last 5 on average, and at most 5")


@pytest.mark.parametrize("rows", ["0,1,5,5 1,1 2,1,5,5 3,1,5,5 4,1", "0,1,5,5 1,1,5,5 2,1,5,5 3,1,5,5 4,1,5"])
def test_ragged_rows_that_lack_only_unread_cells_are_kept(saved, rows):
    assert len(log(saved(["time,duration,sent,received", *rows.split()]), **SKIP).times) == 5


@pytest.mark.parametrize("cell", ["1.02:00:00", "1 days 02:00:00", '"1 day, 2:00:00"', "1d 02:00:00", "26:00:00"])
def test_durations_may_have_days(saved, cell):
    assert log(INPUTS / "log-slurm-days.txt", duration="Elapsed").durations.tolist() == [1800, 93600, 600]
    path = saved(["time,duration", "0,00:30:00", f"900,{cell}"])
    assert log(path).durations.tolist() == [1800, 93600]


def test_where_warns_of_rows_that_it_nearly_keeps(saved):
    path = saved("time,duration,status\n0,1,OK\n1,1,ok.\n2,1,BUSY\n")
    with pytest.warns(NetsimWarning, match=r"where leaves out 'ok\.',"):
        assert len(log(path, where={"status": "OK"}).times) == 1


def test_where_compares_text():
    arrivals = log(INPUTS / "log-slurm-steps.txt", duration="Elapsed", where={"JobID": [1, 2]})
    assert (arrivals.times.tolist(), arrivals.durations.tolist()) == ([0, 3600], [1800, 600])
    assert "where left out 3 rows" in arrivals.description


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.lists(st.tuples(st.sampled_from(["a", "A", "", "1", "1.0", "mean"]), st.booleans()), max_size=12),
    st.integers(0, 300),
)
def test_where_gives_what_filtering_the_file_would(saved, rows, lead):
    rows = [("A", True)] * lead + [*rows, ("a", True)]
    path = saved(["tag,time,duration,ok", *(f"{tag},{k},3,{str(ok).upper()}" for k, (tag, ok) in enumerate(rows))])
    kept = [k for k, (tag, ok) in enumerate(rows) if tag in ("a", "", "1", "mean") and ok]
    with warnings.catch_warnings(action="ignore", category=NetsimWarning):  # of A, which is nearly a
        arrivals = log(path, where={"Tag": ["a", "", 1, "mean"], "4": True})
    assert arrivals.times.tolist() == [k - kept[0] for k in kept]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Serie": "a"}, "'Serie' in where is not .* 'Series', 'Time' and 'Value'"),
        ({"Series": "c"}, "no row .* 'a' and 'b'"),
        ({"Value": "> 3"}, "no row"),
    ],
)
def test_a_filter_that_keeps_nothing_shows_what_there_is(where, message):
    with pytest.raises(InputError, match=message):
        profile(INPUTS / "profile-two-series.csv", where=where)


@pytest.mark.parametrize("where", ["Value > 3", {}, {"a": []}, {"a": {"b": 1}}, {"a": len}])
def test_where_takes_only_values(where):
    with pytest.raises(ValueError, match="a value or a list of values"):
        readers.source({"file": "a.csv", "where": where})


@pytest.mark.parametrize("where", ["port=b", '{ port = "b" }'])
def test_the_trace_command_keeps_one_port(saved, capsys, where):
    path = saved(["time,port,packets", *(f"{k // 2},{'ab'[k % 2]},{k % 3}" for k in range(12))])
    with pytest.raises(InputError, match=re.escape('where = { port = "a" }')):
        trace(path, slot="1")
    trace(path, slot="1", where=[where], json=True)
    assert json.loads(capsys.readouterr().out)["packets"] == 6


@pytest.mark.parametrize(
    ("name", "given", "settling", "offer", "steps"),
    [
        ("profile-two-series.csv", {}, {"where": {"Series": "a"}}, 'where = { Series = "a" }', (1, 4, 8, 2)),
        ("profile-mrtg.log", {"time": "1", "column": "2"}, SKIP, 'missing = "skip"', (100, 200, 300, 400)),
        ("profile-packets-sec.csv", {}, {}, None, (10.5, 40.5, 80.5, 20.5)),
        ("profile-one-working-day.csv", {"missing": "zero"}, {}, None, WORKING_DAY),
        ("profile-hour-numbers.csv", {"missing": "zero"}, {}, None, WORKING_DAY),
        ("profile-grafana-units.csv", {}, {}, None, (850, 1200, 2400, 900)),
        ("profile-jitter.csv", {}, {}, None, (1, 2, 3, 4, 5, 6)),
    ],
)
def test_a_profile_is_read_or_refused_with_a_sensible_option(name, given, settling, offer, steps):
    if offer:
        with pytest.raises(InputError, match=offer) as refusal:
            profile(INPUTS / name, **given)
        assert "none" not in str(refusal.value)
    assert profile(INPUTS / name, **given, **settling).steps == steps


def test_the_order_of_the_file_is_not_offered_where_it_runs_backward(saved):
    with pytest.raises(InputError, match="set time to NAME"):
        profile(saved("hour,calls\n20,1\n12,3\n6,2\n0,1"))


def test_a_running_total_is_refused_unless_it_is_a_counter():
    with pytest.raises(InputError, match=r'only ever rises.*kind = "counter"'):
        profile(INPUTS / "profile-running-total.csv")
    steps = profile(INPUTS / "profile-running-total.csv", kind="counter").steps
    assert (len(steps), steps[0], min(steps), max(steps)) == (23, 20, 20, 400)


@pytest.mark.parametrize(
    ("totals", "steps"),
    [
        ([2**32 - 30, 2**32 - 10, 30, 40], (20, 40, 10)),
        ([0.5, 2, 2.25], (1.5, 0.25)),
        ([0, 5e11, 6e11], (5e11, 1e11)),
        (["", 10, "", 30, 35], (10, 10, 10, 5)),
    ],
)
def test_a_profile_is_the_rises_of_its_counter(saved, totals, steps):
    path = saved(["hour,total", *(f"{hour},{total}" for hour, total in enumerate(totals))])
    assert profile(path, kind="counter", missing="fill").steps == steps


@pytest.mark.parametrize(
    ("times", "period", "steps"),
    [
        (["06:00", "12:00"], DAY, (0, 3, 1, 0)),
        (["06:00", "12:00"], DAY / 2, (3, 1)),
        (["06:00", "12:00"], 200, (3, 1)),
        (["00:00", "18:00", "06:00"], DAY, (3, 2, 0, 1)),
        (["2024-03-05 06:00+05:30", "2024-03-05 12:00+05:30"], DAY, (0, 3, 1, 0)),
        (["2024-03-05 18:00", "2024-03-06 00:00"], DAY, (1, 0, 0, 3)),
        (["2024-03-05 12:00", "2024-03-06 00:00", "2024-03-06 12:00"], 3 * DAY, (0, 3, 1, 2, 0, 0)),
    ],
)
def test_times_of_day_are_padded_to_the_period_and_so_is_their_kept_copy(saved, times, period, steps):
    path = saved(["time,calls", *(f"{time},{calls}" for time, calls in zip(times, (3, 1, 2), strict=False))])
    assert profile(path, period, missing="zero").steps == steps
    assert profile(saved(profile(path, 7 * DAY, missing="zero").as_csv()), period).steps == steps


def test_a_profile_says_when_its_peak_is_and_how_high():
    path = INPUTS / "profile-one-working-day.csv"
    assert profile(path).description.endswith("is in step 3, at 6 h ('11:00' in the table)")
    assert profile(path, missing="zero").description.endswith(
        "16 missing steps as 0; the peak of 200, 6.86 times the mean, is in step 12, at 11 h ('11:00' in the table)"
    )


@pytest.mark.parametrize(
    ("head", "function"),
    [(b"PK\x03\x04", "excel"), (b"PAR1\x15", "parquet"), (b"SQLite format 3\0", "sql"), (b'[{"a": 1}]', "json")],
)
def test_other_formats_are_sent_to_pandas(saved, head, function):
    with pytest.raises(InputError, match=f"pandas.read_{function} and give the DataFrame"):
        log(saved(head))
