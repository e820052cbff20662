"""Sends numbered UDP probes between ordinary sockets on a lab's hosts, and counts them."""

import random
import selectors
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from ..controller.scenario.script import Traffic
from .lab import Lab
from .linux import SO_RCVBUFFORCE
from .tally import Stream, Tally, identify, payload

_BUFFER = 8 * 2**20
_STRAGGLERS = 1.5  # how long after the last arrival a missing probe counts as lost
_MOST_OVERDUE = 32  # after a pause, send this many at once and give up the rest of the backlog


class Probes:
    """Traffic flows from entering the context until leaving it; then `tallies` are final."""

    def __init__(self, lab: Lab, streams: Sequence[Stream], traffic: Traffic) -> None:
        self._streams = streams
        self._traffic = traffic
        self._tallies = [{sink: Tally(s, sink) for sink in s.sinks} for s in streams]
        self.tallies = [tally for by_sink in self._tallies for tally in by_sink.values()]
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._selector = selectors.DefaultSelector()
        port = random.randrange(20_000, 32_000)  # below the ports that the kernel hands out
        self._targets = [(s.address or lab.address(s.sinks[0]), port) for s in streams]
        self._sources = {lab.address(stream.source): stream.source for stream in streams}
        self._sockets: dict[str, socket.socket] = {}
        for site in {site for stream in streams for site in (stream.source, *stream.sinks)}:
            self._sockets[site] = endpoint = lab.open_socket(site)
            endpoint.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, _BUFFER)
            endpoint.bind(("", port))
            endpoint.setblocking(False)
            self._selector.register(endpoint, selectors.EVENT_READ, site)
        for stream in streams:
            for sink in stream.sinks if stream.address else ():
                membership = socket.inet_aton(stream.address or "") + bytes(4)
                with suppress(OSError):  # two streams may share an address
                    self._sockets[sink].setsockopt(0, socket.IP_ADD_MEMBERSHIP, membership)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._selector.close()
        for endpoint in self._sockets.values():
            endpoint.close()

    def let_pass(self, count: int) -> None:
        """Return once every stream has sent `count` more probes."""
        goals = [tally.sent + count for tally in self.tallies]
        while self._thread.is_alive() and any(
            tally.sent < goal for tally, goal in zip(self.tallies, goals, strict=True)
        ):
            time.sleep(0.005)

    def _run(self) -> None:
        interval = 1 / self._traffic.pps
        due = time.monotonic()
        while not self._stop.is_set():
            if time.monotonic() >= due:
                self._send()
                due = max(due + interval, time.monotonic() - _MOST_OVERDUE * interval)
            self._receive(min(due - time.monotonic(), 0.1))
        while self._receive(_STRAGGLERS if any(t.lost for t in self.tallies) else 0.1):
            pass

    def _send(self) -> None:
        for at, stream in enumerate(self._streams):
            tallies = self._tallies[at].values()
            data = payload(at, next(iter(tallies)).sent, self._traffic.sizes)
            for tally in tallies:
                tally.sent += 1
            with suppress(OSError):  # a probe that the host refuses is a lost one
                self._sockets[stream.source].sendto(data, self._targets[at])

    def _receive(self, wait: float) -> bool:
        ready = self._selector.select(max(wait, 0))
        for key, _ in ready:
            with suppress(BlockingIOError):
                for _ in range(1024):
                    data, (sender, _) = self._sockets[key.data].recvfrom(2**16)
                    self._count(key.data, data, self._sources.get(sender))
        return bool(ready)

    def _count(self, sink: str, data: bytes, source: str | None) -> None:
        stream, number = identify(data, self._traffic.sizes) or (len(self._streams), 0)
        if stream < len(self._streams) and sink in self._tallies[stream]:
            self._tallies[stream][sink].arrive(number)
        elif here := [tally for tally in self.tallies if tally.sink == sink]:
            next((t for t in here if t.stream.source == source), here[0]).corrupt += 1
