"""CSV edge lists: a header `source,target` or `source,target,km`, then a row for each link."""

import csv
import io
import math
from typing import Any

from pydantic import ValidationError

from .errors import InputError
from .network import MOST_LINKS, Network

_HINT = "an edge list starts with `source,target` or `source,target,km`, then has a row a link."


def read_edge_list(text: str, name: str) -> Network:
    """A repeated row is a parallel link."""
    reader = csv.reader(io.StringIO(text))
    header: list[str] = []
    links: list[dict[str, Any]] = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if header:
                links.append(_link(header, cells))
            else:
                header = [cell.lower() for cell in cells]
                if not {"source", "target"} <= set(header):
                    raise InputError("the header lacks `source` or `target`.", _HINT)
            if len(links) > MOST_LINKS:
                raise InputError(f"there are more than {MOST_LINKS:,} links.")
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}.", _HINT) from None
    except InputError as error:
        raise error.at(f"{name}, line {reader.line_num}") from None
    if not links:
        raise InputError(f"{name} holds no links.", _HINT)
    try:
        return Network.from_links(links)
    except ValidationError as error:
        raise InputError(f"{name}: {error.errors()[0]['msg']}.") from None


def _link(header: list[str], cells: list[str]) -> dict[str, Any]:
    if any(cells[len(header) :]):
        raise InputError(f"{len(cells)} cells stand under {len(header)} headings.", _HINT)
    row = dict(zip(header, cells, strict=False))
    ends = row.get("source"), row.get("target")
    if not all(ends):
        raise InputError("a link needs both a source and a target.", _HINT)
    if ends[0] == ends[1]:
        raise InputError(f"this link joins {ends[0]} to itself.", "remove the row.")
    return {"ends": ends, "km": _length(row["km"]) if row.get("km") else None}


def _length(cell: str) -> float:
    try:
        km = float(cell)
    except ValueError:
        km = math.nan
    if not 0 <= km < math.inf:
        raise InputError(f"{cell!r} is not a length in km.", "write a number such as 550.")
    return km
