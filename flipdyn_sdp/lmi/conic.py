"""The seam to the conic solvers, which is safe in threads. It is slow to import."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

from .._types import Array

# CVXPY keeps global state while it compiles, and SCS swaps the process's handler of Ctrl-C.
LOCK = threading.RLock()
FAILED = "failed"  # starts the status when the solver raised
_SCS_INTERRUPTED = -5
_CLARABEL_STALLED = ("InsufficientProgress", "NumericalError")


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver returned. Judge it by its points: the status is only for the record."""

    points: list[Array] | None  # one for each variable, or None unless all are finite
    status: str
    iterations: int = 0


def solve(
    problem: cp.Problem,
    variables: Sequence[cp.Variable],
    solver: str = "clarabel",
    options: Mapping[str, Any] | None = None,
) -> Answer:
    """Solve, and read these variables. A solver that fails or panics gives no points.

    Build the problem under `LOCK` too. `Problem.solve` would warn of statuses, and silencing it
    would change the warning filters, which all threads share.
    """

    def attempt() -> Answer:
        verbose, settings = settings_for(solver, options or {})
        data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=settings)
        raw = chain.solve_via_data(problem, data, False, verbose, settings)
        if solver == "scs":
            pass_on_interrupt(raw)
        if solver == "clarabel" and str(raw.status) in _CLARABEL_STALLED:
            raw = _as_almost_solved(raw)
        solution = chain.invert(raw, inverse)
        points = [(solution.primal_vars or {}).get(variable.id) for variable in variables]
        return Answer(if_finite(points), solution.status, solution.attr.get("num_iters") or 0)

    return guarded(attempt)


def guarded(attempt: Callable[[], Answer]) -> Answer:
    try:
        with LOCK:
            return attempt()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic inside Clarabel is not an Exception
        return Answer(None, f"{FAILED}: {error}")


def settings_for(solver: str, options: Mapping[str, Any]) -> tuple[bool, dict[str, Any]]:
    """Whether to be verbose, which CVXPY takes apart, and a copy of the other options."""
    settings = {"max_threads": 1, **options} if solver == "clarabel" else dict(options)
    settings.pop("warm_start", None)  # CVXPY's own too; every solve here starts cold
    return bool(settings.pop("verbose", False)), settings


def pass_on_interrupt(scs_result: dict[str, Any]) -> None:
    if scs_result["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt


def _as_almost_solved(raw: Any) -> SimpleNamespace:
    """CVXPY drops the last point of a stalled run, which is often good enough."""
    parts = {name: getattr(raw, name) for name in dir(raw) if not name.startswith("_")}
    return SimpleNamespace(**parts | {"status": "AlmostSolved"})


def if_finite(points: list[Any]) -> list[Array] | None:
    finite = all(point is not None and np.isfinite(point).all() for point in points)
    return list(map(np.asarray, points)) if finite else None
