"""Which of CVXPY's solvers can be used here, found by trying them on a tiny SDP."""

from collections.abc import Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from ..errors import InvalidInputError
from . import conic


def installed_solvers() -> list[str]:
    """The installed CVXPY solvers that take semidefinite programs."""
    return sorted(filter(_takes_sdps, map(str.lower, cp.installed_solvers())))


def require_solver(name: str, options: Mapping[str, Any], also: Sequence[str] = ()) -> None:
    """Refuse a solver that is missing, or that rejects these options, before any work starts."""
    if not _takes_sdps(name):
        raise InvalidInputError(
            f"unknown solver {name!r:.60}: it is not installed, or it takes no SDPs. Choose one "
            f"that is installed: {', '.join([*installed_solvers(), *also])}."
        )
    quiet = {**options, "verbose": False}
    if (status := conic.solve(_trial(), [], name, quiet).status).startswith(conic.FAILED):
        given = f" with the options {dict(options)!r:.200}" if options else ""
        raise InvalidInputError(
            f"{name}{given} {status.rstrip('.')}. See that solver's manual for its options."
        )


def _takes_sdps(name: str) -> bool:
    try:
        with conic.LOCK:
            _trial().get_problem_data(name.upper())
    except (cp.SolverError, ValueError):
        return False
    return bool(name)


def _trial() -> cp.Problem:
    with conic.LOCK:
        t = cp.Variable()
        return cp.Problem(cp.Minimize(t), [t * np.eye(3) >> np.ones((3, 3))])
