"""A player's best input against a quadratic next-stage value: one Riccati step."""

import numpy as np

from .._types import Array
from .algebra import EPS, UNDERFLOW, congruence, is_definite
from .game import Stage
from .loop import Loop


class Reply:
    """Minimise uᵀMu + zᵀPz over u, with z = Ex + Bu; or maximise −wᵀNw + zᵀPz over w."""

    def __init__(self, stage: Stage, alpha: int, P: Array) -> None:
        self.stage, self.alpha = stage, alpha
        self.inputs, self.cost = (stage.H, stage.N) if alpha else (stage.B, stage.M)
        self.pull = (-self.inputs if alpha else self.inputs).T @ P
        self.curvature = self.cost + congruence(self.inputs, -P if alpha else P)
        self._unit = (2 * len(P) + len(self.cost) + 8) * EPS
        self._pull_size = np.abs(self.inputs).T @ np.abs(P)
        size = self._pull_size @ np.abs(self.inputs) + np.abs(self.cost)
        root = np.sqrt(size.diagonal())
        self._error = np.diag(8 * self._unit * (size @ (1 / root)) * root + UNDERFLOW)

    @property
    def is_bounded(self) -> bool:
        """Whether a best input clearly exists."""
        return is_definite(self.curvature - self._error)

    @property
    def is_unbounded(self) -> bool:
        """Whether the player can clearly gain without limit. Rounding may leave neither clear."""
        return bool(np.isfinite(self._error).all()) and not is_definite(
            self.curvature + self._error
        )

    def gain(self) -> Array:
        """The best gain, or a damped one if rounding hides it."""
        curvature = self.curvature if self.is_bounded else self.curvature + 2 * self._error
        return 0.0 - np.linalg.solve(curvature, self.pull @ self.stage.E)

    def remainder(self, loop: Loop) -> Array:
        """z such that the best input beats the loop's gain by at most diag(z).

        That is ρᵀA⁻¹ρ, for the gain's residual ρ and the curvature A, as the checker encloses it.
        """
        gain = loop.W if self.alpha else loop.K
        residual = np.abs(self.pull @ loop.dynamics[self.alpha] + self.cost @ gain)
        terms = self._pull_size @ loop.size(self.alpha) + np.abs(self.cost) @ np.abs(gain)
        whiten = np.abs(np.linalg.inv(np.linalg.cholesky(self.curvature)))
        norms = np.linalg.norm(whiten @ (residual + self._unit * terms), axis=0) + 1e-153
        return 4 * norms * norms.sum()
