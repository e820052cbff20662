"""Arguments that several commands share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class MethodChoice(StrEnum):
    FAST = "fast"
    PUBLISHED = "published"
    EXACT = "exact"


class RepeatsChoice(StrEnum):
    PARALLEL = "parallel"
    DIRECTIONS = "directions"
    MERGE = "merge"


class CodecChoice(StrEnum):
    STRUCT = "struct"
    SCAPY = "scapy"


def make_app(summary: str | None = None, name: str | None = None) -> typer.Typer:
    """With a `name`, the app's commands stand under that word."""
    # Rich's help screens take longer to import than all the rest.
    return typer.Typer(
        name=name,
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter("give a number of seconds above 0.")
    return seconds


def picture(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".svg", ".png"):
        raise typer.BadParameter("give a file name that ends in .svg or .png.")
    return path


ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file, YAML or JSON.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
SchemeName = Annotated[
    str | None, typer.Option("--scheme", metavar="S", help="Override the scenario's scheme.")
]
Method = Annotated[
    MethodChoice | None,
    typer.Option(help="Our best heuristic, the paper's algorithm, or an exact solver."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", callback=_positive, help="Then keep the best found so far."),
]
Codec = Annotated[
    CodecChoice, typer.Option(help="How agents build and parse frames. Scapy is far slower.")
]
Partial = Annotated[
    bool, typer.Option("--partial", help="Protect what can be, and list the rest as exposed.")
]
NetworkSource = Annotated[
    str | None,
    typer.Option("--network", metavar="NAME_OR_FILE", help="Override the scenario's network."),
]
Repeats = Annotated[
    RepeatsChoice | None,
    typer.Option(help="How to read several entries for one pair of sites."),
]
Reprotect = Annotated[
    bool, typer.Option("--reprotect", help="After a failure, plan round it and switch over.")
]
