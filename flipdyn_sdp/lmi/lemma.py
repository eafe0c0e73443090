"""The subproblem as two LMIs."""

from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from .._types import Array
from ..errors import SolverError, warn
from . import conic
from .subproblem import Subproblem

# On the slack that keeps the LMIs solvable from an infeasible pair. It divides the slack's column
# because a large cost would loosen the solvers' relative tolerances.
_PENALTY = 1e3
_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
    "scs": {
        "eps_abs": 1e-8,
        "eps_rel": 1e-8,
        "max_iters": 20_000,
        "scale": 1.0,  # from its own first guess, 0.1, SCS now and then runs out of iterations
    },
}


class _Program:
    """One parametrised problem, compiled once, for every stage with this cone size."""

    def __init__(self, size: int) -> None:
        entries = 2 * size * size
        # CVXPY pays per parameter on each solve, so all the data share one.
        self.data = cp.Parameter(3 * entries + 3)
        self.point = cp.Variable(3)
        x, y, slack = self.point[0], self.point[1], self.point[2]
        weight, root, x_limit = self.data[-3], self.data[-2], self.data[-1]
        blocks = cp.reshape(self.data[:-3], (6 * size, size), order="C")
        constraints = [self.point >= [-1, -1, 0], x <= x_limit, y <= 1]
        for side in (0, 3):
            C, X, Y = (blocks[(side + i) * size : (side + i + 1) * size] for i in range(3))
            constraints.append(C + x * X + y * Y + slack * np.eye(size) / _PENALTY >> 0)
        cost = x - weight * y + cp.square(root * x) + slack
        self.problem = cp.Problem(cp.Minimize(cost), constraints)

    def solve(self, sub: Subproblem, solver: str) -> conic.Answer:
        tail = (sub.weight, np.sqrt(sub.curvature / 2), sub.x_limit)
        self.data.value = np.concatenate([sub.blocks.ravel(), tail])
        return conic.solve(self.problem, [self.point], solver, _OPTIONS[solver])


@cache
def _program(solver: str, size: int) -> _Program:
    """One for each solver, because CVXPY compiles again when the solver changes."""
    return _Program(size)


def step(sub: Subproblem, solver: str) -> tuple[float, float]:
    """Solve the LMIs with `solver`, or with the other conic solver if its answer does not check."""
    if not (np.isfinite(sub.blocks).all() and np.isfinite(sub.curvature)):
        raise SolverError("the LMIs overflow")
    faults: list[str] = []
    for name in sorted(_OPTIONS, key=lambda name: name != solver):
        with conic.LOCK:
            answer = _program(name, sub.blocks.shape[-1]).solve(sub, name)
        fault = (
            _fault(sub, answer.points[0]) if answer.points else f"gave no point ({answer.status})"
        )
        if answer.points and fault is None:
            if faults:
                warn(f"{faults[0]}; {name} took that step.")
            return float(answer.points[0][0]), float(answer.points[0][1])
        faults.append(f"{name} {fault}")
    raise SolverError(", and ".join(faults))


def _fault(sub: Subproblem, point: Array) -> str | None:
    x, y, slack = point
    least = np.linalg.eigvalsh(sub.at(x, y)).min()
    if max(-least - slack / _PENALTY, x - sub.x_limit, -1 - x, abs(y) - 1) > 1e-3:
        return "returned a point that breaks the LMIs"
    if slack / _PENALTY > max(-least, 0) + 0.1:
        return "returned a slack that its point does not need"
    return None
