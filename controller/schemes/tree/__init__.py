"""1+N over a tree: connections on disjoint working paths share one Steiner tree.

Each end adds what it sent to what it received, and the tree adds all of that up. A healthy
connection enters twice and cancels, so the root is left with the broken one alone, and
sends that back down.

"1+N Protection in Polynomial Time: A Heuristic Approach", chapter 3 of the thesis.
"""

from ...errors import ProtectionError
from ...graph import Graph
from ...plan import Group
from ...problem import Problem
from ...promise import Survive
from .. import one_plus_one
from .._scheme import Scheme
from . import coding, greedy


def plan(problem: Problem) -> list[Group]:
    if problem.survive != Survive(links=1):
        raise ProtectionError(
            f"{SCHEME.name} survives any 1 link, and the promise is {problem.survive}.",
            "use the scheme auto.",
        )
    graph = Graph(problem.network)
    connections = [pair for demand in problem.demands for pair in demand.connections()]
    groups = []
    for share in greedy.partition(graph, connections, problem.search):
        if len(share.connections) == 1:  # its tree is a second path, which is 1+1
            groups += one_plus_one.protect(graph, share.connections[0], problem.survive)
        else:
            groups.append(coding.group(SCHEME.name, graph, share))
    return groups


SCHEME = Scheme("1+n-tree", plan, kinds=("duplex",))
