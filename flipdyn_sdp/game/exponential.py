"""The exponential that samples a plant: exp(dt·[[A, B], [0, 0]]) = [[E, Γ], [0, I]].

`scipy.linalg.expm` will not do. It cancels on a triangular matrix whose neighbouring diagonal
entries nearly agree, and it loses the slow modes of a stiff plant in its squarings.

Here the step is sampled twice in floats, with different roundings throughout. Where the two
disagree, doubles are too short for the plant, and python-flint samples it with more digits.
"""

import math

import numpy as np

from .._types import Array
from ..errors import InvalidGameError, warn

_TERMS, _SERIES_NORM = 20, 2.0**-4  # the series is cut where its terms are below 1e-42
_BLOCK = 4  # terms that share one matrix product
_NEGLIGIBLE = 2.0**-500  # products of smaller entries are subnormal, which makes BLAS crawl
_SMALLEST_SCALE = 1e-21  # as a share of the column; the checker asks no more of tiny entries
_SMALL = 40  # states; up to here flint takes no noticeable time, so less is asked before using it
_AGREEMENT_IF_SMALL, _AGREEMENT = 1e-13, 2e-11  # of an entry's scale; the checker allows 1e-9
_QUICK, _LARGEST_FOR_FLINT = 120, 500  # states; flint takes two seconds, and minutes
_BITS = (128, 256, 1024, 4096)
_FLINT_SHARE = 2.0**-60  # of an entry's scale, that its radius may be


def zero_order_hold(
    A: Array, B: Array, dt: float, mass: Array | None = None
) -> tuple[Array, Array]:
    """E and Γ of x⁺ = Ex + Γu, for mass·ẋ = Ax + Bu with u constant over each step."""
    n, rates = len(A), np.hstack([A, B]).astype(float)
    with np.errstate(all="ignore"):
        flow, terms = _in_floats(dt * (rates if mass is None else without_mass(mass, rates)))
        thirds = rates * (dt / 3) if mass is None else without_mass(3 * mass, dt * rates)
        third = _in_floats(thirds)[0]
        spread = np.abs(flow - _then(_then(third, third), third)) / _scale(flow, terms)
        if not spread.max() <= (_AGREEMENT_IF_SMALL if n <= _SMALL else _AGREEMENT):
            flow = _more_precisely(rates, dt, mass, flow)
    if not np.isfinite(flow).all():
        raise InvalidGameError(f"the plant overflows within one step of dt={dt}. Shorten dt.")
    return flow[:, :n], flow[:, n:]


def without_mass(mass: Array, matrices: Array) -> Array:
    """mass⁻¹·matrices, with the rows at unit size so that pivoting does not depend on units."""
    rows = np.ldexp(1.0, np.frexp(np.abs(mass).max(axis=1, keepdims=True))[1])
    return np.linalg.solve(mass / rows, matrices / rows)


def _in_floats(rates: Array) -> tuple[Array, Array]:
    """[E, Γ] for a step of 1 by scaling and squaring, and the largest terms of each entry.

    A diagonal entry near 1 is carried as its excess over 1. So a slow mode keeps its digits,
    however many squarings a fast one needs.
    """
    n = len(rates)
    norm = np.abs(rates[:, :n]).sum(axis=1).max() / _SERIES_NORM
    squarings = max(1, math.frexp(norm)[1])
    flow = _series(np.ldexp(rates, -squarings))
    excess, terms = flow.diagonal().copy(), np.zeros(flow.shape)
    diagonal = 1 + excess
    for _ in range(squarings):
        np.fill_diagonal(flow, 0.0)
        returning = np.einsum("ik,ki->i", flow[:, :n], flow[:, :n])
        np.fill_diagonal(flow, diagonal)
        size = np.abs(flow)
        flow[size < _NEGLIGIBLE * np.minimum(size.max(axis=0), 1)] = 0.0
        size = np.abs(flow)
        flow, terms = _then(flow, flow), np.maximum(terms, _then(size, size))
        excess = excess * (1 + diagonal) + returning
        near_one = np.abs(excess) < 0.5
        diagonal = np.where(near_one, 1 + excess, flow.diagonal())
        excess = np.where(near_one, excess, diagonal - 1)
    np.fill_diagonal(flow, diagonal)
    return flow, terms


def _series(rates: Array) -> Array:
    """[E − I, Γ] = Σ Xʲ/(j + 1)!·[X, Y] for small rates [X, Y], in few matrix products."""
    n = len(rates)
    powers = [np.eye(n), rates[:, :n]]
    while len(powers) <= _BLOCK:
        powers.append(powers[-1] @ powers[1])
    total = None
    for start in reversed(range(0, _TERMS, _BLOCK)):
        block = sum(powers[j] * (1 / math.factorial(start + j + 1)) for j in range(_BLOCK))
        total = block if total is None else block + powers[_BLOCK] @ total
    return np.asarray(total @ rates)


def _then(first: Array, second: Array) -> Array:
    """[E, Γ] of one step followed by another, under the same input."""
    n = len(first)
    both = second[:, :n] @ first
    both[:, n:] += second[:, n:]
    return both


def _scale(flow: Array, terms: Array) -> Array:
    """What each entry's error is measured against: its terms, but no more than its column."""
    columns = np.abs(flow).max(axis=0)
    columns[: len(flow)] = np.maximum(columns[: len(flow)], 1)
    least = _SMALLEST_SCALE * np.minimum(columns, 1) + np.finfo(float).tiny
    return np.maximum(np.minimum(terms, columns), least)


def _more_precisely(rates: Array, dt: float, mass: Array | None, estimate: Array) -> Array:
    n = len(rates)
    cause = f"doubles cannot sample this plant of {n} states accurately at dt={dt:g}"
    remedy = "Shorten dt, or remove the fastest modes."
    if n > _LARGEST_FOR_FLINT:
        if np.isfinite(estimate).all():
            warn(f"{cause}, so E, B and H may have few correct digits. {remedy}")
        return estimate
    if n > _QUICK:
        if not np.isfinite(estimate).all():
            return estimate
        warn(f"{cause}. It is sampled with more digits, which can take a minute.")
    for bits in _BITS:
        flow, radius = _in_flint(rates, dt, mass, bits)
        if (radius <= _FLINT_SHARE * _scale(flow, np.abs(flow))).all():
            return flow
    if np.isfinite(flow).all():
        raise InvalidGameError(f"{cause}, nor can {bits} bits. {remedy}")
    return flow


def _in_flint(rates: Array, dt: float, mass: Array | None, bits: int) -> tuple[Array, Array]:
    """The nearest floats to an enclosure of [E, Γ], and its radii."""
    from flint import arb_mat, ctx

    n = len(rates)
    # The exponential grows with the number of inputs, so many are mapped through its integral.
    many = rates.shape[1] > 2 * n
    top = np.hstack([rates[:, :n], np.eye(n)]) if many else rates
    width = top.shape[1]
    with ctx.workprec(bits):
        exact = arb_mat(top.tolist()) * dt
        if mass is not None:
            exact = arb_mat(mass.tolist()).solve(exact, nonstop=True)
        rows = arb_mat(exact.tolist() + [[0] * width] * (width - n)).exp().tolist()[:n]
        if many:
            held = arb_mat([row[n:] for row in rows]) * arb_mat(rates[:, n:].tolist())
            rows = [row[:n] + inputs for row, inputs in zip(rows, held.tolist(), strict=True)]
    radius = np.array([[float(entry.rad()) for entry in row] for row in rows])
    return np.array([[float(entry) for entry in row] for row in rows]), radius
