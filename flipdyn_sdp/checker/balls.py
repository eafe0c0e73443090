"""Matrix inequalities in ball arithmetic. Floats only ever suggest; balls decide."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat

from .._types import Array

Balls: TypeAlias = Any  # an arb_mat


def exact(matrix: Array) -> Balls:
    return arb_mat(matrix.tolist())


@lru_cache(maxsize=4)
def identity(n: int) -> Balls:
    return exact(np.eye(n))


def shift(matrix: Balls, amount: Any) -> Balls:
    """matrix + amount·I."""
    return matrix + identity(matrix.nrows()) * arb(amount)


def sandwich(outer: Balls, inner: Balls) -> Balls:
    return outer.transpose() * (inner * outer)


def is_positive(matrix: Balls, *, strictly: bool = False) -> bool:
    """True only if every symmetric matrix in the balls is positive semidefinite (or definite)."""
    if _dominant(matrix, strictly):
        return True
    n = matrix.nrows()
    centre = np.array([float(entry) for entry in matrix.entries()]).reshape(n, n)
    try:
        guess = np.linalg.inv(np.linalg.cholesky(centre)).T
    except np.linalg.LinAlgError:
        return False
    # If XᵀAX ≻ 0 then X is invertible and A ≻ 0, however X was found.
    return bool(np.isfinite(guess).all()) and _dominant(sandwich(exact(guess), matrix), True)


def is_small(matrix: Balls, tolerance: float) -> bool:
    """True only if no entry exceeds the tolerance in size."""
    bound = arb(tolerance)
    return bound.is_finite() and all(abs(entry) <= bound for entry in matrix.entries())


def _dominant(matrix: Balls, strictly: bool) -> bool:
    """Gershgorin's test. A comparison of balls is true only if it holds for all their points."""
    for i, row in enumerate(matrix.tolist()):
        centre = row.pop(i)
        radius = sum(map(abs, row), arb(0))
        if not (centre > radius if strictly else centre >= radius):
            return False
    return True
