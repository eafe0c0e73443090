"""Enclosures of a plant's step [X, Y], its flow F(t), and its noise. `sampling` defines them.

F(2⁻ˢ) comes from Taylor's series with a bound on its tail, and is doubled s
times, all in balls. Radii would swamp a slow mode beside a fast one, so each diagonal entry is
enclosed twice, as itself and as its excess over 1, and the tighter serves.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._types import Array
from .arithmetic import Arithmetic, Ball

_TERMS, _BLOCK, _SERIES_NORM = 20, 4, 2.0**-4
_NOISE_TERMS = 30
_REFINEMENTS = 4  # of the enclosure of mass⁻¹·A; each gains what doubles can
_BEYOND_DOUBLES = 1025  # doublings, for a norm that overflows


def per_step(exact: Arithmetic, rates: Array, mass: Array | None, dt: float) -> Ball | None:
    """[X, Y], or None if the mass is not proved invertible.

    For any R, the solution Z of mass·Z = rates is Z₀ + e, where e = z + Ce, z = R(rates − mass·Z₀)
    and C = I − R·mass. If ‖C‖∞ ≤ 1/2 then the mass is invertible, and no entry of e is above twice
    the largest in that column of z. Putting an enclosure of e into z + Ce gives a tighter one.
    """
    if mass is None:
        return exact(rates) * dt
    # Rows and columns are brought to unit size, or ‖C‖∞ would depend on the units.
    rows = _inverse_size(mass, axis=1)
    columns = _inverse_size(mass * rows, axis=0)
    left, right = exact(mass) * rows * columns, exact(rates) * rows
    try:
        R = np.linalg.inv(left.centre())
    except np.linalg.LinAlgError:
        return None
    C = (-(exact(R) @ left)).shift(1.0)
    if not _row_sums(exact, C).max() <= 0.5:
        return None
    guess = R @ right.centre()
    z = exact(R) @ (right - left @ guess)
    bound = np.broadcast_to(2 * z.magnitude().max(axis=0), guess.shape)
    error = exact.between(-bound, bound)
    for _ in range(_REFINEMENTS):
        error = z + C @ error
    return (error + guess) * columns.T * dt


def count_doublings(exact: Arithmetic, step: Ball) -> int:
    """The s for which ‖X‖∞/2ˢ is proved to be below `_SERIES_NORM`."""
    norm = _row_sums(exact, step[:, : step.shape[0]]).max() / _SERIES_NORM
    return max(1, math.frexp(norm)[1]) if math.isfinite(norm) else _BEYOND_DOUBLES


def doubled_flows(exact: Arithmetic, step: Ball, doublings: int) -> Iterator[Ball]:
    """F(2⁻ˢ), then F of twice that, and so on to F(1)."""
    n, width = step.shape
    inputs, off_diagonal = np.arange(width) >= n, 1 - np.eye(n, width)
    flow = _series(exact, step * 2.0**-doublings)
    excess = flow[:, :n].diagonal()
    flow = flow + np.eye(n, width)
    for _ in range(doublings):
        yield flow
        E = flow[:, :n]
        # With d = Eᵢᵢ, the next Eᵢᵢ − 1 is (d − 1)(d + 1) + Σ EᵢₖEₖᵢ over k ≠ i.
        excess = excess * (E.diagonal() + 1) + (E * off_diagonal[:, :n] * E.mT).sum()
        flow = E @ flow + flow * inputs.astype(float)
        diagonal = _tighter(exact, flow[:, :n].diagonal(), excess + 1)
        excess = _tighter(exact, excess, diagonal - 1)
        flow = flow * off_diagonal + diagonal[:, None] * np.eye(n, width)
    yield flow


def covariance(exact: Arithmetic, step: Ball, doublings: int, Q: Array, dt: float) -> Ball:
    """What white noise of intensity Q builds up, from the step dt·mass⁻¹·[A, I]."""
    n = step.shape[0]
    X, inverse = step[:, :n] * 2.0**-doublings, step[:, n:]
    W = term = (inverse / dt) @ exact(Q) @ inverse.mT * 2.0**-doublings
    for j in range(1, _NOISE_TERMS):
        drift = X @ term
        term = (drift + drift.mT) / (j + 1.0)
        W = W + term
    tail = np.broadcast_to(term.magnitude().max(axis=(-2, -1), keepdims=True), Q.shape)
    W = W + exact.between(-tail, tail)
    for E in islice(doubled_flows(exact, step[:, :n], doublings), doublings):
        W = W + E @ W @ E.mT
    return W


def _series(exact: Arithmetic, step: Ball) -> Ball:
    """[E − I, Γ] = Σ Xʲ/(j + 1)!·[X, Y] over j ≥ 0, for ‖X‖∞ ≤ 1/16.

    The terms from j = q on are X^(q−1)·S·X·[X, Y]/(q + 1)!, where S = Σ Xʲ·(q + 1)!/(q + 1 + j)!
    has ‖S‖∞ < 2. So entry (i, k) of that tail is at most 2/(q + 1)! times the sum of row i of
    |X|^(q−1), times the largest entry of column k of X·[X, Y].
    """
    n = step.shape[0]
    X = step[:, :n]
    powers = [X]
    while len(powers) < _BLOCK:
        powers.append(powers[-1] @ X)
    coefficients = [exact(1.0)]
    for j in range(1, _TERMS + 1):
        coefficients.append(coefficients[-1] / (j + 1.0))
    total = None
    for start in reversed(range(0, _TERMS, _BLOCK)):
        block = X * coefficients[start + 1]
        for j in range(2, _BLOCK):
            block = block + powers[j - 1] * coefficients[start + j]
        block = block.shift(coefficients[start])
        total = block if total is None else block + powers[-1] @ total
    assert total is not None
    size, rows = exact(X.magnitude()), exact(np.ones((n, 1)))
    for _ in range(_TERMS - 1):
        rows = size @ rows
    columns = (X @ step).magnitude().max(axis=0)
    tail = (rows * columns * coefficients[_TERMS] * 2.0).magnitude()
    return total @ step + exact.between(-tail, tail)


def _tighter(exact: Arithmetic, first: Ball, second: Ball) -> Ball:
    """Of two enclosures of the same vector, the narrower of each entry."""
    widths = [(ball - ball).magnitude() for ball in (first, second)]
    n = len(widths[0])
    return exact.join([first, second])[np.arange(n) + n * (widths[1] < widths[0])]


def _row_sums(exact: Arithmetic, matrix: Ball) -> Array:
    return exact(matrix.magnitude()).sum().upper()


def _inverse_size(matrix: Array, axis: int) -> Array:
    return np.ldexp(1.0, -np.frexp(np.abs(matrix).max(axis=axis, keepdims=True))[1])
