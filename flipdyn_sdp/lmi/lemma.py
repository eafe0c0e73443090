"""Lemma 1's linearised inequalities in CVXPY: the search's subproblem, and how it is solved."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from .._types import Array
from ..errors import SolverError, warn
from . import conic
from .compiled import Compiled
from .subproblem import Attempt, Subproblem

# On the slack that keeps the LMIs solvable from an infeasible pair. It divides the slack's column
# because a large cost would loosen the solvers' relative tolerances.
_PENALTY = 1e3
# An answer is useless if it misses rows of unit size by the first, or wastes the second in slack.
_BROKEN, _WASTED = 1e-3, 0.1
_STAND_INS = ("clarabel", "scs")
_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
    # With its own scale and rho_x, SCS now and then runs out of iterations.
    "scs": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000, "scale": 1.0, "rho_x": 1e-3},
}

Solve = Callable[[Subproblem, str, Mapping[str, Any]], conic.Answer]


class StepModel:
    """Every `Subproblem` with this cone size. CVXPY pays for each parameter, so it has only one."""

    def __init__(self, size: int) -> None:
        self.data, self.point = cp.Parameter(6 * size * size + 3), cp.Variable(3)
        x, y, self.slack = self.point[0], self.point[1], self.point[2]
        weight, root, x_limit = self.data[-3], self.data[-2], self.data[-1]
        places = np.arange(6 * size * size).reshape(2, 3, size, size)
        self.constraints = [self.point >= [-1, -1, 0], x <= x_limit, y <= 1]
        for side in np.minimum(places, places.mT):  # both triangles read the upper one
            C, X, Y = (self.data[block] for block in side)
            self.constraints.append(C + x * X + y * Y + self.slack * np.eye(size) / _PENALTY >> 0)
        self.narrowing = x - weight * y + cp.square(root * x)

    def problem(self) -> cp.Problem:
        return cp.Problem(cp.Minimize(self.narrowing + self.slack), self.constraints)

    @staticmethod
    def values(sub: Subproblem) -> Array:
        tail = (sub.weight, np.sqrt(sub.curvature / 2), sub.x_limit)
        return np.concatenate([sub.blocks.ravel(), tail])


@cache
def _compiled(solver: str, size: int) -> Compiled:
    model = StepModel(size)
    return Compiled(model.problem(), model.data, model.point, solver)


def narrow(sub: Subproblem, solver: str, options: Mapping[str, Any]) -> conic.Answer:
    with conic.LOCK:
        return _compiled(solver, sub.blocks.shape[-1]).solve(StepModel.values(sub), options)


def step(
    sub: Subproblem,
    solver: str,
    options: Mapping[str, Any],
    log: list[Attempt],
    solve: Solve | None = None,
) -> tuple[float, float]:
    """Solve the LMIs with `solver`, or with a stand-in if its answer does not check."""
    if not (np.isfinite(sub.blocks).all() and np.isfinite(sub.curvature)):
        log.append(Attempt(sub, "overflow"))
        raise SolverError("the LMIs overflow")
    faults: list[str] = []
    for name in dict.fromkeys((solver, *_STAND_INS)):
        answer = (solve or narrow)(sub, name, with_defaults(name, {} if faults else options))
        log.append(Attempt(sub, answer.status, answer.iterations))
        fault = _fault(sub, answer.points[0]) if answer.points else "returned no point"
        if answer.points and fault is None:
            if faults:
                warn(f"{faults[0]}; {name} took that step.")
            return float(answer.points[0][0]), float(answer.points[0][1])
        faults.append(f"{name} {fault} ({answer.status})")
    raise SolverError(", and ".join(faults))


def with_defaults(solver: str, options: Mapping[str, Any]) -> dict[str, Any]:
    return {**_OPTIONS.get(solver, {}), **options}


def _fault(sub: Subproblem, point: Array) -> str | None:
    x, y, slack = point.tolist()
    least = np.linalg.eigvalsh(sub.at(x, y)).min()
    if max(-least - slack / _PENALTY, x - sub.x_limit, -1 - x, abs(y) - 1) > _BROKEN:
        return "returned a point that breaks the LMIs"
    if slack / _PENALTY > max(-least, 0) + _WASTED:
        return "returned a slack that its point does not need"
    return None
