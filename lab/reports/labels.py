"""Finds room on a map for each site's name. All lengths are in points."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

Point = tuple[float, float]

_GAPS = (1.5, 8, 17, 28)
_DIRECTIONS = 16
_MARGIN = 1.0


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> "Box":
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2


def place_labels(
    sizes: Mapping[str, Point], sites: Mapping[str, Point], radius: float, ink: Sequence[Point]
) -> dict[str, Box]:
    """A box for each name, in the order given, that covers no other box and no site.

    Of the free places near its site, a name takes the one that hides the least `ink`, which
    is points along the lines of the map. A name for which there is no room is left out.
    """
    taken = np.array([Box.around(site, 2 * radius, 2 * radius) for site in sites.values()])
    marks = np.array(ink).reshape(-1, 2)
    centres = np.array(list(sites.values()))
    placed = {}
    for name, size in sizes.items():
        near = marks[(np.abs(marks - sites[name]) < np.add(size, radius + _GAPS[-1])).all(axis=1)]
        choices = []
        for gap, box in _candidates(sites[name], size, radius):
            low, high = np.subtract(box[:2], _MARGIN), np.add(box[2:], _MARGIN)
            if not ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any():
                hidden = ((near > low) & (near < high)).all(axis=1).sum()
                # A name that lies as near to another site would be read as that one's.
                apart = np.linalg.norm(centres - np.clip(centres, low, high), axis=1)
                rivals = (apart < radius + gap + 4).sum() - 1
                choices.append((hidden + 1.5 * gap + 15 * rivals, box))
        if choices:
            placed[name] = min(choices, key=lambda choice: choice[0])[1]
            taken = np.vstack([taken, placed[name]])
    return placed


def _candidates(site: Point, size: Point, radius: float) -> Iterator[tuple[float, Box]]:
    for gap in _GAPS:
        for step in range(_DIRECTIONS):
            angle = 2 * math.pi * step / _DIRECTIONS
            dx, dy = math.sin(angle), math.cos(angle)
            longest = max(abs(dx), abs(dy))
            x = site[0] + dx / longest * (radius + gap + size[0] / 2)
            y = site[1] + dy / longest * (radius + gap + size[1] / 2)
            yield gap, Box.around((x, y), *size)
