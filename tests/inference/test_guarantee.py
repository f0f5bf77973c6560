"""The share of wrong answers where it is highest. The same test must catch the rule that has no guarantee."""

import numpy as np
import pytest

import netsim
from netsim.inference.criteria import NAMES
from tests.helpers import exceeds, flows, snapshots
from tests.reference import CRITERIA

# Each has a wrong answer that is as near to being right as it can be, at threshold 4 and tolerance 1.
TIGHT = {
    "all on the threshold": lambda slices: [4] * slices,
    "one a tolerance under it": lambda slices: [4] * (slices - 1) + [3],
    "one rival a tolerance lower": lambda slices: [2] * (slices - 1) + [1],
    "one rival a tolerance higher": lambda slices: [2] * (slices - 1) + [3],
    "one empty slice": lambda slices: [1] * (slices - 1) + [0],
    "all empty but one": lambda slices: [0] * (slices - 1) + [1],
}


def breaks_delta(loads, threshold, delta, runs, **keys):
    rows = netsim.decide(loads, threshold, delta=delta, runs=runs, **keys)
    assert "undecided" not in set(rows.outcome)
    return exceeds(rows.wrong.sum(), runs, delta)


@pytest.mark.parametrize(("delta", "runs"), [(0.1, 200), (0.01, 800)])
@pytest.mark.parametrize("slices", [1, 2, 8, 32])
@pytest.mark.parametrize("case", TIGHT)
def test_certified_is_wrong_at_most_a_share_delta(case, slices, delta, runs):
    # Rivals matter only to the criteria that rank; the threshold is tightest under `any`.
    criteria = CRITERIA if slices < 32 else ["any"] if "rival" not in case and "empty" not in case else CRITERIA[1:]
    for criterion in criteria:
        for policy in ["tas", "top-two"] + ["uniform"] * (slices < 8):
            keys = {"criterion": criterion, "policy": policy, "tolerance": 1}
            assert not breaks_delta(TIGHT[case](slices), 4, delta, runs, **keys), keys


@pytest.mark.parametrize("criterion", NAMES)
@pytest.mark.parametrize("loads", [[0.5] * 4, [0.5, 0.5, 0.4], [0.3, 0.2, 0.3], [0, 0.1]])
def test_certified_keeps_delta_on_bernoulli_counts(criterion, loads):
    assert not breaks_delta(loads, 0.5, 0.1, 600, criterion=criterion, tolerance=0.1, traffic="bernoulli")


@pytest.mark.filterwarnings("ignore:.*undecided")
def test_certified_keeps_delta_without_a_tolerance():
    rows = netsim.decide([24, 24, 24], 24, criterion="any", delta=0.1, runs=1000, max_slots=3000)
    assert not exceeds(rows.wrong.sum(), 1000, 0.1)


@pytest.mark.parametrize(("stopping", "breaks"), [("certified", False), ("heuristic", True)])
def test_heuristic_breaks_delta_on_many_slices_where_certified_keeps_it(stopping, breaks):
    assert breaks_delta([24] * 32, 24, 0.01, 300, criterion="any", tolerance=1, stopping=stopping) == breaks


@pytest.mark.parametrize(("dispersion", "breaks"), [(1, True), (4, False)])
@pytest.mark.filterwarnings("ignore:.*burstier")
def test_batches_of_four_break_delta_unless_the_dispersion_is_four(dispersion, breaks):
    controller = {"criterion": "any", "tolerance": 2, "dispersion": dispersion}
    scenario = snapshots([24] * 3, 24, network={"batch": 4}, controller=controller, run={"arrivals": 400})
    [row] = netsim.run(scenario).summary.itertuples()
    assert exceeds(row.wrong, row.decisions, 0.01) == breaks


# At thresholds 20, 6 and 2.5 with tolerances 2, 1 and 0.5.
TIGHT_AND_UNEQUAL = {
    "each on its own threshold": [20, 6, 2.5],
    "the smallest its own tolerance under it": [20, 6, 2],
    "the widest its own tolerance under it": [18, 6, 2.5],
    "the widest has a tolerance more headroom": [16, 4, 0.5],
    "the widest has a tolerance less headroom": [18, 2, 2.5],
    "the two narrow ones a tolerance apart": [20, 4, 1.5],
    "the same, with the smallest empty": [20, 4.5, 0],
}


@pytest.mark.parametrize("criterion", NAMES)
@pytest.mark.parametrize("case", TIGHT_AND_UNEQUAL)
def test_certified_keeps_delta_on_unequal_slices(case, criterion):
    for policy, delta, runs in [("tas", 0.1, 500), ("top-two", 0.01, 1000), ("uniform", 0.1, 300)]:
        keys = {"criterion": criterion, "policy": policy, "tolerance": [2, 1, 0.5]}
        assert not breaks_delta(TIGHT_AND_UNEQUAL[case], [20, 6, 2.5], delta, runs, **keys), keys


# One slice of 4.5 holds four flows. With 1 reserved or 1 more declared, a request's threshold is 2.5 and not 3.5, so
# at tolerance 0.5 blocking on two flows is just wrong; with 1.5, admitting on two flows is.
@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize("extra", [1, 1.5])
@pytest.mark.parametrize("key", ["controller.reserve", "flows.declared"])
def test_certified_keeps_delta_where_a_reserve_or_a_declared_rate_moves_the_threshold_onto_a_load(key, extra):
    controller = {"policy": "top-two", "criterion": "any", "tolerance": 0.5, "delta": 0.05}
    scenario = flows(
        network={"slices": 1, "capacity": 4.5},
        flows={"rates": {"call": 1}, "load": 1.5},
        controller=controller,
        run={"arrivals": 3000, "replications": 1, "record": 3000, "warmup": 0},
    )
    study = netsim.run(scenario, {key: {"call": extra + (key == "flows.declared")}})
    log, threshold = study.flows, 3.5 - extra
    load = log.load_0
    wrong = np.where(log.outcome == "admit", load >= threshold, load <= threshold - 0.5)
    assert wrong.sum() == study.summary.wrong[0] > 0
    assert (load == 2).sum() > 500  # enough for the next line to notice twice δ
    assert not exceeds(wrong[load == 2].sum(), (load == 2).sum(), 0.05)
