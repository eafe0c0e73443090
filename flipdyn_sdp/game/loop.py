"""One stage with both gains fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .algebra import EPS, congruence, quadratic
from .game import Stage


@dataclass(frozen=True, eq=False, repr=False)
class Loop:
    """The two closed loops of a stage. Pairs are indexed by α.

    The paper charges an input by who holds the plant before the takeovers, so it is part of Cα.
    With `applied` it is charged by who holds the plant after them, so it is part of Tα.
    """

    stage: Stage
    K: Array
    W: Array
    applied: bool = False

    @cached_property
    def dynamics(self) -> tuple[Array, Array]:
        """E + BK and E + HW."""
        return self.stage.E + self.stage.B @ self.K, self.stage.E + self.stage.H @ self.W

    @cached_property
    def efforts(self) -> tuple[Array, Array]:
        """KᵀMK and −WᵀNW."""
        return congruence(self.K, self.stage.M), congruence(self.W, -self.stage.N)

    @cached_property
    def costs(self) -> tuple[Array, Array]:
        """C0 and C1."""
        G0, G1 = self.stage.G0, self.stage.G1
        return (G0, G1) if self.applied else (G0 + self.efforts[0], G1 + self.efforts[1])

    def pull_back(self, P0: Array, P1: Array) -> tuple[Array, Array]:
        """T0 and T1: the next stage's matrices, seen from this stage."""
        return self.entering(0, P0), self.entering(1, P1)

    def entering(self, alpha: int, P: Array) -> Array:
        T = congruence(self.dynamics[alpha], P)
        return T + self.efforts[alpha] if self.applied else T

    def running_costs(self, x: Array, alpha: Array) -> Array:
        """xᵀCαx, for each row x and its α."""
        return np.where(alpha, quadratic(x, self.costs[1]), quadratic(x, self.costs[0]))

    def stage_costs(self, x: Array, alpha: Array) -> Array:
        """(count, 2): what the stage costs apart from takeovers, by who holds the plant next."""
        costs = np.repeat(self.running_costs(x, alpha)[:, None], 2, axis=1)
        if self.applied:
            costs += np.stack([quadratic(x, effort) for effort in self.efforts], axis=1)
        return costs

    def size(self, alpha: int) -> Array:
        """|E| + |B||K|, or |E| + |H||W|: what a closed loop's rounding is relative to."""
        inputs, gain = (self.stage.H, self.W) if alpha else (self.stage.B, self.K)
        return np.abs(self.stage.E) + np.abs(inputs) @ np.abs(gain)

    def rounding(self, alpha: int, P: Array) -> Array:
        """z such that the computed Tα is within ±diag(z) of the true one, in the Loewner order.

        These are the row sums of the standard entrywise bound on floating-point products. A
        diagonal, unlike a norm, keeps a huge mode from swamping a small one beside it.
        """
        error = (sum((self.W if alpha else self.K).shape) + 8) * EPS * self.size(alpha)
        loop, size = np.abs(self.dynamics[alpha]) + error, np.abs(P)
        rows = (size @ loop.sum(axis=1)) @ error + (size @ error.sum(axis=1)) @ loop
        return rows + self._effort_rounding(alpha) if self.applied else rows

    def cost_rounding(self, alpha: int) -> Array:
        """The same for `costs[alpha]`."""
        rows = 10 * EPS * np.abs(self.stage.G1 if alpha else self.stage.G0).sum(axis=1)
        return rows if self.applied else rows + self._effort_rounding(alpha)

    def _effort_rounding(self, alpha: int) -> Array:
        cost, gain = (self.stage.N, self.W) if alpha else (self.stage.M, self.K)
        size = np.abs(gain)
        unit = (2 * len(cost) + 8 + 2 * self.applied * size.shape[1]) * EPS
        return unit * (np.abs(cost) @ size.sum(axis=1)) @ size
