"""Connections that share a tree: a partition, in the thesis's word."""

from dataclasses import dataclass

from ...graph import Path
from ...plan import Lane

Connection = tuple[Lane, Lane]  # there, and back


@dataclass(frozen=True)
class Share:
    """`cost` counts each link once, as the thesis does; the plan's cost is twice that."""

    connections: tuple[Connection, ...]
    paths: tuple[Path, ...]
    tree: Path
    cost: float


def ends(connection: Connection) -> tuple[str, str]:
    return connection[0].source, connection[1].source
