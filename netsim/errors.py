"""What netsim raises and warns."""

import sysconfig
import traceback
import warnings
from pathlib import Path


class InputError(ValueError):
    """A scenario, file or argument is wrong. The message names the file, the key and the fix.

    Examples:
        >>> import netsim
        >>> try:
        ...     netsim.run("erlang", {"flows.load": -1})
        ... except netsim.InputError as error:
        ...     print(error)
        erlang: flows.load: must be a number above 0, not -1
    """


class RunError(RuntimeError):
    """A replication failed, or could not be stored. Those that finished are kept in the result folder.

    Examples:
        >>> import netsim
        >>> class Broken:
        ...     def decide(self, request):
        ...         return 1 / 0
        >>> try:
        ...     netsim.run("erlang", {"controller.policy": Broken})
        ... except netsim.RunError as error:
        ...     print("ZeroDivisionError" in str(error))
        True
    """


class NetsimWarning(UserWarning):
    """The run goes on, but its results may not mean what you expect. The message says what to change.

    Examples:
        >>> import netsim, warnings
        >>> with warnings.catch_warnings(action="error", category=netsim.NetsimWarning):
        ...     try:
        ...         netsim.run("erlang", {"network.buffer": 10})
        ...     except netsim.NetsimWarning as warning:
        ...         print(warning)
        erlang: network.buffer has no effect unless run.engine is "packet"
    """


def describe(error: BaseException) -> str:
    """Describe an error on one line, with the last place in the user's own code that it passed, if any."""
    while type(error.__cause__) is type(error):  # SimPy raises a copy
        assert error.__cause__ is not None
        error = error.__cause__
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, SyntaxError) or not frames:
        return f"{type(error).__name__}: {error}"
    libraries = (str(Path(__file__).parent / "_")[:-1], "<frozen", *map(sysconfig.get_path, ("stdlib", "purelib")))
    frame = ([frame for frame in frames if not frame.filename.startswith(libraries)] or frames)[-1]
    return f"{type(error).__name__}: {error} (at {frame.filename}, line {frame.lineno})"


def warn(message: str) -> None:
    warnings.warn(message, NetsimWarning, stacklevel=3)
