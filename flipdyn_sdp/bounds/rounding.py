"""The room that a bound leaves for rounding: the search's own, and then the checker's.

An error is a vector z for which a computed matrix is within ±diag(z) of the true one, in the
Loewner order. Too little room here makes `verify` reject a true bound, but never pass a false one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from ..game.algebra import EPS, UNDERFLOW, are_definite, is_definite, plus_diagonal, row_sums, times
from ..game.loop import Branch
from .rules import Rules, Side

if TYPE_CHECKING:
    from .graph.aims import Aims

_LIFTS = (4, 4e3, 4e6)  # in units of an eigenvalue's rounding; each is tried if the last fell short
_FILLING = 1e-16  # of the other price, where one has a row of zeros
_SLAB_ERROR = 1e-12  # of a thin slab's moments, which are differences of erf and exp
_CAP_ROOMS = (1e-9, 1e-5, 1e-2)  # the last is for prices that are singular off the axes


def cholesky_room(X: Array, size: int | None = None) -> Array:
    """What X's diagonal must spare for the checker's Cholesky test of a matrix of this size."""
    size = size or X.shape[-1]
    return 6 * size * (size + 3) * EPS * np.abs(X.diagonal(axis1=-2, axis2=-1)) + UNDERFLOW


def sum_error(*terms: Array) -> Array:
    """Of a weighted sum of these matrices, which the search and the checker each form."""
    return 32 * EPS * sum(map(row_sums, terms))  # type: ignore[return-value]


def moved(X: Array, sign: int, error: Array) -> Array:
    return plus_diagonal(X, sign * error)


def node_matrix(
    rules: Rules, k: int, side: Side, alpha: int, future: Array, error: Array, constant: float = 0.0
) -> Array:
    """Cα + future + constant·I, moved outward. `future` is within ±diag(error)."""
    gain = rules.gain(alpha, k)  # only a given gain is charged in Cα
    branch = Branch(rules.stage(k), alpha, np.empty(0) if gain is None else gain, rules.applied)
    room = 2 * (error + branch.cost_error()) + 4 * EPS * abs(constant) + rules.underflow
    return plus_diagonal(branch.cost + future, constant + side.sign * room)


def lead(delta: Array, error: Array, sign: int) -> Array:
    """Δ, moved up for a form above φ, or down for one below, which it is then factorised in."""
    room = 3 * error + 16 * EPS * row_sums(delta)
    room += 2 * cholesky_room(delta, 2 * delta.shape[-1]) if sign < 0 else 0
    return moved(delta, sign, room)


def positive_part(X: Array, aims: Aims, guess: Array | None = None) -> Array:
    """The form of least trace at each aim that is above X and 0, and above any `guess`.

    It has room for a Cholesky test of each. It is NaN where rounding defeats that.
    """
    if guess is not None:
        base = positive_part(guess, aims)
        cover = base + positive_part(X - base, aims)
        return moved(cover, 1, cholesky_room(cover) + 4 * EPS * (row_sums(X) + row_sums(base)))
    room = cholesky_room(X)
    X = plus_diagonal(X, room)
    if is_definite(-plus_diagonal(X, room)):
        return plus_diagonal(np.zeros_like(X), UNDERFLOW)
    if is_definite(plus_diagonal(X, -room)):
        return plus_diagonal(X, room)
    values, vectors = aims.spectrum(plus_diagonal(X, room))
    factor = aims.inverse.mT @ vectors
    unit = X.shape[-1] * EPS * np.abs(values).max(axis=1, keepdims=True)
    S, left = np.full_like(X, np.nan), np.arange(len(X))
    for lift in _LIFTS:
        root = factor[left] * np.sqrt(np.maximum(values + lift * unit, 0))[left, None]
        part = root @ root.mT
        part = plus_diagonal(part / 2 + part.mT / 2, cholesky_room(part))
        holds = are_definite(part - X[left])
        S[left[holds]] = plus_diagonal(part, cholesky_room(part))[holds]
        if not len(left := left[~holds]):
            break
    return S


def beyond_both(X: Array, Y: Array, sign: int, aims: Aims, guess: Array | None = None) -> Array:
    """X + (Y − X)₊, which is above both; or for the sign −1 its mirror image, below both."""
    excess = moved(sign * (Y - X), 1, sum_error(X, Y))
    excess = positive_part(excess, aims, None if guess is None else sign * (guess - X))
    room = cholesky_room(excess, 2 * X.shape[-1]) + sum_error(excess)
    return X + sign * plus_diagonal(excess, room)


def safe_coupling(Y: Array, R: Array, cap: Array, lift: Array) -> Array:
    """Y, raised until the Λ that the checker finds from it is above `lift`."""
    return plus_diagonal(Y, sum_error(Y, Y.mT, R) / 2 + cap[:, None] * cholesky_room(lift) / 2)


def schur_complement(Q: Array, Y: Array, delta: Array, lift: Array) -> Array:
    """Just below Q − Yᵀ(Δ + Λ)⁻¹Y, or NaN where Δ + Λ is not definite."""
    n = Y.shape[-1]
    curvature = plus_diagonal(delta + lift, -2 * cholesky_room(lift, 2 * n))
    usable = are_definite(curvature)[:, None, None]
    root = np.linalg.solve(np.linalg.cholesky(np.where(usable, curvature, np.eye(n))), Y)
    square = np.where(usable, root.mT @ root, np.nan)
    square = square / 2 + square.mT / 2
    return Q - plus_diagonal(square, 2 * cholesky_room(square, 2 * n) + sum_error(square, Q))


def price_slack(price: Array, other: Array) -> Array:
    """A diagonal that makes the price definite, with room for the checker's tests."""
    sizes = row_sums(price)
    filling = np.where(sizes > 0, 0.0, _FILLING * row_sums(other) + 1e100 * UNDERFLOW)
    room = 4 * cholesky_room(np.diag(sizes), 2 * len(price))
    if is_definite(plus_diagonal(price, filling - room)):
        return filling
    # A price may be semidefinite only up to rounding.
    return filling + room + 4 * max(-np.linalg.eigvalsh(price)[0], 0.0)


def price_factors(P: Array, Q: Array) -> tuple[Array, Array]:
    """F and G, with FFᵀ and GGᵀ so far under P and Q that [[P, FGᵀ], [GFᵀ, Q]] is definite."""
    both = np.array([P, Q])
    F, G = np.linalg.cholesky(plus_diagonal(both, -2 * cholesky_room(both, 2 * len(P))))
    return F * (1 - 8 * len(P) * EPS), G


def least_multiple(R: Array, price: Array, guess: float) -> float | None:
    """A number near `guess` that the checker can show to have R ⪯ number·price, if one does."""
    for number in (guess * (1 + room) for room in _CAP_ROOMS):
        excess = number * price - R
        if is_definite(moved(excess, -1, sum_error(R) + cholesky_room(excess))):
            return number
    return None


def noise_error(P: Array, noise: Array) -> Array:
    """Of P with tr(P·noise) added to its corner."""
    size = np.abs(P * noise).sum(axis=(1, 2)) + np.abs(P[:, -1, -1])
    return 2 * (len(noise) + 4) * EPS * size[:, None] * np.eye(len(noise))[-1]


def carried_error(branch: Branch, error: Array) -> Array:
    """Of T, from an error in the next stage's matrix."""
    loop = np.abs(branch.dynamics)
    return times(loop.mT, error * loop.sum(axis=-1))


def cell_error(sizes: Array, cells: int) -> Array:
    """Of an expectation over cells, from the same sum over the sizes of its terms."""
    return (_SLAB_ERROR + 2 * cells * sizes[0].size * EPS) * row_sums(sizes)


def cycle_gains(before: Array, after: Array, side: Side, is_lifted: bool) -> Array:
    """For each node, a c that puts `before` + c·eeᵀ beyond `after`, or NaN if none does."""
    n = before.shape[-1] - is_lifted
    spare = side.sign * (before - after)
    forms = moved(spare[:, :n, :n], -1, cholesky_room(spare[:, :n, :n], 2 * n + 2))
    holds = are_definite(forms)
    if not is_lifted:
        return np.where(holds, 0.0, np.nan)
    forms, linear = np.where(holds[:, None, None], forms, np.eye(n)), spare[:, :n, n:]
    square = (linear * np.linalg.solve(forms, linear)).sum(axis=(1, 2))
    room = 1e-3 * square + 16 * EPS * (np.abs(before[:, n, n]) + np.abs(after[:, n, n])) + UNDERFLOW
    return np.where(holds, side.sign * (square + room - spare[:, n, n]), np.nan)


def form_at(x: Array, matrix: Array, sign: int) -> Array:
    """xᵀ·matrix·x for each row x, rounded up (+1) or down (−1). The matrix may be infinite."""
    if matrix[0, 0] == np.inf:
        return np.full(len(x), np.inf)
    size = np.einsum("ij,ij->i", np.abs(x) @ np.abs(matrix), np.abs(x))
    size[size == np.inf] = np.nan  # an overflow must not pass for an infinite bound
    value = np.einsum("ij,ij->i", x @ matrix, x)
    return value + sign * (3 * (len(matrix) + 8) * EPS * size + UNDERFLOW)
