"""The solver against the definitions, on states that are listed in full and use no symmetry."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from netsim.controllers.optimal import OptimalConfig
from netsim.inference.optimum import solver
from netsim.inference.optimum.states import Demand, StateSpace, count_states, subnetworks
from netsim.theory import erlang_b


@st.composite
def networks(draw):
    """Few choices, so that equal slices, classes of one kind and separate parts are common."""
    slices = draw(st.integers(1, 3))
    rooms = tuple(draw(st.integers(1, 7 if slices == 1 else 5 - slices)) for _ in range(slices))
    allowed = st.just(range(slices)) | st.sets(st.integers(0, slices - 1), min_size=1)
    demand = st.builds(
        Demand,
        size=st.sampled_from([1, 1, 2, 3]),
        mean_duration=st.sampled_from([1.0, 1.0, 0.2, 5.0]),
        allowed=allowed.map(lambda some: tuple(sorted(some))),
        arrival_rate=st.sampled_from([1.0, 0.3, 4.0, 0.0]),
        reward=st.sampled_from([1.0, 3.0, 10.0, 0.0]),
    )
    demands = st.lists(demand, min_size=2, max_size=3).filter(lambda some: any(d.reward * d.arrival_rate for d in some))
    return OptimalConfig(rooms, tuple(draw(demands)))


class FullProcess:
    """A state is a tuple with each slice's flows of each class."""

    def __init__(self, config):
        self.demands = config.demands
        fillings = []
        for k, room in enumerate(config.rooms):
            ranges = [range(room + 1 if k in each.allowed and each.arrival_rate else 1) for each in self.demands]
            sizes = [each.size for each in self.demands]
            fillings.append([flows for flows in itertools.product(*ranges) if np.dot(flows, sizes) <= room])
        self.numbers = {state: number for number, state in enumerate(itertools.product(*fillings))}
        self.pairs = list(itertools.product(range(len(config.rooms)), range(len(self.demands))))

    def changed(self, state, k, c, by):
        """The number of the state with more or fewer flows, or None if there is no such state."""
        flows = [list(each) for each in state]
        flows[k][c] += by
        return self.numbers.get(tuple(map(tuple, flows)))

    def departures(self):
        generator = np.zeros((len(self.numbers),) * 2)
        for (state, number), (k, c) in itertools.product(self.numbers.items(), self.pairs):
            if rate := state[k][c] / self.demands[c].mean_duration:
                generator[number, [self.changed(state, k, c, -1), number]] += rate, -rate
        return generator

    def most_reward(self):
        """By a linear programme in the share of time in each state, and in which each admission would be made."""
        states, classes = len(self.numbers), len(self.demands)
        admissions = [
            (number, c, after)
            for (state, number), (k, c) in itertools.product(self.numbers.items(), self.pairs)
            if (after := self.changed(state, k, c, 1)) is not None
        ]
        balance, taken = np.zeros((states, len(admissions))), np.zeros((states * classes, len(admissions)))
        for column, (before, c, after) in enumerate(admissions):
            balance[[before, after], column] = -self.demands[c].arrival_rate, self.demands[c].arrival_rate
            taken[before * classes + c, column] = 1
        rewards = [self.demands[c].arrival_rate * self.demands[c].reward for _, c, _ in admissions]
        return -linprog(
            np.r_[np.zeros(states), np.negative(rewards)],
            A_ub=np.hstack([-np.repeat(np.eye(states), classes, axis=0), taken]),
            b_ub=np.zeros(states * classes),
            A_eq=np.block([[self.departures().T, balance], [np.ones(states), np.zeros(len(admissions))]]),
            b_eq=np.r_[np.zeros(states), 1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        ).fun


def offered_reward(config):
    return sum(each.arrival_rate * each.reward for each in config.demands)


@given(networks())
def test_it_loses_what_a_linear_programme_says(config):
    least = 1 - FullProcess(config).most_reward() / offered_reward(config)
    assert config.exact_lost_reward() == pytest.approx(least, abs=1e-7)


@given(networks())
def test_bellmans_equation_holds_in_every_state(config):
    full = FullProcess(config)
    costs = np.array(
        [sum(each.relative_costs[each.space.locate(state)[0]] for each in config.policies) for state in full.numbers]
    )
    rates = full.departures() @ costs
    for state, number in full.numbers.items():
        for c, demand in enumerate(config.demands):
            options = [full.changed(state, k, c, 1) for k in demand.allowed]
            prices = [costs[after] - costs[number] for after in options if after is not None]
            rates[number] += demand.arrival_rate * min([demand.reward, *prices])
    assert rates / offered_reward(config) == pytest.approx(config.exact_lost_reward(), abs=1e-9)


@given(networks())
def test_its_table_of_answers_has_the_blocking_and_the_lost_reward_that_it_reports(config):
    full = FullProcess(config)
    generator, blocked = full.departures(), np.ones((len(full.numbers), len(config.demands)))
    for (state, number), policy in itertools.product(full.numbers.items(), config.policies):
        found, places = policy.space.locate(state)
        for c, best in policy.places.items():
            if chosen := [k for k, place in places.items() if place == best[found]]:
                after, rate = full.changed(state, chosen[-1], c, 1), config.demands[c].arrival_rate
                generator[number, [after, number]] += rate, -rate
                blocked[number, c] = 0
    generator[:, 0] = 1
    blocking = np.linalg.solve(generator.T, np.eye(len(generator))[0]) @ blocked
    rates, rewards = np.array([(each.arrival_rate, each.reward) for each in config.demands]).T
    assert config.exact_blocking() == pytest.approx(np.average(blocking, weights=rates), abs=1e-9)
    assert config.exact_lost_reward() == pytest.approx(np.average(blocking, weights=rates * rewards), abs=1e-9)


@given(networks())
def test_the_states_are_counted_right_and_each_has_one_number(config):
    for part in subnetworks(config.rooms, config.demands):
        space = StateSpace(part)
        assert count_states(part, 10**6) == (space.count, True)
        assert {space.locate(state)[0] for state in FullProcess(config).numbers} == set(range(space.count))


@pytest.mark.parametrize(("slices", "lines", "erlangs"), [(1, 5000, 5000), (1, 300, 3000), (40, 2, 75), (4, 12, 44)])
def test_with_one_class_it_is_erlang_b(slices, lines, erlangs):
    config = OptimalConfig((lines,) * slices, (Demand(1, 0.5, tuple(range(slices)), 2 * erlangs, 1.0),))
    assert config.exact_blocking() == pytest.approx(erlang_b(slices * lines, erlangs), abs=1e-9)


@pytest.mark.parametrize(("duration", "diverges"), [(2.0, False), (1e4, False), (2.0, True)])
def test_the_methods_for_wide_chains_agree_with_that_for_narrow_ones(duration, diverges, monkeypatch):
    demands = Demand(1, 1.0, (0, 1), 9.0, 1.0), Demand(3, duration, (0, 1), 4 / duration, 9 * duration)
    [part] = subnetworks([14, 9], demands)
    monkeypatch.setattr(solver, "WIDEST_FACTORED", 10**6)
    narrow = solver.solve.__wrapped__(part, demands)
    monkeypatch.setattr(solver, "WIDEST_FACTORED", 0)
    if diverges:
        monkeypatch.setattr(solver, "_bicgstab", lambda matrix, inverse, target, precision: target * np.nan)
    wide = solver.solve.__wrapped__(part, demands)
    assert (wide.lost_reward, wide.blocked) == pytest.approx((narrow.lost_reward, narrow.blocked), abs=1e-7)


def test_sizes_too_large_for_machine_integers_stay_exact():
    demands = (Demand(10**20 + 1, 1.0, (0,), 1.0, 1.0), Demand(10**20, 1.0, (0,), 1.0, 1.0))
    [part] = subnetworks([2 * 10**20], demands)
    assert StateSpace(part).count == 4  # empty, one of either class, or two of the smaller
