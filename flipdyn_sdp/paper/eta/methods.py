"""Who solves the local search's subproblems, and the record of that work."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InvalidInputError, SolverError
from ...lmi.subproblem import Attempt, Subproblem
from . import halfplanes
from . import tolerances as tol

SOLVERS = ("clarabel", "scs", "eigen")  # those that are always installed


@dataclass(frozen=True)
class StageStats:
    """The work at one stage. The status is the last solve's, and nothing was decided by it."""

    solves: int
    iterations: int  # the conic solver's own; 0 where it does not say
    seconds: float  # for the whole stage
    status: str | None  # None if there was no solve


@dataclass(frozen=True, eq=False)
class Method:
    """A solver, for the length of one call. `log` lists its solves at the present stage."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    cone: int = tol.CONE
    local: bool = False  # take the first pair that settles, with no global argument
    aim: Any = None  # solves in place of `lemma.narrow`, for a user's own objective
    log: list[Attempt] = field(default_factory=list)

    @property
    def conic(self) -> bool:
        """Whether it sees whole blocks, or only their diagonals."""
        return self.name != "eigen"

    def step(self, sub: Subproblem) -> tuple[float, float]:
        if self.conic:
            from ...lmi import lemma

            return lemma.step(sub, self.name, self.options, self.log, self.aim)
        self.log.append(Attempt(sub, "solved"))
        return halfplanes.step(sub)

    def stats(self, seconds: float) -> StageStats:
        iterations = sum(attempt.iterations for attempt in self.log)
        status = self.log[-1].status if self.log else None
        return StageStats(len(self.log), iterations, seconds, status)

    def failure(self, k: int, cause: Exception) -> SolverError:
        others = ", ".join(name for name in SOLVERS if name != self.name)
        error = SolverError(
            f"stage {k}: {cause}. This does not mean that no pair exists. Try another solver: "
            f"{others}.",
            k,
        )
        error.subproblem = self.log[-1].subproblem if self.log else None
        return error


def method_named(solver: str, options: Mapping[str, Any] | None = None) -> Method:
    """The usual solvers are known without CVXPY, which is slow to import."""
    name = solver.lower() if isinstance(solver, str) else repr(solver)
    options = {} if options is None else options
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise InvalidInputError(
            f"solver_options must be a dict such as {{'max_iter': 50}}, but it is {options!r:.60}."
        )
    if name == "eigen" and options:
        raise InvalidInputError("the solver eigen has no options. Drop them, or choose clarabel.")
    if name not in SOLVERS or options:
        from ...lmi.solvers import require_solver

        require_solver(name, options, also=["eigen"])
    return Method(name, dict(options))
