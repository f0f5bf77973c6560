"""DataFrames, Series and arrays in place of files."""

import datetime
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.errors import InputError
from netsim.keys import readers
from netsim.scenario.building import build_scenario
from netsim.traces import TableOptions, read_arrivals, read_levels, read_profile, read_trace

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too short to tell")

INPUTS = Path(__file__).parent / "inputs"
TIMES, DURATIONS = [0, 40, 120], [65.5, 35, 20]
STARTS = pd.Timestamp("2024-03-31 00:59:00") + pd.to_timedelta(TIMES, "s")
LOCAL = STARTS.tz_localize("UTC").tz_convert("Europe/Paris")  # summer time begins between the last two
LENGTHS = pd.to_timedelta(DURATIONS, "s")
HOURS = pd.date_range("2024-03-05", periods=4, freq="6h")
STEPS = (1.5, 0.25, 3, 8)
ONE_LINK = {"network": {"slices": 1, "capacity": 2.5}, "flows": {"rates": [1]}, "controller": {"policy": "oracle"}}


def data(value):
    return readers.source(readers.plain(value))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (pd.DataFrame({"time": TIMES, "duration": DURATIONS}), {"decimal": ","}),
        (pd.DataFrame({"when": STARTS, "talk": LENGTHS, "port": 5060}), {}),
        (pd.DataFrame({"start": LOCAL, "duration_ms": LENGTHS}), {"duration_unit": "min"}),
        (pd.DataFrame({"start": LOCAL, "stop": (STARTS + LENGTHS).tz_localize("UTC")}), {"end": "stop"}),
        (pd.DataFrame({"billsec": DURATIONS, "port": 1}, STARTS), {"duration": "billsec"}),
        (pd.DataFrame({"time": STARTS - STARTS[0], "duration": LENGTHS}), {}),
        (pd.DataFrame({"date": STARTS.date, "time": STARTS.time, "duration": LENGTHS.to_pytimedelta()}), {}),
        (pd.DataFrame({"start": STARTS, "duration": DURATIONS}).astype(str), {}),
        (pd.DataFrame({"start": STARTS, "duration": DURATIONS}).astype("category"), {}),
        (pd.DataFrame({"time": TIMES, "duration": DURATIONS, "tags": [[1], {}, None]}, [7, 7, 2]), {}),
        (pd.DataFrame({"time": [*TIMES, None], "duration": [*DURATIONS, 1]}).convert_dtypes(), {"missing": "skip"}),
        (pd.DataFrame({"time": [*TIMES, 5], "duration": pd.to_timedelta([*DURATIONS, -1], "s")}), {"missing": "skip"}),
        (
            pd.DataFrame({"time": [*TIMES, 5], "duration": [*DURATIONS, 1], "k": [1, 1, 2, None]}),
            {"where": {"k": [1, 2.0]}},
        ),
        (pd.Series(DURATIONS, STARTS), {}),
        (pd.Series(LENGTHS, LOCAL.rename("opened"), name="billsec"), {}),
        (np.array([TIMES, DURATIONS]).T, {"column": "1", "duration": "2"}),
        (np.rec.fromarrays([TIMES, DURATIONS], names="time,duration"), {}),
    ],
)
def test_every_form_of_a_log_gives_the_same_arrivals(table, options):
    log = read_arrivals(data(table), ["voice"], TableOptions(**options))
    assert (log.times.tolist(), log.durations.tolist()) == (TIMES, DURATIONS)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 10**15), st.integers(0, 10**15)), min_size=1, max_size=5))
def test_no_nanosecond_is_lost(rows):
    times, lengths = np.array(sorted(rows)).T
    frame = pd.DataFrame({"start": (times + 17 * 10**17).view("M8[ns]"), "length": lengths.copy().view("m8[ns]")})
    log = read_arrivals(data(frame), ["voice"])
    assert (log.times.tolist(), log.durations.tolist()) == (
        ((times - times[0]) / 1e9).tolist(),
        (lengths / 1e9).tolist(),
    )


def test_a_filtered_frame_gives_the_jobs_without_their_steps():
    frame = pd.read_csv(INPUTS / "log-slurm-steps.txt", sep="|")
    log = read_arrivals(data(frame[frame.JobID.str.isdigit()]), ["job"], TableOptions(duration="Elapsed"))
    assert log.durations.tolist() == [1800, 600]


@pytest.mark.parametrize(
    "index",
    [HOURS, HOURS.to_period("h"), (HOURS - HOURS[0]).rename("offset"), HOURS.time, pd.Index(HOURS.hour, name="hour")],
)
def test_a_series_is_timed_by_its_index(index):
    series = pd.Series(STEPS, index, np.float32).iloc[[2, 0, 3, 1]]
    profile = read_profile(readers.profile(readers.plain(series)))
    assert (profile.steps, profile.period) == (STEPS, 86400)
    levels = read_levels(readers.levels(readers.plain(series.to_frame("free"))), TableOptions(rate_unit="%"))
    assert (tuple(levels.values), levels.durations.tolist()) == (STEPS, [21600] * 4)


@pytest.mark.parametrize("values", [np.array(STEPS), pd.Series(STEPS), pd.Series(STEPS, [7, 9, 3, 4])])
def test_values_without_times_stay_a_list(values):
    assert readers.profile(readers.plain(values)) == readers.levels(readers.plain(values)) == list(STEPS)


def test_an_index_is_never_taken_for_the_rates():
    series = pd.Series([1.5, 2.5, 4.5], pd.Index([3, 1, 2], name="k"))
    assert read_profile(data(series)).steps == (2.5, 4.5, 1.5)
    with pytest.raises(InputError, match="could each be"):
        read_profile(data(series.to_frame("v")))


def test_a_trace_may_be_an_array_of_any_length():
    counts = np.random.default_rng(0).poisson(3, 10_500) + 1
    traces = readers.table(readers.source, 9, "classes", "")
    timed = pd.Series(counts[:300], pd.date_range("2024-03-05", periods=300, freq="20ms"))
    given = traces(readers.plain({"long": counts, "timed": timed, "times": timed.index.repeat(timed).to_numpy()}))
    read = {name: read_trace(source, 0.02).counts().tolist() for name, source in given.items()}
    assert read == {"long": counts.tolist(), "timed": timed.tolist(), "times": timed.tolist()}


@pytest.mark.parametrize(
    ("replay", "message"),
    [
        (pd.DataFrame({"time": [0, 1], "duration": [1, None]}), r'DataFrame \w+: row 1, .* "missing": "skip"\}'),
        (pd.DataFrame({"hangup": STARTS, "duration": DURATIONS}), "holds the times of arrival"),
        (pd.DataFrame({"time": [], "duration": []}), "empty"),
        (pd.DataFrame({"time": [datetime.UTC], "duration": ["long"]}), "no rows of times or numbers"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        ({"file": pd.DataFrame({"a": [1]})}, "give a DataFrame or an array as data"),
        ({"data": "calls.csv"}, "no DataFrame"),
    ],
)
def test_bad_data_is_refused_by_its_cause(replay, message):
    with pytest.raises(InputError, match=f"flows.replay.*{message}"):
        build_scenario(ONE_LINK, {"flows.replay": replay})


def test_a_frame_is_refused_in_one_line_where_no_table_belongs():
    with pytest.raises(InputError, match=r"flows.rates: .* not DataFrame of shape \(3, 1\)"):
        build_scenario(ONE_LINK, {"flows.rates": pd.DataFrame({"a": TIMES}), "flows.load": 0.5})


def test_data_is_named_by_its_contents_as_they_were_when_it_was_given():
    frame = pd.DataFrame({"time": TIMES, "duration": DURATIONS})
    before = data(frame)
    assert before == data(frame.copy()) == pickle.loads(pickle.dumps(before))
    frame.loc[0, "duration"] = 1
    assert before != data(frame) != data(frame.rename(columns={"time": "gap"}))
    assert read_arrivals(before, ["voice"]).durations.tolist() == DURATIONS


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_study_of_frames_repeats_from_its_folder(tmp_path):
    busy = pd.DataFrame({"start": STARTS, "billsec": [200, 200, 200], "caller": "555-0100"})
    logs = [{"data": busy, "duration": "billsec"}, pd.Series(DURATIONS, STARTS)]
    study = netsim.run(ONE_LINK, sweep={"flows.replay": logs}, out=tmp_path / "first", workers=1)
    assert study.summary.blocking.tolist() == pytest.approx([1 / 3, 0])
    again = netsim.run(tmp_path / "first" / "scenario.toml", workers=1)
    assert again.summary[["flows.replay", "blocking"]].equals(study.summary[["flows.replay", "blocking"]])
    assert not any(b"555-0100" in path.read_bytes() for path in (tmp_path / "first" / "inputs").rglob("*.csv"))
