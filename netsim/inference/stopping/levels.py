"""The former home of the stopping levels."""

from netsim.inference.stopping import base_level, stopping_level

__all__ = ["base_level", "stopping_level"]
