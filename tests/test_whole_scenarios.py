"""Whole scenarios, drawn across all features: each is refused with a reason, or runs and keeps its books."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, event, given, settings
from hypothesis import strategies as st

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.inference import criteria
from netsim.scenario.building import build_scenario
from tests.controllers.test_user_controller import Glance
from tests.helpers import merged
from tests.inference.definitions import is_wrong
from tests.scenario.test_portable import sent


class LeastKnown:
    def choose(self, view):
        return view.slots.argmin()


POLICIES = [*CONTROLLERS, Glance, LeastKnown]
BASE = {
    "network": {"capacity": {"wide": 1, "narrow": 1}, "slot": 0.002},
    "flows": {"rates": {"voice": 0.125, "video": 0.375}, "load": 0.9},
    "controller": {"tolerance": 0.125, "max_slots": 400},
    "run": {"arrivals": 25, "replications": 2, "warmup": 1},
}
PACKETS = {"run": {"engine": "packet"}}
# One alternative is drawn from each row.
FEATURES = [
    [{}, PACKETS, {"network": {"slot": 0}}],
    [
        {},
        {"network": {"capacity": {"wide": 1, "narrow": 0.5}}},
        {"network": {"capacity": {"wide": "4 Mbit/s", "narrow": "375 packets/s"}, "packet_size": "1000 B"}},
        {"network": {"max_delay": {"narrow": 4}}},
    ],
    [
        {},
        {"network": {"traffic": "bernoulli"}},
        {"network": {"batch": 2}},
        {"network": {"traffic": "on-off"}, "flows": {"on": 0.01, "off": {"voice": 0.01, "video": 0.03}}},
        {"network": {"traffic": "trace"}, "flows": {"rates": None, "traces": "TRACES"}},
        {"network": {"traffic": "trace"}, "flows": {"rates": None, "traces": "TRACES", "trace_order": "loop"}},
    ],
    [{}, {"network": {"buffer": {"wide": 2}}}],
    [{}, {"flows": {"allowed": {"video": ["wide"]}}}, {"flows": {"allowed": {"video": [1], "voice": [1, 0]}}}],
    [{}, {"flows": {"mean_duration": {"voice": 2, "video": 0.5}}}],
    [{}, *({"flows": {"durations": law}} for law in ("fixed", "lognormal", "pareto"))],
    [
        {},
        {"flows": {"profile": [1, 0, 3], "period": 2}},
        {"flows": {"load": None, "replay": "LOG"}, "run": {"arrivals": None}},
        {"flows": {"load": None, "replay": "FRAME"}, "run": {"arrivals": None}},
    ],
    [{}, {}, {"run": {"arrivals": None, "duration": 4}}],
    [{}, {"flows": {"background": 0.3}}],
    [{}, {"controller": {"dispersion": "auto"}}, {"controller": {"tolerance": "20%", "max_queue": 0}}],
    [{}, {}, {"run": {"precision": 0.5, "max_replications": 4}}],
    [{}, {"network": {"inclusive": True}}],
    [{}, {"flows": {"reward": {"video": 5}}}],
    [{}, {"flows": {"declared": {"voice": 0.25}}}, {"flows": {"declared": {"video": 0.25}}}],
    [{}, {"controller": {"reserve": {"voice": 0.25}}}],
    [{}, {"flows": {"patience": {"voice": 0.02}}}],
    [{}, {"run": {"start": "steady"}}],
    [
        {},
        {},
        {"conditions": {"outage": {"slices": ["wide"], "capacity": ["100%", "0%"], "mean_time": [1, 0.3]}}},
        {"conditions": {"fade": {"capacity": "75%"}, "others": {"traffic": [0, "25%", 0.125], "step": 0.5}}},
    ],
    [{}, {"network": {"on_overload": "cut"}}],
    [{}, {}, {"flows": {"priority": {"video": 1}, "preempts": ["video"]}}],
    [{}, {}, {"flows": {"retry": {"video": 0.6}, "retry_after": 0.1}}],
    [{}, {}, {"flows": {"rate_cv": {"voice": 0.5}}}],
    [{}, {}, {}, {"run": {"variance_reduction": True}}],
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    for name, busy in (("voice", 1), ("video", 3)):
        counts = rng.permutation([1] * 32 * busy + [0] * 32 * (8 - busy))
        (folder / f"{name}.csv").write_text("packets\n" + "\n".join(map(str, counts)))
    calls = zip(
        rng.integers(0, 40, 25) / 10, rng.integers(1, 20, 25) / 10, rng.choice(["voice", "video"], 25), strict=True
    )
    (folder / "log.csv").write_text("time,duration,name\n" + "".join(f"{t},{d},{name}\n" for t, d, name in calls))
    return {
        "LOG": str(folder / "log.csv"),
        "FRAME": pd.read_csv(folder / "log.csv"),
        "TRACES": {name: str(folder / f"{name}.csv") for name in ("voice", "video")},
    }


def reason_to_refuse(scenario, policies):
    network, flows, run = (scenario[name] for name in ("network", "flows", "run"))
    if "replay" in flows and ("duration" in run or "start" in run):
        return "flows.replay"
    needs_slots = run.get("engine") or "packet_size" in network or network.get("traffic") in ("trace", "on-off")
    if network["slot"] == 0 and (needs_slots or "measured-sum" in policies):
        return "network.slot"
    unsolved = {"background", "profile", "replay", "durations", "preempts", "retry", "rate_cv"}
    return "optimal" if "optimal" in policies and (unsolved & flows.keys() or "conditions" in scenario) else None


def assert_books_balance(study, scenario):
    summary, by_point = study.summary.set_index("case"), {"by": "case", "sort": False}
    keys = {*scenario["flows"], *scenario["network"]}
    assert (summary.arrivals == summary.admitted + summary.blocked).all()
    assert (summary.arrivals - summary.dropped - summary.decisions).between(0, summary.abandoned).all()
    assert (summary.abandoned + summary.dropped + summary.undecided <= summary.blocked).all()
    assert "patience" in scenario["flows"] or not summary.abandoned.any()
    assert (summary.wrong <= summary.decisions).all()
    assert {"declared", "rate_cv"} & keys or (summary.overloads <= summary.wrong).all()
    assert {"reward", "retry", "preempts", "on_overload"} & keys or np.allclose(summary.lost_reward, summary.blocking)
    assert "retry" in keys or (np.allclose(summary.unserved, summary.blocking) and not summary.retries.any())
    assert {"preempts", "on_overload"} & keys or not summary.interrupted.any()
    assert "on_overload" not in keys or not summary.overload_time.any()
    assert (summary.interrupted <= summary.admitted).all()
    for share in "blocking", "unserved", "lost_reward", "overload_time":
        assert summary[share].between(0, 1).all()
    assert np.isfinite(summary[["blocking", "slots", "utilisation", "wait"]]).all(axis=None)
    assert summary.packet_delay.notna().all() == ("engine" in scenario["run"])
    tables = [(study.classes, "arrivals"), (study.slices, "admitted"), (study.slices, "overloads")]
    tables += [(study.replications, "blocked"), *[(study.over_time, "arrivals")] * (len(study.over_time) > 0)]
    for table, column in tables:
        assert table.groupby(**by_point)[column].sum().tolist() == summary[column].tolist()
    # Both controllers meet the same flows, and differ only in which of them try again.
    once = study.flows[study.flows.name == "voice"] if "retry" in keys else study.flows
    first, second = (once.loc[once.case == case, ["time", "name", "rate"]].to_numpy().tolist() for case in "ab")
    assert first == second


def assert_answers_are_judged_by_the_definitions(study, scenario, policies):
    allowed = {
        name: [{"wide": 0}.get(k, k) for k in slices] for name, slices in scenario["flows"].get("allowed", {}).items()
    }
    limits = study.slices.capacity.tolist()[:2]
    tolerance = [0.2 * limit if scenario["controller"]["tolerance"] == "20%" else 0.125 for limit in limits]
    if "max_delay" in scenario["network"]:
        limits[1] = {1: 0.75, 2: 0.625}[scenario["network"].get("batch", 1)]
    if "inclusive" in scenario["network"]:
        is_on_lattice = "conditions" not in scenario and "rate_cv" not in scenario["flows"]  # of multiples of 0.125
        limits = [limit + (0.0625 if is_on_lattice else 1e-9) for limit in limits]
    declared, reserves = scenario["flows"].get("declared", {}), scenario["controller"].get("reserve", {})
    for row in study.flows[study.flows.outcome.isin(["admit", "block", "preempt"])].itertuples():
        answer, slices = row.slice if row.outcome == "admit" else None, allowed.get(row.name, [0, 1])
        assert answer in [*slices, None]
        if row.wait:  # so the logged loads need not be the ones that count
            continue
        loads = [row.load_0, row.load_1]
        if policies[row.case] in ("optimal", "priced", "polling"):
            assert row.wrong == (answer is not None and loads[answer] + row.rate >= limits[answer])
        else:
            asked = declared.get(row.name, BASE["flows"]["rates"][row.name]) + reserves.get(row.name, 0)
            terms = scenario["controller"]["criterion"], [limit - asked for limit in limits], tolerance
            assert row.wrong == is_wrong(*terms, loads, answer, slices)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@settings(max_examples=120, phases=[Phase.generate])  # shrinking a failure would take minutes
@given(
    st.tuples(*map(st.sampled_from, FEATURES)),
    st.lists(st.sampled_from(POLICIES), min_size=2, max_size=2, unique=True),
    st.sampled_from(criteria.NAMES),
)
def test_every_feature_works_with_every_other_or_is_refused(files, features, policies, criterion):
    scenario = merged(BASE, {"controller": {"criterion": criterion}})
    for feature in features:
        scenario = merged(scenario, feature)
    scenario["flows"] = {key: files.get(str(value), value) for key, value in scenario["flows"].items()}
    cases = {"cases": {name: {"controller.policy": policy} for name, policy in zip("ab", policies, strict=True)}}
    if reason := reason_to_refuse(scenario, policies):
        event("refused")
        with pytest.raises(netsim.InputError, match=reason):
            netsim.run(scenario | cases)
        return
    study = netsim.run(scenario | cases)
    assert_books_balance(study, scenario)
    assert_answers_are_judged_by_the_definitions(study, scenario, dict(zip("ab", policies, strict=True)))
    [difference] = study.compare("case", "a").to_dict("records")
    assert pd.notna(difference["blocking_difference"])
    assert 1 <= len(study.frontier()) <= 2
    with tempfile.TemporaryDirectory() as folder:
        again = netsim.run(sent(build_scenario(scenario | cases), Path(folder)))
    pd.testing.assert_frame_equal(again.summary, study.summary)
    pd.testing.assert_frame_equal(again.compare("case", "a"), study.compare("case", "a"))
