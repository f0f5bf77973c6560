"""Opens a capture or a table, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netsim.errors import InputError

Stream = io.BufferedReader | gzip.GzipFile
_WORKBOOK = "a spreadsheet or a zip archive; save the sheet as CSV, unpack the archive", "read_excel"
_OTHER_FORMATS = {b"PK\x03\x04": _WORKBOOK, b"\xd0\xcf\x11\xe0": _WORKBOOK}
_OTHER_FORMATS[b"PAR1"] = "a Parquet file; export it as CSV", "read_parquet"
_OTHER_FORMATS[b"SQLite format 3\0"] = "a database; export a table as CSV", "read_sql"


def use_pandas(function: str) -> str:
    return f"or in Python read it with pandas.{function} and give the DataFrame in place of the file"


@contextmanager
def open_bytes(path: Path) -> Iterator[Stream]:
    """Open the file's uncompressed bytes. Reading past the cut in an unfinished gzip file raises EOFError."""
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


def first_bytes(path: Path) -> bytes:
    """Return enough bytes to tell a capture from a table. Refuses a file that can be neither."""
    head = b""
    with open_bytes(path) as stream, suppress(EOFError):
        head = stream.peek(4)
    if not head:
        raise InputError("the file is empty or cut off at its start; capture or export it again")
    for signature, (refusal, function) in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise InputError(f"{refusal}, {use_pandas(function)}")
    return head


def has_more_lines(path: Path, limit: int) -> bool:
    feeds = returns = 0
    with open_bytes(path) as stream, suppress(EOFError):
        while max(feeds, returns) <= limit and (chunk := stream.read(2**20)):
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
    return max(feeds, returns) > limit
