"""`netsim bound` and `netsim decide`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from netsim.cli.options import Json, Text, given, option
from netsim.cli.output import cell, note, show_fields, show_json, show_table
from netsim.inference import criteria
from netsim.inference.choices import Stopping, by_name

Loads = Annotated[str, option("Each slice's load, in packets per slot.", "A,B,C")]
Threshold = Annotated[str, option("A slice is available under this load: one for all, or one each.", "LOAD")]
Criterion = Annotated[Text, option(f"One of {', '.join(criteria.NAMES)}; least-loaded by default.", "NAME")]
Delta = Annotated[Text, option("The share of answers that may be wrong; 0.01 by default.", "SHARE")]
Tolerance = Annotated[
    Text, option("The smallest difference in load that matters: one, or one each; 0 by default.", "LOAD")
]
Traffic = Annotated[str, option("poisson (the default) or bernoulli.", "NAME")]


def bound(
    loads: Loads,
    threshold: Threshold,
    criterion: Criterion = None,
    delta: Delta = None,
    tolerance: Tolerance = None,
    traffic: Traffic = "poisson",
    json: Json = False,
) -> None:
    """The least mean cost of a decision on known loads."""
    from netsim.live import known_loads
    from netsim.scenario.command_line import parse_loads

    options = given(criterion=criterion, delta=delta, traffic=traffic) | _per_slice(
        threshold=threshold, tolerance=tolerance
    )
    _show_bound(asdict(known_loads.bound(parse_loads(loads), **options)), json)


def decide(
    loads: Loads,
    threshold: Threshold,
    criterion: Criterion = None,
    delta: Delta = None,
    tolerance: Tolerance = None,
    traffic: Traffic = "poisson",
    policy: Annotated[
        Text, option("tas (the default), top-two, uniform, fixed, oracle or file.py:Class.", "NAME")
    ] = None,
    stopping: Annotated[Text, option(f"One of {', '.join(by_name(Stopping))}; certified by default.", "NAME")] = None,
    max_slots: Annotated[Text, option("Give up, undecided, after so many slots.", "N")] = None,
    dispersion: Annotated[Text, option("The variance / mean of counts to allow for.", "RATIO")] = None,
    exploration: Annotated[Text, option("light (the default) or paper.", "NAME")] = None,
    refresh: Annotated[Text, option("Plan again once the slots have grown by this share.", "SHARE")] = None,
    budget: Annotated[Text, option("The slots that `fixed` spends on each slice; 10 by default.", "N")] = None,
    margin: Annotated[Text, option("The headroom that `fixed` asks for; 0 by default.", "LOAD")] = None,
    runs: Annotated[str, option("How many decisions; 1 by default.", "N")] = "1",
    seed: Annotated[str, option("0 by default.", "N")] = "0",
    plot: Annotated[Path | None, option("Draw the first decision, as PNG, SVG or PDF.", "FILE")] = None,
    json: Json = False,
) -> None:
    """Simulate decisions on fixed loads."""
    from netsim.live import known_loads
    from netsim.scenario.command_line import parse_loads

    controller = given(
        criterion=criterion,
        delta=delta,
        budget=budget,
        policy=policy,
        stopping=stopping,
        max_slots=max_slots,
        dispersion=dispersion,
        exploration=exploration,
        refresh=refresh,
    ) | _per_slice(tolerance=tolerance, margin=margin)
    options = given(runs=runs, seed=seed, traffic=traffic) | _per_slice(threshold=threshold)
    one = known_loads.decision_setup(parse_loads(loads), controller=controller, **options)
    if plot is not None:
        from netsim.live.decision_trace import plot_decision

        plot_decision(one, plot)
    _show_decisions(known_loads.decision_rows(one.setup), json)


def _per_slice(**options: Text) -> dict[str, Any]:
    from netsim.scenario.command_line import parse_per_slice

    return {name: parse_per_slice(text, f"--{name}") for name, text in options.items() if text is not None}


def _show_bound(fields: dict[str, Any], as_json: bool) -> None:
    show_fields(fields, as_json)
    if fields["outcome"] == "undecided":
        note("no answer can be proven on these loads, which tie or sit on the threshold; a --tolerance would help")


def _show_decisions(rows: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        show_json(rows)
        return
    runs: Counter[tuple[str, int | None, bool]] = Counter()
    slots = runs.copy()
    for row in rows:
        answer = row["outcome"], row["slice"], row["wrong"]
        runs[answer] += 1
        slots[answer] += row["slots"]
    table = [
        {
            "outcome": answer[0],
            "slice": cell(answer[1]),
            "runs": str(count),
            "mean slots": cell(slots[answer] / count),
            "wrong": str(count * answer[2]),
        }
        for answer, count in runs.most_common()
    ]
    if len(table) > 1:
        totals = "all", "", len(rows), slots.total() / len(rows), sum(row["wrong"] for row in rows)
        table.append(dict(zip(table[0], map(cell, totals), strict=True)))
    show_table(table)
