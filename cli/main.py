"""Puts the commands together, and turns errors into a message and an exit status."""

import io
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from . import commands
from .options import make_app

app = make_app(
    "Keep traffic flowing through link and site failures, by network coding. "
    "Start with `sudo hitless demo`."
)
for found in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f".{found.name}", commands.__name__).app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hitless {version('hitless')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Leaving by an exception lets a lab that is starting or running be taken down properly.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack the letters of a site's name
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="hitless")
    except Exception as error:
        from ..topologies.errors import HitlessError
        from .output import complain

        if not isinstance(error, HitlessError):
            raise
        complain(error)
        sys.exit(error.status)
