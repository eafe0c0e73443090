"""The exponential that samples a plant: exp(dt·[[A, B], [0, 0]]) = [[E, Γ], [0, I]].

`scipy.linalg.expm` will not do. It cancels on a triangular matrix whose neighbouring diagonal
entries nearly agree, and it loses the slow modes of a stiff plant in its squarings.

Here the step is sampled twice in floats, with different roundings throughout. Where the two
disagree, doubles are too short for the plant, and python-flint samples it with more digits.
The covariance that white noise builds up over a step is found in the same way.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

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
_SMALLEST_DEVIATION = 1e-12  # as a share of the largest; a state with less noise counts as that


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
        # A mass that couples states can cancel a tiny rate to exactly 0 both times.
        doubtful = n <= _SMALL and mass is not None and np.count_nonzero(mass) > n
        if doubtful or not spread.max() <= (_AGREEMENT_IF_SMALL if n <= _SMALL else _AGREEMENT):
            flow = _more_precisely(partial(_in_flint, rates, dt, mass), "plant", dt, flow)
    _require_finite(flow, "plant", dt)
    return flow[:, :n], flow[:, n:]


def held_noise(A: Array, Q: Array, dt: float, mass: Array | None = None) -> Array:
    """The covariance after one step of mass·ẋ = Ax + v, for white noise v of intensity Q.

    With no mass that is the integral of exp(At)·Q·exp(At)ᵀ from 0 to dt. Q may be a stack.
    """
    with np.errstate(all="ignore"):
        whole = _noise_in_floats(A, Q, dt, mass)[0]
        thirds = (A, Q, dt / 3, None) if mass is None else (A, 3 * Q, dt, 3 * mass)
        third, E = _noise_in_floats(*thirds)
        spread = np.abs(whole - third - E @ (third + E @ third @ E.T) @ E.T) / _deviations(whole)
        if not spread.max() <= (_AGREEMENT_IF_SMALL if len(A) <= _SMALL else _AGREEMENT):
            whole = _more_precisely(partial(_noise_in_flint, A, Q, dt, mass), "noise", dt, whole)
    _require_finite(whole, "noise", dt)
    return whole / 2 + whole.mT / 2


def divided(mass: Array, rates: Array) -> Array:
    """[E, Γ] of mass·x⁺ = Ax + Bu for rates [A, B], however ill conditioned the mass is."""
    n = len(mass)
    with np.errstate(all="ignore"):
        quotient, terms = without_mass(mass, rates), np.abs(without_mass(mass, np.eye(n)))
        scale = _scale(quotient, terms @ np.abs(rates))
        if n <= _SMALL and np.count_nonzero(mass) > n:
            other, agreement = _divided_in_flint(mass, rates, _BITS[1])[0], _AGREEMENT_IF_SMALL
        else:
            other, agreement = without_mass(3 * mass, 3 * rates), _AGREEMENT
        if (np.abs(quotient - other) <= agreement * scale).all():
            return quotient
        if n > _LARGEST_FOR_FLINT:
            warn(f"doubles cannot divide out this mass of {n} states accurately. Reduce the model.")
            return quotient
        for bits in _BITS:
            quotient, is_accurate = _divided_in_flint(mass, rates, bits)
            if is_accurate:
                break
    return quotient


def without_mass(mass: Array, matrices: Array) -> Array:
    """mass⁻¹·matrices, with the rows at unit size so that pivoting does not depend on units."""
    rows = np.ldexp(1.0, np.frexp(np.abs(mass).max(axis=1, keepdims=True))[1])
    return np.linalg.solve(mass / rows, matrices / rows)


def _require_finite(sampled: Array, what: str, dt: float) -> None:
    if not np.isfinite(sampled).all():
        raise InvalidGameError(f"the {what} overflows within one step of dt={dt}. Shorten dt.")


def _in_floats(rates: Array) -> tuple[Array, Array]:
    """[E, Γ] for a step of 1 by scaling and squaring, and the largest terms of each entry."""
    flows = _doublings(rates)
    flow, terms = next(flows), np.zeros(rates.shape)
    for doubled in flows:
        size = np.abs(flow)
        flow, terms = doubled, np.maximum(terms, _then(size, size))
    return flow, terms


def _halvings(rates: Array) -> int:
    norm = np.abs(rates[:, : len(rates)]).sum(axis=1).max()
    return max(1, math.frexp(norm / _SERIES_NORM)[1])


def _doublings(rates: Array) -> Iterator[Array]:
    """[E, Γ] for a step that is short enough for the series, then for twice that, and so on to 1.

    A diagonal entry near 1 is carried as its excess over 1. So a slow mode keeps its digits,
    however many squarings a fast one needs.
    """
    n, squarings = len(rates), _halvings(rates)
    flow = _series(np.ldexp(rates, -squarings))
    excess = flow.diagonal().copy()
    diagonal = 1 + excess
    for _ in range(squarings):
        np.fill_diagonal(flow, 0.0)
        returning = np.einsum("ik,ki->i", flow[:, :n], flow[:, :n])
        np.fill_diagonal(flow, diagonal)
        size = np.abs(flow)
        flow[size < _NEGLIGIBLE * np.minimum(size.max(axis=0), 1)] = 0.0
        yield flow
        flow = _then(flow, flow)
        excess = excess * (1 + diagonal) + returning
        near_one = np.abs(excess) < 0.5
        diagonal = np.where(near_one, 1 + excess, flow.diagonal())
        excess = np.where(near_one, excess, diagonal - 1)
    np.fill_diagonal(flow, diagonal)
    yield flow


def _noise_in_floats(A: Array, Q: Array, dt: float, mass: Array | None) -> tuple[Array, Array]:
    """The covariance W after one step, and E. A step twice as long has W + EWEᵀ.

    Van Loan's block matrix would give W at once, but it holds exp(-A·dt), which overflows.
    """
    if mass is not None:
        A, Q = without_mass(mass, A), without_mass(mass, without_mass(mass, Q).mT)
    X, Y = (np.ldexp(dt * rate, -_halvings(dt * A)) for rate in (A, Q / 2 + Q.mT / 2))
    W = Y
    for j in range(_TERMS, 1, -1):  # the series of Ẇ = XW + WXᵀ + Y, by Horner's rule
        drift = X @ W
        W = Y + (drift + drift.mT) / j
    flows = _doublings(dt * A)
    E = next(flows)
    for doubled in flows:
        W, E = W + E @ W @ E.T, doubled
    return W, E


def _deviations(W: Array) -> Array:
    """What the error of a covariance's entry is measured against: its states' deviations."""
    each = np.sqrt(np.abs(W.diagonal(axis1=-2, axis2=-1)))
    each = np.maximum(each, _SMALLEST_DEVIATION * each.max(axis=-1, keepdims=True))
    return each[..., :, None] * each[..., None, :] + np.finfo(float).tiny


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


def _more_precisely(
    attempt: Callable[[int], tuple[Array, bool]], what: str, dt: float, estimate: Array
) -> Array:
    """`attempt` samples with so many bits, and says whether they were enough."""
    n = estimate.shape[-2]
    cause = f"doubles cannot sample this {what} of {n} states accurately at dt={dt:g}"
    remedy = "Shorten dt, or remove the fastest modes."
    if n > _LARGEST_FOR_FLINT:
        if np.isfinite(estimate).all():
            warn(f"{cause}, so the sampled {what} may have few correct digits. {remedy}")
        return estimate
    if n > _QUICK:
        if not np.isfinite(estimate).all():
            return estimate
        warn(f"{cause}. It is sampled with more digits, which can take a minute.")
    for bits in _BITS:
        sampled, is_accurate = attempt(bits)
        if is_accurate:
            return sampled
    if np.isfinite(sampled).all():
        raise InvalidGameError(f"{cause}, nor can {bits} bits. {remedy}")
    return sampled


def _in_flint(rates: Array, dt: float, mass: Array | None, bits: int) -> tuple[Array, bool]:
    """The nearest floats to an enclosure of [E, Γ], and whether it is narrow."""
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
    flow, radius = _centres_and_radii(rows)
    return flow, bool((radius <= _FLINT_SHARE * _scale(flow, np.abs(flow))).all())


def _divided_in_flint(mass: Array, rates: Array, bits: int) -> tuple[Array, bool]:
    from flint import arb_mat, ctx

    with ctx.workprec(bits):
        rows = arb_mat(mass.tolist()).solve(arb_mat(rates.tolist()), nonstop=True).tolist()
    quotient, radius = _centres_and_radii(rows)
    return quotient, bool((radius <= _FLINT_SHARE * _scale(quotient, np.abs(quotient))).all())


def _noise_in_flint(
    A: Array, Q: Array, dt: float, mass: Array | None, bits: int
) -> tuple[Array, bool]:
    """Van Loan's block gives a short step, which is then doubled."""
    from flint import arb, arb_mat, ctx

    n, rows = len(A), []
    halvings = _halvings(dt * (A if mass is None else without_mass(mass, A)))
    with ctx.workprec(bits):
        inverse = arb_mat((np.eye(n) if mass is None else mass).tolist()).inv(nonstop=True)
        step = arb(dt) / 2**halvings
        X = inverse * arb_mat(A.tolist()) * step
        for intensity in Q.reshape(-1, n, n):
            Y = inverse * arb_mat(intensity.tolist()) * inverse.transpose() * step
            block = [left + right for left, right in zip(X.tolist(), Y.tolist(), strict=True)]
            block += [[0] * n + right for right in (-X.transpose()).tolist()]
            top = arb_mat(block).exp().tolist()[:n]
            E = arb_mat([row[:n] for row in top])
            W = arb_mat([row[n:] for row in top]) * E.transpose()
            for _ in range(halvings):
                W, E = W + E * W * E.transpose(), E * E
            rows += W.tolist()
    noise, radius = (part.reshape(Q.shape) for part in _centres_and_radii(rows))
    return noise, bool((radius <= _FLINT_SHARE * _deviations(noise)).all())


def _centres_and_radii(rows: list[list[Any]]) -> tuple[Array, Array]:
    radii = np.array([[float(entry.rad()) for entry in row] for row in rows])
    return np.array([[float(entry) for entry in row] for row in rows]), radii
