"""Models with the `predict` of Stable-Baselines3: how they are asked, and how they are pickled.

Nothing here imports PyTorch until a model that needs it is unpickled.
"""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.gym.observers import Mask, Observation

_LIBRARIES = ("stable_baselines3", "sb3_contrib")
_ATTACH = (
    'save the scaling after training with envs.save("scaling.pkl"), and give it back to the loaded model with '
    'model.set_env(VecNormalize.load("scaling.pkl", envs))'
)

# What `VecNormalize` did to observations in training: the means, the standard deviations, and where it clipped.
Scaling = tuple[NDArray[np.float64], NDArray[np.float64], float]


def acting_with(act: Any) -> Callable[[Observation, Mask], object]:
    """Return a function of an observation and a mask, which keeps its state for one replication."""
    if not callable(getattr(act, "predict", None)):
        function: Callable[[Observation, Mask], object] = act
        return function
    model = portable(act)
    scaling = model.scaling if isinstance(model, TrainedPolicy) else _scaling_of(model)
    parameters = inspect.signature(model.predict).parameters
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    takes_mask = takes_any or "action_masks" in parameters
    arguments: dict[str, object] = {"deterministic": True} if takes_any or "deterministic" in parameters else {}

    def predict(observation: Observation, mask: Mask) -> object:
        if takes_mask:
            arguments["action_masks"] = mask
        if scaling:
            means, deviations, most = scaling
            observation = np.clip((observation - means) / deviations, -most, most).astype(np.float32)
        result = model.predict(observation, **arguments)
        action, state = result if isinstance(result, tuple) else (result, None)
        if state is not None:  # of a recurrent policy
            arguments["state"] = state
        return action

    return predict


def portable(act: Any) -> Any:
    """Strip a model of Stable-Baselines3 of what only its training needs, unless it has a `predict` of its own."""
    library = getattr(getattr(act, "predict", None), "__module__", None) or ""
    if library.partition(".")[0] not in _LIBRARIES or not hasattr(act, "policy_kwargs"):
        return act
    return TrainedPolicy(act.policy, act.policy_kwargs, _scaling_of(act))


def _normaliser_of(model: Any) -> Any:
    return model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None


def _scaling_of(model: Any) -> Scaling | None:
    env = _normaliser_of(model)
    if env is None or not env.norm_obs:
        return None
    return env.obs_rms.mean, np.sqrt(env.obs_rms.var + env.epsilon), float(env.clip_obs)


def check_scaling(model: Any) -> None:
    """Refuse a model that learned from scaled observations and has lost the scaling, which loading does not restore."""
    if getattr(model, "_last_original_obs", None) is None:  # training under VecNormalize sets it
        return
    if (env := _normaliser_of(model)) is not None:
        if env.norm_obs and env.obs_rms.count < 1:
            raise InputError(f"act: the model's VecNormalize is a new one, which has not learned a scaling; {_ATTACH}")
    elif (seen := model._last_obs) is None:  # the model forgets it when it is given an environment
        warn(f"act: the model no longer shows whether VecNormalize scaled its observations; if it did, {_ATTACH}")
    elif seen.min() < 0 or not (seen == 1).any(axis=-1).all():  # ours are never negative, and have a 1 for the class
        raise InputError(f"act: the model has lost the VecNormalize that scaled its observations; {_ATTACH}")


class TrainedPolicy:
    """A model's network, and the scaling of its observations.

    A whole model holds its environment, its optimiser and its latest outputs, and PyTorch pickles a tensor with its
    address. This pickles as plain arrays, so the pickle changes only when the model acts differently.
    """

    def __init__(self, policy: Any, arguments: dict[str, Any], scaling: Scaling | None) -> None:
        self.scaling, self._policy, self._arguments = scaling, policy, arguments
        self.predict = policy.predict
        self.observation_space, self.action_space = policy.observation_space, policy.action_space

    def __reduce__(self) -> tuple[Any, ...]:
        weights = {name: tensor.detach().cpu().numpy() for name, tensor in self._policy.state_dict().items()}
        shape = self.observation_space.shape, int(self.action_space.n)
        return restore_policy, (type(self._policy), self._arguments, shape, weights, self.scaling)


def restore_policy(
    policy_class: Any,
    arguments: dict[str, Any],
    shape: tuple[tuple[int, ...], int],
    weights: dict[str, Any],
    scaling: Scaling | None,
) -> TrainedPolicy:
    """Rebuild a policy from its weights. Stored pickles call this, so its name, place and arguments must stay."""
    torch = importlib.import_module("torch")  # which netsim does not depend on

    observations, actions = spaces.Box(0.0, float("inf"), shape[0]), spaces.Discrete(shape[1])
    schedule = {"lr_schedule": lambda _: 0.0} if "lr_schedule" in inspect.signature(policy_class).parameters else {}
    with torch.random.fork_rng([]):  # the weights that it draws are replaced, and must not move the user's generator
        policy = policy_class(observations, actions, **schedule, **arguments)
    policy.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return TrainedPolicy(policy, arguments, scaling)
