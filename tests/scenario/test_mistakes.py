import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.settings import KEYS
from tests.helpers import flows, merged, saved, snapshots
from tests.scenario.test_units import IN_UNITS

BERNOULLI = {"traffic": "bernoulli"}
NAMED = {"capacity": {"wide": 9, "narrow": 3}}
VOICE = {"rates": {"voice": 1, "video": 2}}
ON_OFF = {"traffic": "on-off", "slot": 0.01}
PACKETS = {"engine": "packet"}
FADE = {"capacity": ["100%", "60%"], "mean_time": [5, 1]}


def fading(**keys):
    return flows(conditions={"fade": {name: value for name, value in (FADE | keys).items() if value is not None}})


MISTAKES = [
    (fading(mean_time=[5, 1, 2]), "conditions.fade.mean_time: has 3 times for 2 levels"),
    (fading(mean_time=None), "conditions.fade.mean_time: is required with 2 levels, or step"),
    (fading(step=1), "conditions.fade.step: cannot go with conditions.fade.mean_time"),
    (fading(capacity=None, traffic=[0, -2]), "conditions.fade.traffic: item 1 must be a number from 0"),
    (fading(capacity=["100%", "-5%"]), "conditions.fade.capacity: "),
    (fading(capacity=["600%", "60%"]), "conditions.fade.capacity: .* at most 100%, not 600"),
    (fading(capacity=None), "conditions.fade.capacity: is required, or conditions.fade.traffic"),
    (fading(traffic=1), "conditions.fade.capacity: cannot go with conditions.fade.traffic"),
    (fading(capacity=["4 Mbit/s", "2 Mbit/s"]), "conditions.fade.capacity: .* needs the size of a packet"),
    (fading(capacity="nowhere.csv"), "conditions.fade.capacity: .*nowhere.csv"),
    (fading(slices=["radio"]), "conditions.fade.slices: there is no slice 'radio'"),
    (fading(slices=[]), "conditions.fade.slices: names no slice"),
    (fading(mean_tiem=1), r"conditions.fade.mean_tiem: is not a key \(did you mean mean_time"),
    (fading(mean_time=1e-9), "conditions.fade.mean_time: would change the slices about 1e.11 times"),
    (fading(mean_time=None, step=1e-9), "conditions.fade.step: would change the slices"),
    (flows(conditions={"capacity": "60%"}), r"conditions.capacity: .* a table \[conditions.NAME\]"),
    (snapshots([1], 2, conditions={"fade": FADE}), r"conditions.fade.capacity: needs \[flows\]"),
    (fading() | {"controller": {"policy": "optimal"}}, "conditions.fade.capacity: optimal needs slices that never"),
    (flows(flows={"retry": 1, "retry_after": 1}), "flows.retry: must be under 1"),
    (flows(flows={"retry": [0, 0.5]}), "flows.retry_after: is required for 'rate 2'"),
    (flows(flows={"retry": 1 - 1e-12, "retry_after": 1}), "flows.retry: may give attempts over the limit"),
    (flows(flows={"retry": 0.5, "retry_after": 1e11}), "flows.retry_after: gives arrivals over the limit"),
    (flows(flows=VOICE | {"preempts": ["vioce"]}), r"flows.preempts: there is no class 'vioce' \(did you mean voice"),
    (flows(flows={"preempts": [1]}), "flows.preempts: must be a list of classes by name"),
    (flows(flows={"rate_cv": 0.3}, controller={"policy": "optimal"}), "flows.rate_cv: optimal does not allow for"),
    (flows(flows={"profile": [1, 2], "period": 5}, run={"over_time_step": 1e-6}), "run.over_time_step: cuts the"),
    (flows(controller={"critrion": "any"}), r"controller.critrion: is not a key \(did you mean criterion"),
    (flows(network={"delta": 0.1}), "did you mean controller.delta"),
    (flows(controler={"delta": 0.1}), r"controler: is not a table \(did you mean controller"),
    (flows(controller={"criterion": "pakking"}), r"any \| packing \| least-loaded.*did you mean packing"),
    *((flows(controller={"delta": delta}), "delta: must be a number between 0 and 1") for delta in (0, 1, math.nan)),
    (flows(flows={"load": -1}), "flows.load: must be a number above 0, not -1"),
    (flows(flows={"load": math.inf}), "flows.load: must be a number from"),
    (flows(flows={"load": "0.5"}), "flows.load: must be a number"),
    (flows(flows={"rates": [1, -2]}), "flows.rates: item 1 must be a number above 0"),
    (flows(flows={"rates": []}), "flows.rates: must name from 1 to"),
    (flows(flows={"rates": None}), "flows.rates: is required"),
    (flows(flows={"load": None}), "flows.load: is required"),
    (flows(network={"capacity": None}), "network.capacity: is required"),
    (flows(network={"slices": True}), "network.slices: must be a whole number .* not true"),
    (flows(run={"arrivals": 2.5}), "run.arrivals: must be a whole number"),
    (flows(flows={"arrival_rate": 2}), "flows.load: cannot go with flows.arrival_rate"),
    (flows(flows={"shares": [1]}), "flows.shares: has 1 values for 2 classes"),
    (flows(flows={"shares": [0, 0]}), "flows.shares: are all 0"),
    (flows(flows={"shares": {"a": 1, "b": 1}}), "flows.shares: there is no class 'a'; the classes are 'rate 1'"),
    (flows(run={"engine": "packet"}), "network.slot: must be above 0 on the packet engine"),
    (flows(network=BERNOULLI), "network.capacity: must be at most 1 with Bernoulli"),
    (flows(network={"max_delay": 0.1}), "network.max_delay: cannot be met"),
    (flows(network={"max_delay": 0.4, "batch": 4}), "network.max_delay: cannot be met"),
    (flows(network={"traffic": "on-off"}), 'network.slot: must be above 0 with traffic = "on-off"'),
    (flows(controller={"policy": "missing.py:Mine"}), "controller.policy: cannot read .*missing.py"),
    (flows(controller={"policy": "no_such_module:Mine"}), "controller.policy: there is no module"),
    (flows(sweep={"flows.load": []}), "flows.load: its sweep must be a list of at least one value"),
    (flows(sweep={"flows.load": 0.5}), "flows.load: its sweep must be a list"),
    (flows(sweep={"flows.load": [0.1] * 50 + [-1]}), "flows.load: value 51 of its sweep must be"),
    (flows(sweep={"run.engine": ["flow", "packet"]}), "network.slot: must be above 0"),
    (flows(snapshots={"threshold": 1}), r"exactly one of the tables \[flows\] and \[snapshots\]"),
    (snapshots([1, 2], 3, network={"slices": 3}), "snapshots.loads: has 2 values, but network.slices is 3"),
    (snapshots([1, -2], 3), "snapshots.loads: item 1 must be a number from 0"),
    (snapshots([0.5, 1.5], 0.5, network=BERNOULLI), "snapshots.loads: must be at most 1"),
    (snapshots([0.5], 0.5, network=BERNOULLI, controller={"dispersion": 2}), "dispersion: must be at most 1"),
    (merged(snapshots([1], 3), {"snapshots": {"loads": None, "mean_load": 1.5}}), "whole number of unit loads"),
    # slices and classes
    (flows(network={"capacity": [1, 2, 3]}), "network.capacity: has 3 values, but network.slices is 2"),
    (flows(network={"capacity": {"a": 1, "b": 2, "c": 3}}), "network.capacity: has 3 values, but network.slices is 2"),
    (flows(network={"max_delay": [1]}), "network.max_delay: has 1 values for 2 slices"),
    (flows(network=NAMED | {"buffer": {"wid": 5}}), r"network.buffer: there is no slice 'wid' \(did you mean wide"),
    (flows(network={"max_delay": {"wide": 5}}), "no slice 'wide'.*unless network.capacity names them"),
    (flows(network=NAMED | {"max_delay": 0.2}), "network.max_delay: cannot be met at any load on slice 'narrow'"),
    (flows(network=NAMED, controller={"tolerance": {"wide": 1, "0": 2}}), "both by name and by number"),
    (flows(network=BERNOULLI | {"capacity": [1, 2]}), "network.capacity: must be at most 1 with Bernoulli"),
    (flows(flows=VOICE | {"allowed": {"voice": []}}), "flows.allowed: 'voice' is allowed on no slice"),
    (flows(flows=VOICE | {"allowed": {"voice": [2]}}), "flows.allowed: for 'voice', there is no slice 2.*0 to 1"),
    (flows(flows=VOICE | {"allowed": {"voice": [-1]}}), "there is no slice -1"),
    (flows(flows=VOICE | {"allowed": {"vocie": [0]}}), r"there is no class 'vocie' \(did you mean voice"),
    (flows(flows=VOICE | {"mean_duration": {"voice": 2}}), "flows.mean_duration: leaves out 'video'"),
    (flows(flows={"mean_duration": [1, 2, 3]}), "flows.mean_duration: has 3 values for 2 classes"),
    (snapshots([1, 2], 3, controller={"tolerance": "2%"}), "controller.tolerance: '2%' is a share of a capacity"),
    # workloads and controllers
    (flows(network=ON_OFF, flows={"on": 1}, run=PACKETS), 'flows.off: is required with traffic = "on-off"'),
    (snapshots([1], 3, network={"traffic": "on-off"}), r'"on-off" needs \[flows\]'),
    (flows(flows={"durations": "pareto", "duration_shape": 1}), "flows.duration_shape: must be above 1"),
    (flows(flows={"profile": [1, 2]}), "flows.period: is required with flows.profile"),
    (flows(flows={"profile": [0, 0], "period": 1}), "flows.profile: is all 0"),
    (flows(flows={"profile": "gone.csv", "period": 1}), "flows.profile: .*gone.csv: no such file"),
    (flows(flows={"replay": "gone.csv"}), "flows.load: cannot go with flows.replay"),
    (flows(flows={"replay": "gone.csv", "profile": [1]}), "flows.profile: cannot go with flows.replay"),
    (flows(run={"duration": 5}), "run.duration: cannot go with run.arrivals"),
    (snapshots([1], 3, run={"duration": 5}), r"run.duration: needs \[flows\]"),
    (flows(run={"precision": 0.1, "replications": 300}), "run.max_replications: is 200, under the 300"),
    (snapshots([1], 3, controller={"policy": "memory"}), "controller.policy: memory .*nothing to remember"),
    (snapshots([1], 3, controller={"policy": "measured-sum"}), "controller.policy: measured-sum measures between"),
    (flows(sweep={"controller.policy": ["tas", "measured-sum"]}), "network.slot: must be above 0 for measured-sum"),
    (flows(network={"slot": 1}, controller={"policy": "measured-sum", "sample_time": 0.4}), "at least one slot"),
    (flows(controller={"dispersion": "automatic"}), "controller.dispersion: must be auto or a number"),
    (flows(controller={"policy": "memory", "delta": 1e-12}), "controller.delta: must be at least 1e-09 for memory"),
    (flows(controller={"policy": "rules/mine:Mine"}), "controller.policy: 'rules/mine' is neither a module nor"),
    (
        flows(network={"capacity": 1e5}, controller={"policy": "memory", "tolerance": 0}),
        "controller.tolerance: .*memory.*over its limit",
    ),
    (flows(flows={"reward": [1, -1]}), "flows.reward: item 1 must be a number from 0"),
    (flows(flows={"reward": 0}), "flows.reward: is 0 for every class"),
    (flows(flows={"reward": [0, 1], "shares": [1, 0]}), "flows.reward: is 0 for every class that arrives"),
    (flows(flows=VOICE | {"patience": {"vocie": 1}}), "flows.patience: there is no class 'vocie'"),
    (flows(controller={"reserve": [1, 2, 3]}), "controller.reserve: has 3 values for 2 classes"),
    (flows(network={"inclusive": "yes"}), "network.inclusive: must be true or false"),
    (flows(flows={"replay": "gone.csv"}, run={"start": "steady"}), 'run.start: cannot be "steady" with flows.replay'),
    # cases
    (flows(cases={"a": {"controller.budgett": 1}}), r"cases.a.controller.budgett: is not a key \(did you mean budget"),
    (flows(cases={"a": {"sweep": {"controller.delta": [2]}}}), "cases.a.controller.delta: value 1 of its sweep"),
    (flows(cases={"a": {}, "b": {"run.engine": "packet"}}), r"network.slot: must be above 0.*\(in case 'b'\)"),
    (flows(cases={"controller.policy": "tas"}), r"must be a table \[cases.NAME\]"),
    # limits
    (flows(cases={name: {"sweep": {"run.seed": list(range(6000))}} for name in "ab"}), "has 12,000 points"),
    (
        flows(run={"precision": 0.1, "max_replications": 10**6}, sweep={"run.seed": [1, 2]}),
        "run.max_replications: come",
    ),
    (flows(network={"buffer": 6_000_000}), "network.buffer: comes to 12,000,000 packets in all"),
    (flows(flows={"profile": [1] * 10_001, "period": 1}), "flows.profile: has over 10,000 values"),
    (flows(flows={"profile": [1, 2], "period": 1e-11}), "flows.period: gives steps of the profile over the limit"),
    (flows(run={"arrivals": None, "duration": 1e12}), "run.duration: .*flows are over the limit"),
    (flows(network={"slot": 1e-6}, run=PACKETS | {"arrivals": None, "duration": 1e6}), "gives slots over the limit"),
    (flows(network=ON_OFF, flows={"on": 1e-11, "off": 1e-11}, run=PACKETS), "flows.on: .*switches over the limit"),
    (flows(network=ON_OFF, flows={"on": 1e-9, "off": 1}, run=PACKETS), "flows.on: gives a peak rate of over"),
    (flows(network={"slices": 300, "capacity": list(range(2, 302))}, flows={"rates": [1] * 999}), "300 different"),
    (flows(network={"slices": 10**9}), "network.slices: must be a whole number from 1 to 2,000"),
    (flows(flows={"rates": [1] * 1001}), "from 1 to 1,000 classes"),
    (flows(sweep={key: list(range(1, 1001)) for key in ("run.seed", "run.arrivals", "run.record")}), "over the limit"),
    (flows(run={"replications": 10**6}, sweep={"run.seed": [1, 2]}), "run.replications: come to over"),
    (flows(run={"record": 10**9, "arrivals": 10**9}), "run.record: would log over"),
    (flows(run={"warmup": 1e12}), "flows are over the limit"),
    (flows(network={"slot": 1e-12}, run={"engine": "packet"}), "network.slot: gives slots over the limit"),
    (flows(network={"slot": 1e-12}, controller={"policy": "measured-sum"}), "network.slot: gives slots over the limit"),
    (snapshots([1], 3, run={"arrivals": 10**12}), "run.arrivals: gives snapshots over the limit"),
    (flows(controller={"policy": "fixed", "budget": 10**10, "max_slots": 10**11}), "fixed spends, gives slots over"),
    (flows(flows={"load": 1e7}, run={"start": "steady"}), "flows run at once"),
    (flows(flows={"rates": [1e-8]}), "flows run at once"),
]


@pytest.mark.parametrize(("scenario", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_names_the_file_the_key_and_the_fix_before_anything_is_written(scenario, message, tmp_path):
    path = saved(scenario, tmp_path / "mine.toml")
    with pytest.raises(netsim.InputError, match=f"(?s)^{re.escape(str(path))}: .*{message}"):
        netsim.run(path, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_all_mistakes_are_reported_at_once():
    scenario = flows(
        network={"slices": 0, "capcity": 1},
        flows={"arrival_rate": 1},
        controller={"delta": 2, "policy": "gone.py:Mine"},
        run={"engine": "packet"},
        sweep={"run.seed": [1, "x"]},
    )
    with pytest.raises(netsim.InputError, match="7 mistakes") as caught:
        netsim.run(scenario)
    assert {line.split(":")[0].strip() for line in str(caught.value).splitlines()[1:]} == {
        *("network.slices", "network.capcity", "network.slot", "flows.load"),
        *("controller.delta", "controller.policy", "run.seed"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[flows]\nload = 0,5", "not valid TOML.*line 2.*decimals with a point"),
        ("[flows]\nload\xa0= 0.5", "line 2.*it has a no-break space there; replace each with a plain space"),
        ("[flows]\nload = 0.5\u200b", "line 2.*it has a zero width space there"),
        ("x = " + "[" * 100_000, "nested more than"),
        ("a" + ".a" * 100_000 + " = 1", "nested more than"),
        ("[flows]\nrates = " + "[" * 20 + "]" * 20, "flows.rates: is nested more than"),
        ("#" * 1_000_001, "over the limit of 1,000,000 bytes"),
        ("x = " + "9" * 10_000, "not valid TOML"),
        ("", "network.slices: is required"),
    ],
    ids=range(9),
)
def test_a_file_that_is_no_scenario_is_refused(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(netsim.InputError, match=f"(?s)mine.toml: .*{message}"):
        netsim.run(tmp_path / "mine.toml")


@pytest.mark.parametrize("values", [range(10**15), np.zeros(10**6)])
def test_a_vast_sweep_is_refused_without_being_built(values):
    with pytest.raises(netsim.InputError, match="10,000 sweep points"):
        netsim.run(flows(), sweep={"run.seed": values})


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(["trace", "packet", "on-off", "memory", "pareto", "auto", "2%", "1 ms", "1 kbps", "0 B", "9/h"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "file", 1]), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@settings(max_examples=500)
@given(
    st.sampled_from([flows(), snapshots([1, 2], 3), IN_UNITS]),
    st.sampled_from([*KEYS, "flows", "x"]),
    ANYTHING,
    st.booleans(),
)
def test_any_value_for_any_key_is_taken_or_refused_by_name(scenario, key, value, swept):
    try:
        points = build_scenario(scenario, *([None, {key: value}] if swept else [{key: value}])).points
    except netsim.InputError as error:
        message = str(error)
    else:
        assert len(points) == (len(value) if swept and key in KEYS else 1)
        return
    assert re.match(r"scenario: (\d+ mistakes\n  )?[\w.]+: ", message)
