"""Networks whose figures are known from theory, and how often intervals cover those figures."""

import math
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import linalg, stats

import netsim
from netsim.results.intervals import TAIL, difference, estimate
from netsim.results.metrics import metric_named
from netsim.results.summary import point_sums
from netsim.scenario.building import build_scenario
from netsim.simulation.companion import companion_of
from netsim.simulation.replication import simulate


def erlang_b(servers, erlangs):
    return stats.poisson.pmf(servers, erlangs) / stats.poisson.cdf(servers, erlangs)


def blocking_by_step(servers, rates, length):
    """Of a loss system with durations of mean 1, whose arrival rate goes through `rates` again and again."""
    size, moves, means = servers + 1, [], []
    for rate in rates:
        generator = np.diag([rate] * servers, 1) + np.diag(np.arange(1.0, size), -1)
        generator -= np.diag(generator.sum(axis=1))
        # The exponential of this block matrix holds that of the generator, and its integral over the step.
        both = linalg.expm(length * np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]))
        moves.append(both[:size, :size])
        means.append(both[:size, -1] / length)
    state, blocking = np.linalg.matrix_power(np.linalg.multi_dot([np.eye(size), *moves]), 1000)[0], []
    for move, mean in zip(moves, means, strict=True):
        blocking.append(state @ mean)
        state = state @ move
    return blocking


def blocking_by_class(units, sizes, erlangs):
    """On one link, by summing the product form over every state."""
    counts = np.indices([units // size + 1 for size in sizes]).reshape(len(sizes), -1).T
    load = counts @ sizes
    weight = stats.poisson.pmf(counts, erlangs).prod(axis=1) * (load <= units)
    return np.array([weight[load + size > units].sum() / weight.sum() for size in sizes])


def link(units, keys):
    return {
        "network": {"slices": 1, "capacity": units + 0.5},
        "flows": {"rates": [1]},
        "controller": {"policy": "oracle"},
        "run": {"record": 0},
        "cases": {"only": keys},
    }


def day(servers, rates, length, days=1):
    """A link whose arrival rate goes through `rates`, and its true peak."""
    period = length * len(rates)
    keys = {"flows.arrival_rate": float(np.mean(rates)), "flows.profile": rates, "flows.period": period}
    return link(servers, keys | {"run.duration": days * period}), max(blocking_by_step(servers, rates, length))


class AdmitsAll:
    def decide(self, request):
        return 0
        yield


class Pool(NamedTuple):
    setup: object
    tallies: list

    def sums(self, drawn):
        return point_sums(self.setup, [self.tallies[index] for index in drawn])


class BlocksAtRandom:
    """It has nothing in common with its companion, and blocks exactly this share."""

    SHARE = 0.05

    def decide(self, request):
        return None if request.rng.random() < self.SHARE else 0
        yield


def larger_companion(lines):
    """Within this context, the companion has so many lines more than the network, and so blocks other flows."""

    def larger(setup):
        classes = []
        for each in setup.classes:
            thresholds = tuple(threshold + lines for threshold in each.problem.thresholds)
            classes.append(replace(each, problem=replace(each.problem, thresholds=thresholds)))
        return companion_of(replace(setup, classes=tuple(classes)))

    return mock.patch("netsim.study.schedule.companion_of", larger)


def sharpened_points(scenario, studies, overrides=()):
    """Return the results of so many studies of five replications, each with flows and companions of its own."""
    keys = {"run.variance_reduction": True, "run.replications": 5, "run.record": 0, **dict(overrides)}
    return netsim.run(scenario, keys, sweep={"run.seed": range(studies)})._points


def estimates(points, column):
    return np.array([point.estimate(column) for point in points]).T


def pool_of(scenario, size):
    """Return a setup with many of its replications. Studies are drawn from them."""
    [point] = build_scenario(scenario).points
    return Pool(point.setup, [simulate(point.setup, replication) for replication in range(size)])


def intervals(column, pool, replications, studies, baseline=None, tail=TAIL):
    """The values, lower ends and upper ends that studies give; with a baseline's pool, for the paired difference."""
    rng, metric, found = np.random.default_rng(0), metric_named(column), []
    for _ in range(studies):
        drawn = rng.choice(len(pool.tallies), replications, replace=False)
        ours = pool.sums(drawn)
        found.append(difference(metric, ours, baseline.sums(drawn)) if baseline else estimate(metric, ours, tail))
    return np.array(found).T


def coverage(found, truth):
    _, low, high = found
    return np.mean((low <= truth) & (truth <= high))


def least_coverage(studies):
    """Three standard errors under 95%."""
    return 0.95 - 3 * math.sqrt(0.95 * 0.05 / studies)
