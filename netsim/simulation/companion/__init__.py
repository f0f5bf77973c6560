"""The companion: a greedy network with perfect information, which meets the same flows as a replication.

It is a control variate for variance reduction, and never a result. What it leaves out, such as waiting, cuts and
retries, costs some gain and cannot bias an estimate. This module describes its work, and greedy.py does it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.controllers.declared import booking_ceilings
from netsim.controllers.oracle import OracleConfig
from netsim.inference import criteria
from netsim.model.network import FlowClass
from netsim.simulation.setup import FlowSetup, Setup

BLOCKS = 8  # in a task; the spread between them tells how sure the long run is
LONG_RUN = 2**32  # the number of its first replication, which no study reaches, so that its flows are its own
MOST_FLOWS = 20_000_000  # in a task, which then takes a few seconds


class CompanionCounts(NamedTuple):
    """Counts by block of replications, span and class."""

    arrivals: NDArray[np.int64]
    blocked: NDArray[np.int64]

    @classmethod
    def joined(cls, parts: list["CompanionCounts"]) -> "CompanionCounts":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def to_json(self) -> dict[str, Any]:
        return {"arrivals": self.arrivals.tolist(), "blocked": self.blocked.tolist()}

    @classmethod
    def from_json(cls, stored: Any) -> "CompanionCounts":
        """Raises TypeError, KeyError or ValueError if it is damaged."""
        arrivals, blocked = np.array([stored["arrivals"], stored["blocked"]], np.int64)
        if arrivals.ndim != 3 or len(arrivals) != BLOCKS:
            raise ValueError("a task has a row for each block")
        return cls(arrivals, blocked)


class Companions(NamedTuple):
    """What a point's companion gave."""

    digest: str  # equal for points that share it
    paired: CompanionCounts  # a block for each of the point's replications, and perhaps a few more
    long_run: CompanionCounts
    size: int  # the replications of the long run


@dataclass(frozen=True)
class Companion:
    """The oracle of `network`. A task runs `BLOCKS` blocks of its replications, from some number on."""

    network: FlowSetup
    ignored_tenants: float = 0.0  # the rate of other tenants that it does not see, whose flows a steady start draws

    @property
    def flows(self) -> float:
        """The number of flows in one replication, with the warm-up and other tenants."""
        setup = self.network
        counted = setup.duration or (setup.arrivals or 0) / setup.workload.arrival_rate
        return setup.flow_rate * (setup.warmup + counted) + setup.steady_start * setup.offered_flows

    def block_size(self, first: int) -> int:
        """Return the replications in each block of the task that starts with this one.

        A paired replication is a block of its own. The long run's tasks grow with it, so that they stay few.
        """
        done = max(first - LONG_RUN, 0)
        return max(int(min(done / 2, MOST_FLOWS / self.flows) / BLOCKS), 1)

    def long_run(self, replications: float) -> list[int]:
        """Return where the tasks of a long run of about this size start, and last where it ends."""
        starts = [LONG_RUN]
        while starts[-1] - LONG_RUN + BLOCKS * self.block_size(starts[-1]) / 2 < replications:
            starts.append(starts[-1] + BLOCKS * self.block_size(starts[-1]))
        return starts


def companion_of(setup: Setup) -> Companion | None:
    """Return a setup's companion, without all that it ignores, so that points with the same flows share one.

    Snapshots have no flows, and the flows of a replay are always the same, so these have none.
    """
    if not isinstance(setup, FlowSetup) or setup.workload.replay:
        return None
    network = replace(
        setup,
        slices=tuple(replace(one, buffer=None) for one in setup.slices),
        classes=tuple(_greedy_classes(setup)),
        controller=OracleConfig(),
        **_IGNORED,
    )
    if setup.controller.booking_share():  # books know nothing of other loads
        alone = replace(network, workload=replace(setup.workload, background_rate=0.0), conditions=())
        return Companion(alone, setup.workload.background_rate * setup.steady_start)
    return Companion(network)


_IGNORED: dict[str, Any] = {
    **dict.fromkeys(["max_slots", "slot", "batch", "packet_size_cv", "max_queue", "record"], 0),
    **dict.fromkeys(["packet_engine", "cuts_on_overload", "loops_traces"], False),
}


def _greedy_classes(setup: FlowSetup) -> Iterator[FlowClass]:
    """Yield the classes with the rates, thresholds and criterion under which the oracle is most like the controller."""
    share = setup.controller.booking_share()
    declared = [each.declared_rate for each in setup.classes]
    ceilings = booking_ceilings(setup.context(0), share, declared) if share else []
    for index, each in enumerate(setup.classes):
        rate, rate_cv, problem = each.rate, each.rate_cv, replace(each.problem, tolerances=(), traffic=0)
        if share:
            rate, rate_cv = each.declared_rate, 0.0
            thresholds = tuple(ceilings[index].get(k, rate) - rate for k in range(problem.slices))
            problem = replace(problem, thresholds=thresholds)
        elif not setup.controller.follows_criterion:
            # A controller that plans ahead keeps room for large flows, as packing does.
            thresholds = tuple(one.limit - rate for one in setup.slices)
            problem = replace(problem, thresholds=thresholds, criterion=criteria.PACKING.name)
        yield FlowClass("", rate, each.share, each.mean_duration, problem, rate_cv=rate_cv)
