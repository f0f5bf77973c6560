"""The command line: arguments in, tables out."""

import atexit
import gc
import os
import sys
import threading
import warnings

from netsim.cli.output import note
from netsim.errors import InputError, NetsimWarning, RunError


def main() -> None:
    """Exit with 0, with 2 for bad input, with 130 on an interrupt, and with 1 otherwise."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.simplefilter("always", NetsimWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
    # Importing Numba makes a million lasting objects, which the collector would go through again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        from netsim.cli.commands import app

        app(prog_name="netsim")
    except (InputError, RunError) as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != 130:  # Typer's word for an interrupt
            raise
        note("interrupted")
        if any(thread.name == "netsim compile" for thread in threading.enumerate()):
            os._exit(130)  # an orderly exit would tear LLVM down under it
        sys.exit(130)
