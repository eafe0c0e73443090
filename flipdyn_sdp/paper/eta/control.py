"""One player's control problem at one stage: Remark 5, Theorem 3's gain, and its terms of Δ."""

import numpy as np

from ..._types import Array
from ...errors import IllPosedError, NumericalError, StageError, require_finite
from ...game.algebra import EPS
from ...game.game import Stage
from ...game.riccati import feedback, riccati_terms
from . import tolerances as tol


class Control:
    """The adversary maximises, so its problem is the defender's with the sign of P1 turned.

    Attributes:
        square, cross, cost: BᵀPB, BᵀPE and M.
        curvatures: the generalised eigenvalues of (square, cost), in ascending order.
        basis: their eigenvectors as rows, of unit cost.
        directions: basis·cross, whose rows give Δ's rank-one terms.
    """

    def __init__(self, stage: Stage, alpha: int, P: Array) -> None:
        self.k, self.alpha, self.P = stage.k, alpha, P
        self.inputs = stage.player(alpha)[0]
        _, self.square, self.cross, self.cost = riccati_terms(stage, alpha, P)
        require_finite(self.square / self.cost.diagonal(), stage.k)
        self.curvatures, self.basis = self._diagonalise()
        self.directions = self.basis @ self.cross
        if not 1 + self.curvatures.min() > tol.POSED_EDGE:
            raise self._ill_posed()

    @property
    def margin(self) -> float:
        """Remark 5: the least eigenvalue of BᵀP0B + M, or of N − HᵀP1H."""
        return float(np.linalg.eigvalsh(self.square + self.cost)[0])

    def gain(self, eta: float) -> Array:
        theta = (1 - eta) * (1 + eta)
        return feedback(theta * self.square + self.cost, -theta * self.cross)

    def _diagonalise(self) -> tuple[Array, Array]:
        if len(self.cost) == 1:
            return (self.square / self.cost)[0], self.cost**-0.5
        # Whitened by the cost alone, one very cheap input would drown the other curvatures.
        try:
            root = np.linalg.cholesky(self.square + 2 * self.cost)
        except np.linalg.LinAlgError:  # most likely ill posed, and the message needs a figure
            root = np.linalg.cholesky(self.cost)
        whiten = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(whiten @ self.square @ whiten.T)
        basis = vectors.T @ whiten
        prices = ((basis @ self.cost) * basis).sum(axis=1)
        return values / prices, basis / np.sqrt(prices)[:, None]

    def _ill_posed(self) -> StageError:
        k, least, size = self.k, -float(np.linalg.eigvalsh(self.square)[0]), np.abs(self.inputs)
        if least < (2 * len(self.P) + 8) * EPS * (size.T @ np.abs(self.P) @ size).max():
            cost = "MN"[self.alpha]
            return NumericalError(
                f"stage {k}: P{self.alpha} has reached {np.abs(self.P).max():.3g}, so far above "
                f"{cost} that rounding hides whether the stage is well posed. Raise {cost}, or "
                "shorten the horizon if P is on its way to overflow.",
                k,
            )
        if self.alpha == 0:
            return IllPosedError(
                f"stage {k} is ill posed: B'P0B + M is not positive definite (Remark 5). "
                f"This stage needs M above {least:.6g} times the identity.",
                k,
            )
        return IllPosedError(
            f"stage {k} is ill posed: N - H'P1H is not positive definite (Remark 5), so the "
            f"adversary's gain is unbounded. This stage needs N above {least:.6g} times the "
            f"identity, or {-self.curvatures.min():.6g} times the present N. Earlier stages may "
            "need more: `flipdyn thresholds` or min_control_cost finds the least N for the whole "
            "horizon. `flipdyn saddle` or saddle gives a guarantee at any N.",
            k,
            least,
            -float(self.curvatures.min()),
        )
