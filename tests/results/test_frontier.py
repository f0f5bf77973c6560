import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.results.frontier import frontier
from tests.helpers import flows
from tests.report import made_up

FIGURE = st.sampled_from([0, 1, 2, 3, math.inf, math.nan])
POINT = st.builds(
    lambda **fields: replace(made_up.point({}), **fields),
    network=st.sampled_from("ab"),
    columns=st.fixed_dictionaries(dict.fromkeys(["slots", "blocking", "utilisation", "wrong"], FIGURE)),
)


@given(st.lists(POINT, max_size=12), st.sampled_from(["blocking", "utilisation"]), st.integers(0, 3))
def test_the_frontier_is_what_nothing_within_the_limits_beats(points, y, most):
    def costs(point):
        return point.columns["slots"], point.columns[y] * (-1 if y == "utilisation" else 1)

    def beats(a, b):
        no_worse = all(ours <= theirs for ours, theirs in zip(costs(a), costs(b), strict=True))
        return a.network == b.network and no_worse and costs(a) != costs(b)

    within = {
        row: point
        for row, point in enumerate(points)
        if point.columns["wrong"] <= most and not any(map(math.isnan, costs(point)))
    }
    expected = [row for row, point in within.items() if not any(beats(other, point) for other in within.values())]
    assert sorted(row for row, _ in frontier(points, "slots", y, {"wrong": most})) == expected


@pytest.fixture(scope="module")
def study():
    scenario = flows(controller={"policy": "fixed"}, run={"arrivals": 500, "replications": 4, "record": 0})
    return netsim.run(scenario, sweep={"flows.load": [0.5, 1], "controller.budget": [1, 10, 100]})


def test_a_limit_keeps_out_a_controller_that_is_cheap_by_overloading(study):
    rows = study.summary
    assert set(study.frontier().index) >= {0, 3}  # each load's cheapest
    limit = rows.overload_share[4]
    assert rows.overload_share[3] > limit > rows.overload_share_high[5]
    found = study.frontier(at_most={"overload_share": limit})
    assert found.drop(columns="borderline").equals(rows.loc[found.index])
    assert 3 not in found.index
    assert found.borderline[4]
    assert not study.frontier(y="overload_share", at_most={"overload_share": limit}).borderline[5]
    assert list(study.frontier(at_most={"slots": 0})) == [*rows, "borderline"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "slot"}, "x: 'slot' is not a figure.*did you mean slots"),
        ({"y": None}, "y: None is not a figure"),
        ({"at_most": {"overloadshare": 0.1}}, "did you mean overload_share"),
        ({"at_most": {"overload_share": "low"}}, "must be a number"),
        ({"at_most": {"overload_share": math.nan}}, "must be a number"),
        ({"at_most": 0.01}, "must be a dict"),
        ({"y": "packet_loss"}, "no point of this study has a value for packet_loss"),
    ],
)
def test_a_mistaken_argument_is_refused(arguments, message, study):
    with pytest.raises(netsim.InputError, match=message):
        study.frontier(**arguments)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_case_that_only_runs_longer_still_competes():
    cases = {"short": {"controller.policy": "uniform"}, "long": {"controller.policy": "oracle", "run.replications": 3}}
    study = netsim.run(flows(cases=cases))
    assert study.frontier(y="wrong").case.tolist() == ["long"]
    assert study.compare("controller.policy", "uniform").case.tolist() == ["long"]
