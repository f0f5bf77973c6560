"""Cuts, retries, percentiles and notes in the tables, against the log of the same flows."""

import numpy as np
import pytest

import netsim
from tests.helpers import flows, snapshots

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


class Noting:
    def decide(self, request):
        request.note("debt", -2 - request.rng.random())
        if request.rng.random() < 0.5:
            request.note("rare", 7)
        return None
        yield


def test_the_percentiles_and_the_histogram_are_those_of_the_log():
    study = netsim.run(flows(network={"slot": 0.001}, run={"arrivals": 400, "replications": 1, "record": 400}))
    [row], log = study.summary.to_dict("records"), study.flows
    for name in ("slots", "wait"):
        assert row[f"{name}_p95"] == pytest.approx(np.quantile(log[name], 0.95, method="inverted_cdf"), rel=0.02)
    histogram = dict(study._points[0].slots_histogram)
    assert sum(histogram.values()) == row["decisions"]
    assert all(histogram[slots] == count for slots, count in log.slots.value_counts().items() if slots < 128)


def test_a_controller_that_measures_nothing_has_percentiles_of_0_and_auto_shows_its_dispersion():
    scenario = flows(network={"batch": 3}, controller={"dispersion": "auto"}, run={"arrivals": 20})
    rows = netsim.run(scenario, sweep={"controller.policy": ["tas", "declared"]}).summary
    assert rows.dispersion.fillna(0).tolist() == [3, 0]
    assert rows.loc[1, ["slots_p95", "wait_p95", "slots_high"]].tolist() == [0, 0, 0]


def test_lost_reward_counts_the_unserved_and_the_cut_among_first_attempts():
    classes = {"rates": {"gold": 1, "tin": 1}, "reward": [4, 1], "priority": {"gold": 1}, "preempts": ["gold"]}
    again = {"retry": 0.5, "retry_after": 0.2, "load": 1.2}
    study = netsim.run(flows(flows=classes | again, controller={"policy": "oracle"}), sweep={"run.seed": [1, 2]})
    row, rows = study.summary.iloc[0], study._points[0].replications
    first, unserved, cut = (
        np.sum([list(its[f"class_{name}"].values()) for its in rows], axis=0)
        for name in ("first_attempts", "unserved", "interrupted")
    )
    assert row.arrivals - row.retries == first.sum() == 400
    assert row.unserved == pytest.approx(1 - row.admitted / 400)
    assert row.interruption == row.interrupted / row.admitted > 0
    assert row.lost_reward == pytest.approx((unserved + cut) @ [4, 1] / (first @ [4, 1]))
    assert study.classes.unserved[:2].tolist() == pytest.approx(unserved / first)
    assert study.classes.interruption[0] == 0 < study.classes.interruption[1]
    assert list(study.flows)[-3:] == ["load_0", "load_1", "interrupted"]
    compared = study.compare("run.seed", 1, columns=["interruption.tin"])
    assert {"unserved_difference", "interruption_difference", "interruption.tin_difference"} <= set(compared)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("scenario", [flows(), snapshots([1, 9], 5, run={"arrivals": 200, "replications": 2})])
def test_a_note_is_a_column_with_an_interval_wherever_a_column_is_named(scenario, tmp_path):
    netsim.run(
        scenario | {"cases": {"ours": {"controller.policy": Noting}, "tas": {}}},
        sweep={"run.seed": [1, 2]},
        out=tmp_path,
    )
    study = netsim.load(tmp_path)
    ours, theirs = (study.summary.query(f"case == '{case}'").iloc[0] for case in ("ours", "tas"))
    assert ours["note.debt_low"] < -2.5 < ours["note.debt_high"] < -2
    assert ours["note.rare"] == 7 == study.replications["note.rare"].max()
    assert np.isnan(theirs["note.debt"])
    assert study.compare("run.seed", 1, columns=["note.rare"])["note.rare_difference"].dropna().tolist() == [0]
    assert set(study.frontier(x="note.debt_high").case) == {"ours"}
    with pytest.raises(netsim.InputError, match=r"choose from note\.debt, note\.rare"):
        study.frontier(x="note.dept")
