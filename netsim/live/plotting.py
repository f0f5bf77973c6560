"""Drawing one decision into a file."""

from pathlib import Path

from netsim.controllers.oracle import OracleConfig
from netsim.controllers.sequential import SequentialConfig
from netsim.errors import InputError
from netsim.inference.choices import Stopping
from netsim.keys.readers import choice
from netsim.live.decision_trace import follow_decision
from netsim.model.problem import outcome_of
from netsim.report.figures import FORMATS, render
from netsim.report.figures.decision import decision
from netsim.scenario.single_decision import SingleDecision


def plot_decision(one: SingleDecision, path: Path) -> None:
    setup, config = one.setup, one.setup.controller
    try:
        suffix = choice(*FORMATS)(path.suffix.removeprefix("."))
    except ValueError as error:
        raise InputError(f"--plot {path}: its ending {error}") from None
    if isinstance(config, OracleConfig):
        raise InputError("--plot: the oracle measures nothing, so there is nothing to draw; choose another --policy")

    answer, moments = follow_decision(setup, one.dispersion)
    outcome, k = outcome_of(answer)
    title = f"{outcome.capitalize()}{'' if k is None else f' on slice {k}'} after {moments[-1].time:,} slots"
    loads, thresholds = (list(map(float, values)) for values in (setup.loads or (), setup.problem.thresholds))
    certified = isinstance(config, SequentialConfig) and config.stopping == Stopping.CERTIFIED
    figure = decision(moments, loads, thresholds, title, certified)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(render(figure, suffix))
    except OSError as error:
        raise InputError(f"--plot {path}: cannot be written ({error.strerror}); choose another file") from None
