from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.command_line import parse_assignments
from netsim.scenario.ranges import expand_range
from tests.helpers import flows, saved


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1..0.5 step 0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        (".1 .. .3 step .1", [0.1, 0.2, 0.3]),
        ("3..-1 step 2", [3, 1, -1]),
        ("2..2 step 1", [2]),
        ("1e-5..0.01 times 10", [1e-5, 1e-4, 1e-3, 0.01]),
        ("0.1..1e-3 times 10", [0.1, 0.01, 0.001]),
        ("4..9 times 1.5", [4, 6, 9]),
        ("900 Mbit/s..1.1 Gbit/s step 100 Mbit/s", ["900 Mbit/s", "1000 Mbit/s", "1100 Mbit/s"]),
        ("1 min..2 min step 20 s", ["60 s", "80 s", "100 s", "120 s"]),
        ("1%..4% times 2", ["1%", "2%", "4%"]),
        ("60/h..120/h step 60/h", ["60/h", "120/h"]),
        ("../2024..old/log.csv", None),
        ("1..csv", None),
    ],
)
def test_a_range_has_both_its_ends(text, values):
    assert expand_range(text) == values


@given(st.integers(-999, 999), st.integers(1, 999), st.integers(0, 30), st.integers(-6, 3))
def test_its_values_are_those_that_one_would_type(first, step, steps, exponent):
    typed = [Decimal(first + step * n).scaleb(exponent) for n in range(steps + 1)]
    text = f"{typed[0]:f}..{typed[-1]:f} step {Decimal(step).scaleb(exponent):f}"
    assert expand_range(text) == [float(value) for value in typed]


def test_it_is_the_same_in_a_file_on_the_command_line_and_in_python(tmp_path):
    text = "0.1..0.3 step 0.1"
    studies = [
        build_scenario(saved(flows(sweep={"flows.load": text}), tmp_path / "mine.toml")),
        build_scenario(flows(), sweep=parse_assignments("--sweep", [f"flows.load={text}"])),
        build_scenario(flows(), sweep={"flows.load": [0.1, "0.2..0.3 step 0.1"]}),
        build_scenario(flows(cases={"a": {"sweep": {"flows.load": text}}})),
    ]
    assert [[point.values["flows.load"] for point in study.points] for study in studies] == [[0.1, 0.2, 0.3]] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1..1", "must be a range such as"),
        ("0.1..1 step x", "must be a range such as"),
        ("0.1..1 step 0", "has a step of 0"),
        ("0.1..1 step 0.4", "never lands on the end.*end it at 0.9"),
        ("1..50 times 10", "never lands on the end.*end it at 10,"),
        ("0..1 times 10", "needs ends above 0"),
        ("1..2 Mbit/s step 1 Mbit/s", "mixes units"),
        ("1 s..2 s step 1 Mbit/s", "mixes units"),
        ("0..1 step 1e-9", "has 1,000,000,001 values, over the limit"),
        ("1..1e9 times 1.0000000000000000001", "values, over the limit"),
        ("1e-999..1e99 step 1e-999", "values, over the limit"),
        ("1e998..1e999 times 10", "too large"),
    ],
)
def test_a_range_that_cannot_be_meant_is_refused(text, message):
    with pytest.raises(netsim.InputError, match=f"flows.load: .*({message})"):
        build_scenario(flows(), sweep={"flows.load": text})
