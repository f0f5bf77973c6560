from tests.study.conftest import simulated, undrawn

__all__ = ["simulated", "undrawn"]
