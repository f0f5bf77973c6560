"""What conditions and cuts add to the time of an arrival. Prints rows like those of `benchmarks.speed`."""

from functools import partial

from benchmarks import timings as t
from benchmarks.speed import report

ARRIVALS = 60_000
# All three slices switch about as often as flows arrive.
FADE = {"conditions.fade.capacity": ["100%", "80%"], "conditions.fade.mean_time": 1 / t.ERLANGS}


def arrival(keys: dict) -> float:
    return t.replication(t.LOSS_SYSTEM, {"run.arrivals": ARRIVALS} | keys) / ARRIVALS


def main() -> None:
    t.oracle_arrival(100)
    for work, keys in ("a fade", FADE), ("a fade that cuts", FADE | {"network.on_overload": "cut"}):
        report(f"an `oracle` arrival with {work}", partial(arrival, keys), "with none", partial(arrival, {}), 2)


if __name__ == "__main__":
    main()
