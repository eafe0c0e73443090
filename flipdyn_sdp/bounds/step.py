"""Theorem 1 on the next stage's bounds, with each h replaced by a line."""

from typing import Any

import numpy as np

from .._types import Array
from ..errors import overflow
from ..game.algebra import EPS, UNDERFLOW
from ..game.loop import Loop
from .lines import enclosing_line


class LineStep:
    """One side's step, from T0 and T1, each of which is within ±diag(errors[α]) of the truth."""

    def __init__(self, loop: Loop, T: tuple[Array, Array], errors: list[Array]) -> None:
        self.loop, self.T, self.errors, self.delta = loop, T, errors, T[1] - T[0]
        if not np.isfinite(self.delta).all():
            raise overflow(loop.stage.k, "the bounds")
        low, mean, high = spectral_range(self.delta, (errors[0] + errors[1]).max())
        self.spectrum, self.mean = np.array([low, high]), float(mean)
        if not np.isfinite(self.spectrum).all():
            raise overflow(loop.stage.k, "the bounds")

    def line(self, alpha: int, above: bool, aim: float | None = None) -> tuple[float, float]:
        """The line that is tightest at r = aim; by default, at Δ's mean eigenvalue."""
        stage, (low, high) = self.loop.stage, self.spectrum.tolist()
        r = self.mean if aim is None else min(max(aim, low), high)
        return enclosing_line(alpha, above, stage.a, stage.d, low, r, high)

    def bound(self, alpha: int, above: bool, line: Any) -> Array:
        """Cα + Tα + c0·I + c1·Δ, padded outward for rounding."""
        # As a convex combination, so that T0 and T1 do not cancel.
        own, other = 1 - abs(line[1]), abs(line[1])
        T = own * self.T[alpha] + other * self.T[1 - alpha]
        error = own * self.errors[alpha] + other * self.errors[1 - alpha]
        return padded_step(self.loop, alpha, above, T, error, line[0])


def padded_step(loop: Loop, alpha: int, above: bool, T: Array, error: Array, c0: float) -> Array:
    """Cα + T + c0·I."""
    pad = 2 * (error + loop.cost_rounding(alpha)) + 4 * EPS * abs(c0) + UNDERFLOW
    bound = loop.costs[alpha] + T
    bound.flat[:: len(T) + 1] += c0 + (pad if above else -pad)
    return bound


def spectral_range(delta: Array, error: Any) -> tuple[Any, Any, Any]:
    """A floor, the mean and a ceiling for the eigenvalues of Δ, or of each Δ in a stack."""
    values, n = np.linalg.eigvalsh(delta), delta.shape[-1]
    least, greatest = values[..., 0], values[..., -1]
    # Wide enough to cover rounding, and for the checker's own factorisation to succeed.
    margin = error + (8 * n + 16) * EPS * np.maximum(-least, greatest) + UNDERFLOW
    margin += 4 * n * (n + 2) * EPS * (greatest - least)
    return least - margin, (values / n).sum(axis=-1), greatest + margin
