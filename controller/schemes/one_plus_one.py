"""1+1: a copy of each lane on each path of the cheapest disjoint set.

The baseline of all five papers. M failures need M + 1 paths. Nothing is shared, so each
sink of a multicast gets paths of its own.
"""

from collections.abc import Iterable

from ..graph import Graph, Path
from ..plan import Channel, Group, Lane
from ..problem import Problem
from ..promise import Survive
from ._parts import channel
from ._refusals import too_few_paths
from ._scheme import Scheme


def plan(problem: Problem) -> list[Group]:
    return protect(Graph(problem.network), problem.lanes(), problem.survive)


def protect(graph: Graph, lanes: Iterable[Lane], survive: Survive) -> list[Group]:
    """A group for each lane. The two directions between two sites share their routes."""
    routes: dict[tuple[str, str], list[Path]] = {}
    groups = []
    for lane in lanes:
        channels: list[Channel] = []
        for sink in lane.sinks:
            if (lane.source, sink) not in routes:
                found = routes[lane.source, sink] = paths(graph, lane.source, sink, survive)
                routes[sink, lane.source] = [path[::-1] for path in found]
            channels += _copies(lane, sink, routes[lane.source, sink])
        groups.append(Group(scheme=SCHEME.name, lanes=(lane,), channels=tuple(channels)))
    return groups


def paths(graph: Graph, source: str, sink: str, survive: Survive) -> list[Path]:
    needed = max(survive.links, survive.sites, bool(survive.risks)) + 1
    found = graph.disjoint_paths(source, sink, needed, by_site=survive.sites > 0)
    if len(found) < needed:
        raise too_few_paths(graph.network, source, sink, needed, by_site=survive.sites > 0)
    return found


def _copies(lane: Lane, sink: str, routes: list[Path]) -> list[Channel]:
    roles = ["working", "spare", *(f"spare {number}" for number in range(2, len(routes)))]
    suffix = f" to {sink}" if len(lane.sinks) > 1 else ""
    return [
        channel(role + suffix, lane.source, [sink], route, [lane.name])
        for role, route in zip(roles, routes, strict=False)
    ]


SCHEME = Scheme("1+1", plan)
