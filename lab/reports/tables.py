"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(rows: Iterable[Mapping[str, Any]], heading: Mapping[str, Any]) -> str:
    """Every row ends with the `heading`, so that files from many runs can be joined."""
    flat = [dict(_flattened({**row, **heading})) for row in rows] or [dict(_flattened(heading))]
    text = io.StringIO()
    columns = dict.fromkeys(key for row in sorted(flat, key=len, reverse=True) for key in row)
    writer = csv.DictWriter(text, list(columns))
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def _flattened(row: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in row.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}_")
            continue
        cell = "; ".join(value) if isinstance(value, list) else value
        # A spreadsheet would run a name such as =cmd() as a formula.
        yield (
            prefix + key,
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell,
        )
