"""The default: shared trees for the demands that they suit, and 1+1 for the rest."""

from dataclasses import replace

from ..plan import Group
from ..problem import Problem
from ..promise import Survive
from . import one_plus_one, tree
from ._scheme import Scheme


def plan(problem: Problem) -> list[Group]:
    kinds = tree.SCHEME.kinds if problem.survive == Survive(links=1) else ()
    shared = tuple(demand for demand in problem.demands if demand.kind in kinds)
    others = tuple(demand for demand in problem.demands if demand.kind not in kinds)
    groups = tree.plan(replace(problem, demands=shared)) if shared else []
    return groups + one_plus_one.plan(replace(problem, demands=others))


SCHEME = Scheme("auto", plan)
