"""How one decision goes, slot by slot, for people to look at and to draw. No controller reads it."""

import math
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError
from netsim.inference.choices import Stopping
from netsim.keys.readers import choice
from netsim.model.problem import NO_ANSWER, outcome_of
from netsim.scenario.single_decision import SingleDecision
from netsim.simulation.tally import Moment

if TYPE_CHECKING:
    from netsim.inference.evidence import EvidenceCalculator


class DecisionTrace:
    def __init__(self, decision: SingleDecision) -> None:
        self._decision = decision
        self.slots, self._packets = np.zeros((2, decision.setup.problem.slices))

    def add(self, k: int, packets: int) -> None:
        self.slots[k] += 1
        self._packets[k] += packets

    @property
    def estimates(self) -> NDArray[np.float64]:
        return np.where(self.slots > 0, self._packets / np.maximum(self.slots, 1), np.nan)

    @property
    def evidence(self) -> list[float]:
        """The evidence for an admission on each slice, and then for blocking."""
        return self._calculator.evidence(self.slots, self._packets)

    @property
    def level(self) -> float:
        from netsim.inference.stopping import base_level, stopping_level

        stopping = self._decision.stopping
        if stopping is None:
            return math.nan
        base = base_level(stopping, len(self.slots), self._decision.delta)
        return float(stopping_level(stopping, base, int(self.slots.sum())))

    @cached_property
    def _calculator(self) -> "EvidenceCalculator":
        from netsim.inference.evidence import EvidenceCalculator

        return EvidenceCalculator(self._decision.setup.problem, self._decision.dispersion)


def _follow(decision: SingleDecision) -> tuple[int, list[Moment]]:
    """Return the first decision's answer, and the moments on the way to it. A long decision is thinned."""
    from netsim.simulation.snapshots import probe_of

    setup = decision.setup
    controller, probe = setup.controller.start(setup.context(replication=0)), probe_of(setup, replication=0)
    probe.draw_at([float(load) for load in setup.loads or ()])
    trace, moments = DecisionTrace(decision), []
    answer = controller.begin(0, 0.0)
    for time in count():
        finished = answer != NO_ANSWER or time == setup.max_slots
        if finished or time % (1 + time // 500) == 0:
            moments.append(Moment(time, trace.slots.copy(), trace.estimates, max(trace.evidence), trace.level))
        if finished:
            break
        k = controller.choose()
        packets = probe.count(k)
        trace.add(k, packets)
        answer = controller.observe(k, packets)
    return answer, moments


def plot_decision(decision: SingleDecision, path: Path) -> None:
    """Draw the first of the decisions into a file."""
    from netsim.report.figures import FORMATS, render
    from netsim.report.figures.decision import decision as draw

    setup = decision.setup
    try:
        suffix = choice(*FORMATS)(path.suffix.removeprefix("."))
    except ValueError as error:
        raise InputError(f"--plot {path}: its ending {error}") from None
    if setup.controller.sees_true_state:
        name = setup.controller.name
        raise InputError(f"--plot: the {name} measures nothing, so there is nothing to draw; choose another --policy")
    answer, moments = _follow(decision)
    outcome, k = outcome_of(answer)
    title = f"{outcome.capitalize()}{'' if k is None else f' on slice {k}'} after {moments[-1].time:,} slots"
    loads, thresholds = (list(map(float, values)) for values in (setup.loads or (), setup.problem.thresholds))
    figure = draw(moments, loads, thresholds, title, decision.stopping == Stopping.CERTIFIED)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(render(figure, suffix))
    except OSError as error:
        raise InputError(f"--plot {path}: cannot be written ({error.strerror}); choose another file") from None
