"""What netsim raises and warns."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file, the key and the fix."""


class RunError(RuntimeError):
    """A study could not finish. Its finished replications are kept."""


class NetsimWarning(UserWarning):
    """The run goes on, but its results may not mean what the user expects."""


def warn(message: str) -> None:
    warnings.warn(message, NetsimWarning, stacklevel=3)
