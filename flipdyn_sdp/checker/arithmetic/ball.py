"""The interface over which every claim is written."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from ..._types import Array


class Ball(ABC):
    """An array of real numbers, each known only to lie in an interval.

    `Ball(floats)` is exact, and so is any float operand. Every operation encloses its true result.
    Shapes broadcast as in NumPy, and the last two axes are a matrix. A test that returns True has
    proved its claim, and False means only "not proved". Floats may suggest; balls decide.

    A ball never holds ∞, but its end may be infinite, and is then still a true bound: a lower end
    of −∞ or an upper end of +∞ says nothing. `lower` never gives +∞, whatever has overflowed. So a
    lower end of +∞, which says "infinite", can only come from a stored bound that is proved so.
    """

    __array_ufunc__ = None  # makes `array * ball` come here

    @abstractmethod
    def __init__(self, floats: Any) -> None: ...

    @classmethod
    @abstractmethod
    def between(cls, lower: Any, upper: Any) -> Self: ...

    @classmethod
    @abstractmethod
    def join(cls, parts: Sequence[Any]) -> Self:
        """Concatenate along the first axis."""

    @abstractmethod
    def __getitem__(self, index: Any) -> Self: ...

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @abstractmethod
    def reshape(self, *shape: int) -> Self: ...

    @property
    @abstractmethod
    def mT(self) -> Self: ...

    @abstractmethod
    def __neg__(self) -> Self: ...

    @abstractmethod
    def __add__(self, other: Any) -> Self: ...

    @abstractmethod
    def __mul__(self, other: Any) -> Self: ...

    @abstractmethod
    def __truediv__(self, other: Any) -> Self: ...

    @abstractmethod
    def __matmul__(self, other: Any) -> Self: ...

    @abstractmethod
    def sqrt(self) -> Self:
        """The root of a number that is known not to be negative."""

    @abstractmethod
    def sum(self) -> Self:
        """Along the last axis."""

    @abstractmethod
    def plus_diagonal(self, entries: Any) -> Self:
        """Add `entries` to each matrix's diagonal. A last axis of length 1 adds a multiple of I."""

    @abstractmethod
    def centre(self) -> Array:
        """Nearby floats, of which nothing is promised."""

    @abstractmethod
    def lower(self) -> Array:
        """Floats that are not above the true numbers: −∞ where nothing is known."""

    @abstractmethod
    def is_positive(self, *, strictly: bool = False) -> Array:
        """For each matrix, known to be symmetric: whether it is semidefinite (or definite)."""

    def stretch(self) -> float:
        """A bound on this matrix's 2-norm, if `advance` has a use for one."""
        return np.inf

    def advance(
        self, matrix: Self, stretch: Any, error_norm: Array, weight: float = 1.0
    ) -> tuple[Self, Array]:
        """Each row x becomes matrix·x, as one step of many. `matrix` may be a stack.

        An arithmetic with few digits keeps a bound on the norm of each row's error in `error_norm`,
        which starts at infinity. Any norm will do that lies between the 2-norm and `weight` times
        it, and that the matrix lengthens by a factor of at most `stretch`.
        """
        rows = self @ matrix.mT
        return rows, np.full(rows.shape[:-1], np.inf)

    def __sub__(self, other: Any) -> Self:
        return self + -other

    def __radd__(self, other: Any) -> Self:
        return self + other

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __rmul__(self, other: Any) -> Self:
        return self * other

    def upper(self) -> Array:
        return -(-self).lower()

    def bound(self, sign: int) -> Array:
        """`upper` for the sign +1, and `lower` for −1."""
        return self.upper() if sign > 0 else self.lower()

    def magnitude(self) -> Array:
        """Floats that are not below the absolute values."""
        return np.maximum(self.upper(), -self.lower())

    def clearance(self) -> Array:
        """Floats that are not above the true numbers, or 0 where those may be negative."""
        return np.maximum(self.lower(), 0.0)

    def is_within(self, allowed: Array) -> Array:
        """For each matrix: whether no entry's absolute value is above `allowed`."""
        return np.all(self.magnitude() <= allowed, axis=(-2, -1))

    def signed(self, sign: int) -> Self:
        return self if sign > 0 else -self

    def diagonal(self) -> Self:
        index = np.arange(self.shape[-1])
        return self[..., index, index]

    def shift(self, amounts: Any) -> Self:
        """Add a multiple of I to each matrix."""
        amounts = amounts if isinstance(amounts, Ball) else np.asarray(amounts, dtype=float)
        return self.plus_diagonal(amounts[..., None])

    def sandwich(self, inner: Self) -> Self:
        """selfᵀ·inner·self, for a symmetric `inner`."""
        return self.mT @ (inner @ self)

    def quadratic(self, matrix: Self) -> Self:
        """xᵀ·matrix·x for each row x."""
        return ((self @ matrix) * self).sum()

    def loewner_bound(self, sign: int) -> Array:
        """Float matrices above (+1) or below (−1) these symmetric ones, in the Loewner order.

        Unlike radii, that order survives a product with a rotation at no loss.
        """
        half = self.centre() / 2
        bound = half + half.mT
        row_sums = type(self)((self - bound).magnitude()).sum()
        diagonal = np.einsum("...ii->...i", bound)
        diagonal[...] = (row_sums.signed(sign) + diagonal).bound(sign)
        return bound

    def has_positive_direction(self) -> Array:
        """For each symmetric matrix A, whether vᵀAv > 0 for some v."""
        found = (self.diagonal().lower() > 0).any(axis=-1)
        if found.all():
            return np.asarray(found)
        centre = self.centre()
        scale = unit_diagonal_scale(centre)
        scaled = np.nan_to_num(centre * scale[..., None] * scale[..., None, :], posinf=0, neginf=0)
        guess = np.linalg.eigh(scaled)[1][..., -1] * scale
        return found | (type(self)(guess[..., None, :]).quadratic(self).lower()[..., 0] > 0)


Arithmetic: TypeAlias = type[Ball]


def unit_diagonal_scale(matrices: Array) -> Array:
    """Powers of two s for which each |sᵢ²·Aᵢᵢ| is zero or lies in [1/2, 2)."""
    return np.ldexp(1.0, -(np.frexp(matrices.diagonal(axis1=-2, axis2=-1))[1] // 2))


def cholesky(matrices: Array) -> Array:
    """The float factor of each matrix, from its lower triangle; NaN where there is none."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        stack = matrices.reshape(-1, *matrices.shape[-2:])
        if len(stack) == 1:
            return np.full(matrices.shape, np.nan)
        halves = [cholesky(half) for half in np.array_split(stack, 2)]
        return np.concatenate(halves).reshape(matrices.shape)


def whitener(matrices: Array) -> Array:
    """A guess at X with XᵀAX = I; I itself where A does not look definite."""
    scale = unit_diagonal_scale(matrices)[..., None]
    root = cholesky(matrices * scale * scale.mT)
    usable = np.isfinite(root).all(axis=(-2, -1), keepdims=True)
    return scale * np.linalg.inv(np.where(usable, root, np.eye(root.shape[-1]))).mT
