"""Paired differences between points and a baseline."""

from netsim.results import metrics
from netsim.results.intervals import Ratio, paired_interval
from netsim.results.points import PointResult, Row


def differences(point: PointResult, baseline: PointResult) -> Row:
    """Point − baseline, over the replications that both have."""
    shared = min(len(point.replications), len(baseline.replications))
    ours, theirs = point.replications[:shared], baseline.replications[:shared]
    found = [
        paired_interval(Ratio.of(name, ours), Ratio.of(name, theirs), of_shares=name in metrics.SHARES)
        for name in metrics.COMPARED
    ]
    return dict(zip(metrics.DIFFERENCES, (end for estimate in found for end in estimate), strict=True))
