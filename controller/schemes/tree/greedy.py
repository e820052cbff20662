"""The thesis's algorithms 1 to 3: greedy partitioning, greedy paths and a greedy tree."""

from collections.abc import Sequence

from ...graph import Graph, Path
from ...plan import MOST_LANES
from ...promise import Survive
from ...search import Search
from .. import one_plus_one
from .share import Connection, Share, ends


def partition(graph: Graph, connections: Sequence[Connection], search: Search) -> list[Share]:
    """Algorithm 1: start from the cheapest connection, and add others while sharing pays."""
    waiting = sorted((alone(graph, each) for each in connections), key=lambda share: share.cost)
    shares = []
    while waiting:
        share = waiting.pop(0)
        while not search.over() and 2 * len(share.connections) < MOST_LANES:
            search.report(f"{len(connections) - len(waiting)} of {len(connections)} connections")
            options = [
                (grown, at)
                for at, single in enumerate(waiting)
                if (grown := provision(graph, share.connections + single.connections))
                and grown.cost < share.cost + single.cost
            ]
            if not options:
                break
            # The thesis leaves ties open. Among equals, the dearest alone saves the most.
            share, at = min(options, key=lambda option: (option[0].cost, -waiting[option[1]].cost))
            del waiting[at]
        shares.append(share)
    return shares


def alone(graph: Graph, connection: Connection) -> Share:
    path, spare = one_plus_one.paths(graph, *ends(connection), Survive(links=1))
    return Share((connection,), (path,), spare, graph.cost(path + spare))


def provision(graph: Graph, connections: tuple[Connection, ...]) -> Share | None:
    """The thesis's COST: working paths first, then a tree over the links that they leave."""
    paths = _disjoint_paths(graph, connections)
    if paths is None:
        return None
    used = {link for path in paths for link in path}
    tree = graph.steiner_tree([end for each in connections for end in ends(each)], used)
    if tree is None:
        return None
    return Share(connections, paths, tree, sum(map(graph.cost, (*paths, tree))))


def _disjoint_paths(graph: Graph, connections: tuple[Connection, ...]) -> tuple[Path, ...] | None:
    """Algorithm 2: route the connection with the shortest path, remove that path, and repeat."""
    paths: dict[int, Path] = {}
    waiting = list(range(len(connections)))
    used: set[str] = set()
    while waiting:
        for at in waiting:
            if at not in paths or not used.isdisjoint(paths[at]):
                path = graph.shortest_path(*ends(connections[at]), used)
                if path is None:
                    return None
                paths[at] = path
        shortest = min(waiting, key=lambda at: graph.cost(paths[at]))
        waiting.remove(shortest)
        used.update(paths[shortest])
    return tuple(paths[at] for at in range(len(connections)))
