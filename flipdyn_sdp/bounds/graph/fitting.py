"""The goal of `fit`: a graph with many roots, which together enclose the value at every state."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW
from ..rules import Side
from ..settings import FIT_PROBES, FIT_RESAMPLED
from .goals import Goal, for_holder
from .nodes import Layers, reached, roots_for


class FitGoal(Goal):
    """It aims at the samples z at first, and then at the widest of many states that are like them.

    `known` has each side's bound on all states.
    """

    alpha: int

    def __init__(self, alpha: int, z: Array, known: list[Array], is_lifted: bool) -> None:
        super().__init__()
        self.alpha, self.states = alpha, np.vstack([z, _like(z, is_lifted)])
        self.values = [_values(form[None], self.states)[:, 0] for form in known]
        self._aim_at(z)

    @property
    def width(self) -> float:
        return float(self._widths().max())

    def starts(self, side: Side) -> list[Array]:
        return self._starts

    def offer(self, side: Side, layers: Layers) -> None:
        values = side.sign * _values(layers[0].matrices[self.alpha], self.states)
        values[np.isnan(values)] = np.inf
        if (values.min(axis=1) < np.inf).all():
            roots = list(dict.fromkeys(values.argmin(axis=1).tolist()))  # the first sample's first
            self.best[side] = reached(layers, roots_for(self.alpha, roots))[0]
            self.values[side] = side.sign * np.minimum(
                values.min(axis=1), side.sign * self.values[side]
            )
        if side == Side.UPPER:
            self._aim_at(self.states[np.argsort(-self._widths())[:FIT_RESAMPLED]])

    def _widths(self) -> Array:
        lower, upper = self.values
        return np.nan_to_num(
            (upper - lower) / (np.abs(upper) + UNDERFLOW), nan=1.0 * (lower < upper).any()
        )

    def _aim_at(self, z: Array) -> None:
        """Each state counts relative to its own value."""
        moments = z[:, :, None] * z[:, None]
        self._starts = for_holder(
            self.alpha, moments / ((z * z).sum(axis=1)[:, None, None] + UNDERFLOW)
        )


def _like(z: Array, is_lifted: bool) -> Array:
    """Seeded states with the samples' mean and covariance, or without fees their second moment."""
    mean, rng = z.mean(axis=0) * is_lifted, np.random.default_rng(0)
    root = np.linalg.qr((z - mean) / np.sqrt(len(z)), mode="r")
    return mean + rng.standard_normal((FIT_PROBES, len(root))) @ root


def _values(forms: Array, z: Array) -> Array:
    values = (z[:, :, None] * z[:, None]).reshape(len(z), -1) @ forms.reshape(len(forms), -1).T
    values[:, forms[:, 0, 0] == np.inf] = np.inf
    return values
