"""Variance reduction narrows intervals, keeps them honest, and changes nothing that was simulated."""

import numpy as np
import pytest

import netsim
from netsim.cli.progress import Pace
from netsim.study import tasks, workers
from netsim.study.replicating import Status
from tests.helpers import flows
from tests.results import known

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

STUDIES = 60
ON = {"run.variance_reduction": True}
DAY = flows(
    flows={"rates": {"gold": 1, "tin": 2}, "reward": [3, 1], "profile": [1, 3, 2], "period": 30},
    controller={"criterion": "packing"},
    run={"arrivals": 600, "replications": 8, "record": 0},
    cases={"tas": {}, "oracle": {"controller.policy": "oracle"}, "small": {"network.capacity": 4.5}},
)


@pytest.fixture
def companion_tasks(monkeypatch):
    done = []

    def perform(task):
        done.extend([task.key] * task.key.is_companion)
        return tasks.perform(task)

    monkeypatch.setattr(workers, "perform", perform)
    return done


@pytest.fixture(scope="module")
def both():
    return netsim.run(DAY), netsim.run(DAY, ON)


def widths(table, name):
    return (table[f"{name}_high"] - table[f"{name}_low"]).to_numpy()


@pytest.mark.parametrize("more_lines", [0, 1])
def test_intervals_cover_erlang_b_whether_or_not_the_controller_is_its_companion(more_lines):
    with known.larger_companion(more_lines):
        points = known.sharpened_points(known.link(5, {"flows.arrival_rate": 4, "run.arrivals": 300}), STUDIES)
    found, truth = known.estimates(points, "blocking"), known.erlang_b(5, 4)
    assert np.mean([point.variance_reduction for point in points]) > 0.9
    assert known.coverage(found, truth) >= known.least_coverage(STUDIES)
    assert abs(found[0].mean() - truth) < 3 * found[0].std() / STUDIES**0.5
    assert found[0].std() < 0.75 * np.std([point.columns["blocked"] / 1500 for point in points])


def test_a_controller_with_nothing_in_common_gets_no_long_run_and_keeps_its_plain_figures():
    keys = {"flows.arrival_rate": 4, "controller.policy": known.BlocksAtRandom, "run.arrivals": 300}
    plain = [point for point in known.sharpened_points(known.link(5, keys), 10) if not point.variance_reduction]
    assert len(plain) >= 8
    assert all(point.columns["blocking"] == point.columns["blocked"] / 1500 for point in plain)


def test_every_kind_of_blocking_is_narrower_and_all_else_stays_as_simulated(both):
    plain, sharpened = both
    for name in ("blocking", "unserved", "lost_reward", "worst_class_blocking", "peak_blocking"):
        assert (widths(sharpened.summary, name) < widths(plain.summary, name)).all()
    for table in ("classes", "over_time"):
        assert (
            widths(getattr(sharpened, table), "blocking").sum() < 0.8 * widths(getattr(plain, table), "blocking").sum()
        )
    others = [name for name in plain.summary if not any(word in name for word in ("blocking", "unserved", "reward"))]
    assert sharpened.summary[others].equals(plain.summary[others])
    assert sharpened.replications.equals(plain.replications)
    assert sharpened.summary.unserved.equals(sharpened.summary.blocking)
    assert (
        sharpened.summary.peak_blocking.tolist()
        == sharpened.over_time.groupby("case", sort=False).blocking.max().tolist()
    )


def test_paired_differences_are_no_wider_and_are_those_of_the_summary(both):
    columns = ["lost_reward", "blocking.tin", "peak_blocking"]
    plain, sharpened = (study.compare("case", "tas", columns=columns) for study in both)
    for name in ("blocking", *columns):
        assert (widths(sharpened, f"{name}_difference") <= widths(plain, f"{name}_difference") + 1e-12).all()
        first, *others = (point.estimate(name).value for point in both[1]._points)
        assert sharpened[f"{name}_difference"].tolist() == pytest.approx(np.subtract(others, first))
    assert widths(sharpened, "blocking_difference")[1] < widths(plain, "blocking_difference")[1]


@pytest.mark.usefixtures("undrawn")
def test_companions_are_shared_stored_and_run_only_on_request(both, companion_tasks, tmp_path):
    netsim.run(DAY, out=tmp_path)
    netsim.run(DAY, {"run.precision": 0.5, "run.variance_reduction": False})
    assert not companion_tasks
    netsim.run(DAY, ON, out=tmp_path)
    assert len({key.setup for key in companion_tasks}) == 2  # for three points
    assert len(set(companion_tasks)) == len(companion_tasks)
    first, *_ = tmp_path.glob("replications/companions/*.json")
    first.write_text('{"arrivals": [1], "blocked": [1]}')
    companion_tasks.clear()
    netsim.run(DAY, ON, out=tmp_path)
    assert len(companion_tasks) == 1
    loaded = netsim.load(tmp_path)
    assert loaded.summary.equals(both[1].summary)
    assert loaded.compare("case", "tas").equals(both[1].compare("case", "tas"))


def test_a_precision_is_reached_with_fewer_replications_by_default():
    scenario = known.link(5, {"flows.arrival_rate": 4, "run.arrivals": 300, "run.precision": 0.04})
    plain, sharpened = (netsim.run(scenario, keys).summary for keys in ({"run.variance_reduction": False}, {}))
    assert 2 * sharpened.replications[0] < plain.replications[0]


def test_progress_goes_on_while_only_companions_are_missing():
    now = [0.0]
    pace = Pace(lambda: now[0])
    pace(Status(10, 10, True, (200, 800)))
    now[0] = 20.0
    assert pace.line_if_due() == "10 of 10 replications after 20 s; 200 of 800 companions"
