"""Packet times from pcap and pcapng, in nanoseconds.

dpkt supplies the layouts, but the loops are ours. Its pcapng reader times every packet by the first
interface of the first section, where the specification says by the packet's own. Both of its readers
round times to floats and believe any length field, and it insists that comments are UTF-8.
"""

import struct
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from dpkt import pcap, pcapng
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.traces.files import Stream, open_bytes
from netsim.traces.options import NANOSECONDS

MAX_RECORD_BYTES = 16 * 2**20
_SECOND = NANOSECONDS["s"]
_SECTION_MAGIC = pcapng.PCAPNG_BT_SHB.to_bytes(4)
_BYTE_ORDERS = {pcapng.BYTE_ORDER_MAGIC.to_bytes(4): ">", pcapng.BYTE_ORDER_MAGIC_LE.to_bytes(4): "<"}
# After a block's type and length: the interface, and the upper and lower halves of the time.
_TIMED_BLOCKS = {pcapng.PCAPNG_BT_EPB: "8xIII", pcapng.PCAPNG_BT_PB: "8xH2xII"}


class _DamageError(Exception):
    """A record that no capture tool would write."""


class _Clock(NamedTuple):
    ticks_per_second: int
    offset: int


def capture_format(head: bytes) -> Literal["pcap", "pcapng"] | None:
    if head.startswith(_SECTION_MAGIC):
        return "pcapng"
    return "pcap" if int.from_bytes(head[:4]) in pcap.MAGIC_TO_PKT_HDR else None


def read_capture(path: Path) -> NDArray[np.int64]:
    """Return the time of each packet, in the file's order."""
    times = array("q")
    with open_bytes(path) as stream:
        is_pcapng = stream.peek(4).startswith(_SECTION_MAGIC)
        try:
            times.extend(_pcapng_times(stream) if is_pcapng else _pcap_times(stream))
        except EOFError:
            if not times:
                raise InputError("cut off before its first packet; copy or capture it again") from None
            warn(f"{path}: cut off; using the {len(times):,} whole packets before the cut")
        except (_DamageError, struct.error, OverflowError) as error:
            cause = error if isinstance(error, _DamageError) else "a malformed block or an impossible time"
            raise InputError(
                f"damaged after {len(times):,} packets ({cause}); "
                "copy it again, or save its readable part from Wireshark"
            ) from None
    return np.frombuffer(times, np.int64)


def _pcap_times(stream: Stream) -> Iterator[int]:
    magic = int.from_bytes(_read(stream, pcap.FileHdr.__hdr_len__)[:4])
    header = struct.Struct(pcap.MAGIC_TO_PKT_HDR[magic].__hdr_fmt__)
    tick = NANOSECONDS["ns" if magic in (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO) else "us"]
    for record in _record_heads(stream, header.size):
        seconds, ticks, length = header.unpack(record)[:3]
        # Records have no marker, so nonsense is the only sign of having lost step with them.
        if length > MAX_RECORD_BYTES or ticks * tick > _SECOND or not any(record):
            raise _DamageError("a record with an impossible length or time")
        _read(stream, length)
        yield seconds * _SECOND + ticks * tick


def _pcapng_times(stream: Stream) -> Iterator[int]:
    clocks: list[_Clock] = []
    for order, block_type, block in _blocks(stream):
        if layout := _TIMED_BLOCKS.get(block_type):
            interface, upper, lower = struct.unpack_from(order + layout, block)
            if interface >= len(clocks):
                raise _DamageError(f"a packet on interface {interface}, which is not described")
            ticks_per_second, offset = clocks[interface]
            yield offset + (upper << 32 | lower) * _SECOND // ticks_per_second
        elif block_type == pcapng.PCAPNG_BT_SHB:
            clocks.clear()
        elif block_type == pcapng.PCAPNG_BT_IDB:
            clocks.append(_clock(order, block))
        elif block_type == pcapng.PCAPNG_BT_SPB:
            raise InputError("has simple packet blocks, which record no time; capture again with timestamps")


def _blocks(stream: Stream) -> Iterator[tuple[str, int, bytes]]:
    """Yield the byte order, type and bytes of each pcapng block."""
    order = ""
    for head in _record_heads(stream, 12):
        if head.startswith(_SECTION_MAGIC):
            order = _BYTE_ORDERS.get(head[8:], "")
            if not order:
                raise _DamageError("a section with no byte order")
        block_type, length = struct.unpack_from(order + "II", head)
        if not len(head) <= length <= MAX_RECORD_BYTES:
            raise _DamageError(f"a block of {length:,} bytes")
        block = head + _read(stream, length - len(head))
        if block[-4:] != head[4:8]:
            raise _DamageError("a block whose two lengths differ")
        yield order, block_type, block


def _clock(order: str, block: bytes) -> _Clock:
    options = dict(_options(order, block[16:-4]))
    (resolution,) = struct.unpack("B", options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06"))
    (offset,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    is_binary, exponent = divmod(resolution, 128)
    return _Clock((2 if is_binary else 10) ** exponent, offset * _SECOND)


def _options(order: str, data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each option's code and bytes, undecoded, so that no comment or name can spoil a capture."""
    start = 0
    while start < len(data):
        code, length = struct.unpack_from(order + "HH", data, start)
        if code == pcapng.PCAPNG_OPT_ENDOFOPT:
            return
        yield code, data[start + 4 : start + 4 + length]
        start += 4 + length + -length % 4


def _record_heads(stream: Stream, size: int) -> Iterator[bytes]:
    while head := stream.read(size):
        if len(head) < size:
            raise EOFError
        yield head


def _read(stream: Stream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data
