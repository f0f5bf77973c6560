"""What to say of the default tolerance: where it gives something up, and where it is ruinously costly."""

from collections.abc import Iterator
from fractions import Fraction

from netsim.common.exact import room
from netsim.keys.members import map_rows
from netsim.model.network import SliceSetup, full_load_rate
from netsim.scenario.memo import Memo
from netsim.scenario.point import Point
from netsim.scenario.slices import TOLERANCE_FLOOR, has_tolerance_floor
from netsim.simulation.setup import FlowSetup

RUINOUS_SLOTS = 5_000
_BUSY_LOAD = 0.6


def doubtful_tolerance(points: list[Point], once: Memo) -> Iterator[str]:
    """Of equal slices in plain numbers, where the default has no floor."""
    coarse, costly = [], []
    for point in points:
        setup = point.setup
        assert isinstance(setup, FlowSetup)
        settings, first = point.settings, setup.slices[0]
        if settings.controller.tolerance is None and not once(has_tolerance_floor, setup.slices, settings.uses_units):
            tolerance, left = setup.classes[0].problem.tolerances[0], once(room, first.limit, setup.step)
            if tolerance > left:
                coarse.append((float(tolerance), float(left)))
            # A mean count of μ takes about μ/ε² slots to tell to within ε.
            slots = float(first.limit) * point.dispersion / float(tolerance) ** 2
            floor = float(TOLERANCE_FLOOR) * first.capacity
            if slots > RUINOUS_SLOTS and floor > 2 * float(tolerance) and _has_close_decisions(setup, once):
                costly.append((slots, float(tolerance), floor))
    if coarse:
        yield (
            "the default controller.tolerance, {:g}, exceeds the headroom of {:g} on the fullest possible slice, "
            "so a flow that barely fits may be blocked; set it to choose for yourself"
        ).format(*coarse[0])
    if costly:
        slots, fine, floor = max(costly)
        rounded = float(f"{slots:.1g}")
        yield (
            f"with the default controller.tolerance, {fine:g}, a close decision costs some {rounded:,.0f} "
            f'slots; try controller.tolerance = {floor:g}, or "2%" of the capacity'
        )


def _has_close_decisions(setup: FlowSetup, once: Memo) -> bool:
    """Slices that must be ranked are close at any load. Otherwise only one that is nearly full is."""
    flows = setup.workload.arrival_rate + setup.workload.background_rate
    busy = flows > _BUSY_LOAD * once(full_load_rate, setup.slices, setup.classes)
    return busy or setup.classes[0].problem.criterion != "any"


def floored_tolerance(points: list[Point]) -> Iterator[str]:
    """A note rather than a warning, as this default is meant to give something up."""
    once = Memo()
    for point in points:
        setup, settings = point.setup, point.settings
        if isinstance(setup, FlowSetup) and settings.controller.tolerance is None:
            tolerances = setup.classes[0].problem.tolerances
            floored = once(has_tolerance_floor, setup.slices, settings.uses_units)
            if floored and once(_exceed_headroom, setup.slices, tolerances, setup.step):
                yield (
                    "controller.tolerance is by default at least 2% of each slice's capacity here, "
                    "so a flow that would leave less headroom may be blocked"
                )
                return


def _exceed_headroom(slices: tuple[SliceSetup, ...], tolerances: tuple[Fraction, ...], step: Fraction) -> bool:
    return any(map_rows(lambda one, tolerance: tolerance > room(one.limit, step), slices, tolerances))
