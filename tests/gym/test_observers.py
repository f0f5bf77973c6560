"""What `Measuring-v0` shows, against the definitions in docs/agents.md."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.gym.observers import CountObserver
from netsim.scenario.building import build_scenario
from tests.gym.episodes import network

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

LIMITS, DECLARED, DURATIONS, MEAN_DURATION = [5.7, 4.4], [1, 3], [1, 3], 2
measurements = st.lists(st.tuples(st.integers(0, 1), st.integers(0, 9)), max_size=4)
requests = st.tuples(st.sampled_from([0, 0.4, 25]), st.integers(0, 1), measurements, st.sampled_from([0, 1, None]))


def by_definition(now, class_index, open_counts, earlier, admissions):
    """A count is a slice, a time and packets; an earlier one also has its request's end. A time has a serial number."""
    values = [1 - class_index, class_index]
    for k, limit in enumerate(LIMITS):
        fresh = [packets / limit for its, _, packets in open_counts if its == k]
        old = [(math.exp((ended - now) / MEAN_DURATION), n / limit) for its, _, n, ended in earlier if its == k]
        weight = sum(each for each, _ in old)
        newest = max((time for its, time, *_ in [*open_counts, *earlier] if its == k), default=(-math.inf, 0))
        own = [(time, c, DECLARED[c] / limit) for its, time, c in admissions if its == k]
        values += [len(fresh), np.mean(fresh) if fresh else 0, weight]
        values += [sum(each * share for each, share in old) / weight if old else 0]
        values += [math.exp((newest[0] - now) / MEAN_DURATION)]
        values += [sum(share * math.exp((time[0] - now) / MEAN_DURATION) for time, _, share in own if time > newest)]
        for c, duration in enumerate(DURATIONS):
            values += [sum(share * math.exp((time[0] - now) / duration) for time, its, share in own if its == c)]
    return values


@functools.cache
def setup_with(slot):
    classes = {"declared": {"b": 3}, "mean_duration": DURATIONS}
    return build_scenario(network(network={"slot": slot}, flows=classes)).points[0].setup


@given(st.sampled_from([0, 0.1]), st.lists(requests, max_size=8))
def test_the_observation_follows_from_the_counts_and_admissions(slot, history):
    setup = setup_with(slot)
    observer = CountObserver(setup.context(0), setup.classes)
    now, order, counts, earlier, admissions = 5.0, iter(range(999)), [], [], []
    for gap, class_index, measured, answer in history:
        earlier += [(*count, now) for count in counts]  # they start to fade when their request ends
        now, counts = now + gap, []
        observer.begin(class_index, now)
        for k, packets in measured:
            observer.observe(k, packets)
            now += slot
            counts.append((k, (now, next(order)), packets))
        expected = by_definition(now, class_index, counts, earlier, admissions)
        assert list(observer.observation()) == pytest.approx(expected, rel=1e-5, abs=1e-7)
        if answer is not None:
            observer.admitted(answer)
            admissions.append((answer, (now, next(order)), class_index))
