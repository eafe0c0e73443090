"""What the proof of a takeover move is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._types import Array
from ..arithmetic import Arithmetic, Ball
from ..lifting import Lifted

# Each inequality as the manual writes it, and for each node whether it is proved.
Inequalities: TypeAlias = Iterator[tuple[str, Array | bool]]


@dataclass(frozen=True, eq=False)
class TakeoverMove:
    """Some nodes of one α, which are alike in which children they have.

    Attributes:
        sign: +1 if each of the `matrices` must be above the value, and −1 if below.
        kept: Cα + Tα, the value if nobody attempts a takeover.
        lead: T of the other holder less Tα, or None if the node has no finite child for it.
        other_is_unbounded: whether the other holder's T is proved to be +∞.
    """

    exact: Arithmetic
    game: Lifted
    k: Array
    alpha: int
    sign: int
    matrices: Array
    kept: Ball
    lead: Ball | None
    other_is_unbounded: bool
    multipliers: Array
    couplings: Array | None
    slack: Array | None

    @property
    def success(self) -> float:
        """The chance that the challenger's lone attempt succeeds."""
        return self.game.game.d_success if self.alpha else self.game.game.a_success

    def price(self, name: str) -> Array:
        return np.broadcast_to(self.game.floats(name, self.k), self.matrices.shape)

    def multiplier(self, column: int) -> Ball:
        return self.exact(self.multipliers[:, column, None, None])


def sum_toward(first: Array, second: Array | float, sign: int) -> Array:
    """A float that is not above (−1) or not below (+1) the exact sum. +∞ stays."""
    return np.where(first == np.inf, np.inf, np.nextafter(first + second, sign * np.inf))
