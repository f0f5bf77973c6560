from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError
from netsim.keys import readers
from netsim.keys.quantities import WithUnit
from netsim.traces import LevelTable, TableOptions, read_levels

INPUTS = Path(__file__).parent / "inputs"


def read(tmp_path, text, **options):
    (tmp_path / "levels.csv").write_text(text)
    return read_levels(tmp_path / "levels.csv", TableOptions(**options))


@pytest.mark.parametrize(
    ("file", "options", "values", "durations"),
    [
        (
            "traffic-five-minutes.csv",
            {"column": "in_mbps", "rate_unit": "Mbit/s", "missing": "fill"},
            [100, 120, 160, 200, 160, 80],
            [300] * 6,
        ),
        (
            "traffic-five-minutes.csv",
            {"column": "util_pct", "rate_unit": "%", "missing": "fill"},
            [25, 30, 40, 50, 40, 20],
            [300] * 6,
        ),
        (
            "traffic-five-minutes.csv",
            {"column": "util_pct", "rate_unit": "%", "missing": "skip"},
            [25, 30, 50, 40, 20],
            [300, 600, 300, 300, 300],
        ),
        (
            "capacity-uneven-times.txt",
            {"time": "1", "column": "2", "rate_unit": "Mbit/s"},
            [4, 4.8, 1.2, 3, 4.4],
            [0.5, 0.25, 1.25, 2, 0.875],
        ),
        (
            "capacity-repeated-seconds.csv",
            {"column": "DL_bitrate", "rate_unit": "kbit/s"},
            [9000, 8000, 2000, 6000, 9000],
            [1, 1, 3, 1, 1],
        ),
        ("profile-grafana-units.csv", {"rate_unit": "Mbit/s"}, [0.85, 1.2, 2.4, 0.9], [21600] * 4),
    ],
)
def test_each_level_holds_until_the_next_row(file, options, values, durations):
    table = read_levels(INPUTS / file, TableOptions(**options))
    assert (table.values.tolist(), table.durations.tolist(), table.unit) == (values, durations, options["rate_unit"])


@pytest.mark.parametrize(
    "text", ["level\n5\n3\n4\n", "5\n3\n4\n", "step,level\n1,5\n2,3\n3,4\n", ",a\n0,5\n1,3\n2,4\n"]
)
def test_levels_without_times_have_no_durations(tmp_path, text):
    table = read(tmp_path, text)
    assert (table.values.tolist(), table.durations, table.unit) == ([5, 3, 4], None, "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,in_mbps\n0,5\n1,3\n", {}, "set rate_unit to Mbit/s"),
        ("time,a\n0,5 Mb/s\n1,3\n", {}, "line 3.* has no unit"),
        ("time,a\n0,5 Mb/s\n1,3%\n", {}, "cannot be converted"),
        ("time,a\n0,5 mbps\n1,3 mbps\n", {}, "no clear unit of rate"),
        ("time,a\n0,5 MB\n1,3 MB\n", {}, "no clear unit of rate"),
        ("time,a\n0,5\n1,-3\n", {}, "0 or more"),
        ("time,a\n0,5\n1,3\n", {"rate_unit": "ms"}, "rate_unit must be"),
        ("time,port,a\n0,x,5\n0,y,1\n1,x,3\n1,y,2\n", {}, "several series"),
    ],
)
def test_doubtful_levels_are_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 10**14), st.floats(0, 1e12)), min_size=2, max_size=30),
    st.sampled_from(["", "%", "Mbit/s", "packets per second", "kpps", "MiB/s"]),
    st.booleans(),
)
def test_kept_levels_read_back_exactly(tmp_path_factory, rows, unit, timed):
    steps, values = map(np.array, zip(*rows, strict=True))
    kept = LevelTable(values, unit, steps.cumsum() - steps[0] if timed else None, "")
    table = read(tmp_path_factory.mktemp("kept"), kept.as_csv().decode())
    assert table.as_csv() == kept.as_csv()


def test_text_is_a_file_of_levels_unless_it_is_like_a_quantity():
    assert isinstance(readers.levels("60%"), WithUnit)
    assert [readers.levels(name) for name in ("week.csv", "5g.csv", "2024/01.txt")] == [
        "week.csv",
        "5g.csv",
        "2024/01.txt",
    ]
    with pytest.raises(ValueError, match="a rate such as"):
        readers.levels("100 Mbs")
