"""Adds up the terms of one outgoing channel, round by round.

Each term enters the sum exactly once, and no term is ever held back for good. So however
timing splits a round's sum into frames, the frames add up to the planned sum.

A sum that splits costs frames, and frames make a busy network later still. So where terms
have lately missed their deadline, sums wait that much longer for them.
"""

from math import inf

from . import gf, rounds, wire
from .outbox import Outbox
from .program import Output

# A term that has been quiet this long is idle or cut off, and no sum waits for it.
QUIET = 3 * rounds.TICK
MOST_WAITING = 4096
MOST_PATIENCE = 0.06

_MARGIN = 1.25
_FADING = 0.25  # what is left of the patience after a heartbeat


class Mixer:
    def __init__(self, group: int, width: int, output: Output, outbox: Outbox, serial: int) -> None:
        self._group = group
        self._width = width
        self._channel = output.channel
        self._wait = output.wait
        self._outbox = outbox
        self._serial = self._serial_at_beat = serial
        self._mask = gf.unit(width) - 1
        terms = len(output.lanes) + len(output.channels)
        self._copies = terms == 1
        self._latest_round = [0] * terms
        self._latest_time = [-inf] * terms
        self._sums: dict[int, int] = {}
        self._deadlines: dict[int, float] = {}
        self._lowest: float = inf
        self._patience = 0.0
        # When each round's first term came, and its deadline without patience. Two generations.
        self._begun: dict[int, tuple[float, float]] = {}
        self._begun_before: dict[int, tuple[float, float]] = {}
        self.deadline = inf

    def add(
        self, term: int, coefficient: int, number: int, row: bytes, now: float, wall: float
    ) -> None:
        if coefficient != 1:
            row = row.translate(gf.table(coefficient))
        if self._copies:
            self._emit(wire.DATA, number, row)
            return
        self._latest_round[term] = number
        self._latest_time[term] = now
        begun = self._begun.get(number) or self._begun_before.get(number)
        if begun is None:
            # The round may come from a clock that is ahead of ours, hence the upper bound.
            due = now + min(rounds.tick_end(number) - wall, rounds.TICK) + self._wait
            begun = self._begun[number] = now, due
        elif now > begun[1] and self._patience < _MARGIN * (now - begun[0]):
            self._patience = min(_MARGIN * (now - begun[0]), MOST_PATIENCE)
        if number in self._sums:
            self._sums[number] ^= int.from_bytes(row, "little")
            return
        self._sums[number] = int.from_bytes(row, "little")
        deadline = max(begun[1], now + self._patience)
        self._deadlines[number] = deadline
        if deadline < self.deadline:
            self.deadline = deadline
        if number < self._lowest:
            self._lowest = number

    def flush(self, now: float) -> None:
        """Send the rounds that every busy term has reached, and those that are overdue."""
        if not self._sums:
            return
        reached = inf
        if len(self._sums) <= MOST_WAITING:
            quiet = QUIET + self._patience
            for number, time in zip(self._latest_round, self._latest_time, strict=True):
                if number < reached and now - time < quiet:
                    reached = number
        if reached < self._lowest and now < self.deadline:
            return
        deadlines = self._deadlines
        for number in sorted([n for n, due in deadlines.items() if n <= reached or due <= now]):
            del deadlines[number]
            row = self._sums.pop(number)
            if row & self._mask:
                self._emit(wire.DATA, number, gf.to_bytes(row, self._width))
            else:
                self._outbox.cancelled += 1
        self._lowest = min(deadlines, default=inf)
        self.deadline = min(deadlines.values(), default=inf)

    def beat(self, present: int) -> None:
        """Show the listeners that the channel is alive, unless its traffic has just done so."""
        if self._serial == self._serial_at_beat:
            self._emit(wire.HEARTBEAT, present, b"")
        self._serial_at_beat = self._serial
        self._begun_before, self._begun = self._begun, {}
        self._patience *= _FADING

    def _emit(self, kind: int, number: int, row: bytes) -> None:
        self._serial = serial = (self._serial + 1) & 0xFFFFFFFF
        frame = kind, self._group, self._channel, self._width, serial, number, row
        self._outbox.frames.append(self._outbox.codec.encode(frame))
