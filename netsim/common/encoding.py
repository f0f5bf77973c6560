"""Text as people save it: any common encoding, any line ends."""

import codecs
import io
import re
from gzip import GzipFile

from netsim.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp932", "cp936", "cp949", "cp950", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_STRAY_BYTES = "netsim-windows-1252"
_ACCENTED_LETTER = re.compile(r"[\xc0-\u017f]")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes) -> str:
    r"""Return the text in `data`, without a byte-order mark and with \n for line ends.

    >>> decode("débit\r\n".encode("utf-16")), decode("débit\r".encode("cp1252"))
    ('débit\n', 'débit\n')
    """
    encoding = _detect(data)
    if encoding == "cp1252":
        as_utf8 = data.decode(errors="replace")
        if _ACCENTED_LETTER.search(as_utf8):  # which Windows-1252 text hardly ever spells by chance
            line = as_utf8.partition("\ufffd")[0].count("\n") + 1
            raise InputError(f"is UTF-8 with a stray byte in line {line}; retype that line, and save it as UTF-8")
    return io.TextIOWrapper(io.BytesIO(data), encoding).read()


def decode_stream(stream: io.BufferedReader | GzipFile) -> io.TextIOWrapper:
    """Open a stream as text. Only its first buffer decides the encoding, so this is less strict than `decode`.

    Bytes that are not UTF-8 are read as Windows-1252 wherever they come. Another code page garbles only its letters.
    """
    head = stream.peek(1)
    encoding = _candidates(head)[0]
    if _CONTROL_CHARACTER.search(head.decode(encoding, "replace")):
        raise InputError("neither a capture nor text, as it has control characters; save it as pcap, pcapng or CSV")
    return io.TextIOWrapper(stream, encoding, errors=_STRAY_BYTES if encoding.startswith("utf-8") else "replace")


def garblings(text: str) -> set[str]:
    """Return what `decode_stream` makes of a text that was saved in one of Windows' other code pages.

    >>> "ðå÷ü" in garblings("речь")
    True
    """
    saved = (text.encode(page, "ignore") for page in _CODE_PAGES if text.encode(page, "ignore").decode(page) == text)
    return {data.decode("utf-8", _STRAY_BYTES).strip() for data in saved}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def _detect(data: bytes) -> str:
    for encoding in _candidates(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if not _CONTROL_CHARACTER.search(text):
            return encoding
    raise InputError("not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _candidates(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # In UTF-16, every other byte of Latin text is NUL.
    for high_bytes, encoding in (data[1::2], "utf-16-le"), (data[::2], "utf-16-be"):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return [encoding]
    return ["utf-8", "cp1252"]
