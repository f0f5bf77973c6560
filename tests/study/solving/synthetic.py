"""Searches on outcomes that are drawn, not simulated, so that hundreds take a second."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.results.metrics import Estimate
from netsim.study.solving.search import Answer, Search, Trial


class Searched(NamedTuple):
    answer: Answer
    trials: list[Trial]
    tails: list[float]

    @property
    def replications(self):
        return sum(trial.replications for trial in self.trials)


def search(truth, axis, seed=0, noise=0.2, shared=0.0, within=0.02, most=1000):
    """`truth(value)` gives each column over its limit. One replication has a standard error of `noise` at the limit.

    A share `shared` of that noise's variance is the same at every value, as it is on common seeds.
    """
    rng, tails, draws = np.random.default_rng(seed), [], {}
    common, found = rng.standard_normal(most), Search(axis, within, min(5, most), most)
    while look := found.next_look():
        assert axis.allows(look.value)
        ratios, count = {}, look.replications
        for column, mean in truth(look.value).items():
            if (look.value, column) not in draws:
                own = math.sqrt(1 - shared) * rng.standard_normal(most)
                draws[look.value, column] = mean + noise * math.sqrt(mean) * (own + math.sqrt(shared) * common)
            seen = draws[look.value, column][:count]
            margin = special.stdtrit(count - 1, 1 - look.tail) * seen.std(ddof=1) / math.sqrt(count)
            ratios[column] = Estimate(*(max(float(seen.mean() + end), 0.0) for end in (0, -margin, margin)))
        found.record(Trial(look.value, count, ratios))
        tails.append(look.tail)
        assert len(tails) < 500, "the search does not end"
    return Searched(found.answer, found.trials, tails)


def erlang_b(erlang, lines):
    blocking = 1.0
    for line in range(1, lines + 1):
        blocking = erlang * blocking / (line + erlang * blocking)
    return blocking
