"""The load that groups put on each direction of each link."""

from collections import defaultdict
from collections.abc import Iterable

from ..topologies.network import Network
from ..topologies.units import format_rate
from .plan import Group

Direction = tuple[str, str]  # a link, and the end that traffic leaves from


def loads(groups: Iterable[Group], network: Network) -> dict[Direction, float]:
    """In bit/s. A group's rounds come at the rate of its fastest lane, and so do its channels."""
    load: defaultdict[Direction, float] = defaultdict(float)
    for group in groups:
        rate = max(lane.rate or 0 for lane in group.lanes)
        for channel in group.channels if rate else ():
            for arc in channel.route(network).into.values():
                load[arc.link.id, arc.tail] += rate * group.share(channel)
    return dict(load)


def overloads(groups: Iterable[Group], network: Network) -> list[str]:
    """A sentence for each direction of a link that is asked for more than its capacity."""
    if all(link.capacity is None for link in network.links):
        return []
    found = []
    for (link_id, tail), load in loads(groups, network).items():
        capacity = network.link(link_id).capacity
        if capacity is not None and load > capacity * (1 + 1e-9):
            found.append(
                f"the link {link_id} would carry {format_rate(load)} from {tail}, "
                f"and its capacity is {format_rate(capacity)}"
            )
    return found
