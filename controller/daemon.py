"""The controller as a process: the Ryu app and the HTTP interface, on sockets it is given."""

import socket
from collections.abc import Sequence

import uvicorn

from ..topologies.errors import InputError
from .api import make_api
from .openflow import launch
from .plan import Plan
from .service import Service
from .wiring import Wiring


def listen(address: str) -> socket.socket:
    """A listening socket for `HOST:PORT`, or for `fd:NUMBER` if the parent process opened it."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal():
        raise InputError(f"{address} is not an address.", "write HOST:PORT, as in 127.0.0.1:8080.")
    try:
        if host == "fd":
            return socket.socket(fileno=int(port))
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), int(port)), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {address}: {error}.", "choose another.") from None


def serve(plan: Plan, wiring: Wiring, openflow: str, http: Sequence[str]) -> None:
    """Run until the process is interrupted or terminated."""
    sockets = [listen(address) for address in http]
    service = Service(plan, wiring, launch(listen(openflow)))
    config = uvicorn.Config(
        make_api(service), log_level="warning", lifespan="off", timeout_graceful_shutdown=1
    )
    uvicorn.Server(config).run(sockets)
