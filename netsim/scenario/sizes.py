"""The limits that depend on several keys."""

from netsim.scenario import limits
from netsim.scenario.draft import Draft
from netsim.scenario.model import DEFAULTS
from netsim.simulation.setup import FlowSetup, Setup


def check_study_size(draft: Draft) -> None:
    replications = recorded = 0
    for point in draft.points():
        values = DEFAULTS | draft.fixed | point
        replications += values["run.replications"]
        recorded += min(values["run.record"], values["run.arrivals"]) * (values["network.slices"] + 10)
    if replications > limits.REPLICATIONS:
        draft.mistake("run.replications", f"come to over {limits.REPLICATIONS:,} in all; run fewer, longer ones")
    if recorded > limits.RECORDED_VALUES:
        draft.mistake("run.record", f"would log over {limits.RECORDED_VALUES:,} values in all; lower it")


def check_point_size(draft: Draft, setup: Setup) -> None:
    if not isinstance(setup, FlowSetup):
        return
    span = setup.warmup + setup.arrivals / setup.arrival_rate
    flow_rate = setup.arrival_rate + setup.background_rate
    over = f"over the limit of {limits.EVENTS:g} in a replication"
    if flow_rate * span > limits.EVENTS:
        fix = "lower it, run.warmup, the load or flows.background"
        draft.mistake("run.arrivals", f"with the warm-up and other tenants, flows are {over}; {fix}")
    elif setup.packet_engine and setup.slices * span / setup.slot > limits.EVENTS:
        draft.mistake("network.slot", f'gives slots {over}; lengthen it, or use run.engine = "flow"')
    fitting = float(setup.slices * setup.limit / min(flow_class.rate for flow_class in setup.classes))
    if min(fitting, flow_rate * min(span, setup.mean_duration)) > limits.FLOWS_AT_ONCE:
        draft.mistake("flows.rates", f"let over {limits.FLOWS_AT_ONCE:g} flows run at once; use larger ones")
