"""A linear program that grows between solves, each of which starts from the last basis."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

import highspy

from ..controller.search import Search

EPSILON = 1e-7

_NODES = 300  # of branch and bound, where the user gave no time limit

Terms = Iterable[tuple[int, float]]


class Linear:
    """Rows and columns are numbers. The objective is minimised."""

    def __init__(self) -> None:
        self._solver: Any = highspy.Highs()
        self._set(output_flag=False, threads=1, mip_rel_gap=1e-6)
        self._integers: list[int] = []
        self._priced: dict[int, float] = {}
        self.values: list[float] = []
        self.duals: list[float] = []
        self.reduced: list[float] = []
        self.objective = inf

    def row(self, terms: Terms = (), lower: float = -inf, upper: float = 0) -> int:
        entries = dict(terms)
        self._solver.addRow(lower, upper, len(entries), list(entries), list(entries.values()))
        return int(self._solver.getNumRow()) - 1

    def column(self, terms: Terms = (), upper: float = inf) -> int:
        entries = dict(terms)
        self._solver.addCol(0, 0, upper, len(entries), list(entries), list(entries.values()))
        return int(self._solver.getNumCol()) - 1

    def binary(self) -> int:
        self._integers.append(self.column(upper=1))
        return self._integers[-1]

    def bound(self, column: int, lower: float, upper: float) -> None:
        self._solver.changeColBounds(column, lower, upper)

    def minimise(self, costs: Mapping[int, float]) -> None:
        changed = dict.fromkeys(self._priced, 0.0) | dict(costs)
        self._solver.changeColsCost(len(changed), list(changed), list(changed.values()))
        self._priced = dict(costs)

    def relax(self, seconds: float = inf) -> bool:
        """Solve with binaries as fractions. If that fails, the last solution stands."""
        self._set(time_limit=self._solver.getRunTime() + seconds, simplex_strategy=4)  # primal
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = self._solver.getSolution()
        self.values, self.reduced = solution.col_value, solution.col_dual
        self.duals, self.objective = solution.row_dual, self._solver.getObjectiveValue()
        return True

    def branch(self, search: Search, start: Mapping[int, float]) -> tuple[set[int] | None, float]:
        """The binaries that are 1 in the best solution found, and a bound on any solution."""
        if search.over():
            return None, -inf
        solver: Any = highspy.Highs()
        settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6}
        effort = {"mip_max_nodes": _NODES} if search.time_limit is None else {}
        for name, value in (settings | effort | {"time_limit": search.remaining()}).items():
            solver.setOptionValue(name, value)
        solver.passModel(self._solver.getLp())
        solver.changeColsIntegrality(len(self._integers), self._integers, [1] * len(self._integers))
        if start:
            solver.setSolution(len(start), list(start), list(start.values()))

        def watch(event: Any) -> None:
            best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            search.report(f"branching: best {abs(best):.4f}, bound {abs(bound):.4f}")
            event.interrupt(search.over())

        solver.cbMipInterrupt.subscribe(watch)
        solver.run()
        info = solver.getInfo()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, inf
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None, -inf
        values = solver.getSolution().col_value
        return {column for column in self._integers if values[column] > 0.5}, info.mip_dual_bound

    def fix(self, ones: set[int]) -> None:
        for column in self._integers:
            self.bound(column, column in ones, column in ones)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._solver.setOptionValue(name, value)
