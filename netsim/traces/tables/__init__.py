"""Tables of timestamps, or of counts per slot."""

from netsim.traces.tables.values import read_table

__all__ = ["read_table"]
