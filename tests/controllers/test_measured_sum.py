from fractions import Fraction

import numpy as np
import pytest

import netsim
from netsim.controllers.measured_sum import MeasuredSumConfig
from netsim.controllers.protocol import ControllerContext, KnownClass
from netsim.model.problem import BLOCK
from tests import reference
from tests.helpers import assert_near, flows, standard_error
from tests.inference.cases import question


def started(limits, peak, criterion="any", allowed=None, window=2):
    """With samples of 10 slots, and a target of the whole limit."""
    known = KnownClass(question("poisson", criterion, limits, 0, len(limits), allowed), "flow", peak / 2, peak)
    context = ControllerContext((known,), np.random.default_rng(0), 1, tuple(map(Fraction, limits)))
    return MeasuredSumConfig(1.0, 10, window).start(context)


def admits(controller):
    return controller.begin(0, 0.0) != BLOCK


def test_admissions_add_their_peak_and_the_fit_is_strict():
    controller = started([8], Fraction(2))
    assert [admits(controller) for _ in range(5)] == [True, True, True, False, False]


def test_a_high_sample_counts_at_once_and_until_a_whole_window_has_been_lower():
    for samples, fits in [([60], False), ([60, 0], False), ([60, 0, 0], False), ([60, 0, 0, 0], True)]:
        controller = started([8], Fraction(2))
        for packets in samples:
            controller.sample([packets])
        assert admits(controller) == fits, samples


def test_an_admission_puts_the_reset_off_to_a_window_and_a_sample_later():
    controller = started([8], Fraction(5))
    controller.sample([0])
    assert admits(controller)
    fits = []
    for _ in range(3):
        controller.sample([0])
        fits.append(admits(controller))
    assert fits == [False, False, True]


@pytest.mark.parametrize(("criterion", "expected"), [("any", 0), ("least-loaded", 0), ("packing", 2)])
def test_it_picks_among_the_allowed_slices_by_what_they_have_to_spare(criterion, expected):
    controller = started([20, 3, 9, 50], Fraction(2), criterion, allowed=[0, 1, 2])
    controller.sample([100, 20, 60, 0])
    assert controller.begin(0, 0.0) == expected


@pytest.mark.parametrize(
    "tables",
    [
        {"network": {"slot": 0.002, "capacity": [8.5, 4.5], "batch": 2}},
        {"network": {"slot": 0.002, "traffic": "bernoulli", "capacity": 1}, "flows": {"rates": [0.25, 0.5]}},
    ],
)
def test_the_engines_agree_and_every_slot_of_every_slice_is_paid_for(tables):
    scenario = flows(**tables, controller={"policy": "measured-sum"}, run={"arrivals": None, "duration": 60})
    study = netsim.run(scenario, {"run.replications": 10}, {"run.engine": ["flow", "packet"]})
    first, second = study.summary.to_dict("records")
    for name in ("blocking", "utilisation", "overload_share"):
        assert_near(first, name, second[name], 10, standard_error(second, name, 10))
    assert first["slots"] * first["decisions"] == pytest.approx(10 * 2 * 60 / 0.002)
    assert first["wait"] == 0


@pytest.mark.parametrize("engine", ["flow", "packet"])
def test_every_sample_comes_once_and_together_they_hold_the_load_carried(engine, monkeypatch):
    samples = []
    monkeypatch.setattr("netsim.controllers.measured_sum._MeasuredSum.sample", lambda _, sent: samples.append(sent))
    monkeypatch.setattr("netsim.controllers.measured_sum._MeasuredSum.begin", lambda *_: 0)
    scenario = flows(
        network={"slot": 0.001},
        controller={"policy": "measured-sum", "sample_time": 0.01},
        run={"engine": engine, "arrivals": None, "duration": 50, "warmup": 0, "replications": 1},
    )
    carried = netsim.run(scenario).slices.utilisation[0] * 5.5 * 50_000
    first, second = np.sum(samples, axis=0)
    assert len(samples) == 4999  # the first starts a slot in, so the 5,000th ends too late
    assert (first, second) == (pytest.approx(carried, abs=4 * carried**0.5), 0)


def test_it_gives_what_ns_2_does():
    study = netsim.run("measured-sum", {"run.replications": 2}, {"controller.target": [0.9, 1.0, 1.05]})
    for row in study.summary.to_dict("records"):
        utilisation, loss, _ = reference.NS2[row["controller.target"]]
        assert row["utilisation"] == pytest.approx(utilisation, abs=0.005)
        assert row["packet_loss"] == pytest.approx(loss, rel=0.3, abs=1e-6)
