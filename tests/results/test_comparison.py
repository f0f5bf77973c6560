import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.results.comparison import pair_up
from netsim.results.intervals import Ratio, paired_interval
from tests.cli.in_process import command
from tests.helpers import flows
from tests.report import made_up
from tests.results.known import erlang_b

SHORT = {"arrivals": 20, "replications": 2, "record": 0}
TOP_TWO = {"controller.policy": "top-two"}


def test_the_interval_covers_the_difference_of_two_erlang_bs_and_is_narrower_than_an_unpaired_one():
    scenario = flows(
        network={"slices": 1},
        flows={"rates": [1], "load": None, "arrival_rate": 4},
        controller={"policy": "oracle"},
        run={"arrivals": 100, "replications": 3, "warmup": 5, "record": 0},
    )
    study = netsim.run(scenario, sweep={"network.capacity": [4.5, 5.5], "run.seed": range(200)})
    rows, truth = study.compare("network.capacity", 4.5), erlang_b(5, 4) - erlang_b(4, 4)
    covered = (rows.blocking_difference_low <= truth) & (truth <= rows.blocking_difference_high)
    assert covered.mean() == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 200))
    widths = (study.summary.blocking_high - study.summary.blocking_low).to_numpy().reshape(2, -1)
    assert (rows.blocking_difference_high - rows.blocking_difference_low).mean() < 0.6 * np.hypot(*widths).mean()


def test_it_is_students_paired_interval_over_the_replications_that_both_have():
    cases = {"a": {"run.replications": 4}, "b": {"run.replications": 6, "flows.rates": [2, 3]}}
    study = netsim.run(flows(cases=cases))
    [row] = study.compare("case", "a").to_dict("records")
    ours, theirs = (study.replications.query(f"case == '{case}' and replication < 4") for case in "ba")
    for name in ("blocking", "slots"):
        expected = stats.ttest_rel(ours[name], theirs[name]).confidence_interval()
        assert (row[f"{name}_difference_low"], row[f"{name}_difference_high"]) == pytest.approx(expected)
    figures = "blocking", "slots", "wrong_share", "overload_share", "utilisation", "wait"
    assert list(row) == ["case", *(f"{name}_difference{end}" for name in figures for end in ("", "_low", "_high"))]


def test_one_more_block_in_each_of_two_replications_is_no_clear_difference():
    value, low, high = paired_interval(Ratio([4, 8], [100, 100]), Ratio([3, 7], [100, 100]), of_shares=True)
    assert low < 0 < value < high


@pytest.fixture(scope="module")
def cases():
    return netsim.run(
        flows(
            run=SHORT,
            sweep={"flows.load": [0.5, 1]},
            cases={
                "plain": {},
                "other": {"controller.policy": "top-two"},
                "coarse": {"controller.policy": "uniform", "controller.tolerance": 0.4},
                "budgets": {"controller.policy": "fixed", "sweep": {"controller.budget": [1, 5]}},
            },
        )
    )


def compared(study, key, baseline):
    rows = study.compare(key, baseline)
    assert rows["flows.load"].value_counts().tolist() == [len(rows) / 2] * 2
    return sorted(rows.case[rows["flows.load"] == 1])


def test_a_point_is_compared_only_where_nothing_else_that_matters_differs(cases):
    assert compared(cases, "controller.policy", "tas") == ["budgets", "budgets", "other"]
    assert compared(cases, "case", "plain") == ["budgets", "budgets", "coarse", "other"]
    assert compared(cases, "controller.budget", 1) == ["budgets"]
    by_load = cases.compare("flows.load", 0.5)
    light, heavy = (cases.summary[cases.summary["flows.load"] == load] for load in (0.5, 1))
    for name in ("blocking", "slots", "utilisation"):
        assert by_load[f"{name}_difference"].tolist() == pytest.approx(heavy[name].to_numpy() - light[name].to_numpy())


def test_a_baseline_with_a_sweep_of_its_own_serves_the_points_that_share_the_key():
    over_delta = {"sweep": {"controller.delta": [0.01, 0.1]}}
    cases = {"a": over_delta, "b": over_delta | {"controller.policy": "top-two"}, "c": {"controller.policy": "fixed"}}
    study = netsim.run(flows(run=SHORT, cases=cases))
    rows = study.compare("case", "a").set_index("case")
    slots = study.summary.slots
    assert rows.slots_difference["b"].tolist() == pytest.approx([slots[2] - slots[0], slots[3] - slots[1]])


@pytest.mark.parametrize(
    ("key", "baseline", "message"),
    [
        ("policy", "tas", "did you mean controller.policy"),
        ("flows.lod", 1, "did you mean flows.load"),
        ("run.seed", 0, "not a key that this study varies"),
        ("controller.policy", "top-too", "did you mean top-two"),
        ("flows.load", 0.6, "choose from 0.5, 1"),
        ("case", "budgets", "sweeps a key of its own"),
        ("controller.policy", "uniform", "no point differs.*the key case"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_the_nearest_name(key, baseline, message, cases):
    with pytest.raises(netsim.InputError, match=message):
        cases.compare(key, baseline)


def test_values_in_units_pair_up_though_their_plain_numbers_move_with_the_slot():
    scenario = flows(
        network={"capacity": "10 Mbit/s", "packet_size": "1250 B"},
        flows={"rates": ["2 Mbit/s"], "mean_duration": "1 min"},
        controller={"policy": "fixed"},
        run=SHORT,
        sweep={"network.slot": ["10 ms", "20 ms"], "controller.margin": ["2%", "4%"]},
    )
    study = netsim.run(scenario)
    assert study.compare("network.slot", "10 ms").equals(study.compare("network.slot", 0.01))
    assert study.compare("network.slot", 0.01).wait_difference.gt(0).tolist() == [True, True]
    assert study.compare("controller.margin", "2%")["network.slot"].tolist() == [0.01, 0.02]


def test_no_event_on_either_side_is_not_an_exact_tie():
    scenario = flows(flows={"load": 0.01}, network={"capacity": 100}, controller={"policy": "oracle"})
    study = netsim.run(scenario, {"run.arrivals": 1000}, {"controller.criterion": ["any", "packing"]})
    columns = ["lost_reward", "worst_class_blocking", "overload_time", "blocking.rate 2", "abandoned"]
    [row] = study.compare("controller.criterion", "any", columns=columns).to_dict("records")
    for name in ["blocking", "wrong_share", "overload_share", *columns]:
        assert row[f"{name}_difference_low"] < row[f"{name}_difference"] == 0 < row[f"{name}_difference_high"]
    assert row["blocking_difference_high"] == pytest.approx(study.summary.blocking_high[0])
    assert row["blocking_difference_high"] > stats.binomtest(0, 2000).proportion_ci().high  # blocks come in bursts


@pytest.fixture(scope="module")
def guarded():
    classes = {"rates": {"gold": 1, "bronze": 1}, "reward": {"gold": 9, "bronze": 1}, "load": 1.2}
    cases = {"greedy": {}, "guard": {"controller.reserve": {"bronze": 1}}}
    run = {"arrivals": 500, "replications": 6, "record": 0}
    return netsim.run(flows(flows=classes, controller={"policy": "oracle"}, run=run, cases=cases))


def test_a_guard_band_blocks_more_and_loses_less(guarded):
    [row] = guarded.compare("case", "greedy", columns=["blocking.gold", "blocked"]).to_dict("records")
    assert row["blocking_difference_low"] > 0 > row["lost_reward_difference_high"]
    before, after = guarded.classes.query("name == 'gold'").blocking
    assert row["blocking.gold_difference"] == pytest.approx(after - before)
    assert row["blocking.gold_difference_high"] < 0
    for end in ("", "_low", "_high"):
        assert row[f"blocked_difference{end}"] == pytest.approx(3000 * row[f"blocking_difference{end}"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["blocking.gol"], "did you mean blocking.gold"),
        (["gold"], "did you mean blocking.gold"),
        (["blocking_high"], "give blocking"),
        (["peak_blocking"], "needs flows.profile or flows.replay"),
        (3, "must be a list"),
    ],
)
def test_a_column_that_cannot_be_compared_is_refused(columns, message, guarded):
    with pytest.raises(netsim.InputError, match=message):
        guarded.compare("case", "greedy", columns=columns)


@pytest.mark.usefixtures("undrawn")
def test_two_logs_of_one_name_are_never_set_against_each_other(tmp_path):
    for day, duration in [("mon", 0.5), ("tue", 50)]:
        (tmp_path / day).mkdir()
        (tmp_path / day / "log.csv").write_text("time,duration\n" + "".join(f"{n},{duration}\n" for n in range(40)))
    scenario = flows(flows={"rates": [1], "load": None}, run={"arrivals": None})
    logs = [str(tmp_path / day / "log.csv") for day in ("mon", "tue")]
    folder = tmp_path / "out"
    netsim.run(scenario, sweep={"flows.replay": logs, "controller.policy": ["oracle", "declared"]}, out=folder)
    again = netsim.run(folder / "scenario.toml", out=folder)
    assert again.summary.blocking.tolist() == [0, 0, 0.75, 0.75]
    assert again.compare("controller.policy", "oracle").blocking_difference.tolist() == [0, 0]

    # Earlier releases wrote both as log.csv.
    record = json.loads((folder / "study.json").read_text())
    for point in record["points"]:
        for part in ("values", "labels", "settings"):
            point[part]["flows.replay"] = "log.csv"
    (folder / "study.json").write_text(json.dumps(record))
    for key, baseline in [("controller.policy", "oracle"), ("flows.replay", "log.csv")]:
        refused = command("compare", folder, "--key", key, "--baseline", baseline)
        assert refused.returncode == 2
        assert "ambiguous" in refused.stderr


def test_points_on_different_networks_are_not_paired_though_no_label_shows_it():
    points = made_up.sweep(**{made_up.POLICY: ["tas", "fixed"]})
    assert pair_up(points, made_up.POLICY, lambda point: point.policy == "tas")[0]
    points[1] = replace(points[1], network="another")
    assert pair_up(points, made_up.POLICY, lambda point: point.policy == "tas") == ([], [])


def test_a_baseline_that_fits_two_values_is_refused():
    study = netsim.run(flows(run=SHORT, cases={"Day": {}, "day": {"flows.load": 1}}))
    assert study.compare("case", "day").case.tolist() == ["Day"]
    with pytest.raises(netsim.InputError, match="ambiguous; choose from Day, day"):
        study.compare("case", "DAY")


def test_a_change_of_packet_size_is_not_credited_to_the_policy():
    scenario = flows(
        network={"capacity": "10 Mbit/s", "slot": "10 ms", "packet_size": "1250 B"},
        flows={"rates": ["2 Mbit/s"], "mean_duration": "10 min"},
        run=SHORT,
        cases={"a": {}, "b": {"network.packet_size": "125 B"}, "c": {"network.packet_size": "125 B"} | TOP_TWO},
    )
    study = netsim.run(scenario)
    assert study.compare("controller.policy", "top-two").case.tolist() == ["b"]
    assert study.compare("network.packet_size", study._points[0].settings["network.packet_size"]).case.tolist() == ["b"]
