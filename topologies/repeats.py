"""Whether two entries for one pair of sites are two links, or one link listed twice.

Where a file leaves it open, the reading with fewer links is taken: a plan that leans on a
link which does not exist protects nothing.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from .draft import Edge, Entries
from .errors import counted

Repeats = Literal["parallel", "directions", "merge"]


class Pair(NamedTuple):
    """The entries for two sites: those in the direction of the first, and those against it."""

    there: list[Edge]
    back: list[Edge]


def pairs_of(edges: Iterable[Edge]) -> list[Pair]:
    pairs: dict[tuple[str, str], Pair] = {}
    for edge in edges:
        if (edge.head, edge.tail) in pairs:
            pairs[edge.head, edge.tail].back.append(edge)
        else:
            pairs.setdefault((edge.tail, edge.head), Pair([], [])).there.append(edge)
    return list(pairs.values())


def likely_reading(pairs: list[Pair], entries: Entries) -> Repeats:
    both_ways = 2 * sum(bool(pair.back) for pair in pairs) > len(pairs)
    if entries == "simple":
        return "merge"
    if entries == "links" or (entries == "undirected" and not both_ways):
        return "parallel"
    # A list that goes site by site, and has the very same row twice, has lost its place.
    copied = any(len(set(side)) < len(side) for pair in pairs for side in pair)
    return "merge" if entries == "rows" and both_ways and copied else "directions"


def links_of(pair: Pair, repeats: Repeats) -> list[Edge]:
    if repeats == "parallel":
        return pair.there + pair.back
    if repeats == "merge":
        return [_as_one(pair.there + pair.back)]
    there, back = (sorted(side, key=lambda edge: edge.km or edge.weight or 0) for side in pair)
    return [_as_one(there[at : at + 1] + back[at : at + 1]) for at in range(max(map(len, pair)))]


def explain(pairs: list[Pair], repeats: Repeats) -> str | None:
    """The reading that was taken and what the others would give, if any pair repeats."""
    counts = {
        "parallel": sum(len(pair.there) + len(pair.back) for pair in pairs),
        "directions": sum(max(map(len, pair)) for pair in pairs),
        "merge": len(pairs),
    }
    if counts["parallel"] == len(pairs):
        return None
    taken = {
        "parallel": "Repeated links were read as parallel links",
        "directions": "A link listed in each direction was read as one link",
        "merge": "All entries for one pair of sites were read as one link",
    }[repeats]
    others = {count: name for name, count in counts.items() if count != counts[repeats]}
    choices = " and ".join(f"`repeats: {name}` would make {n:,}" for n, name in others.items())
    return f"{taken}, which makes {counted(counts[repeats], 'link')}; {choices}."


def disagrees(pair: Pair) -> bool:
    """Whether the two directions of what may be one link have different lengths."""
    there, back = ({edge.km or edge.weight for edge in side} - {None} for side in pair)
    return bool(there and back and there != back)


def _as_one(edges: list[Edge]) -> Edge:
    """Where entries differ, the link is as long and as narrow as the worst of them."""
    if len(edges) == 1:
        return edges[0]
    worst = {"km": max, "weight": max, "delay": max, "capacity": min, "bandwidth": min}
    fields = {}
    for name, choose in worst.items():
        values = [value for edge in edges if (value := getattr(edge, name)) is not None]
        fields[name] = choose([value for value in values if value] or values, default=None)
    return Edge(edges[0].tail, edges[0].head, **fields)
