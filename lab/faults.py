"""Cuts and heals links. The state lives in the kernel, so any process may do either."""

import time
from collections.abc import Sequence
from typing import Protocol

from .errors import LabError

_CARRIER_PATIENCE = 10.0


class Runner(Protocol):
    """Runs a command where the link interfaces live, returns its output, and raises if it fails."""

    def __call__(self, *command: str, stdin: str = "") -> str: ...


def take_down(run: Runner, interfaces: Sequence[str]) -> None:
    run("ip", "-batch", "-", stdin="".join(f"link set {name} down\n" for name in interfaces))


def silence(run: Runner, interfaces: Sequence[str]) -> None:
    """Drop all that leaves these interfaces. Open vSwitch taps arriving frames before any rule."""
    rules = "".join(
        f"table netdev {_table(name)} {{\n"
        f'chain out {{ type filter hook egress device "{name}" priority 0; policy drop; }}\n}}\n'
        for name in interfaces
    )
    run("nft", "--file", "-", stdin=rules)


def heal(run: Runner, interfaces: Sequence[str]) -> None:
    """Undo either kind of cut, and return once the link carries frames again."""
    # Adding a table first makes it no error to delete one that was not there.
    tables = "".join(
        f"add table netdev {_table(name)}\ndelete table netdev {_table(name)}\n"
        for name in interfaces
    )
    run("nft", "--file", "-", stdin=tables)
    run("ip", "-batch", "-", stdin="".join(f"link set {name} up\n" for name in interfaces))
    show = "".join(f"link show {name}\n" for name in interfaces)
    give_up = time.monotonic() + _CARRIER_PATIENCE
    while run("ip", "-batch", "-", stdin=show).count(" state UP ") < len(interfaces):
        if time.monotonic() > give_up:
            raise LabError(f"{interfaces[0]} has not got its carrier back.")
        time.sleep(0.02)


def _table(interface: str) -> str:
    return "cut_" + interface.replace("-", "_")
