"""A player's best input against a quadratic next-stage value: the Riccati step.

The defender minimises uᵀMu + zᵀPz, with z = Ex + Bu. The adversary maximises −wᵀNw + zᵀPz, which is
the same problem with the sign of P turned. P may be a stack.
"""

from functools import cached_property

import numpy as np

from .._types import Array
from .algebra import EPS, UNDERFLOW, are_definite, plus_diagonal, times
from .game import Stage
from .loop import Branch

_RESIDUAL = 64 * EPS  # of an entry's own terms; a gain that misses by more is refined


def riccati_terms(stage: Stage, alpha: int, P: Array) -> tuple[Array, Array, Array, Array]:
    """BᵀP, BᵀPB, BᵀPE and M; or −HᵀP, −HᵀPH, −HᵀPE and N."""
    inputs, cost = stage.player(alpha)
    pull = (-inputs if alpha else inputs).T @ P
    return pull, pull @ inputs, pull @ stage.E, cost


def feedback(system: Array, load: Array) -> Array:
    """The gain with system·gain = load."""
    if system.shape[-1] == 1:
        return 0.0 + load / system
    gain = np.linalg.solve(system, load)
    residual = load - system @ gain
    if (np.abs(residual) > _RESIDUAL * (np.abs(system) @ np.abs(gain))).any():
        gain += np.linalg.solve(system, residual)
    return 0.0 + gain


class Reply:
    """The best input of the player α. Rounding may leave it neither bounded nor unbounded."""

    def __init__(self, stage: Stage, alpha: int, P: Array) -> None:
        self.pull, square, self.cross, self.cost = riccati_terms(stage, alpha, P)
        self.curvature = self.cost + (square / 2 + square.mT / 2)
        inputs = np.abs(stage.player(alpha)[0])
        self._unit = (2 * len(inputs) + len(self.cost) + 8) * EPS
        self._pull_size = inputs.T @ np.abs(P)
        size = self._pull_size @ inputs + np.abs(self.cost)
        root = np.sqrt(size.diagonal(axis1=-2, axis2=-1))
        self._error = 8 * self._unit * times(size, 1 / root) * root + UNDERFLOW
        self.is_bounded = are_definite(plus_diagonal(self.curvature, -self._error))

    @property
    def is_unbounded(self) -> Array:
        """Whether the player can clearly gain without limit."""
        raised = plus_diagonal(self.curvature, self._error)
        return np.isfinite(self._error).all(axis=-1) & ~are_definite(raised)

    def gain(self) -> Array:
        """The best gain, or zero where there is none."""
        return feedback(self.usable_curvature, -self.cross * self.is_bounded[..., None, None])

    def damped_gain(self) -> Array:
        """For a P ⪰ 0 of the defender's: the best gain, or a damped one if rounding hides it."""
        damping = 2 * self._error * ~self.is_bounded[..., None]
        return feedback(plus_diagonal(self.curvature, damping), -self.cross)

    def remainder(self, branch: Branch) -> Array:
        """z such that the best input, if there is one, beats the branch's by at most diag(z).

        That is ρᵀA⁻¹ρ, for the gain's residual ρ and the curvature A, as the checker encloses it.
        """
        residual = np.abs(self.pull @ branch.dynamics + self.cost @ branch.gain)
        terms = self._pull_size @ branch.size + np.abs(self.cost) @ np.abs(branch.gain)
        whiten = np.abs(np.linalg.inv(np.linalg.cholesky(self.usable_curvature)))
        norms = np.linalg.norm(whiten @ (residual + self._unit * terms), axis=-2) + 1e-153
        return 4 * norms * norms.sum(axis=-1, keepdims=True)

    @cached_property
    def usable_curvature(self) -> Array:
        """The curvature, or the bare cost where there is no best input."""
        return np.where(self.is_bounded[..., None, None], self.curvature, self.cost)
