"""Measurement-based admission control in sliced networks."""

__version__ = "0.1.0"
