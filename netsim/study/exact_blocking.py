"""The blocking that theory gives for a setup, where it gives any."""

from netsim.exact import room, steps_under
from netsim.simulation.setup import FlowSetup, Setup
from netsim.theory import erlang_b, kaufman_roberts

# The recursions take about a second at these sizes.
MOST_SERVERS = 10_000_000
MOST_UNITS = 200_000


def exact_blocking(setup: Setup) -> float | None:
    """That of an always-right controller which takes no time and has the slices to itself."""
    if not isinstance(setup, FlowSetup):
        return None
    if setup.slot or setup.background_rate or setup.tolerance > room(setup.limit, setup.step):
        return None
    erlangs, units = setup.arrival_rate * setup.mean_duration, steps_under(setup.limit, setup.step)
    sizes = [int(flow_class.rate / setup.step) for flow_class in setup.classes]
    if set(sizes) == {1} and setup.slices * units <= MOST_SERVERS:
        return erlang_b(setup.slices * units, erlangs)
    if setup.slices == 1 and units <= MOST_UNITS:
        shares = [flow_class.share for flow_class in setup.classes]
        per_class = kaufman_roberts(units, sizes, [share * erlangs for share in shares])
        return sum(share * blocking for share, blocking in zip(shares, per_class, strict=True))
    return None
