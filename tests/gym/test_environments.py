"""The environments keep to Gymnasium's conventions, and are the simulation that a study runs."""

import copy
import math
import subprocess
import sys
import threading
import warnings

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import netsim
from tests.gym.episodes import ENVIRONMENTS, FADING, at_random, episode, first_fit, make, network
from tests.helpers import flows, merged, snapshots

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
both = pytest.mark.parametrize("environment", ENVIRONMENTS)
PACKETS = {"network": {"slot": 0.02}, "run": {"engine": "packet"}}


@both
@pytest.mark.parametrize("scenario", ["revenue", "busy-hour", "replay", network(**PACKETS)], ids=lambda it: str(it)[:9])
def test_gymnasiums_checker_has_no_warning(environment, scenario):
    threads = threading.active_count()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if not isinstance(scenario, str):
            warnings.simplefilter("ignore", netsim.NetsimWarning)
        check_env(make(environment, scenario).unwrapped)
    assert threading.active_count() == threads


@both
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_environment_gives_the_single_episodes_and_starts_the_next(environment, mode):
    singles = [episode(make(environment), first_fit, seed) for seed in (5, 6)]
    envs = gymnasium.make_vec(f"netsim.gym:{environment}", 2, mode, scenario=network())
    try:
        observations, info = envs.reset(seed=5)
        for number in range(len(singles[0][0])):
            assert np.array_equal(observations, [steps[number].observation for steps, _ in singles])
            observations, _, _, truncated, info = envs.step(info["action_mask"].argmax(axis=1))
        assert truncated.all()
        assert list(info["lost_reward"]) == [last["lost_reward"] for _, last in singles]
        assert (envs.step([0, 0])[4]["time"] < info["time"]).all()
    finally:
        envs.close()


@pytest.mark.parametrize("tables", [{}, PACKETS, {"flows": {"background": 0.3}, "run": {"start": "steady"}}])
def test_an_agent_that_copies_the_oracle_blocks_exactly_what_it_does(tables):
    def least_loaded(observation, mask):
        headrooms = np.array([5.7, 4.4]) - observation[2:].reshape(2, 2) @ [1, 2]
        return np.append(np.where(mask[:2], headrooms, -1), 0).argmax()

    scenario, oracle = network(**tables), {"controller.policy": "oracle", "controller.criterion": "least-loaded"}
    for seed in 3, 4:
        expected = netsim.run(scenario, oracle | {"run.seed": seed}).summary.iloc[0]
        _, last = episode(make("Admission-v0", scenario, overrides=oracle), least_loaded, seed)
        assert (last["blocking"], last["lost_reward"]) == (expected["blocking"], expected["lost_reward"])
        assert last["blocking"] > last["slots"] == last["overload_share"] == 0


def test_observations_masks_and_rewards_follow_from_the_flows_in_a_studys_log():
    scenario, rates, rewards = network(run={"warmup": 0, "record": 80, "seed": 1}), np.array([1, 2]), [1, 5]
    steps, last = episode(make("Admission-v0", scenario, overload_price=7), at_random())
    # On a network with room for all, the log gives every flow's arrival and departure.
    roomy = {"controller.policy": "oracle", "flows.load": None, "flows.arrival_rate": 0.9 * 10.1 / 1.5}
    log = netsim.run(scenario, roomy | {"network.capacity": [99.5, 99.5]}).flows
    running, overloads, blocked = [], 0, 0
    for step, flow in zip(steps, log.itertuples(), strict=True):
        counts, class_index = np.zeros((2, 2)), "ab".index(flow.name)
        for k, its_class, departure in running:
            counts[k, its_class] += departure > flow.time
        allowed = [class_index == 0, True]
        fits = counts @ rates + rates[class_index] < [5.7, 4.4]
        assert step.info["time"] == pytest.approx(flow.time)
        assert list(step.observation) == [class_index == 0, class_index == 1, *counts.flat]
        assert list(step.info["action_mask"]) == [*(fits & allowed), True]
        if step.action < 2 and allowed[step.action]:
            running.append((step.action, class_index, flow.departure))
            overloads += not fits[step.action]
            assert step.reward == (rewards[class_index] if fits[step.action] else -7)
        else:
            blocked += 1
            assert step.reward == (0 if step.action == 2 else -7)
    assert overloads
    assert (last["blocking"], last["overload_share"]) == (blocked / 80, overloads / 80)


@pytest.mark.parametrize(
    ("controller", "arguments", "prices"),
    [
        ({}, {}, (3e-4, 6)),  # the mean reward is 3
        ({"policy": "priced", "slot_price": 0.5, "overload_price": 9}, {}, (0.5, 9)),
        ({"slot_price": 0.5}, {"slot_price": 0, "overload_price": np.float32(4)}, (0, 4)),
    ],
)
def test_prices_are_the_given_ones_or_else_those_of_priced(controller, arguments, prices):
    env = make("Measuring-v0", network(controller=controller, flows={"allowed": {"a": [1], "b": [1]}}), **arguments)
    env.reset(seed=1)
    assert [-env.step(action)[1] for action in (4, 0, 3, 2)] == pytest.approx([*prices, prices[1], 0])


def test_measuring_shows_nothing_of_the_true_loads_until_it_counts_packets():
    """Other tenants change the true loads, and leave the agent's own requests as they are."""
    seen, rewards = [], []
    for background in 0, 3:
        rng, env = np.random.default_rng(0), make("Measuring-v0", network(flows={"background": background}))
        steps, _ = episode(env, lambda observation, mask: rng.integers(3))  # noqa: B023
        assert {name for step in steps for name in step.info} == {"action_mask", "time"}
        seen.append([(step.observation, step.info["action_mask"]) for step in steps])
        rewards.append([step.reward for step in steps])
        seen.append(np.array([step.info["time"] for step in steps]))
    assert data_equivalence(seen[0], seen[2], exact=True)
    assert seen[1] == pytest.approx(seen[3])
    assert rewards[0] != rewards[1]


def test_a_measurement_is_a_poisson_count_of_the_true_load():
    env = make("Measuring-v0", flows(flows={"rates": [2], "load": 5, "mean_duration": 1e3}, run={"warmup": 0}))
    env.reset(seed=1)
    env.step(0)  # the only flow, which is still there at the next request
    slots_and_means = [env.step(3)[0][1:3] for _ in range(1000)]
    counts = np.diff([0, *(np.prod(slots_and_means, axis=1) * 5.5)])
    assert counts == pytest.approx(counts.round(), abs=0.01)
    assert counts.mean() == pytest.approx(2, abs=4 * math.sqrt(2 / 1000))
    assert counts.var() == pytest.approx(2, abs=4 * math.sqrt(10 / 1000))


def always_measuring(observation, mask):
    return 4


def test_a_request_that_reaches_max_slots_is_blocked():
    env = make("Measuring-v0", network(controller={"max_slots": 3}, run={"warmup": 0}), slot_price=1)
    steps, last = episode(env, always_measuring)
    assert [step.reward for step in steps] == [-1, -1, -1, 0] * 80
    assert (last["blocking"], last["slots"]) == (1, 3)


def test_patience_and_the_queue_apply():
    def run(**tables):
        scenario = network(network={"slot": 0.1}, run={"warmup": 0}, **tables)
        steps, last = episode(make("Measuring-v0", scenario), always_measuring)
        slots_so_far = [step.observation[10] for step in steps]
        assert last["blocking"] == 1
        return slots_so_far.count(0), max(slots_so_far)

    assert run(controller={"max_slots": 10}) == (80, 10)
    assert run(flows={"patience": 0.35}) == (80, 3)
    assert run(controller={"max_slots": 10, "max_queue": 0})[0] < 30  # six arrive in the time that one takes


@both
def test_a_bad_action_is_an_error_that_changes_nothing(environment):
    env, act = make(environment), at_random()

    def clumsy(observation, mask):
        for action in -1, len(mask), 1.0, True, np.True_, None, "0", [0], np.array([0]), np.float32(0):
            with pytest.raises(netsim.InputError, match=f"from 0 to {len(mask) - 1}"):
                env.step(action)
        return np.array(act(observation, mask))

    ours, theirs = episode(env, clumsy), episode(env, at_random())
    assert ours[1]["lost_reward"] == theirs[1]["lost_reward"]
    assert np.array_equal(*([step.observation for step in steps] for steps, _ in (ours, theirs)))


@both
def test_an_episode_must_be_started_and_each_unseeded_one_is_new(environment):
    env = make(environment).unwrapped
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.action_masks()
    ends = [episode(env, first_fit, seed)[1]["time"] for seed in (1, None, None, 1, None)]
    assert len(set(ends[:3])) == 3
    assert ends[3:] == ends[:2]
    for finished in env, copy.deepcopy(env):
        with pytest.raises(gymnasium.error.ResetNeeded):
            finished.step(0)


@both
def test_an_episode_without_a_request_ends_at_its_first_step(environment):
    steps, last = episode(make(environment, network(run={"arrivals": None, "duration": 1e-9, "warmup": 0})), first_fit)
    assert [step.reward for step in steps] == [0]
    assert math.isnan(last["blocking"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": snapshots([1, 2], 3)}, r"has \[snapshots\].*use a scenario with \[flows\]"),
        ({"scenario": "cost-table", "overrides": {"flows.load": 1}}, r"cost-table: has \[snapshots\]"),
        ({"scenario": "flow-level"}, r"flow-level: flows.load: .* overrides=\{'flows.load': 0.1\}"),
        ({"scenario": network(sweep={"flows.background": [0.2]})}, "flows.background: is given only by the sweep"),
        ({"scenario": network(sweep={"controller.max_slots": [9]})}, "max_slots: is given only by the sweep"),
        ({"scenario": 3}, "scenario: must be a name"),
        ({"overrides": [1]}, "overrides: must be a dict"),
        ({"overrides": {"flows.lod": 1}}, "did you mean"),
        ({"slot_price": -1}, "slot_price: must be"),
        ({"overload_price": math.nan}, "overload_price: must be"),
    ],
)
def test_refusals_give_the_fix(arguments, message):
    with pytest.raises(netsim.InputError, match=message):
        make("Measuring-v0", **arguments)


def test_the_scenarios_own_policy_sweep_and_cases_are_left_out():
    scenario = network(
        controller={"policy": "missing.py:Class", "options": {"size": 1}, "delta": 0.1, "reserve": {"a": 3}},
        sweep={"flows.load": [5], "controller.criterion": ["any"], "flows.background": [1], "run.seed": [1, 2]},
        cases={"small": {"network.capacity": [1, 1]}},
    )
    env = make("Admission-v0", scenario, overrides={"flows": {"background": 0}})
    assert data_equivalence(episode(env, first_fit)[1], episode(make("Admission-v0"), first_fit)[1], exact=True)


def test_without_the_extra_only_netsim_gym_fails_and_says_how_to_install_it():
    code = (
        "import sys; sys.modules['gymnasium'] = None; import netsim, netsim.cli;"
        "[getattr(netsim, name) for name in netsim.__all__]; print('fine'); import netsim.gym"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "fine\n"
    assert result.stderr.endswith('install it with: pip install ".[gym]"\n')


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize(
    "tables",
    [
        {"flows": {"priority": {"b": 1}, "preempts": ["b"], "retry": 0.5, "retry_after": 0.2}},
        {"network": {"on_overload": "cut"}, "conditions": FADING},
    ],
)
def test_the_return_is_the_reward_of_the_flows_that_are_served_to_their_end(environment, tables, tmp_path):
    """The second class may use only slice 1. A replay runs until its last flow has ended."""
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"time": np.sort(rng.uniform(0, 10, 150)), "duration": rng.exponential(1, 150)})
    log["name"] = rng.choice(["a", "b"], 150)
    log.to_csv(tmp_path / "log.csv", index=False)
    replayed = {"flows": {"load": None, "replay": str(tmp_path / "log.csv")}, "run": {"arrivals": None, "warmup": None}}
    scenario = merged(network(**tables), replayed)
    # The agent with the true state chooses, and the other environment repeats its actions on the same flows.
    actions = (step.action for step in episode(make("Admission-v0", scenario), first_fit)[0])
    steps, last = episode(make(environment, scenario), lambda observation, mask: next(actions))
    offered = np.where(log.name == "a", 1, 5).sum()
    assert min(step.reward for step in steps) < 0 or any(step.action == 2 and step.reward > 0 for step in steps)
    assert sum(step.reward for step in steps) == pytest.approx(offered * (1 - last["lost_reward"]))


def test_the_mask_heeds_the_outside_load_and_does_not_know_a_flows_true_rate():
    crossed = network(conditions={"cross": {"traffic": 4}})
    steps, _ = episode(make("Admission-v0", crossed), first_fit)
    assert {step.action for step in steps} == {0, 2}  # 0.4 is left on the second slice
    steps, last = episode(make("Admission-v0", network(flows={"rate_cv": 1}), overload_price=50), first_fit)
    assert min(step.reward for step in steps) == -50
    assert last["overload_share"] > 0
