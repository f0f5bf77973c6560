"""Reads users' captures and tables: traces of packets, profiles of the arrival rate, and logs of arrivals."""

from netsim.model.trace import Trace, advised
from netsim.traces.arrival_logs import ArrivalLog, read_arrivals
from netsim.traces.levels import LevelTable, read_levels
from netsim.traces.options import TableOptions
from netsim.traces.profiles import ProfileTable, read_profile
from netsim.traces.trace_reader import read_trace

__all__ = [
    "ArrivalLog",
    "LevelTable",
    "ProfileTable",
    "TableOptions",
    "Trace",
    "advised",
    "read_arrivals",
    "read_levels",
    "read_profile",
    "read_trace",
]
