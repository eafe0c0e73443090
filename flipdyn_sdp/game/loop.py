"""One stage with the gains fixed, and the rounding errors of its matrices.

The paper charges an input by who holds the plant before the takeovers, so it is part of Cα. With
`applied` it is charged by who holds the plant after them, so it is part of Tα.

An error is a vector z such that the computed matrix is within ±diag(z) of the true one, in the
Loewner order: the row sums of the standard entrywise bound on floating-point products. A diagonal,
unlike a norm, keeps a huge mode from swamping a small one beside it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .algebra import EPS, congruence, quadratic, row_sums, times
from .game import Stage


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """The stage when the player α moves the plant. Its gain may be a stack."""

    stage: Stage
    alpha: int
    gain: Array
    applied: bool

    @cached_property
    def dynamics(self) -> Array:
        """E + BK, or E + HW."""
        return self.stage.E + self.stage.player(self.alpha)[0] @ self.gain

    @cached_property
    def size(self) -> Array:
        """|E| + |B||K|, or |E| + |H||W|: what the closed loop's rounding is relative to."""
        return np.abs(self.stage.E) + np.abs(self.stage.player(self.alpha)[0]) @ np.abs(self.gain)

    @cached_property
    def effort(self) -> Array:
        """KᵀMK, or −WᵀNW."""
        return congruence(self.gain, -self.stage.N if self.alpha else self.stage.M)

    @cached_property
    def cost(self) -> Array:
        """Cα."""
        G = self.stage.G1 if self.alpha else self.stage.G0
        return G if self.applied else G + self.effort

    def entering(self, P: Array) -> Array:
        """Tα: the next stage's matrix, seen from this stage."""
        T = congruence(self.dynamics, P)
        return T + self.effort if self.applied else T

    def entering_error(self, P: Array) -> Array:
        error = (sum(self.gain.shape[-2:]) + 8) * EPS * self.size
        loop, size = np.abs(self.dynamics) + error, np.abs(P)
        rows = times(error.mT, times(size, loop.sum(axis=-1)))
        rows += times(loop.mT, times(size, error.sum(axis=-1)))
        return rows + self._effort_error() if self.applied else rows

    def cost_error(self) -> Array:
        rows = 10 * EPS * row_sums(self.stage.G1 if self.alpha else self.stage.G0)
        return rows if self.applied else rows + self._effort_error()

    def _effort_error(self) -> Array:
        cost, size = np.abs(self.stage.player(self.alpha)[1]), np.abs(self.gain)
        unit = (2 * len(cost) + 8 + 2 * self.applied * size.shape[-1]) * EPS
        return unit * times(size.mT, times(cost, size.sum(axis=-1)))


class Loop:
    """Both branches of a stage. Pairs are indexed by α."""

    def __init__(self, stage: Stage, K: Array, W: Array, applied: bool = False) -> None:
        self.stage, self.K, self.W, self.applied = stage, K, W, applied
        self.branches = Branch(stage, 0, K, applied), Branch(stage, 1, W, applied)

    @property
    def dynamics(self) -> tuple[Array, Array]:
        return self.branches[0].dynamics, self.branches[1].dynamics

    @property
    def costs(self) -> tuple[Array, Array]:
        return self.branches[0].cost, self.branches[1].cost

    def pull_back(self, P0: Array, P1: Array) -> tuple[Array, Array]:
        """T0 and T1."""
        return self.branches[0].entering(P0), self.branches[1].entering(P1)

    def size(self, alpha: int) -> Array:
        return self.branches[alpha].size

    def running_costs(self, x: Array, alpha: Array) -> Array:
        """xᵀCαx, for each row x and its α."""
        return np.where(alpha, quadratic(x, self.costs[1]), quadratic(x, self.costs[0]))
