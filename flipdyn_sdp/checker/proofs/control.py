"""The control move: T, what it is worth to enter the next stage under one holder."""

from functools import cached_property

import numpy as np

from ..._types import Array
from ..arithmetic import Arithmetic, Ball
from ..arithmetic.ball import whitener
from ..lifting import Lifted


class ControlMove:
    """Some control nodes of one holder, at the stages k. P has the next value after the noise."""

    def __init__(self, exact: Arithmetic, game: Lifted, holder: int, k: Array, P: Array) -> None:
        self.exact, self.game, self.holder, self.k, self.P = exact, game, holder, k, exact(P)
        self.sign = -1 if holder else 1  # of the input's cost in the game's
        self.inputs, self.cost = (exact(game.floats(name[holder], k)) for name in ("BH", "MN"))

    def entering(self, gains: Array | None, is_free: bool) -> Ball:
        """Under these gains or the game's. If `is_free`, under the best input instead."""
        exact, game = self.exact, self.game
        E = game.dynamics(exact, self.holder, self.k)
        gains = self._nearly_best(E) if gains is None and is_free else gains
        gain = game.given_gain(exact, self.holder, self.k) if gains is None else exact(gains)
        loop = E + self.inputs @ gain
        T = loop.sandwich(self.P)
        if game.result.charging != "paper":
            T = T + gain.sandwich(self.cost.signed(self.sign))
        if not is_free:
            return T
        return T + remainder(
            self.curvature, self._pull @ loop + (self.cost @ gain).signed(self.sign)
        )

    def _nearly_best(self, E: Ball) -> Array:
        """A guess in floats. `remainder` accounts for what it misses."""
        system, load = self.curvature.centre(), -self.sign * self._pull.centre() @ E.centre()
        gains = np.linalg.solve(system, load)
        return gains + np.linalg.solve(system, load - system @ gains)

    @cached_property
    def curvature(self) -> Ball:
        """M + BᵀPB, or N − HᵀPH: definite when the holder's best input is finite."""
        return self.cost + (self._pull @ self.inputs).signed(self.sign)

    @cached_property
    def _pull(self) -> Ball:
        return self.inputs.mT @ self.P


def remainder(curvature: Ball, residual: Ball) -> Ball:
    """What the best input gains on a stored gain: ρᵀA⁻¹ρ, for its residual ρ and the curvature A.

    If XᵀAX ⪰ I/2, then entry (i, j) is at most 2·‖Xᵀρᵢ‖·‖Xᵀρⱼ‖. Otherwise nothing is known.
    """
    exact = type(curvature)
    X = exact(whitener(curvature.centre()))
    bounded = X.sandwich(curvature).shift(-0.5).is_positive()
    whitened = exact((residual.mT @ X).magnitude())
    norms = (whitened * whitened).sum().sqrt()
    size = (2 * norms[..., None] * norms[..., None, :]).magnitude()
    size = np.where(bounded[..., None, None], size, np.inf)
    return exact.between(-size, size)


def running_cost(exact: Arithmetic, game: Lifted, alpha: int, k: Array) -> Ball:
    """Cα. It includes the input's cost only under the paper's rule of charging."""
    G = exact(game.floats(f"G{alpha}", k))
    if game.result.charging != "paper":
        return G
    cost = exact(game.floats("MN"[alpha], k)).signed(-1 if alpha else 1)
    return G + game.given_gain(exact, alpha, k).sandwich(cost)
