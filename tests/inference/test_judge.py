from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.inference.judge import Judge, Picker
from netsim.model.problem import BLOCK
from tests.inference import definitions
from tests.inference.cases import problems, question


@settings(max_examples=400)
@given(problems(), st.data())
def test_answers_are_judged_by_the_definitions_and_the_oracle_is_never_wrong(problem, data):
    traffic, criterion, threshold, tolerance, loads = problem
    allowed = data.draw(st.lists(st.integers(0, len(loads) - 1), unique=True)) or range(len(loads))
    asked = question(traffic, criterion, threshold, tolerance, len(loads), allowed)
    judge = Judge(asked, Fraction(1, 32))
    steps = [int(32 * load) for load in loads]
    for answer in [*allowed, None]:
        expected = definitions.is_wrong(criterion, threshold, tolerance, loads, answer, allowed)
        assert judge.is_wrong(BLOCK if answer is None else answer, steps) == expected
    available = {k: headroom for k in allowed if (headroom := asked.thresholds[k] - Fraction(steps[k], 32)) > 0}
    picked = Picker(criterion, np.random.default_rng(0)).pick(available)
    for best in picked, judge.best_answer(steps, 0.5):
        assert not definitions.is_wrong(criterion, threshold, 0, loads, None if best == BLOCK else best, allowed)
