"""Captures and tables in, counts per slot out."""

from netsim.traces.options import TableOptions
from netsim.traces.reading import read_trace
from netsim.traces.trace import Trace

__all__ = ["TableOptions", "Trace", "read_trace"]
