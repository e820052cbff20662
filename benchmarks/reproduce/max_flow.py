import random

import networkx as nx

from ..common import planned
from ._page import section_of, table

TITLE = "Max-flow protection before the cut"
ORDER = 4

INSTANCES = 20
METHODS = "exact", "published", "fast"


def row(size):
    totals, chance = dict.fromkeys(METHODS, 0), random.Random(size)
    for _ in range(INSTANCES):
        graph = nx.random_labeled_tree(size, seed=chance)
        graph.add_edges_from(nx.gnm_random_graph(size, 3 * size // 2, chance).edges)
        source = max(graph, key=graph.degree)
        demand = {"from": str(source), "to": str(chance.choice(sorted(set(graph) - {source})))}
        for method in METHODS:
            plan = planned(graph, [demand], "max-flow", method, 20 if method == "exact" else None)
            totals[method] += plan.groups[0].details["protected_before_the_cut"]
    return [
        size,
        totals["exact"],
        *(f"{100 * totals[x] / totals['exact']:.0f}" for x in METHODS[1:]),
    ]


def section():
    return section_of(
        """Figure 8 of "Max-Flow Protection using Network Coding": the paths that the heuristic
        protects, in per cent of the ILP's. The paper's worst is 77 %. It does not say how its
        graphs were drawn. Ours are 20 of each size: a random tree with 1.5 more random links a
        site, from the site of highest degree to a random one.""",
        table(("Sites", "Paths, by the ILP", "`published`", "`fast`"), map(row, range(5, 26, 5))),
        "The published heuristic's worst is near the paper's, and `fast` closes the gap.",
    )
