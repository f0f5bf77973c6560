from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.inference.distributions import divergence
from netsim.inference.evidence import EvidenceCalculator
from netsim.model.count_distributions import CountDistribution
from tests.inference import definitions
from tests.inference.cases import problems, question
from tests.reference import CRITERIA, EVIDENCE


def evidence_after(traffic, criterion, threshold, tolerance, slots, packets):
    """Each admission's evidence, then the block's."""
    scales = EvidenceCalculator(question(traffic, criterion, threshold, tolerance, len(slots)), dispersion=1.0)
    return scales.evidence(np.array(slots), np.array(packets))


@pytest.mark.parametrize("row", EVIDENCE)
def test_evidence_meets_the_reference(row):
    for criterion in CRITERIA:
        found = evidence_after(
            row["traffic"], criterion, row["threshold"], row["tolerance"], row["slots"], row["packets"]
        )
        expected = row["evidence"][criterion]
        assert found == pytest.approx([*expected["admit"], expected["block"]], abs=1e-4)


@settings(max_examples=500)
@given(problems(), st.data())
def test_evidence_is_the_least_divergence_to_loads_on_which_the_answer_is_wrong(problem, data):
    *terms, loads = problem
    slots = [data.draw(st.sampled_from([0, 1, 2, 7, 16, 48])) for _ in loads]
    packets = [round(count * load) for count, load in zip(slots, loads, strict=True)]
    means = [total / max(count, 1) for count, total in zip(slots, packets, strict=True)]
    expected = [definitions.evidence(*terms, slots, means, answer) for answer in [*range(len(loads)), None]]
    assert evidence_after(*terms, slots, packets) == pytest.approx(expected, rel=1e-5, abs=1e-5)


@given(st.floats(1e-3, 1e6), st.floats(0.7, 1.4))
def test_the_series_for_close_means_agrees_with_high_precision(a, ratio):
    b = a * ratio
    with localcontext(prec=80):
        exact = Decimal(a) * (Decimal(a) / Decimal(b)).ln() - Decimal(a) + Decimal(b)
    assert divergence(CountDistribution.POISSON, a, b) == pytest.approx(float(exact), rel=1e-12, abs=1e-60)
