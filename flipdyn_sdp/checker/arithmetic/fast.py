"""Midpoint and radius in NumPy arrays, at the speed of BLAS."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._types import Array
from .ball import Ball, cholesky, unit_diagonal_scale

UNIT = 2.0**-53  # one rounding changes a result by at most this share of it, or else underflows
TINY = 2.0**-1022  # more than 2⁵² underflows can lose
_SCALED_UNDERFLOW = 2.0**-400  # more than underflow can move a matrix scaled to a unit diagonal


class Fast(Ball):
    """The true numbers lie within `radius` of `mid`. A radius of None is zero.

    It assumes this of the machine:

    - IEEE 754 doubles, rounded to nearest, with gradual underflow. `machine_conforms` tests that.
    - BLAS forms each entry of a product as a sum of its n terms, in any order and with or without
      fused multiply-add, but not by a Strassen-like scheme. The entry then errs by at most
      γₙ·|A||B|, where γₙ = nε/(1 − nε) and ε = 2⁻⁵³, and by n underflows.
    - LAPACK's Cholesky follows the textbook recurrences, in any order of summation.

    An overflow leaves an infinite or NaN midpoint or radius, from which no test succeeds.

    A radius is itself computed in floats, as a sum of positive terms, and `_round_up` restores what
    that loses. Its count is the most roundings that any one term passes through. A sum of n
    products counts n, `_size` counts 1, and `_radius_in_sum` 3: a product and two additions.
    """

    def __init__(self, floats: Any, radius: Array | None = None) -> None:
        self.mid, self.radius = np.asarray(floats, dtype=float), radius

    @classmethod
    def between(cls, lower: Any, upper: Any) -> Self:
        mid = lower / 2 + upper / 2
        return cls(mid, _round_up(np.maximum(upper - mid, mid - lower), 1))  # a difference

    @classmethod
    def join(cls, parts: Sequence[Any]) -> Self:
        radii = [np.zeros(p.mid.shape) if p.radius is None else p.radius for p in parts]
        return cls(np.concatenate([part.mid for part in parts]), np.concatenate(radii))

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.mid[index], None if self.radius is None else self.radius[index])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mid.shape

    def reshape(self, *shape: int) -> Self:
        radius = None if self.radius is None else self.radius.reshape(shape)
        return type(self)(self.mid.reshape(shape), radius)

    @property
    def mT(self) -> Self:
        return type(self)(self.mid.mT, None if self.radius is None else self.radius.mT)

    def __neg__(self) -> Self:
        return type(self)(-self.mid, self.radius)

    def __add__(self, other: Any) -> Self:
        other = _ball(other)
        return self._rounded(self.mid + other.mid, self.radius, other.radius)

    def __sub__(self, other: Any) -> Self:
        other = _ball(other)
        return self._rounded(self.mid - other.mid, self.radius, other.radius)

    def __mul__(self, other: Any) -> Self:
        other = _ball(other)
        own = None if self.radius is None else self.radius * other._size()
        theirs = None if other.radius is None else self._abs * other.radius
        return self._rounded(self.mid * other.mid, own, theirs)

    def __truediv__(self, other: Any) -> Self:
        other = _ball(other)
        # |x/y − mid/mid'| ≤ (radius + |mid/mid'|·radius')/|y|. The counts are for the quotient,
        # and then for a product and a sum.
        quotient = self.mid / other.mid
        spread = 0.0 if self.radius is None else self.radius
        if other.radius is not None:
            spread = _round_up(spread + _round_up(np.abs(quotient), 1) * other.radius, 2)
        least = Fast(np.abs(other.mid), other.radius).lower()
        return self._rounded(quotient, np.where(least > 0, np.divide(spread, least), np.inf))

    def __matmul__(self, other: Any) -> Self:
        other = _ball(other)
        n = self.mid.shape[-1]
        # The two forms are mirror images. The operand that is exact, or larger, is touched least.
        if other.radius is None or (self.radius is not None and self.mid.size <= other.mid.size):
            radius = self._radius_in_sum(n) @ other._abs
            if other.radius is not None:
                radius += self._size() @ other.radius
        else:
            radius = self._abs @ other._radius_in_sum(n)
            if self.radius is not None:
                radius += self.radius @ other._size()
        # `_radius_in_sum`, the product of matrices, and one addition.
        return type(self)(self.mid @ other.mid, _round_up(radius, 3 + n + 1))

    def sandwich(self, inner: Self) -> Self:
        """With r = radius + γₙ|A|, the error in AᵀPA is at most Z + Zᵀ for Z = (|A| + r)ᵀ|P|·r."""
        if inner.radius is not None:
            return super().sandwich(inner)
        n, (error, size) = self.mid.shape[-2], self._error_and_size
        half = size.mT @ _round_up(inner._abs @ error, n)
        # 3 in r, 4 in |A| + r, the outer product of matrices, and one addition.
        radius = _round_up(half + half.mT, 3 + 4 + n + 1)
        return type(self)(self.mid.mT @ (inner.mid @ self.mid), radius)

    def sum(self) -> Self:
        n = self.mid.shape[-1]
        radius = _round_up(self._radius_in_sum(n).sum(axis=-1), 3 + n)
        return type(self)(self.mid.sum(axis=-1), radius)

    def sqrt(self) -> Self:
        lower, upper = np.sqrt(np.maximum(self.lower(), 0.0)), np.sqrt(self.upper())
        return self.between(np.nextafter(lower, 0.0), np.nextafter(upper, np.inf))

    def plus_diagonal(self, entries: Any) -> Self:
        diagonal = self.diagonal() + entries
        shape = (*diagonal.mid.shape, self.mid.shape[-1])
        mid, radius = np.empty(shape), np.empty(shape)
        mid[...], radius[...] = self.mid, 0.0 if self.radius is None else self.radius
        np.einsum("...ii->...i", mid)[...] = diagonal.mid
        np.einsum("...ii->...i", radius)[...] = diagonal.radius
        return type(self)(mid, radius)

    def centre(self) -> Array:
        return self.mid

    def lower(self) -> Array:
        end = self.mid if self.radius is None else np.nextafter(self.mid - self.radius, -np.inf)
        return np.where(np.isfinite(self.mid) & (end == end), end, -np.inf)

    def magnitude(self) -> Array:
        size = _round_up(self._size() + 0.0, 1)
        return np.where(size == size, size, np.inf)

    def is_positive(self, *, strictly: bool = False) -> Array:
        """Gershgorin's test or else Rump's. They prove strict definiteness or nothing.

        A symmetric float matrix A is positive definite if a float Cholesky factorisation of
        A − c·I succeeds, where c = γ₂ₙ₊₂·trace(A)/2 plus a term for underflow. See S. M. Rump,
        "Verification of positive definiteness", BIT 46 (2006). The constant is as ValidSDP states
        and proves it (cholesky.v, corollary_2_4_with_c_upper_bound). We take twice that, because
        LAPACK may multiply by a rounded reciprocal where the theorem divides.
        """
        if self[..., :1, :]._dominant_rows().all() and (proved := self._dominant_rows()).all():
            return proved
        n, scale = self.mid.shape[-1], unit_diagonal_scale(self.mid)
        matrix = np.multiply(self.mid, scale[..., None], order="C")
        matrix *= scale[..., None, :]
        diagonal = np.einsum("...ii->...i", matrix)
        shift = _cholesky_shift(n) * np.abs(diagonal).sum(axis=-1, keepdims=True)
        if self.radius is not None:
            # A symmetric error is above minus the diagonal of its absolute row sums.
            radius = np.maximum(self.radius, self.radius.mT)
            shift = shift + (radius @ scale[..., None])[..., 0] * scale
        shift = _round_up(shift + _SCALED_UNDERFLOW, n + 2)  # n in either part, and two additions
        diagonal[...] = np.nextafter(diagonal - shift, -1.0)
        # A NaN anywhere in the factor reaches its diagonal.
        pivots = cholesky(matrix).diagonal(axis1=-2, axis2=-1)
        return np.all((pivots > 0) & (pivots < np.inf), axis=-1)

    def _dominant_rows(self) -> Array:
        """Whether each diagonal entry is more than half of its row's absolute sum."""
        sums = _round_up(self._size().sum(axis=-1), 1 + self.mid.shape[-1])
        return np.all(self.mid.diagonal(axis1=-2, axis2=-1) > sums / 2 + TINY, axis=-1)

    def stretch(self) -> float:
        """‖X‖² = ‖XᵀX‖, and forming that moves it by at most γₙ times X's squared Frobenius norm.

        After a few such squarings, the greatest absolute row sum is near the norm.
        """
        n, power, errors = len(self.mid), self.mid, []
        for _ in range(5 if n <= 64 else 2):
            errors.append(_gamma(n) * _round_up(np.vdot(power, power), n * n))
            power = power.T @ power
        size = np.abs(power)
        bound = np.maximum(size.sum(axis=0), size.sum(axis=1)).max()
        for error in reversed(errors):
            # The row sum or the last root; the product in the error; and this addition.
            bound = np.sqrt(_round_up(bound + error, n + 1 + 1))
        spread = 0.0 if self.radius is None else n * self.radius.max()
        return float(_round_up(bound + spread, 2))  # the root or the product, and the addition

    def advance(
        self, matrix: Self, stretch: Any, error_norm: Array, weight: float = 1.0
    ) -> tuple[Self, Array]:
        """Radii grow like powers of |A|, which is fast for a rotation, while norms grow like ‖A‖.

        Both bound the error, so each entry takes the less of the two.
        """
        fresh = type(self)(self.mid) @ matrix.mT
        assert fresh.radius is not None
        added = _round_up(weight * _norms(fresh.radius), 1)
        if self.radius is None:
            return fresh, added
        carried = stretch * np.fmin(error_norm, weight * _norms(self.radius))
        error_norm = _round_up(carried + added, 3)  # two products and a sum
        inherited = self.radius @ matrix._error_and_size[1].mT
        # 2 in the matrix's |mid| + radius, the product of matrices, and one addition.
        radius = _round_up(fresh.radius + inherited, 2 + self.mid.shape[-1] + 1)
        return type(self)(fresh.mid, np.fmin(radius, error_norm[..., None])), error_norm

    @cached_property
    def _abs(self) -> Array:
        return np.abs(self.mid)

    @cached_property
    def _error_and_size(self) -> tuple[Array, Array]:
        error = self._radius_in_sum(self.mid.shape[-2])
        return error, self._abs + error

    def _size(self) -> Array:
        """|mid| + radius, short by one rounding at the most."""
        return self._abs if self.radius is None else self._abs + self.radius

    def _radius_in_sum(self, terms: int) -> Array:
        """The radius, with each entry's share in the rounding of a sum of products."""
        share = self._abs * _gamma(terms)
        share += TINY
        if self.radius is not None:
            share += self.radius
        return share

    @classmethod
    def _rounded(cls, mid: Array, *radii: Array | None) -> Self:
        """The result of one float operation, given the errors that it inherits.

        Each of those has had at most two roundings, and passes through at most two additions.
        """
        radius = np.abs(mid)
        radius *= UNIT
        for inherited in radii:
            if inherited is not None:
                radius += inherited
        return cls(mid, _round_up(radius, 2 + 2))


def machine_conforms() -> bool:
    """Whether this thread rounds to nearest and keeps subnormals. Some libraries change that."""
    one, nudge, least = np.ones(4), np.full(4, UNIT), np.full(4, 2.0**-1074)
    nearest = (one + 1.5 * nudge > one) & (one + 0.5 * nudge == one)
    return bool((nearest & ((least + least) * 2.0**1000 == 2.0**-73)).all())


def _ball(value: Any) -> Fast:
    return value if isinstance(value, Fast) else Fast(value)


def _gamma(n: int) -> float:
    """At least γₙ, for any n below 10¹³."""
    return 1.01 * n * UNIT


def _cholesky_shift(n: int) -> float:
    """At least twice the theorem's γ₂ₙ₊₂/2; see `Fast.is_positive`."""
    return _gamma(2 * n + 4)


def _round_up(radius: Any, roundings: int) -> Array:
    """Restore what that many roundings took from a sum of positive terms. It works in place.

    With its own two, k roundings leave at least (1 − ε)ᵏ of each term, and (1 − ε)ᵏ(1 + 2kε) ≥ 1
    for kε ≤ 1/2. The factor is exact as a double, and `TINY` makes up for any underflow.
    """
    radius *= 1 + 2 * (roundings + 2) * UNIT
    radius += TINY
    return np.asarray(radius)


def _norms(radius: Array) -> Array:
    """At least the 2-norm of each row."""
    peak = radius.max(axis=-1) + TINY
    squares = np.square(radius / peak[..., None]).sum(axis=-1)
    # The quotient twice over, the sum of squares, the addition, the root and the product.
    return _round_up(np.sqrt(squares + TINY) * peak, 2 + radius.shape[-1] + 3)
