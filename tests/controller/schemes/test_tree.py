from itertools import combinations

import pytest

from hitless.controller import ProtectionError, make_plan, parse_scenario
from hitless.controller.planning import solve, yardstick_cost
from support import plans
from support.problems import atlas, problem_on


def test_the_three_connections_share_one_tree():
    plan = plans.three_connections()
    assert ([len(group.lanes) for group in plan.groups], plan.cost) == ([6], 24)


@pytest.mark.parametrize(("network", "reference"), [("cost239", 268), ("nsfnet", 770)])
def test_the_greedy_comes_within_ties_of_the_reference_figure(network, reference):
    scenario = parse_scenario({"network": network, "demands": "all-pairs"})
    cost = make_plan(scenario, "1+n-tree", method="published").cost
    assert cost == pytest.approx(reference, rel=0.02)


def test_every_small_graph_gets_a_verified_plan_no_dearer_than_two_copies():
    cheaper = 0
    for network in atlas(6):
        demands = ({"between": pair} for pair in combinations(network.names, 2))
        problem = problem_on(network, *demands, method="published")
        cost, copies = solve(problem, "1+n-tree").cost, yardstick_cost(problem)
        assert cost <= copies
        cheaper += cost < copies
    assert cheaper > 60


def test_what_the_scheme_cannot_do_is_said():
    square = "A-B B-C C-D D-A A-C B-D"
    with pytest.raises(ProtectionError, match="protects duplex demands, and A>B is unicast"):
        solve(problem_on(square, {"from": "A", "to": "B"}), "1+n-tree")
    with pytest.raises(ProtectionError, match="the promise is any 2 links"):
        solve(problem_on(square, {"between": ["A", "B"]}, survive={"links": 2}), "1+n-tree")
