"""The wireless model restated from the thesis, sharing no code with the package."""

from collections import Counter, defaultdict
from itertools import combinations

import highspy
import networkx as nx
from pytest import approx

SLACK = 1e-6


def graph_of(mesh):
    graph = nx.empty_graph(mesh.names)
    graph.add_edges_from((mesh.names[a], mesh.names[b]) for a, b in mesh.arcs())
    return graph


def conflict(graph, one, other):
    (a, heard_a), (b, heard_b) = one, other
    return bool(set(heard_a) & {b, *graph[b]} or set(heard_b) & {a, *graph[a]})


def check(graph, answer):
    """The schedule has no conflict, it carries the flows, and the figures are theirs."""
    capacity = Counter()
    assert sum(slot.share for slot in answer.schedule) <= 1 + SLACK
    for slot in answer.schedule:
        active = [(x.sender, x.receivers) for x in slot.transmissions]
        assert all(receivers and set(receivers) <= set(graph[a]) for a, receivers in active)
        assert not any(conflict(graph, *pair) for pair in combinations(active, 2)), "conflict"
        capacity.update(dict.fromkeys(active, slot.share))

    loads, delivered, longest = defaultdict(list), Counter(), 0
    for flow in answer.flows:
        load, steps = Counter(), nx.DiGraph()
        for part in flow.parts:
            assert set(part.to) <= set(part.receivers)
            assert answer.trees or len(part.to) == 1
            load[part.sender, part.receivers] += part.amount
            for node in part.to:
                before = steps.get_edge_data(part.sender, node, {"capacity": 0})["capacity"]
                steps.add_edge(part.sender, node, capacity=before + part.amount)
        for sink in flow.sinks:
            assert nx.maximum_flow_value(steps, answer.source, sink) >= flow.rate - SLACK
            delivered[sink] += flow.rate
        assert not answer.trees or nx.is_arborescence(steps)
        longest = max(longest, nx.dag_longest_path_length(steps))
        for hyperarc, amount in load.items():
            loads[hyperarc].append(amount)

    used = {hyperarc: (sum if answer.trees else max)(x) for hyperarc, x in loads.items()}
    assert all(used[x] <= capacity[x] + SLACK for x in used), "overloaded"
    assert delivered == approx(dict.fromkeys(answer.sinks, answer.rate), abs=SLACK)
    assert sum(used.values()) == approx(answer.energy, abs=1e-5)
    assert longest == answer.delay <= (answer.max_delay or longest)
    assert len(answer.flows) <= (answer.trees or len(answer.sinks))


def published(graph, source, sinks, rate=None, hops=None):
    """Equations 5.3 to 5.12 over every set: the highest rate, or the least energy at one."""
    hyperarcs = [
        (node, heard)
        for node in graph
        for size in range(1, graph.degree(node) + 1)
        for heard in combinations(graph[node], size)
    ]
    peace = nx.empty_graph(hyperarcs)
    peace.add_edges_from(x for x in combinations(hyperarcs, 2) if not conflict(graph, *x))
    lp = highspy.Highs()
    lp.silent()
    shares = {frozenset(x): lp.addVariable() for x in nx.find_cliques(peace)}
    lp.addConstr(lp.qsum(shares.values()) == 1)
    energy = {hyperarc: lp.addVariable() for hyperarc in hyperarcs}
    for hyperarc in hyperarcs:
        lp.addConstr(energy[hyperarc] <= lp.qsum(x for s, x in shares.items() if hyperarc in s))
    total = lp.addVariable(rate or 0, rate or 1)
    for sink in sinks:
        arcs = defaultdict(list)
        for node, heard in hyperarcs:
            flows = [lp.addVariable() for _ in heard]
            lp.addConstr(lp.qsum(flows) <= energy[node, heard])
            for other, flow in zip(heard, flows, strict=True):
                arcs[node, other].append(flow)
        for node in graph:
            net = lp.qsum(lp.qsum(arcs[node, x]) - lp.qsum(arcs[x, node]) for x in graph[node])
            lp.addConstr(net == ((node == source) - (node == sink)) * total)
        depth = {node: lp.addVariable(0, hops or 0) for node in graph}
        for (a, b), flows in arcs.items() if hops else ():
            used = lp.addBinary()
            lp.addConstr(lp.qsum(flows) <= used)
            lp.addConstr(depth[b] - depth[a] >= (hops + 1) * used - hops)
    lp.minimize(lp.qsum(energy.values()) if rate else -1 * total)
    return abs(lp.getObjectiveValue())
