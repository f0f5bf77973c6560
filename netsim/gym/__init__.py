"""netsim as two Gymnasium environments, and a trained agent as a controller.

Importing this package registers `Admission-v0`, whose agent sees the true flows on every slice, and `Measuring-v0`,
whose agent has to measure.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        'netsim.gym needs Gymnasium; in netsim\'s folder, install it with: pip install ".[gym]"', name="gymnasium"
    ) from None

from netsim.gym.agent import Agent
from netsim.gym.environments import AdmissionEnv, MeasuringEnv

__all__ = ["Agent"]

for _each in AdmissionEnv, MeasuringEnv:
    gymnasium.register(_each.environment, f"{_each.__module__}:{_each.__name__}")
