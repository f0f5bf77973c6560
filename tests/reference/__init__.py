"""Values computed apart from netsim, by brute force and by a separate prototype, and the paper's own.

bounds.json has characteristic times (null is infinite), easiest answers and weights, and unequal.json the
same for slices that differ. evidence.json has the statistic Q of every answer for given counts.
optimum.json has six small networks, with the exact losses of the oracles, of a reserve and of the best policy.
conditions.json has seven, with the exact figures of their Markov chains under fades, cuts, pre-emption and retries.
"""

import json
from pathlib import Path

BOUNDS = json.loads(Path(__file__).with_name("bounds.json").read_text())
UNEQUAL = json.loads(Path(__file__).with_name("unequal.json").read_text())
EVIDENCE = json.loads(Path(__file__).with_name("evidence.json").read_text())
OPTIMUM = json.loads(Path(__file__).with_name("optimum.json").read_text())

CRITERIA = ["any", "packing", "least-loaded"]

# Mean slots for 8 slices, threshold 24, δ = 0.01: each criterion in turn at mean loads 17, 23 and 30.
PAPER_TAS = [12.2, 28.4, 571, 808, 1790, 897, 390, 565, 897]
# With tolerance 1 and 10,000 draws a cell, so a standard error of about 1%.
PROTOTYPE_TAS = [9.0, 16.6, 232, 534, 748, 379, 227, 284, 305]
PROTOTYPE_UNIFORM = [10.8, 39.7, 985, 1745, 2545, 1463, 555, 706, 1100]
PROTOTYPE_LOWER_BOUND = [1.17, 4.52, 114, 348, 409, 183, 168, 208, 168]
TOP_TWO_AT_MOST = [6.5, 22, 235, 700, 1000, 410, 285, 370, 380]

# The flow-level network with perfect information, from 20 million arrivals: overall, and for rate 10.
FLOW_BLOCKING = {
    "least-loaded": {0.1: (0.00201, 0.0098), 0.3: (0.0351, 0.1366), 0.5: (0.0995, 0.3256), 0.8: (0.2049, 0.5547)},
    "packing": {0.1: (0.00119, 0.0043), 0.3: (0.0251, 0.0832), 0.5: (0.0821, 0.2376), 0.8: (0.1886, 0.4636)},
}
# The prototype's mean slots there at load 0.5, under tas and heuristic, from 20,000 arrivals.
FLOW_SLOTS = {"any": 30, "packing": 172, "least-loaded": 103}

# Measured Sum in ns-2 2.35 on the scenario `measured-sum`, from four seeds of 3,000 s: utilisation, loss and blocking.
NS2 = {0.9: (0.846, 0, 0.641), 0.95: (0.892, 1e-5, 0.621), 1.0: (0.938, 4.9e-4, 0.602), 1.05: (0.978, 7.6e-3, 0.585)}
