"""`controller` and `agent`: the two daemons, each on its own."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from ..options import Codec, CodecChoice, make_app

app = make_app()


@app.command()
def controller(
    plan: Annotated[Path, typer.Option(metavar="FILE", help="The plan to install.")],
    wiring: Annotated[
        Path, typer.Option(metavar="FILE", help="The switch, ports and host of each site.")
    ],
    openflow: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where switches connect.")
    ] = "127.0.0.1:6653",
    listen: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="Where users and agents connect [127.0.0.1:8080]."),
    ] = None,
) -> None:
    """Run the controller: the Ryu app and the REST interface."""
    from ...controller.daemon import serve
    from ...controller.plan import load_plan
    from ...controller.wiring import load_wiring

    _start_logging()
    serve(load_plan(plan), load_wiring(wiring), openflow, listen or ["127.0.0.1:8080"])


@app.command()
def agent(
    site: Annotated[str, typer.Option(metavar="NAME", help="The site that this host stands at.")],
    interface: Annotated[str, typer.Option(metavar="NAME", help="The one towards the switch.")],
    controller: Annotated[
        str, typer.Option(metavar="URL", help="http://HOST:PORT, or unix:PATH.")
    ] = "http://127.0.0.1:8080",
    codec: Codec = CodecChoice.STRUCT,
) -> None:
    """Run the coding agent of one site. Needs root."""
    from ...dataplane.agent import Agent
    from ...dataplane.devices import HostError

    _start_logging()
    try:
        Agent(site, interface, controller, codec).run()
    except (HostError, ValueError) as error:
        from ...topologies.errors import HitlessError

        raise HitlessError(f"{error}.") from None


def _start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("hitless").setLevel(logging.INFO)
