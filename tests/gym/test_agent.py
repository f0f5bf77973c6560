"""A trained agent is one more controller."""

import functools
import pickle
import pickletools
import sys
import threading
import types

import distributed
import numpy as np
import pandas as pd
import pytest
from gymnasium import spaces

import netsim
from netsim.gym import Agent
from netsim.gym.environments import FINAL_COLUMNS
from netsim.scenario.building import build_scenario
from netsim.study import tasks
from tests.gym.episodes import ENVIRONMENTS, FADING, at_random, episode, first_fit, make, network
from tests.helpers import snapshots
from tests.study.conftest import simulated, undrawn  # noqa: F401 (fixtures)

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

POLICY = "controller.policy"
SCENARIO = network(run={"replications": 2})


class Model:
    """Has the `predict` of MaskablePPO. It blocks the cheap class on a slice that has `most` flows."""

    observation_space, action_space = spaces.Box(0, 99, (6,)), spaces.Discrete(3)

    def __init__(self, most):
        self.most = np.array([most])

    def predict(self, observation, state=None, episode_start=None, deterministic=False, action_masks=None):
        assert deterministic
        is_spared = observation[0] * observation[2:].reshape(2, 2).sum(axis=1) >= self.most
        return np.array((action_masks & [*~is_spared, True]).argmax()), state


def run(act, environment="Admission-v0", **options):
    return netsim.run(SCENARIO, {POLICY: Agent(act, environment)}, **options)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize(
    "tables",
    [
        {"controller": {"max_slots": 2}},
        {"network": {"slot": 0.1}, "flows": {"patience": {"a": 0.25}}, "controller": {"max_queue": 1}},
        {"network": {"slot": 0.03}, "flows": {"background": 0.3}, "run": {"engine": "packet", "start": "steady"}},
        {"flows": {"profile": [1, 3], "period": 4, "declared": {"a": 2}}, "run": {"arrivals": None, "duration": 12}},
        {"conditions": FADING, "flows": {"rate_cv": 0.5, "retry": 0.6, "retry_after": 0.3}},
        {
            "network": {"slot": 0.05, "on_overload": "cut"},
            "conditions": FADING,
            "flows": {"priority": {"b": 1}, "preempts": ["b"], "retry": 0.6, "retry_after": 0.02, "patience": 0.2},
        },
    ],
)
def test_a_study_shows_an_agent_exactly_what_its_environment_does(environment, tables):
    scenario, seen, act = network(**tables), [], at_random()

    def noting(observation, mask):
        seen.append((observation, mask))
        return act(observation, mask)

    steps, last = episode(make(environment, scenario), at_random(), seed=7)
    row = netsim.run(scenario, {POLICY: Agent(noting, environment), "run.seed": 7}).summary.iloc[0]
    assert np.array_equal([each for each, _ in seen], [step.observation for step in steps])
    assert np.array_equal([each for _, each in seen], [step.info["action_mask"] for step in steps])
    assert {(observation.dtype.name, mask.dtype.name) for observation, mask in seen} == {("float32", "bool")}
    assert [row[name] for name in FINAL_COLUMNS] == [last[name] for name in FINAL_COLUMNS]
    assert row["wrong"] == row["overloads"] > 0


def test_agents_have_their_own_labels_and_any_of_them_can_be_the_baseline():
    strict, lenient = Agent(Model(1), "Admission-v0"), Agent(Model(99), "netsim.gym:Admission-v0")
    greedy = Agent(functools.partial(first_fit), "Admission-v0")
    study = netsim.run(SCENARIO, sweep={POLICY: [strict, lenient, greedy, "oracle"]})
    labels = list(study.summary[POLICY])
    assert [label.partition("#")[0] for label in labels] == ["Agent:Model", "Agent:Model", "Agent:first_fit", "oracle"]
    for agent, label in zip((strict, lenient, greedy), labels, strict=False):
        differences = study.compare(POLICY, agent).set_index(POLICY)["blocking_difference"]
        assert list(differences.index) == [each for each in labels if each != label]
    assert differences[labels[0]] > differences[labels[1]] == 0


def test_only_an_agent_that_sees_the_true_state_is_a_yardstick():
    cases = {name: {POLICY: Agent(first_fit, name)} for name in ENVIRONMENTS}
    study = netsim.run(SCENARIO | {"cases": cases})
    assert [point.is_yardstick for point in study._result.points] == [True, False]
    # The second admits every flow unseen, so it blocks less and overloads more.
    assert list(study.frontier("overload_share", "blocking")["case"]) == ENVIRONMENTS


def test_only_a_retrained_agent_runs_its_points_again(tmp_path, simulated, undrawn):  # noqa: F811
    model = Model(1)
    scenario = SCENARIO | {"sweep": {POLICY: [Agent(model, "Admission-v0"), "oracle"]}}
    before = netsim.run(scenario, out=tmp_path).summary
    netsim.run(scenario, out=tmp_path)
    run(Model(1), out=tmp_path)
    assert len(simulated) == 4
    model.most[0] = 3
    after = netsim.run(scenario, out=tmp_path).summary
    assert len(simulated) == 6
    assert after["blocking"][0] < before["blocking"][0]

    model.most[0] = 0  # the folder keeps the agent as it was
    pd.testing.assert_frame_equal(netsim.run(tmp_path / "scenario.toml").summary, after)


def fingerprint(policy):
    return tasks.Digests().of(build_scenario(SCENARIO, {POLICY: policy}).points[0].setup)


AGENT_FILE = """
import pathlib, netsim.gym
ACTION = int(pathlib.Path(__file__).with_name("model.txt").read_text())
agent = netsim.gym.Agent(lambda observation, mask: ACTION, "Admission-v0")
"""


def test_an_agent_in_a_file_is_followed_to_the_model_that_it_loads(tmp_path):
    (tmp_path / "trained.py").write_text(AGENT_FILE)
    policy, digests = f"{tmp_path / 'trained.py'}:agent", []
    for action in "112":
        (tmp_path / "model.txt").write_text(action)
        digests.append(fingerprint(policy))
    assert digests[0] == digests[1] != digests[2]
    assert netsim.run(SCENARIO, {POLICY: policy}).summary["blocking"][0] == 1


def test_the_pickle_names_nothing_of_netsim_but_the_public_class():
    source = build_scenario(SCENARIO, {POLICY: Agent(np.add, "Measuring-v0")}).points[0].setup.controller.agent.source
    words = [word for _, word, _ in pickletools.genops(source.pickled.data) if isinstance(word, str)]
    assert [word for word in words if word.startswith("netsim")] == ["netsim.gym.agent"]
    assert pickle.loads(source.pickled.data).environment == "Measuring-v0"


def test_an_agent_travels_to_workers_and_to_dask_with_its_module(tmp_path, monkeypatch):
    (tmp_path / "my_tables.py").write_text("def look_up(table, observation, mask):\n    return table[mask.argmax()]")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        act = functools.partial(__import__("my_tables").look_up, [2, 1, 2])
    try:
        here = run(act).summary
        pd.testing.assert_frame_equal(run(act, workers=2).summary, here)
        with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
            pd.testing.assert_frame_equal(run(act, scheduler=client).summary, here)
    finally:
        del sys.modules["my_tables"]


def test_an_agent_that_cannot_be_pickled_runs_in_this_process_and_is_never_reused():
    lock = threading.Lock()
    agent = Agent(lambda observation, mask: lock.locked() + 2, "Admission-v0")
    assert netsim.run(SCENARIO, {POLICY: agent}).summary["blocking"][0] == 1
    assert fingerprint(agent) != fingerprint(agent)


def test_predict_gets_only_the_arguments_that_it_takes_and_its_own_state():
    states = []

    def recurrent(observation, state=None, deterministic=False):
        states.append(state)
        return np.array(2), (state or 0) + 1

    assert run(types.SimpleNamespace(predict=recurrent)).summary["blocking"][0] == 1
    half = len(states) // 2
    assert states == [None, *range(1, half)] * 2


@pytest.mark.parametrize(
    ("overrides", "environment", "message"),
    [
        ({"network.capacity": [5, 5, 5]}, "Admission-v0", r"shape \(6,\) and has 3 actions.*shape \(8,\) and 4"),
        ({}, "Measuring-v0", r"here Measuring-v0 has shape \(18,\) and 5 actions.*that it was trained on"),
    ],
)
def test_a_model_of_another_shape_is_refused_before_anything_runs(overrides, environment, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.run(SCENARIO, overrides | {POLICY: Agent(Model(1), environment)})


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda observation, mask: observation[20], r"raised IndexError.*test_agent.py.*has 6 values.*trained on"),
        (lambda observation, mask: 3, "returned 3, which is no action.*actions are 0 to 2"),
    ],
)
def test_a_function_that_fails_is_told_the_shape_of_the_scenario(act, message):
    with pytest.raises(netsim.RunError, match=message) as failure:
        run(act)
    assert " object at 0x" not in str(failure.value)


class Scaled:
    """Has what Stable-Baselines3 leaves in a model that was trained under VecNormalize, and a `predict` of its own."""

    _last_original_obs = np.float32([[1, 0, 0, 0, 0, 0]])

    def __init__(self, last_seen, count=None):
        moments = types.SimpleNamespace(mean=np.full(6, 100), var=np.full(6, 4), count=count)
        self.env = count and types.SimpleNamespace(norm_obs=True, obs_rms=moments, epsilon=0, clip_obs=10)
        self._last_obs = last_seen and np.float32([last_seen])

    def get_vec_normalize_env(self):
        return self.env

    def predict(self, observation):
        return 2 if (observation == -10).all() else 0


def test_a_model_with_its_own_predict_gets_the_scaling_that_it_is_attached_to():
    assert run(Scaled(None, count=1000)).summary["blocking"][0] == 1


def test_a_model_that_has_lost_its_scaling_is_refused_and_one_that_never_had_any_is_not():
    for model in Scaled([0.6, -0.6, 1, 0.2, 0, 0]), Scaled([0.01, 0.3, 0.2]), Scaled(None, count=1e-4):
        with pytest.raises(netsim.InputError, match=r"VecNormalize\.load"):
            Agent(model, "Admission-v0")
    with pytest.warns(netsim.NetsimWarning, match=r"VecNormalize\.load"):
        Agent(Scaled(None), "Admission-v0")
    assert run(Scaled([0, 1, 3, 0, 2, 0])).summary["blocking"][0] < 1  # only its rewards were scaled


def test_a_function_that_wraps_a_model_is_known_by_the_weights_and_not_by_the_latest_call():
    library = type("BasePolicy", (), {"__module__": "stable_baselines3.common.policies"})

    class Policy(library):
        def __init__(self, weight, **leftovers):
            vars(self).update(leftovers, _modules={"weight": weight})

        def state_dict(self):
            return self._modules

    models = Policy(1, start_time=5, distribution=None), Policy(1, start_time=9, distribution=[0.2]), Policy(2)
    first, same, other = (fingerprint(Agent(lambda seen, mask, it=it: it, "Admission-v0")) for it in models)
    assert first == same != other


def test_other_mistakes_give_the_fix():
    with pytest.raises(netsim.InputError, match=r"an agent sees classes and flows; use it in a scenario with \[flows"):
        netsim.run(snapshots([1, 2], 3), {POLICY: Agent(first_fit, "Measuring-v0")})
    with pytest.raises(netsim.InputError, match=r"environment: must be .*did you mean Admission-v0"):
        Agent(first_fit, "Admission")
    for act in "model.zip", Model:
        with pytest.raises(netsim.InputError, match="act: must be a function"):
            Agent(act, "Admission-v0")
