"""No protection: the switches forward each lane along a shortest path. The control."""

from ..graph import Graph
from ..plan import Group, Lane
from ..problem import Problem
from ._parts import working
from ._refusals import too_few_paths
from ._scheme import Scheme


def plan(problem: Problem) -> list[Group]:
    graph = Graph(problem.network)
    return [_forwarded(graph, lane) for lane in problem.lanes()]


def _forwarded(graph: Graph, lane: Lane) -> Group:
    for sink in lane.sinks:
        if graph.shortest_path(lane.source, sink) is None:
            raise too_few_paths(graph.network, lane.source, sink, 1)
    links = graph.steiner_tree([lane.source, *lane.sinks]) or ()
    return Group(
        scheme=SCHEME.name, carrier="switches", lanes=(lane,), channels=(working(lane, links),)
    )


SCHEME = Scheme("none", plan, may_expose=True)
