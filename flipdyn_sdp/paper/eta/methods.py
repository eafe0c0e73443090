"""The solvers of the local search's subproblem, by name."""

from functools import partial

from ...errors import InvalidInputError, SolverError
from ...lmi.subproblem import Subproblem
from .halfplanes import EIGEN
from .linearise import Method

SOLVERS = ("clarabel", "scs", "eigen")


def method_named(solver: str) -> Method:
    name = solver.lower() if isinstance(solver, str) else solver
    if name not in SOLVERS:
        raise InvalidInputError(f"unknown solver {solver!r}. Choose {', '.join(SOLVERS)}.")
    if name == "eigen":
        return EIGEN
    return Method(name, partial(_conic_step, name), conic=True)


def solver_failure(k: int, method: Method, cause: Exception) -> SolverError:
    others = ", ".join(name for name in SOLVERS if name != method.name)
    return SolverError(
        f"stage {k}: {cause}. This does not mean that no pair exists. Try another solver: "
        f"{others}.",
        k,
    )


def _conic_step(solver: str, sub: Subproblem) -> tuple[float, float]:
    from ...lmi import lemma

    return lemma.step(sub, solver)
