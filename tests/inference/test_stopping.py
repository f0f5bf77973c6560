import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import netsim
from netsim.inference import criteria
from netsim.inference.mixtures import mixture_terms
from netsim.inference.stopping import theorem_log_constant
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS, CountDistribution
from tests.inference import definitions
from tests.inference.cases import problems

POLICIES = ["tas", "uniform", "top-two"]
RULES = ["certified", "theorem", "heuristic"]
DELTA, MAX_SLOTS = 0.2, 60


def passing_answers(question, stopping, slots, packets):
    """The evidence of each answer that passes, and how near the nearest answer is to changing sides."""
    traffic, _, threshold, tolerance = question
    t, slices = sum(slots), len(slots)
    level = (
        -math.log(DELTA)
        + {
            "certified": math.log(slices),
            "heuristic": math.log(1 + math.log(t)),
            "theorem": theorem_log_constant(slices) + 2 * math.log(t),
        }[stopping]
    )
    passing, nearest = {}, math.inf
    for answer in [*range(slices), None]:
        statistic = evidence = definitions.evidence(*question, slots, packets / np.maximum(slots, 1), answer)
        if stopping == "certified":
            terms = zip(definitions.each(threshold, slices), definitions.each(tolerance, slices), strict=True)
            grids = [mixture_terms(COUNT_DISTRIBUTIONS[traffic], *pair, MAX_SLOTS) for pair in terms]
            statistic = definitions.certificate(*question, slots, packets, answer, grids)
            assert statistic <= evidence + 1e-6  # which is what makes the gate safe
        nearest = min(nearest, abs(statistic - level))
        if statistic > level:
            passing[answer] = evidence
    return passing, nearest


@settings(max_examples=100)
@given(problems(most_slices=3), st.sampled_from(["certified", *RULES]), st.sampled_from(POLICIES))
def test_a_decision_stops_at_the_first_slot_at_which_the_rule_holds(problem, stopping, policy):
    *question, loads = problem
    traffic, criterion, threshold, tolerance = question
    assume(min(threshold) > max(tolerance) and (traffic, max(threshold)) != ("bernoulli", 1))
    keys = {"criterion": criterion, "tolerance": tolerance, "stopping": stopping, "policy": policy}
    controller = netsim.Controller(len(loads), threshold, traffic=traffic, delta=DELTA, max_slots=MAX_SLOTS, **keys)
    rng, slots, packets = np.random.default_rng(0), np.zeros(len(loads)), np.zeros(len(loads))
    while controller.decision is None and slots.sum() < MAX_SLOTS - 1:
        k = controller.ask()
        count = rng.poisson(loads[k]) if traffic == "poisson" else int(rng.random() < loads[k])
        controller.tell(k, count)
        slots[k] += 1
        packets[k] += count
        passing, nearest = passing_answers(question, stopping, slots, packets)
        assume(nearest > 1e-6)
        assert bool(passing) == (controller.decision is not None)
        if passing:
            assert passing[controller.decision.slice] == pytest.approx(max(passing.values()))


@pytest.mark.parametrize("criterion", ["packing", "least-loaded", "first-fit"])
@pytest.mark.parametrize("seed", range(4))
def test_certified_stops_at_the_first_slot_in_long_decisions_between_rivals(criterion, seed):
    loads, question = [3, 4, 6.5], ("poisson", criterion, 6, 1)
    controller = netsim.Controller(3, 6, criterion=criterion, tolerance=1, delta=DELTA)
    rng, history = np.random.default_rng(seed), [np.zeros((2, 3))]
    while controller.decision is None:
        k = controller.ask()
        history.append(history[-1].copy())
        history[-1][:, k] += 1, (count := rng.poisson(loads[k]))
        controller.tell(k, count)
    passed = [bool(passing_answers(question, "certified", *counts)[0]) for counts in history[1:][-25:]]
    assert passed == [False] * (len(passed) - 1) + [True]


@given(
    st.sampled_from(list(CountDistribution)),
    st.floats(1e-9, 1),
    st.floats(0, 1),
    st.floats(1, 1e9),
    st.integers(1, 10**12),
)
def test_the_mixture_reaches_the_gaps_that_matter(traffic, threshold, share, scale, max_slots):
    threshold *= scale if traffic == CountDistribution.POISSON else 1
    theta, weight = mixture_terms(traffic, threshold, share * threshold, max_slots)
    assert weight.sum() == pytest.approx(1)
    assert weight.min() > 0
    assert theta[0] == 0
    variance = threshold if traffic == CountDistribution.POISSON else min(threshold, 0.5) * (1 - min(threshold, 0.5))
    assert 0 < theta[1] <= max(share * threshold / (2 * variance), 1 / math.sqrt(variance * max_slots))


@pytest.mark.parametrize("slices", [1, 2, 3, 8, 32, 500])
def test_the_theorems_constant_solves_its_equation(slices):
    log_c = theorem_log_constant(slices)

    def term(u):  # at t = e^u, times t, over C
        return math.exp(1 + slices * math.log(math.e / slices * (log_c + 2 * u) * u) - u - log_c)

    head = sum(term(math.log(t)) / t for t in range(2, 5000))
    tail = quad(term, math.log(4999.5), 100 + 10 * slices, points=[10 + slices, 10 + 2 * slices])[0]
    assert head + tail == pytest.approx(1, rel=1e-4)
    assert log_c > 1


AWKWARD = {
    "empty slices": ([0, 0, 0], 5.5, 0.5),
    "one slice": ([3], 5, 0),
    "a tie": ([7, 7, 12], 10.5, 0.5),
    "loads on the threshold": ([4, 4], 4, 1),
    "a load a tolerance under it": ([3, 4], 4, 1),
    "a threshold equal to the tolerance": ([0, 2], 1, 1),
    "a threshold under two tolerances": ([0, 1], 1.5, 1),
    "tiny loads": ([1e-3, 2e-3], 5e-3, 2e-3),
    "huge loads": ([1e6, 1e6 + 500, 1e6 + 2000], 1e6 + 1000, 100),
    "no tolerance and small gaps": ([23.5, 25], 24, 0),
}


@pytest.mark.parametrize("stopping", RULES)
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("case", AWKWARD)
def test_every_decision_ends(case, policy, stopping):
    loads, threshold, tolerance = AWKWARD[case]
    for criterion in criteria.NAMES:
        keys = {"criterion": criterion, "policy": policy, "stopping": stopping, "tolerance": tolerance}
        runs = netsim.decide(loads, threshold, runs=3, delta=1e-4, **keys)
        assert "undecided" not in set(runs.outcome)
        assert not runs.wrong.any()


@settings(max_examples=200)
@given(problems(most_slices=6), st.sampled_from(POLICIES))
def test_with_a_tolerance_any_problem_is_decided(problem, policy):
    traffic, criterion, threshold, tolerance, loads = problem
    assume(all(tolerance))
    keys = {"criterion": criterion, "tolerance": tolerance, "policy": policy, "max_slots": 200_000}
    runs = netsim.decide(loads, threshold, traffic=traffic, delta=1e-6, runs=2, **keys)
    assert "undecided" not in set(runs.outcome)
    assert not runs.wrong.any()


@pytest.mark.parametrize("stopping", RULES)
def test_blocking_costs_nothing_under_a_threshold_of_zero_and_a_packet_a_slice_at_the_tolerance(stopping):
    for threshold in (0, -2):
        assert netsim.decide([0, 1], threshold, stopping=stopping).iloc[0].tolist() == ["block", None, 0, False]
    assert netsim.decide([50, 60], 1, tolerance=1, stopping=stopping).iloc[0].tolist() == ["block", None, 2, False]


def test_a_tie_without_tolerance_ends_undecided_and_says_what_would_help():
    with pytest.warns(netsim.NetsimWarning, match="tolerance would help"):
        runs = netsim.decide([0, 0], 5, max_slots=500)
    assert runs.iloc[0].tolist() == ["undecided", None, 500, False]
