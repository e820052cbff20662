"""Reads a table of node positions."""

import math
from pathlib import Path

from ..topologies.errors import InputError, located
from ..topologies.rows import Table, read_table
from ..topologies.text import read_text
from .mesh import Point

_LAYOUT = "give each node a row of `name,x,y`."


def read_positions(path: str | Path) -> dict[str, Point]:
    """Rows of `name,x,y`, in any order under a header. Rows of `x,y` count from 0."""
    text = read_text(Path(path))
    with located(str(path)):
        table = read_table(text, _columns)
        rows, columns = table.rows, _columns(table.remark)
        for at, row in enumerate(rows[:20]):
            if found := _columns(row.cells):
                rows, columns = rows[at + 1 :], found
                break
        if not rows:
            raise InputError("it holds no node.", _LAYOUT)
        name, x, y = columns or ((None, 0, 1) if len(rows[0].cells) == 2 else (0, 1, 2))
        places: dict[str, Point] = {}
        for line, cells in rows:
            with located(f"line {line}"):
                if len(cells) <= max(x, y, name or 0):
                    raise InputError("a cell is missing.", _LAYOUT)
                node = str(len(places)) if name is None else cells[name]
                if not node or not node.isprintable() or node in places:
                    raise InputError(f"{node[:40]!r} is no new name for a node.", _LAYOUT)
                places[node] = _number(table, cells[x]), _number(table, cells[y])
    return places


def _columns(cells: list[str]) -> tuple[int | None, int, int] | None:
    """Where a header puts the name, x and y. A unit may follow, as in `x (m)` or `x_m`."""
    words = [cell.strip('" ').casefold().replace("_", " ").replace("(", " ") for cell in cells]
    words = [word.partition(" ")[0] for word in words]
    if "x" not in words or "y" not in words:
        return None
    others = [at for at, word in enumerate(words) if word not in ("x", "y", "z")]
    named = [at for at in others if words[at] in ("name", "node", "id", "site", "label")]
    return next(iter(named + others), None), words.index("x"), words.index("y")


def _number(table: Table, cell: str) -> float:
    try:
        if math.isfinite(number := float(table.plain(cell))) and abs(number) < 1e15:
            return number
    except ValueError:
        pass
    raise InputError(f"{cell[:40]!r} is not a coordinate.", _LAYOUT)
