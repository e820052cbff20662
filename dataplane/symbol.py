"""The symbol: what one lane puts into one round.

It holds a check, its length, its place in its flow, and one or more packets, each behind
its own length. Zeros at the end mean nothing and may be cut off or added.

The check is a hash and not a CRC. A CRC is linear over GF(2), so the XOR of three good
symbols of one length would pass it. It is seeded with the flow and the round, so a
symbol that is moved to another lane or round fails too.
"""

import struct
from collections.abc import Sequence

from xxhash import xxh3_64_digest

_CHECK_SIZE = 8
_HEADER = struct.Struct("!HII")  # the length of the packets, epoch, sequence number
HEADER_SIZE = _CHECK_SIZE + _HEADER.size
PACKET_OVERHEAD = 2

# epoch, sequence number, packets
Contents = tuple[int, int, list[bytes]]


def pack(seed: int, epoch: int, sequence: int, packets: Sequence[bytes]) -> bytes:
    body = b"".join([len(packet).to_bytes(PACKET_OVERHEAD) + packet for packet in packets])
    checked = _HEADER.pack(len(body), epoch, sequence) + body
    return xxh3_64_digest(checked, seed) + checked


def unpack(seed: int, row: bytes, start: int) -> Contents | None:
    """The symbol that begins at `start` in a row, or None if it is not intact."""
    at = start + HEADER_SIZE
    row = row.ljust(at, b"\0")
    length, epoch, sequence = _HEADER.unpack_from(row, start + _CHECK_SIZE)
    end = at + length
    row = row.ljust(end, b"\0")
    if xxh3_64_digest(row[start + _CHECK_SIZE : end], seed) != row[start : start + _CHECK_SIZE]:
        return None
    packets = []
    while at < end:
        first = at + PACKET_OVERHEAD
        at = first + int.from_bytes(row[at:first])
        packets.append(row[first:at])
    return epoch, sequence, packets
