"""One step of the η search, as data. It needs no CVXPY."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Subproblem:
    """The next pair is (u·(1 + radius·x), o·(1 + radius·y)), where (x, y) solves

        minimise    x − weight·y + curvature·x²/2
        subject to  blocks[i, 0] + x·blocks[i, 1] + y·blocks[i, 2] ⪰ 0    for i = 0, 1
                    −1 ≤ x ≤ x_limit,  −1 ≤ y ≤ 1

    or, if that is infeasible, comes closest. Block 0 is Δ ⪰ s/u and block 1 is Δ ⪯ s/o.
    """

    blocks: Array  # (2, 3, size, size)
    weight: float
    curvature: float
    x_limit: float
    pair: tuple[float, float]  # (u, o)
    radius: float

    def at(self, x: float, y: float) -> Array:
        """Both blocks at a point."""
        return self.blocks[:, 0] + x * self.blocks[:, 1] + y * self.blocks[:, 2]

    def as_cvxpy(self) -> Any:
        """The `cvxpy.Problem`, whose one variable is (x, y, slack)."""
        from .lemma import StepModel

        model = StepModel(self.blocks.shape[-1])
        model.data.value = model.values(self)
        return model.problem()

    def __repr__(self) -> str:
        return f"Subproblem(pair={self.pair}, radius={self.radius:.3g})"


class Attempt(NamedTuple):
    """One solve, with the solver's own account of it."""

    subproblem: Subproblem
    status: str
    iterations: int = 0
