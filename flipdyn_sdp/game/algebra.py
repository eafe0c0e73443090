"""Small pieces of linear algebra, and the units of rounding."""

import numpy as np

from .._types import Array

EPS = float(np.finfo(float).eps)
UNDERFLOW = 1e-300  # an absolute allowance, for where relative ones vanish


def congruence(A: Array, P: Array) -> Array:
    """AᵀPA, exactly symmetric. Either may be a stack."""
    half = A.mT @ (P @ A)
    half *= 0.5
    return half + half.mT


def is_definite(matrix: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False


def quadratic(x: Array, P: Array) -> Array:
    """xᵀPx for each row x."""
    return np.einsum("ij,ij->i", x @ P, x)


def squared_norm(x: Array) -> Array:
    return np.einsum("ij,ij->i", x, x)
