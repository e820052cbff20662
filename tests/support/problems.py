"""Problems for the schemes, written in a line."""

import networkx as nx

from hitless.controller.problem import Problem
from hitless.controller.promise import Survive
from hitless.controller.scenario.demands import DemandSpec, resolve

from .plans import network_from_graph, network_of


def problem_on(network, *demands, survive=None, **options):
    """`network` is a network or `"A-B B-C"`; demands and `survive` are as in a scenario."""
    return Problem(
        network_of(network) if isinstance(network, str) else network,
        resolve([DemandSpec.model_validate(demand) for demand in demands]),
        Survive.model_validate(survive or {"links": 1}),
        **options,
    )


def atlas(most_sites, connectivity=2):
    """Every graph of networkx's atlas up to a size that is at least so edge-connected."""
    return [
        network_from_graph(graph)
        for graph in nx.graph_atlas_g()
        if 2 < len(graph) <= most_sites and nx.is_k_edge_connected(graph, connectivity)
    ]
