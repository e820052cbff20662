"""Short ways to write the channels that most schemes are made of."""

from collections.abc import Iterable, Mapping

from ..plan import Channel, Lane


def channel(
    name: str,
    source: str,
    to: Iterable[str],
    links: Iterable[str],
    terms: Mapping[str, int] | Iterable[str],
    phases: Iterable[int] | None = None,
) -> Channel:
    """Terms that come without coefficients are XORed."""
    return Channel(
        name=name,
        source=source,
        to=tuple(to),
        links=tuple(links),
        sum=dict(terms) if isinstance(terms, Mapping) else dict.fromkeys(terms, 1),
        phases=None if phases is None else tuple(phases),
    )


def working(lane: Lane, links: Iterable[str]) -> Channel:
    """A plain copy of a lane, from its source to its sinks."""
    return channel(f"working {lane.name}", lane.source, lane.sinks, links, [lane.name])
