"""`Admission-v0` can be learned: a table finds out when to keep room for the class that pays more."""

import json
import random

import numpy as np
import pytest

import netsim
from netsim.gym import Agent
from tests.gym.episodes import make
from tests.helpers import ROOT, assert_near

REFERENCE = json.loads((ROOT / "tests/reference/optimum.json").read_text("utf-8"))[0]
NETWORK, GREEDY, OPTIMAL = REFERENCE["scenario"], *(REFERENCE[each]["lost_reward"] for each in ("packing", "optimal"))
ADMIT, BLOCK = 0, 1
REWARDS, LINES, ERLANGS = (1, 4), 10, 6.3  # that network's; each class offers so many Erlang


class TabularLearner:
    """Average-reward temporal differences, over the flows that a decision leaves on the slice.

    It learns each class's reward from the steps too, and knows nothing of the arrivals or the durations.
    """

    def __init__(self):
        self.values, self.visits = np.zeros((LINES + 1, LINES + 1)).tolist(), {}
        self.rewards, self.mean_reward = [0.0, 0.0], 0.0

    def choices(self, observation, mask):
        """The worth of each allowed action, with the flows that it leaves."""
        first, second, x, y = map(int, observation.tolist())
        found = [(self.values[x][y], BLOCK, (x, y))]
        if mask[ADMIT]:
            found.append((self.rewards[second] + self.values[x + first][y + second], ADMIT, (x + first, y + second)))
        return found

    def __call__(self, observation, mask):
        return max(self.choices(observation, mask))[1]

    def train(self, env, seed):
        rng, (observation, info), truncated, left = random.Random(seed), env.reset(seed=seed), False, (0, 0)
        while not truncated:
            choices = self.choices(observation, info["action_mask"])
            error = max(choices)[0] - self.mean_reward - self.values[left[0]][left[1]]
            self.visits[left] = visits = self.visits.get(left, 0) + 1
            self.values[left[0]][left[1]] += error * 10 / (20 + visits) ** 0.95
            self.mean_reward += 0.001 * error
            _, action, left = rng.choice(choices) if rng.random() < 0.3 else max(choices)
            class_index = int(observation[1])
            observation, reward, _, truncated, info = env.step(action)
            if action == ADMIT:
                self.rewards[class_index] = reward


def exact_lost_reward(act):
    """From the stationary distribution of the Markov chain that a policy gives."""
    states = [(x, y) for x in range(LINES + 1) for y in range(LINES + 1 - x)]
    rates, lost = np.zeros((len(states), len(states))), np.zeros(len(states))
    for i, (x, y) in enumerate(states):
        for first, second in (1, 0), (0, 1):
            if act(np.float32([first, second, x, y]), np.array([x + y < LINES, True])) == ADMIT:
                rates[i, states.index((x + first, y + second))] = ERLANGS
            else:
                lost[i] += REWARDS[second] / sum(REWARDS)
            if leaving := first * x + second * y:
                rates[i, states.index((x - first, y - second))] = leaving
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    return np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0] @ lost


def trained(seed):
    learner = TabularLearner()
    learner.train(make("Admission-v0", NETWORK, overrides={"run.arrivals": 60_000}), seed)
    return learner


def test_the_chain_gives_the_reference_values():
    assert exact_lost_reward(lambda observation, mask: mask.argmax()) == pytest.approx(GREEDY, abs=1e-6)
    reserving = exact_lost_reward(lambda seen, mask: ADMIT if mask[0] and seen[2:].sum() + 3 * seen[0] < 10 else BLOCK)
    assert reserving == pytest.approx(OPTIMAL, abs=1e-6)


def test_a_tabular_learner_closes_most_of_the_gap_from_greedy_admission_to_the_optimum():
    learner = trained(seed=1)
    lost = exact_lost_reward(learner)
    assert 0.8 <= (GREEDY - lost) / (GREEDY - OPTIMAL) <= 1 + 1e-4
    study = netsim.run(NETWORK, {"controller.policy": Agent(learner, "Admission-v0"), "run.arrivals": 2000})
    assert_near(study.summary.iloc[0], "lost_reward", lost, study.summary["replications"][0])
