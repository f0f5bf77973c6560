"""Small environments, and agents to step through them."""

from typing import NamedTuple

import gymnasium
import numpy as np

from tests.helpers import flows, merged

ENVIRONMENTS = ["Admission-v0", "Measuring-v0"]
FADING = {"fade": {"capacity": ["100%", "50%"], "mean_time": 1}}


def network(**tables):
    """Two slices whose headrooms never tie, and a class that may use only the second."""
    base = flows(
        network={"slices": None, "capacity": [5.7, 4.4]},
        flows={"rates": {"a": 1, "b": 2}, "load": 0.9, "reward": {"a": 1, "b": 5}, "allowed": {"b": [1]}},
        run={"arrivals": 80, "replications": 1, "warmup": 3},
    )
    return merged(base, tables)


def make(environment, scenario=None, **arguments):
    return gymnasium.make(f"netsim.gym:{environment}", scenario=scenario or network(), **arguments)


class Step(NamedTuple):
    observation: np.ndarray  # that the action was chosen on
    info: dict
    action: int
    reward: float


def episode(env, act, seed=1):
    """Its steps, and its last info."""
    (observation, info), steps, truncated = env.reset(seed=seed), [], False
    while not truncated:
        assert observation in env.observation_space
        assert np.array_equal(info["action_mask"], env.unwrapped.action_masks())
        action = act(observation, env.unwrapped.action_masks())
        after, reward, terminated, truncated, last = env.step(action)
        assert not terminated
        steps.append(Step(observation, info, action, reward))
        observation, info = after, last
    assert observation in env.observation_space
    return steps, info


def first_fit(observation, mask):
    return mask.argmax()


def at_random(seed=0):
    """Ignores the mask, and so also overloads and chooses slices that are not allowed."""
    rng = np.random.default_rng(seed)
    return lambda observation, mask: rng.integers(len(mask))
