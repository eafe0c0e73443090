"""A game with one price replaced by a number, or by a multiple of its own shape."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._types import Array
from ..game.game import Game

_ROUNDING = 16 * np.finfo(float).eps  # times n and the diagonal: more than a product's rounding
_MARGIN = 4  # a shape is definite by this many times that


@dataclass(frozen=True, eq=False)
class Multiples:
    """`shape` is None where the price is one number, or that times I."""

    base: Game
    name: str
    shape: Array | None

    @classmethod
    def of(cls, game: Game, name: str) -> Self:
        price = np.asarray(getattr(game, name))
        if price.ndim == 2:
            is_number = np.array_equal(price, price[0, 0] * np.eye(len(price)))
        else:
            is_number = not (price.ndim and price.any())
        return cls(game, name, None if is_number else _definite(price))

    def start(self, target: float) -> float:
        """The game's own price, or if that is 0, a guess at the size of one that matters."""
        if self.shape is not None:
            return 1.0
        if own := float(np.max(getattr(self.base, self.name))):
            return own
        guess = abs(target) / self.base.horizon if "fee" in self.name else np.max(self.base.G1)
        return float(f"{guess:.0e}") if 0 < guess < math.inf else 1.0

    def game(self, multiple: float, inward: int) -> Game:
        """With `inward` +1 its price is above the exact multiple, and with −1 it is below."""
        if self.shape is None:
            return self.base.replace(**{self.name: multiple})
        price = multiple * self.shape
        return self.base.replace(**{self.name: _raised(price, inward * _ROUNDING)})

    def text(self, multiple: float) -> str:
        return f"{self.name} = {multiple:g}" + " times the game's" * (self.shape is not None)


def _raised(price: Array, share: float) -> Array:
    """Each diagonal entry grows by n times this share of itself."""
    n = price.shape[-1] if price.ndim > 1 else 1
    return np.asarray(price * (1 + n * share * (np.eye(n) if price.ndim > 1 else 1)))


def _definite(shape: Array) -> Array:
    """Raised if it is singular, other than by rows of zeros: rounding may leave it indefinite."""
    if shape.ndim < 2:
        return shape
    diagonal, n = np.diagonal(shape, axis1=-2, axis2=-1), shape.shape[-1]
    sizes = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    unit = shape / sizes[..., None] / sizes[..., None, :] + (diagonal == 0)[..., None] * np.eye(n)
    lacking = _MARGIN * n * _ROUNDING - np.linalg.eigvalsh(unit).min()
    return _raised(shape, lacking / n) if lacking > 0 else shape
