"""Readers of users' captures and tables. They raise InputError if one cannot be read, or could be in several ways."""

from netsim.model.trace import Trace as Trace
from netsim.model.trace import advised as advised
from netsim.traces.arrival_logs import ArrivalLog as ArrivalLog
from netsim.traces.arrival_logs import read_arrivals as read_arrivals
from netsim.traces.levels import LevelTable as LevelTable
from netsim.traces.levels import read_levels as read_levels
from netsim.traces.options import TableOptions as TableOptions
from netsim.traces.profiles import ProfileTable as ProfileTable
from netsim.traces.profiles import read_profile as read_profile
from netsim.traces.trace_reader import read_trace as read_trace
