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


def are_definite(stack: Array) -> Array:
    """`is_definite` for each matrix."""
    if stack.shape[-1] == 1:
        return (stack[..., 0, 0] > 0) & (stack[..., 0, 0] < np.inf)
    if (every := is_definite(stack)) or stack[..., 0, 0].size == 1:
        return np.full(stack.shape[:-2], every)
    return np.concatenate([are_definite(half) for half in np.array_split(stack, 2)])


def plus_diagonal(matrices: Array, entries: Array | float) -> Array:
    total = matrices.copy()
    np.einsum("...ii->...i", total)[...] += entries
    return total


def bordered(matrices: Array, corner: Array | float = 0.0) -> Array:
    """With a last row and column that are zero but for the corner: a form in z = (x, 1)."""
    n = matrices.shape[-1]
    larger = np.zeros((*matrices.shape[:-2], n + 1, n + 1))
    larger[..., :n, :n], larger[..., n, n] = matrices, corner
    return larger


def finite_part(array: Array) -> Array:
    """For guesses, which may ignore what has overflowed."""
    finite = np.isfinite(array)
    return array if finite.all() else np.where(finite, array, 0.0)


def row_sums(matrices: Array) -> Array:
    """Of the absolute values. Their diagonal lies above a symmetric matrix."""
    return np.abs(matrices).sum(axis=-1)


def times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def quadratic(x: Array, P: Array) -> Array:
    """xᵀPx for each row x."""
    return np.einsum("ij,ij->i", x @ P, x)


def form(x: Array, bound: Array) -> Array:
    """The same for a bound, which may be infinite."""
    return np.full(len(x), np.inf) if bound[0, 0] == np.inf else quadratic(x, bound)


def squared_norm(x: Array) -> Array:
    return np.einsum("ij,ij->i", x, x)
