"""Opens a trace's file, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netsim.errors import InputError

Stream = io.BufferedReader | gzip.GzipFile


@contextmanager
def open_bytes(path: Path) -> Iterator[Stream]:
    """The file's uncompressed bytes. Reading past the cut in an unfinished gzip file raises EOFError."""
    try:
        if not path.exists():
            raise InputError("no such file; check the path")
        if not path.is_file():  # A pipe would not do, since a file is opened more than once.
            raise InputError("a folder or a device, not a file; name a capture or a table")
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"damaged gzip data ({error}); copy or compress the file again") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from None
