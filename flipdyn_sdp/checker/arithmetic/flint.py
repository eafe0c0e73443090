"""Balls of python-flint, one entry at a time. No proof here rests on BLAS or LAPACK."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any, Self

import numpy as np
from flint import arb, arb_mat, ctx

from ..._types import Array
from .ball import Ball, unit_diagonal_scale, whitener

_PRECISION_LOCK = threading.RLock()  # flint's precision is one global
_BITS_A_ROUND = 20  # of a matrix's condition number that one congruence removes, at the least


def _at_precision(method: Callable[..., Any]) -> Any:
    @wraps(method)
    def guarded(self: Any, *arguments: Any, **keywords: Any) -> Any:
        with _PRECISION_LOCK, ctx.workprec(self.bits):
            return method(self, *arguments, **keywords)

    return guarded


class Flint(Ball):
    """`entries` is an array of `arb`. Operations round to `bits`, and restore flint's setting."""

    bits = 128

    def __init__(self, floats: Any) -> None:
        entries = np.asarray(floats)
        self.entries = entries if entries.dtype == object else _each(arb, entries.astype(float))

    @classmethod
    @_at_precision
    def between(cls, lower: Any, upper: Any) -> Self:
        return cls(_each(arb.union, cls(lower).entries, cls(upper).entries))

    @classmethod
    def join(cls, parts: Sequence[Any]) -> Self:
        return cls(np.concatenate([part.entries for part in parts]))

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.entries[index])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    def reshape(self, *shape: int) -> Self:
        return type(self)(self.entries.reshape(shape))

    @property
    def mT(self) -> Self:
        return type(self)(self.entries.mT)

    @_at_precision
    def __neg__(self) -> Self:
        return type(self)(-self.entries)

    @_at_precision
    def __add__(self, other: Any) -> Self:
        return type(self)(self.entries + _entries(other))

    @_at_precision
    def __mul__(self, other: Any) -> Self:
        return type(self)(self.entries * _entries(other))

    @_at_precision
    def __truediv__(self, other: Any) -> Self:
        return type(self)(self.entries / _entries(other))

    @_at_precision
    def __matmul__(self, other: Any) -> Self:
        left, right = self.entries, _entries(other)
        batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
        left, right = (np.broadcast_to(side, batch + side.shape[-2:]) for side in (left, right))
        product = np.empty((*batch, left.shape[-2], right.shape[-1]), dtype=object)
        for index in np.ndindex(batch) if product.size else ():
            matrix = arb_mat(left[index].tolist()) * arb_mat(right[index].tolist())
            product[index].flat[:] = np.fromiter(matrix.entries(), dtype=object)
        return type(self)(product)

    @_at_precision
    def sum(self) -> Self:
        return type(self)(self.entries.sum(axis=-1))

    @_at_precision
    def sqrt(self) -> Self:
        return type(self)(_each(lambda x: x.nonnegative_part().sqrt(), self.entries))

    def plus_diagonal(self, entries: Any) -> Self:
        diagonal = (self.diagonal() + entries).entries
        index = np.arange(diagonal.shape[-1])
        matrices = np.broadcast_to(self.entries, (*diagonal.shape, len(index))).copy()
        matrices[..., index, index] = diagonal
        return type(self)(matrices)

    def diagonal(self) -> Self:
        return type(self)(self.entries.diagonal(axis1=-2, axis2=-1))

    def centre(self) -> Array:
        return _each(float, self.entries).astype(float)

    @_at_precision
    def lower(self) -> Array:
        return _each(_float_below, self.entries).astype(float)

    def is_positive(self, *, strictly: bool = False) -> Array:
        """Gershgorin's test, on A itself or on XᵀAX.

        If XᵀAX ≻ 0 then X is invertible and A ≻ 0, however X was found. A float factorisation
        suggests X, and does so again where A is too ill conditioned for one to be enough.
        """
        shape = self.entries.shape[:-2]
        verdicts = [self[index]._is_one_positive(strictly) for index in np.ndindex(shape)]
        return np.array(verdicts, dtype=bool).reshape(shape)

    def _is_one_positive(self, strictly: bool) -> bool:
        matrix, identity = self, np.eye(len(self.entries))
        for attempt in range(self.bits // _BITS_A_ROUND):
            if matrix._is_dominant(strictly or attempt > 0):
                return True
            centre = matrix.centre()
            scale = unit_diagonal_scale(centre)[:, None]
            scaled = centre * scale * scale.T
            usable = np.isfinite(scaled).all() and (matrix.diagonal().lower() > 0).all()
            nudge = 2.0**-48 * len(identity)
            if not usable or np.linalg.eigvalsh(scaled)[0] < -nudge / 2:
                return False
            matrix = type(self)(scale * whitener(scaled + nudge * identity)).sandwich(matrix)
        return False

    @_at_precision
    def _is_dominant(self, strictly: bool) -> bool:
        # A comparison of balls is true only if it holds for all their points.
        for i, row in enumerate(self.entries.tolist()):
            centre = row.pop(i)
            radius = sum(map(abs, row), arb(0))
            if not (centre.is_finite() and (centre > radius if strictly else centre >= radius)):
                return False
        return True


@cache
def with_bits(bits: int) -> type[Flint]:
    return type(f"Flint{bits}", (Flint,), {"bits": bits})


def normal_slabs(cuts: Array) -> tuple[Array, Array]:
    """Floats below and above E[1], E[t] and E[t²] over each slab of a standard normal t."""
    with _PRECISION_LOCK, ctx.workprec(Flint.bits):
        below = [[arb(0)] * 3]  # the integrals from −∞ to each cut
        for cut in map(arb, cuts.tolist()):
            chance = (-cut / arb(2).sqrt()).erfc() / 2
            density = (-cut * cut / 2).exp() / (2 * arb.pi()).sqrt()
            below.append([chance, -density, chance - cut * density])
        slabs = np.diff(np.array([*below, [arb(1), arb(0), arb(1)]], dtype=object), axis=0)
        return _each(_float_below, slabs).astype(float), -_each(_float_below, -slabs).astype(float)


def _each(function: Callable[..., Any], *arrays: Array) -> Array:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def _entries(value: Any) -> Array:
    return (value if isinstance(value, Flint) else Flint(value)).entries


def _float_below(number: Any) -> float:
    if not number.is_finite():
        return -math.inf
    below = float(number.lower())
    for _ in range(3):
        if below < math.inf and arb(below) <= number:
            return below
        below = math.nextafter(below, -math.inf)
    return -math.inf
