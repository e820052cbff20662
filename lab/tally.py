"""Numbered probe packets, and the count of what became of them."""

import random
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..controller.plan import Plan

_HEADER = struct.Struct("!II")  # the stream, and the number of the probe in it
_IP_AND_UDP = 28
_NOISE = random.Random(0).randbytes(2**16)
_STARTS = 60_013  # a prime, so that no flipped bit of a header gives the same start


@dataclass(frozen=True)
class Stream:
    """Probes from one site. Without a multicast `address` they go to the one sink's own."""

    source: str
    sinks: tuple[str, ...]
    address: str | None = None
    control: bool = False  # true of a stream that no demand covers


def streams_of(plan: Plan) -> list[Stream]:
    """A stream for each flow of a plan."""
    flows = {lane.flow: lane for lane in plan.lanes()}.values()
    return [Stream(x.source, x.sinks, str(x.address) if x.address else None) for x in flows]


def payload(stream: int, number: int, sizes: Sequence[int]) -> bytes:
    """A UDP payload that follows from its header, so that a sink can check every byte."""
    start = (stream * 7919 + number * 104729) % _STARTS
    length = sizes[number % len(sizes)] - _IP_AND_UDP - _HEADER.size
    return _HEADER.pack(stream, number) + _NOISE[start : start + length]


def identify(data: bytes, sizes: Sequence[int]) -> tuple[int, int] | None:
    """The stream and number of an intact probe."""
    if len(data) < _HEADER.size:
        return None
    stream, number = _HEADER.unpack_from(data)
    return (stream, number) if data == payload(stream, number, sizes) else None


@dataclass
class Tally:
    """What one sink's application saw of one stream."""

    stream: Stream
    sink: str
    sent: int = 0
    received: int = 0
    duplicated: int = 0
    reordered: int = 0
    corrupt: int = 0
    _seen: bytearray = field(default_factory=bytearray, repr=False)

    @property
    def lost(self) -> int:
        return self.sent - self.received

    @property
    def intact(self) -> bool:
        return not (self.lost or self.duplicated or self.reordered or self.corrupt)

    def arrive(self, number: int) -> None:
        if number >= self.sent:
            self.corrupt += 1
        elif number < len(self._seen) and self._seen[number]:
            self.duplicated += 1
        else:
            self.reordered += number < len(self._seen)
            self._seen.extend(bytes(max(number + 1 - len(self._seen), 0)))
            self._seen[number] = 1
            self.received += 1

    def as_json(self) -> dict[str, Any]:
        counts = "sent", "received", "lost", "duplicated", "reordered", "corrupt"
        ends = {"from": self.stream.source, "to": self.sink, "control": self.stream.control}
        return ends | {name: getattr(self, name) for name in counts}
