"""The fast arithmetic with every rounding error taken in the claim's favour. It proves nothing.

A test that fails even here would fail with any number of digits, so it is not sent to flint. A
fault in this file could make `verify` reject a true result, but never accept a false one.
"""

from typing import Self

import numpy as np

from ..._types import Array
from .fast import Fast


class OutOfRange(Exception):
    """Doubles overflowed, so they cannot say whether more digits would help."""


class Hopeful(Fast):
    """Each ball's ends are swapped, and a test passes unless its opposite is proved."""

    @classmethod
    def between(cls, lower: Array, upper: Array) -> Self:
        return super().between(np.minimum(lower, upper), np.maximum(lower, upper))

    def sqrt(self) -> Self:
        root = self._rigorous().sqrt()
        return type(self)(root.mid, root.radius)

    def centre(self) -> Array:
        return self._rigorous().mid

    def lower(self) -> Array:
        return self._rigorous().upper()

    def clearance(self) -> Array:
        return self._rigorous().clearance()

    def loewner_bound(self, sign: int) -> Array:
        half = self.centre() / 2
        return half + half.mT

    def is_within(self, allowed: Array) -> Array:
        return np.all((self.upper() <= allowed) & (self.lower() >= -allowed), axis=(-2, -1))

    def is_positive(self, *, strictly: bool = False) -> Array:
        return ~(-self._rigorous()).has_positive_direction()

    def has_positive_direction(self) -> Array:
        return ~(-self._rigorous()).is_positive()

    def _rigorous(self) -> Fast:
        if not np.isfinite(self._size()).all():
            raise OutOfRange
        return Fast(self.mid, self.radius)
