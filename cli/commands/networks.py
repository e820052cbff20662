"""`network`."""

from typing import Annotated

import typer

from ..options import Json, Repeats, make_app

app = make_app()


@app.command()
def network(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[NAME_OR_FILE]", help="Without it, list the networks at hand."),
    ] = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Say what a network holds, how it was read, and what in it can be protected."""
    from ...topologies.load import read_network
    from ..show_network import show_catalogue, show_network

    if source is None:
        show_catalogue(as_json)
    else:
        reading = read_network(source, repeats=repeats.value if repeats else None, run_code=True)
        show_network(source, reading, as_json)
