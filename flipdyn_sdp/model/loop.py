"""One stage with both gains fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .game import Stage

EPS = float(np.finfo(float).eps)
UNDERFLOW = 1e-300  # an absolute allowance, for where relative ones vanish


def congruence(A: Array, P: Array) -> Array:
    """AᵀPA, exactly symmetric."""
    half = A.T @ (P @ A)
    half *= 0.5
    return half + half.T


def is_definite(matrix: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False


def quadratic(x: Array, P: Array) -> Array:
    """xᵀPx for each row x."""
    return np.einsum("ij,ij->i", x @ P, x)


def squared_norm(x: Array) -> Array:
    return np.einsum("ij,ij->i", x, x)


@dataclass(frozen=True, eq=False, repr=False)
class Loop:
    """The two closed loops of a stage. Pairs are indexed by α."""

    stage: Stage
    K: Array
    W: Array

    @cached_property
    def dynamics(self) -> tuple[Array, Array]:
        """E + BK and E + HW."""
        return self.stage.E + self.stage.B @ self.K, self.stage.E + self.stage.H @ self.W

    @cached_property
    def costs(self) -> tuple[Array, Array]:
        """G0 + KᵀMK and G1 − WᵀNW."""
        stage = self.stage
        return stage.G0 + congruence(self.K, stage.M), stage.G1 - congruence(self.W, stage.N)

    def pull_back(self, P0: Array, P1: Array) -> tuple[Array, Array]:
        """T0 and T1: the next stage's matrices, seen from this stage."""
        return congruence(self.dynamics[0], P0), congruence(self.dynamics[1], P1)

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
        return (size @ loop.sum(axis=1)) @ error + (size @ error.sum(axis=1)) @ loop

    def cost_rounding(self, alpha: int) -> Array:
        """The same for `costs[alpha]`."""
        stage = self.stage
        G, R, gain = (stage.G1, stage.N, self.W) if alpha else (stage.G0, stage.M, self.K)
        size = np.abs(gain)
        rows = np.abs(G).sum(axis=1) + (np.abs(R) @ size.sum(axis=1)) @ size
        return (2 * len(R) + 8) * EPS * rows
