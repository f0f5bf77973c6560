"""Processes that take turns, where the file system lets them."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def exclusive(lock_file: Path) -> Iterator[None]:
    """Wait until no other process is inside. Where there are no locks, as on many clusters' NFS, go in at once.

    So what is done inside must be safe without the lock too, as replacing whole files is.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            if lock_file.is_symlink():  # opening it would make a file wherever it points
                lock_file.unlink()
            if sys.platform == "win32":
                import filelock

                stack.enter_context(filelock.FileLock(lock_file))
            else:
                # Not filelock, whose older releases take "no locks available" for "busy", and wait for ever.
                import fcntl

                descriptor = os.open(lock_file, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
