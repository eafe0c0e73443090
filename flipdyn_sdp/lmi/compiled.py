"""A small parametrised problem, solved many times without CVXPY's price for each solve.

CVXPY spends several times longer on filling in the solver's data, and on reading the answer back,
than the solver spends on a 3 × 3 cone. So the map from the parameter to that data is taken once.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers import clarabel_conif
from scipy import sparse

from .._types import Array
from . import conic

_DIRECT = ("clarabel", "scs")  # whose data and answers are known here; others go through CVXPY


class Compiled:
    """Each number in the solver's data must depend on at most one entry of the parameter."""

    def __init__(
        self, problem: cp.Problem, parameter: cp.Parameter, variable: cp.Variable, solver: str
    ) -> None:
        self.problem, self.parameter, self.variable = problem, parameter, variable
        self.solver = solver
        if solver not in _DIRECT:
            return
        # Zeros show each number's constant, ones its factor, and 1, 2, 3, … which entry it takes.
        count = np.arange(1.0, parameter.size + 1)
        probes = []
        for parameter.value in (0 * count, np.ones_like(count), count):
            data, self._chain, _ = problem.get_problem_data(solver.upper())
            probes.append(data)
        self._arrays = {key: _DataMap(*(probe[key] for probe in probes)) for key in "Abc"}
        self._fixed = {"P": sparse.triu(data["P"], format="csc"), "dims": data["dims"]}
        first = data["param_prob"].var_id_to_col[variable.id]
        self._columns = slice(first, first + variable.size)

    def solve(self, values: Array, options: Mapping[str, Any]) -> conic.Answer:
        """As `conic.solve`, at these values of the parameter."""
        with conic.LOCK:
            if self.solver in _DIRECT:
                return conic.guarded(lambda: self._solve_directly(values, options))
            self.parameter.value = values
            return conic.solve(self.problem, [self.variable], self.solver, options)

    def _solve_directly(self, values: Array, options: Mapping[str, Any]) -> conic.Answer:
        data = self._fixed | {key: array.at(values) for key, array in self._arrays.items()}
        verbose, settings = conic.settings_for(self.solver, options)
        interface = self._chain.solver
        if self.solver == "scs":
            raw = interface.solve_via_data(data, False, verbose, settings)
            conic.pass_on_interrupt(raw)
            x, code, iterations = raw["x"], raw["info"]["status_val"], raw["info"]["iter"]
        else:
            raw = _clarabel(data, interface.parse_solver_opts(verbose, settings))
            x, code, iterations = raw.x, str(raw.status), raw.iterations
        points = conic.if_finite([x[self._columns]])
        return conic.Answer(points, interface.STATUS_MAP.get(code, str(code)), iterations)


def _clarabel(data: dict[str, Any], settings: Any) -> Any:
    import clarabel

    cones = clarabel_conif.dims_to_solver_cones(data["dims"])
    arrays = (data[key] for key in "PcAb")
    return clarabel.DefaultSolver(*arrays, cones, settings).solve()


class _DataMap:
    """One array of the solver's data, dense or sparse, as a function of the parameter."""

    def __init__(self, at_zeros: Any, at_ones: Any, at_count: Any) -> None:
        probes, self._matrix = (at_zeros, at_ones, at_count), None
        if sparse.issparse(at_ones):
            self._matrix = sparse.csc_array(abs(at_zeros) + abs(at_ones))
            self._matrix.sort_indices()
            places = self._matrix.tocoo().coords
            probes = (probe.toarray()[places] for probe in probes)  # type: ignore[assignment]
        self._constant, ones, count = probes
        self._factor = ones - self._constant
        entry = (count - self._constant) / np.where(self._factor, self._factor, np.inf)
        self._entry = np.rint(entry).astype(np.intp) - 1

    def at(self, values: Array) -> Any:
        """A sparse matrix is overwritten in place, since building one is slow."""
        numbers = self._constant + self._factor * values[self._entry]
        if self._matrix is None:
            return numbers
        self._matrix.data = numbers
        return self._matrix
