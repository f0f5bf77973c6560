"""What netsim raises and warns."""

import traceback
import warnings


class InputError(ValueError):
    """Bad input. The message names the file, the key and the fix."""


class RunError(RuntimeError):
    """A study could not finish. Its finished replications are kept."""


class NetsimWarning(UserWarning):
    """The run goes on, but its results may not mean what the user expects."""


def describe(error: BaseException) -> str:
    """An unexpected error on one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    known = isinstance(error, InputError | SyntaxError) or not frames
    place = "" if known else f" (at {frames[-1].filename}, line {frames[-1].lineno})"
    return f"{type(error).__name__}: {error}{place}"


def warn(message: str) -> None:
    warnings.warn(message, NetsimWarning, stacklevel=3)


def undecided_warning(undecided: int, decisions: int, has_tolerance: bool) -> str:
    return (
        f"{undecided:,} of {decisions:,} decisions reached max_slots and ended undecided, as ties and loads "
        f"on the threshold can; a {'larger ' if has_tolerance else ''}tolerance would help, or a higher max_slots"
    )
