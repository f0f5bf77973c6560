"""The belief of `memory`, against the exact filter, known laws and brute force."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from netsim.inference import criteria
from netsim.inference.beliefs import building
from netsim.inference.beliefs.memory_steps import RISK_RANKED, RISK_UNRANKED
from netsim.inference.judge import Judge
from netsim.model.problem import BLOCK, NO_ANSWER
from netsim.scenario.building import build_scenario
from tests.helpers import flows

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


def setup_of(controller=None, **tables):
    return build_scenario(flows(controller={"policy": "memory"} | (controller or {}), **tables)).points[0].setup


def started(setup, replication=0, empty=True):
    return setup.controller.start(replace(setup.context(replication), starts_empty=empty))


def chances_by_step(controller, k, step, size):
    loads, chances = controller.tracker.loads(k)
    return np.bincount(np.minimum(np.rint(loads / float(step)).astype(int), size - 1), chances, size)


def mean_and_deviation(controller, k):
    loads, chances = controller.tracker.loads(k)
    mean = chances @ loads
    return mean, (chances @ (loads - mean) ** 2) ** 0.5


def fill(controller, flows, rate, class_index=0, load=0):
    """Admit so many flows of a class on the only slice, at time 0, on top of some load."""
    for running in range(flows):
        answer = controller.begin(class_index, 0.0)
        while answer == NO_ANSWER:
            answer = controller.observe(0, round(load + running * rate))
        assert answer == 0


class ExactFilter:
    """One slice's flows as a Markov chain, with a probability for every state."""

    def __init__(self, setup):
        sizes, [fullest], assumed = np.array(setup.sizes), setup.fullest, setup.controller.traffic
        ranges = (range((fullest + 2) // size + 1) for size in sizes)
        self.states = [state for state in itertools.product(*ranges) if state @ sizes <= fullest + 2]
        self.levels = np.array(self.states) @ sizes
        self.loads = self.levels * float(setup.step)
        self.chances = np.eye(len(self.states))[0]
        self.joins = [self._moves(class_index, 1) for class_index in range(len(sizes))]
        rates = sum(
            self._moves(class_index, -1) * np.array(self.states)[:, [class_index]] / assumed.durations[class_index]
            + self.joins[class_index] * (self.levels + size <= fullest)[:, None] * assumed.background_rates[class_index]
            for class_index, size in enumerate(sizes)
        )
        self.generator = rates - np.diag(rates.sum(axis=1))

    def _moves(self, class_index, change):
        states = np.array(self.states)
        moved = states + change * np.eye(states.shape[1], dtype=int)[class_index]
        return (moved[:, None] == states[None]).all(axis=2)

    def weigh(self, likelihood):
        self.chances = self.chances * likelihood / (self.chances @ likelihood)


def distances_from_exact(setup, requests=40):
    """The total variation between the two beliefs about the load, after every step of a run."""
    controller, exact, rng = started(setup), ExactFilter(setup), np.random.default_rng(1)
    law = stats.bernoulli if setup.traffic else stats.poisson
    means = np.minimum(exact.loads, 1) if setup.traffic else exact.loads
    size, state, time, found = setup.fullest[0] + 2, 0, 0.0, []
    tick = np.maximum(linalg.expm(exact.generator * 0.05), 0)
    for _ in range(requests):
        ticks, class_index = rng.geometric(1 / 6), int(rng.integers(len(setup.classes)))
        moves = np.linalg.matrix_power(tick, ticks)
        time, exact.chances, state = time + ticks * 0.05, exact.chances @ moves, rng.choice(len(moves), p=moves[state])
        answer, slots = controller.begin(class_index, time), 0
        while answer == NO_ANSWER and slots < 4:
            levels = np.bincount(np.minimum(exact.levels, size - 1), exact.chances, size)
            found.append(abs(chances_by_step(controller, 0, setup.step, size) - levels).sum() / 2)
            count = law.rvs(means[state], random_state=rng)
            answer, slots = controller.observe(0, count), slots + 1
            exact.weigh(law.pmf(count, means) ** (1 / setup.controller.traffic.dispersion))
        if answer >= 0:
            exact.chances, state = exact.chances @ exact.joins[class_index], exact.joins[class_index][state].argmax()
    assert len(found) > 20
    return np.array(found)


SURE = {"delta": 1e-9, "criterion": "packing"}  # with next to no doubt, which the exact filter lacks


@pytest.mark.parametrize(
    ("network", "rate", "controller"),
    [
        ({"capacity": 4.5}, 1, {}),
        ({"capacity": 4.5}, 1, {"dispersion": 3}),
        ({"capacity": 0.7, "traffic": "bernoulli"}, 0.2, {}),
    ],
)
def test_with_one_class_it_is_the_exact_filter(network, rate, controller):
    setup = setup_of(SURE | controller, network={"slices": 1} | network, flows={"rates": [rate]})
    assert distances_from_exact(setup).max() < 1e-6


def unlike_classes(rates, background):
    traffic = {"rates": rates, "mean_duration": [0.5, 2, 1][: len(rates)], "background": background}
    return setup_of(SURE, network={"slices": 1, "capacity": 7.5}, flows=traffic)


@pytest.mark.parametrize(
    ("rates", "background", "mean", "worst"),
    [([1, 2, 3], 0, 1e-4, 1e-3), ([1], 0.4, 0.005, 0.05), ([1, 2, 3], 0.4, 0.01, 0.05)],
)
def test_with_every_state_kept_only_the_tenants_steps_part_it_from_the_exact_filter(
    rates, background, mean, worst, monkeypatch
):
    monkeypatch.setattr(building, "_places_per_cell", lambda cells: np.full(len(cells), 1024))
    found = distances_from_exact(unlike_classes(rates, background), 100)
    assert found.mean() < mean
    assert found.max() < worst


@pytest.mark.parametrize(("background", "mean"), [(0, 0.01), (0.4, 0.05)])
def test_with_few_states_kept_it_stays_near_the_exact_filter_on_average(background, mean):
    """Which states survive is a draw, so one run says little."""
    setups = [replace(unlike_classes([1, 2, 3], background), seed=seed) for seed in range(8)]
    assert np.mean([distances_from_exact(setup, 100).mean() for setup in setups]) < mean


@pytest.mark.parametrize("lifetimes", [0.001, 0.3, 2, 9])
def test_hundreds_of_admitted_flows_leave_by_the_binomial_law(lifetimes):
    setup = setup_of(SURE, network={"slices": 1, "capacity": 500.5}, flows={"rates": [1, 600]})
    controller = started(setup)
    fill(controller, 400, 1)
    assert controller.begin(1, lifetimes) == BLOCK
    expected = stats.binom.pmf(range(401), 400, np.exp(-lifetimes))
    assert chances_by_step(controller, 0, 1, 401) == pytest.approx(expected, abs=1e-6)


def test_flows_far_smaller_than_a_cell_still_leave_at_their_rate():
    network, traffic = {"slices": 1, "capacity": 100}, {"rates": [0.01, 200]}
    controller = started(setup_of(SURE | {"tolerance": 2}, network=network, flows=traffic))
    fill(controller, 9000, 0.01)
    for time in np.linspace(0, 1, 200):
        controller.begin(1, time)
    mean, deviation = mean_and_deviation(controller, 0)
    expected = stats.binom(9000, np.exp(-1))
    assert mean == pytest.approx(0.01 * expected.mean(), abs=0.01 * expected.std())
    assert deviation == pytest.approx(0.01 * expected.std(), rel=0.3)


def test_classes_that_share_a_wide_cell_do_not_make_the_load_drift():
    """The states of two classes meet in each cell, where draws that depend on each other would favour departures."""
    traffic = {"rates": [0.5, 0.01, 5000], "mean_duration": [1800, 180, 1800], "shares": [1, 3, 0]}
    setup = setup_of(SURE | {"tolerance": 80}, network={"slices": 1, "capacity": 3400}, flows=traffic)
    means = []
    for replication in range(24):
        controller = started(setup, replication)
        fill(controller, 1600, 0.5)
        fill(controller, 600, 0.01, class_index=1, load=800)
        for time in np.linspace(0, 200, 400):
            controller.begin(2, time)
        means.append(mean_and_deviation(controller, 0)[0])
    expected = 800 * np.exp(-200 / 1800) + 6 * np.exp(-200 / 180)
    lag = 0.25  # the load that may leave before the belief is brought up to date
    assert np.mean(means) == pytest.approx(expected + lag / 2, abs=lag / 2 + 3.5 * stats.sem(means))


@pytest.mark.parametrize("truth", [3.0, 41.3, 97.0, 118.0])
def test_on_a_large_slice_counts_find_a_load_far_from_every_state(truth):
    keys = {"criterion": "any", "tolerance": 2}
    setup = setup_of(keys, network={"slices": 1, "capacity": 100}, flows={"rates": [0.01, 0.5, 200]})
    controller, counts = started(setup), np.random.default_rng(0).poisson(truth, 400)
    assert controller.begin(2, 0.0) == BLOCK
    for count in counts:
        controller.observe(0, count)
    mean, deviation = mean_and_deviation(controller, 0)
    assert mean == pytest.approx(counts.mean(), abs=0.2)
    assert deviation == pytest.approx((truth / 400) ** 0.5, rel=0.3)


def test_a_large_slice_that_may_be_half_empty_is_measured_before_one_at_its_threshold_is_proved():
    keys = {"criterion": "any", "tolerance": 20}
    traffic = {"rates": {"call": 0.01, "video": 0.5, "huge": 2000}, "allowed": {"huge": [0]}}
    controller = started(setup_of(keys, network={"capacity": 1000}, flows=traffic), empty=False)
    controller.begin(2, 0.0)
    for _ in range(1000):
        controller.observe(0, 998)
    answer, slots = controller.begin(0, 0.0), 0
    while answer == NO_ANSWER and slots < 50:
        k = controller.choose()
        answer, slots = controller.observe(k, [998, 500][k]), slots + 1
    assert answer == 1


def test_after_a_long_silence_other_tenants_fill_their_own_slices_by_erlangs_law():
    traffic = {"rates": {"small": 1, "huge": 99}, "shares": [1, 0], "background": 0.25, "allowed": {"small": [0]}}
    controller = started(setup_of(SURE, network={"slices": 2, "capacity": 60.5}, flows=traffic))
    assert controller.begin(1, 1e9) == BLOCK
    expected = stats.poisson.pmf(range(61), 0.25 * 121)
    assert chances_by_step(controller, 0, 1, 61) == pytest.approx(expected / expected.sum(), abs=1e-4)
    assert mean_and_deviation(controller, 1)[0] < 1e-6


def test_a_full_slice_sends_its_share_of_other_tenants_to_the_rest():
    traffic = {"rates": {"own": 50, "theirs": 1, "huge": 99}, "shares": [0, 1, 0], "background": 0.1}
    traffic |= {"mean_duration": [1e6, 1, 1], "allowed": {"own": [0]}}
    controller = started(setup_of(SURE, network={"slices": 2, "capacity": 50.5}, flows=traffic))
    assert controller.begin(0, 0.0) == 0
    controller.begin(2, 20.0)
    assert mean_and_deviation(controller, 1)[0] == pytest.approx(0.1 * 101, rel=1e-3)


@given(
    criterion=st.sampled_from(criteria.NAMES),
    capacities=st.lists(st.sampled_from([12.5, 13, 14.5]), min_size=1, max_size=2),
    tolerances=st.lists(st.sampled_from([0, 0.5, 2, 3]), min_size=2, max_size=2),
    seed=st.integers(0, 1000),
)
def test_it_answers_exactly_when_brute_force_finds_an_answer_likely_enough(criterion, capacities, tolerances, seed):
    keys = {"criterion": criterion, "tolerance": tolerances[: len(capacities)], "delta": 0.3}
    setup = setup_of(keys, network={"slices": None, "capacity": capacities}, flows={"rates": [4, 1]})
    controller, rng, slices = started(setup, seed, empty=False), np.random.default_rng(seed), range(len(capacities))
    judge, truth = Judge(setup.problems[0], Fraction(1)), rng.integers(14, size=len(slices))
    risk = 0.3 * (RISK_RANKED if criteria.named(criterion).has_rivals else RISK_UNRANKED)[0]
    answer = controller.begin(0, 0.0)
    loads, chances = map(list, zip(*map(controller.tracker.loads, slices), strict=True))
    every = list(itertools.product(*(np.rint(each).astype(int).tolist() for each in loads)))
    wrong = {each: np.array([judge.is_wrong(each, state) for state in every]) for each in [BLOCK, *slices]}
    while answer == NO_ANSWER:
        k = controller.choose()
        count = rng.poisson(truth[k])
        answer = controller.observe(k, count)
        chances[k] = chances[k] * stats.poisson.pmf(count, loads[k])
        joint = np.outer(chances[0], chances[1] if len(slices) > 1 else 1).ravel()
        risks = {each: joint @ wrong[each] / joint.sum() for each in wrong}
        if answer == NO_ANSWER:
            assert min(risks.values()) > risk - 1e-3
        else:
            assert risks[answer] <= risk + 1e-9


@pytest.mark.parametrize("criterion", ["any", "packing"])
def test_what_it_believes_at_some_probability_is_true_that_often(criterion):
    rates = [1, 2, 3, 5, 7]
    keys = {"criterion": criterion, "delta": 0.1}
    setup = setup_of(keys, network={"capacity": 16.5}, flows={"rates": rates, "mean_duration": [2, 1, 1, 0.5, 1]})
    controller, rng = started(setup), np.random.default_rng(2)
    running, time, believed, happened = [], 0.0, [], []
    for _ in range(6000):
        time, class_index = time + rng.exponential(0.15), int(rng.integers(5))
        running = [flow for flow in running if flow[0] > time]
        truth = [sum(rate for _, place, rate in running if place == k) for k in range(2)]
        answer = controller.begin(class_index, time)
        if answer == NO_ANSWER:
            k, bar = rng.integers(2), rng.integers(16) + 0.5
            loads, chances = controller.tracker.loads(k)
            chance = chances[loads < bar].sum()
            believed.append(max(chance, 1 - chance))
            happened.append((truth[k] < bar) == (chance > 0.5))
        while answer == NO_ANSWER:
            k = controller.choose()
            answer = controller.observe(k, rng.poisson(truth[k]))
        if answer >= 0:
            running.append(
                (time + rng.exponential(setup.controller.traffic.durations[class_index]), answer, rates[class_index])
            )
    believed, happened = np.array(believed), np.array(happened)
    for low, high in itertools.pairwise([0.5, 0.7, 0.85, 0.95, 0.99]):
        inside = (low <= believed) & (believed < high)
        error = (believed[inside] * (1 - believed[inside])).sum() ** 0.5 / inside.sum()
        assert inside.sum() > 200
        assert happened[inside].mean() == pytest.approx(believed[inside].mean(), abs=3.5 * error)


@pytest.mark.parametrize("criterion", [name for name in criteria.NAMES if not criteria.named(name).is_ordered])
def test_a_slices_number_decides_no_tie(criterion):
    setup = setup_of({"criterion": criterion}, network={"slices": 4}, flows={"allowed": {"rate 1": [0, 1, 3]}})
    admitted, measured = [], []
    for replication in range(150):
        admitted.append(started(setup, replication).begin(0, 1.0))
        unsure = started(setup, replication, empty=False)
        unsure.begin(0, 1.0)
        measured.append(unsure.choose())
    for picks in (admitted, measured):
        counts = np.bincount(picks, minlength=4)
        assert counts[2] == 0
        assert stats.chisquare(counts[[0, 1, 3]]).pvalue > 1e-3


def test_it_stays_on_a_slice_for_as_long_as_a_burst_may_last():
    setup = setup_of({"criterion": "packing", "dispersion": 7}, network={"slices": 4})
    controller, rng, measured = started(setup, empty=False), np.random.default_rng(0), []
    controller.begin(0, 0.0)
    for _ in range(70):
        measured.append(controller.choose())
        assert controller.observe(measured[-1], rng.poisson(3)) == NO_ANSWER
    assert len(set(measured)) > 1
    assert measured == np.repeat(measured[::7], 7).tolist()


@given(
    counts=st.lists(st.tuples(st.integers(0, 1), st.sampled_from([0, 1, 7, 10**3, 10**12])), max_size=30),
    gap=st.sampled_from([0, 1e-12, 0.1, 1e15]),
    background=st.sampled_from([0, 0.3, 50]),
    slot=st.sampled_from([0, 0.01]),
)
def test_no_counts_leave_it_without_a_belief(counts, gap, background, slot):
    keys = {"criterion": "least-loaded", "assumed_background": background}
    controller, answer, time = started(setup_of(keys, network={"slot": slot})), BLOCK, 0.0
    for k, count in counts:
        time += gap
        answer = controller.observe(k, count) if answer == NO_ANSWER else controller.begin(k, time)
        loads, chances = controller.tracker.loads(k)
        assert np.isfinite(loads).all()
        assert (chances >= 0).all()
        assert chances.sum() == pytest.approx(1)
        assert controller.choose() in (0, 1)
