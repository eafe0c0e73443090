"""Theorem 1 over the whole binary tree of takeovers, depth first in bounded batches."""

from typing import Protocol

import numpy as np

from .._types import Array
from .takeover import stage_value

_BATCH_FLOATS = 2**15


class System(Protocol):
    """A game with known control laws. Each method takes states as rows."""

    @property
    def horizon(self) -> int: ...

    def advance(self, k: int, x: Array, alpha: int) -> Array:
        """The next states, if `alpha` holds the plant after stage k's takeovers."""

    def running_cost(self, k: int, x: Array, alpha: int) -> Array:
        """State and control costs; the terminal cost at k = horizon."""

    def prices(self, k: int, x: Array) -> tuple[Array, Array]:
        """The takeover costs a(x) and d(x)."""


def values(system: System, k: int, x: Array) -> Array:
    """V0 and V1 at stage k, as a (2, count) array."""
    if x.size > _BATCH_FLOATS and len(x) > 1:
        return np.concatenate([values(system, k, half) for half in np.array_split(x, 2)], axis=1)
    costs = np.array([system.running_cost(k, x, alpha) for alpha in (0, 1)])
    if k == system.horizon:
        return costs
    v0, v1 = successors(system, k, x)
    return costs + stage_value(v0, v1, *system.prices(k, x), np.array([[False], [True]]))


def successors(system: System, k: int, x: Array) -> tuple[Array, Array]:
    """The values of entering stage k + 1 under the defender, and under the adversary."""
    both = values(system, k + 1, np.concatenate([system.advance(k, x, alpha) for alpha in (0, 1)]))
    return both[0, : len(x)], both[1, len(x) :]
