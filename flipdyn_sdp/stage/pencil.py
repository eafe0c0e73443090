"""Δ as a function of the pair (u, o): a fixed matrix plus rank-one terms with scalar weights.

With θ = 1 − η², each generalised eigenvalue c of (BᵀP0B, M) or of (−HᵀP1H, N) gives one term, of
weight θ(2 + θc)/(1 + θc)². The defender's terms take η = u and the adversary's η = o. Every weight
falls as its η grows, so Δ decreases in the Loewner order.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..errors import IllPosedError, NumericalError, overflow
from ..model.game import Stage
from ..model.loop import EPS, Loop

CAP_MARGIN = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Probe:
    """The eigendecomposition of Δ at one pair, in ascending order."""

    u: float
    o: float
    values: Array
    vectors: Array
    loads: Array  # (terms, n): each rank-one direction in the eigenvector basis
    room: float  # a cheap estimate of `Pencil.room`, on the generous side


@dataclass(frozen=True, eq=False, repr=False)
class Play:
    """A stage under chosen gains. Δ = T1 − T0 has its spectrum in [low, high]."""

    loop: Loop
    T0: Array
    T1: Array
    low: float
    high: float


class Pencil:
    """One stage, given the next stage's P0 and P1. Raises unless it is well posed (Remark 5)."""

    def __init__(self, stage: Stage, P0: Array, P1: Array) -> None:
        self.stage, self.P0, self.P1 = stage, P0, P1
        self.s, self.limit = stage.s, stage.cap * (1 - CAP_MARGIN)
        E, BP, HP = stage.E, stage.B.T @ P0, stage.H.T @ P1
        # The adversary maximises, so its terms are the defender's with the sign of P1 turned.
        self._sides = ((BP @ stage.B, BP @ E, stage.M), (-HP @ stage.H, -HP @ E, stage.N))
        self.fixed = E.T @ (P1 - P0) @ E
        size = np.abs(E)
        self.unit = (2 * len(E) + 8) * EPS
        self.noise = self.unit * float((size.sum(axis=1) @ (np.abs(P0) + np.abs(P1)) @ size).max())
        curvatures, directions = zip(*(self._diagonalise(i) for i in (0, 1)), strict=True)
        self.curvatures = np.concatenate(curvatures)
        self.directions = np.concatenate(directions)  # (terms, n)
        self.owner = np.zeros(len(self.curvatures), dtype=np.intp)
        self.owner[len(stage.M) :] = 1

    def weights(self, pairs: Array) -> Array:
        """The weight of each term, for pairs (u, o) along the last axis."""
        theta = ((1 - pairs) * (1 + pairs)).take(self.owner, axis=-1)
        inverse = 1 / (1 + theta * self.curvatures)
        return theta * inverse * (1 + inverse)

    def derivatives(self, u: float, o: float) -> tuple[Array, Array]:
        """The first and second derivative of each weight in its own η."""
        eta = np.array((u, o)).take(self.owner)
        square = eta * eta
        inverse = 1 / (1 + (1 - square) * self.curvatures)
        common = -4 * inverse**3
        return common * eta, common * (1 + 6 * square * self.curvatures * inverse)

    def slope_range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Bounds on each weight's first derivative, between two arrays of pairs."""
        ends = np.array([lower, upper]).take(self.owner, axis=-1)
        cubes = (1 + (1 - ends * ends) * self.curvatures) ** -3.0
        return -4 * ends[1] * cubes.max(axis=0), -4 * ends[0] * cubes.min(axis=0)

    def probe(self, u: float, o: float) -> Probe:
        delta = self.fixed + (self.directions.T * self.weights(np.array((u, o)))) @ self.directions
        values, vectors = np.linalg.eigh(self._finite(delta))
        room = 2 * self.noise + 6 * self.unit * float(max(-values[0], values[-1]))
        return Probe(u, o, values, vectors, self.directions @ vectors, room)

    def play(self, u: float, o: float) -> Play:
        """Theorem 3's gains, and their Δ from the closed loops. η = 0 is LQR, and η = 1 is zero."""
        return self.under(self._gain(0, u), self._gain(1, o))

    def under(self, K: Array, W: Array) -> Play:
        loop = Loop(self.stage, K, W)
        T0, T1 = loop.pull_back(self.P0, self.P1)
        values = np.linalg.eigvalsh(self._finite(T1 - T0))
        return Play(loop, T0, T1, float(values[0]), float(values[-1]))

    def room(self, play: Play) -> float:
        """How far rounding can have moved the eigenvalues in `play`."""
        products = play.loop.rounding(0, self.P0) + play.loop.rounding(1, self.P1)
        return float(products.max()) + self.unit * max(-play.low, play.high)

    def margin(self, player: int) -> float:
        """Remark 5: the least eigenvalue of BᵀP0B + M (player 0) or N − HᵀP1H (player 1)."""
        square, _, cost = self._sides[player]
        return float(square[0, 0] + cost[0, 0] if len(cost) == 1 else _least(square + cost))

    def _gain(self, player: int, eta: float) -> Array:
        square, cross, cost = self._sides[player]
        theta = (1 - eta) * (1 + eta)
        system, load = theta * square + cost, -theta * cross
        return 0.0 + (load / system if len(cost) == 1 else np.linalg.solve(system, load))

    def _diagonalise(self, player: int) -> tuple[Array, Array]:
        square, cross, cost = self._sides[player]
        if len(cost) == 1:
            values, directions = self._finite(square / cost)[0], cross / np.sqrt(cost)
        else:
            # Whitened by the cost alone, one very cheap input would drown the other curvatures.
            try:
                root = np.linalg.cholesky(square + 2 * cost)
            except np.linalg.LinAlgError:  # most likely ill posed, and the message needs a figure
                root = np.linalg.cholesky(cost)
            whiten = np.linalg.inv(root)
            values, vectors = np.linalg.eigh(self._finite(whiten @ square @ whiten.T))
            basis = vectors.T @ whiten
            prices = ((basis @ cost) * basis).sum(axis=1)
            values, directions = values / prices, basis @ cross / np.sqrt(prices)[:, None]
        # At the very edge, rounding would decide the answer and no certificate could follow.
        if 1 + values[0] <= 1e-12:
            raise self._ill_posed(player, float(values[0]))
        return values, directions

    def _ill_posed(self, player: int, curvature: float) -> Exception:
        stage, k = self.stage, self.stage.k
        inputs, P = (stage.H, self.P1) if player else (stage.B, self.P0)
        least = -_least(self._sides[player][0])
        if least < self.unit * (np.abs(inputs).T @ np.abs(P) @ np.abs(inputs)).max():
            return NumericalError(
                f"stage {k}: P{player} has grown to {np.abs(P).max():.3g} on its way to overflow, "
                "and rounding hides whether the stage is well posed. Shorten the horizon.",
                k,
            )
        if player == 0:
            return IllPosedError(
                f"stage {k} is ill posed: B'P0B + M is not positive definite (Remark 5). "
                f"This stage needs M above {least:.6g} times the identity.",
                k,
            )
        return IllPosedError(
            f"stage {k} is ill posed: N - H'P1H is not positive definite (Remark 5), so the "
            f"adversary's gain is unbounded. This stage needs N above {least:.6g} times the "
            f"identity, or {-curvature:.6g} times the present N. Earlier stages may need more: "
            "`flipdyn thresholds` or min_control_cost finds the least N for the whole horizon.",
            k,
            least,
        )

    def _finite(self, matrix: Array) -> Array:
        if not np.isfinite(matrix).all():
            raise overflow(self.stage.k, "the value matrices")
        return matrix


def _least(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])
