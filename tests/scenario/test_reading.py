from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.common.text import as_toml
from netsim.scenario.building import build_scenario
from netsim.scenario.command_line import parse_assignments, parse_loads, parse_value
from netsim.scenario.files import shipped_scenarios
from tests.helpers import flows, merged, snapshots

TEXT = """# Étude
[network]
slices = 2
capacity = 5.5
[flows]
load = 0.5
rates = { "vidéo HD" = 2 }
[controller]
criterion = "least-loaded"
[run]
arrivals = 100000
"""


def setups(*arguments):
    return [point.setup for point in build_scenario(*arguments).points]


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        TEXT.replace("\n", "\r\n").encode(),
        *(TEXT.replace("least-loaded", name).encode() for name in ("least_loaded", "Least Loaded", " LEAST-LOADED")),
        *(TEXT.replace("100000", count).encode() for count in ("1e5", "100000.0", "100_000")),
    ],
    ids=range(11),
)
def test_a_scenario_reads_the_same_however_it_was_saved(data, tmp_path):
    (tmp_path / "mon étude.toml").write_bytes(data)
    [setup] = setups(tmp_path / "mon étude.toml")
    assert [setup] == setups(flows(flows={"load": 0.5, "rates": {"vidéo HD": 2}}, run={"arrivals": 100_000}))
    assert setup.workload.arrival_rate == 0.5 * 2 * 5.5 / 2


def test_every_combination_is_a_point_and_dotted_keys_need_no_quotes(tmp_path):
    (tmp_path / "s.toml").write_text(
        TEXT + '[sweep]\nflows.load = [0.1, 0.2]\n"controller.criterion" = ["Any", "packing"]'
    )
    values = [tuple(point.values.values()) for point in build_scenario(tmp_path / "s.toml").points]
    assert values == [(0.1, "any"), (0.1, "packing"), (0.2, "any"), (0.2, "packing")]


def test_an_override_fixes_a_swept_key_and_a_sweep_replaces_the_files():
    points = build_scenario("flow-level", {"controller.criterion": "any"}, {"flows.load": np.array([0.25])}).points
    assert [(point.values, point.settings.controller.criterion) for point in points] == [({"flows.load": 0.25}, "any")]
    with pytest.raises(netsim.InputError, match="both set and swept"):
        build_scenario("flow-level", {"flows.load": 1}, {"flows.load": [1]})


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(
    ("scenario", "tolerance"),
    [
        (flows(), "0.5"),
        (flows(network={"capacity": 6}), "1"),
        (flows(network={"capacity": 0.3}, flows={"rates": [0.1, 0.2]}), "0.1"),
        (flows(flows={"rates": [1, 1.01]}), "0.1"),
        (flows(network={"capacity": 6, "max_delay": 4}), "0.75"),
        (snapshots([1, 2], 3), "0"),
        (merged(snapshots([1], 23.25), {"snapshots": {"loads": None, "mean_load": 17}}), "0.25"),
    ],
)
def test_the_default_tolerance_gives_nothing_up_where_it_can(scenario, tolerance):
    [setup] = setups(scenario)
    problem = setup.classes[0].problem if "flows" in scenario else setup.problem
    assert set(problem.tolerances) == {Fraction(tolerance)}


@pytest.mark.filterwarnings("ignore:.*burstier")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_are_sound(name):
    points = len(build_scenario(name).points)
    assert points == 1 if name == "link" else points > 1  # `link` is for `netsim solve`, which does the varying


def test_command_line_values_are_toml_with_bare_words_as_strings():
    swept = parse_assignments("--sweep", ["flows.rates=[1,2],[5]", "a= any, Least Loaded", "b=f.py:A,.5,{x=1}"])
    assert swept == {"flows.rates": [[1, 2], [5]], "a": ["any", "Least Loaded"], "b": ["f.py:A", 0.5, {"x": 1}]}
    assert parse_value("2024-01-01") == "2024-01-01"
    assert parse_value("0.5 # half") == "0.5 # half"  # and so refused, not misread


WORDS = st.text(st.characters(exclude_categories=["Cs"]), max_size=6)
VALUES = st.recursive(
    st.integers() | st.floats(allow_nan=False, allow_infinity=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@given(VALUES)
def test_a_value_printed_for_a_command_reads_back(value):
    assert parse_value(as_toml(value)) == value


@pytest.mark.parametrize("text", ["17,20,23", "17, 20, 23", "17 20 23", "[17, 20, 23]", "17;20;23", "17,20,23,"])
def test_loads_as_people_type_them(text):
    assert parse_loads(text) == [17, 20, 23]


def test_loads_that_may_have_decimal_commas_are_refused():
    with pytest.raises(netsim.InputError, match="decimal commas"):
        parse_loads("17,5, 20,5")


def test_a_stray_byte_in_utf_8_does_not_garble_the_names(tmp_path):
    (tmp_path / "s.toml").write_bytes(TEXT.encode() + b"# \xe9")
    with pytest.raises(netsim.InputError, match=r"s.toml: is UTF-8 with a stray byte in line 12"):
        build_scenario(tmp_path / "s.toml")


@pytest.mark.filterwarnings("ignore:.*burstier")
@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_copy_of_a_shipped_scenario_is_the_same_study(name, tmp_path):
    (tmp_path / "copy.toml").write_bytes(shipped_scenarios()[name].read_bytes())
    assert build_scenario(tmp_path / "copy.toml").resolved == build_scenario(name).resolved
