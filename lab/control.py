"""How a lab runs its controller and its agents."""

import sys
from collections.abc import Sequence

from ..controller.plan import Plan, load_plan
from .folder import Folder
from .layout import HOST_INTERFACE, OPENFLOW_PORT

_HITLESS = (sys.executable, "-P", "-m", "hitless.cli")


def controller_command(folder: Folder, rest: int, agents: int) -> Sequence[str]:
    """`rest` and `agents` are the descriptors of two listening sockets."""
    files = f"--plan={folder.plan}", f"--wiring={folder.wiring}"
    sockets = (
        f"--openflow=127.0.0.1:{OPENFLOW_PORT}",
        f"--listen=fd:{rest}",
        f"--listen=fd:{agents}",
    )
    return *_HITLESS, "controller", *files, *sockets


def agent_command(folder: Folder, site: str, codec: str) -> Sequence[str]:
    options = f"--site={site}", f"--interface={HOST_INTERFACE}", f"--codec={codec}"
    return *_HITLESS, "agent", *options, f"--controller=unix:{folder.agents}"


def current_plan(folder: Folder) -> Plan:
    """The plan that the lab's controller keeps installed."""
    return load_plan(folder.plan)
