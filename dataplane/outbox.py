"""What the parts of one engine share: where their results go, and their counters."""

from collections import Counter
from dataclasses import dataclass, field

from .wire import Codec


@dataclass(slots=True)
class Outbox:
    codec: Codec
    frames: list[bytes] = field(default_factory=list)
    packets: list[bytes] = field(default_factory=list)
    drops: Counter[str] = field(default_factory=Counter)
    cancelled: int = 0
