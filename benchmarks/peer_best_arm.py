"""Seconds a slot of best-arm's Track-and-Stop with D-tracking. It runs in an environment of its own."""

import contextlib
import io
import json
import sys
import time

import numpy as np
from best_arm import BernoulliEnvironment
from best_arm.algorithms.track_and_stop import DTracking, TrackAndStop
from best_arm.stopping_conditions import ChernoffStoppingCondition

loads = json.loads(sys.argv[1])
np.random.seed(int(sys.argv[2]))
with contextlib.redirect_stdout(io.StringIO()):
    arms = BernoulliEnvironment(len(loads), "linear")
arms.probs = [1 - load for load in loads]  # it looks for the highest mean, and netsim for the lowest
start = time.perf_counter()
counts = TrackAndStop(arms, 0.01, DTracking(len(loads)), ChernoffStoppingCondition()).run()[1]
print((time.perf_counter() - start) / counts.sum())
