"""LMIs that put a quadratic form S below or above the premium φ of a takeover, at every state.

With p, q and δ the forms of the challenger's price, the holder's price and Δ at a state,

    φ = q − pq/δ  if δ > max(p, q),     max(δ − p, 0)  otherwise.

The stage game adds φ to C0 + T0 with (p, q) = (a, d), and takes it from C1 + T1 with (d, a).
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from .._types import Array
from ..errors import InvalidInputError
from ..game import fields


def below(
    S: Any, delta: Any, p: Any, q: Any, *, share: float | None = None, tau: float | None = None
) -> list[Any]:
    """CVXPY constraints under which xᵀSx ≤ φ(x) for every x.

    They are S ⪯ λ(Δ − P) and [[λQ − S, −Yᵀ], [−Y, λΔ + Λ]] ⪰ 0, with Y + Yᵀ = 2λR + cap·Λ and
    Λ ⪰ 0. For prices that are numbers, R = √(pq)·I and cap is Remark 4's.

    Args:
        S, delta: (n, n), each a constant or an affine expression.
        p, q: the challenger's price and the holder's: numbers, or semidefinite matrices.
        share: λ, from 0 to 1. By default it is a variable if Δ is constant, and otherwise 1.
        tau: τ > 0, for matrix prices: R = (τP + Q/τ)/2 and cap = (τ + 1/τ)/2. By default
            τ² = tr Q/tr P.
    """
    S, delta, P, Q = _checked(S, delta, p, q)
    n, (R, cap) = len(P), _mean_and_cap(P, Q, tau)
    weight: Any = 1.0 if share is None else _number("share", share, 1.0)
    limits = []
    if share is None and delta.is_constant():
        weight = cp.Variable(name="lambda")
        limits = [weight >= 0, weight <= 1]
    multiplier = cp.Variable((n, n), symmetric=True, name="Lambda")
    Y = weight * R + cap / 2 * multiplier
    if n > 1:
        triangle = cp.vec_to_upper_tri(cp.Variable(n * (n - 1) // 2), strict=True)
        Y = Y + triangle - triangle.T
    block = cp.bmat([[weight * Q - S, -Y.T], [-Y, weight * delta + multiplier]])
    return [S << weight * (delta - P), block >> 0, multiplier >> 0, *limits]


def above(S: Any, delta: Any, p: Any, q: Any, eta: float | None) -> list[Any]:
    """CVXPY constraints under which xᵀSx ≥ φ(x) for every x.

    They are S ⪰ 0 and S ⪰ Q − η(Z + Zᵀ) + η²Δ. For prices that are numbers Z = √(pq)·I, and
    otherwise Z is a variable with [[P, Z], [Zᵀ, Q]] ⪰ 0.

    Args:
        S, delta, p, q: as for `below`.
        eta: η ≥ 0. The bound can touch φ where η·δ = √(pq). None gives S ⪰ 0 and S ⪰ Δ − P,
            which suit states with δ ≤ max(p, q).
    """
    S, delta, P, Q = _checked(S, delta, p, q)
    if eta is None:
        return [S >> 0, S >> delta - P]
    eta, coupling = _number("eta", eta, math.inf), []
    if _are_scalar(P, Q) or not (P.any() and Q.any()):
        Z = _mean_and_cap(P, Q, None)[0]
    else:
        Z = cp.Variable(P.shape, name="Z")
        coupling = [cp.bmat([[P, Z], [Z.T, Q]]) >> 0]
    return [S >> 0, S >> Q - eta * (Z + Z.T) + eta**2 * delta, *coupling]


def _mean_and_cap(P: Array, Q: Array, tau: float | None) -> tuple[Any, float]:
    """R, whose form is at least √(pq), and a cap on xᵀRx/δ wherever δ > max(p, q)."""
    if tau is not None and _number("tau", tau, math.inf) == 0:
        raise InvalidInputError("tau must be above 0.")
    if not (P.any() and Q.any()):
        return np.zeros_like(P), 0.0
    if _are_scalar(P, Q):
        cheap, dear = sorted((math.sqrt(P[0, 0]), math.sqrt(Q[0, 0])))
        return cheap * dear * np.eye(len(P)), cheap / dear
    tau = tau or math.sqrt(Q.trace() / P.trace())
    return (tau * P + Q / tau) / 2, (tau + 1 / tau) / 2


def _are_scalar(*prices: Array) -> bool:
    return all(np.array_equal(price, price[0, 0] * np.eye(len(price))) for price in prices)


def _checked(S: Any, delta: Any, p: Any, q: Any) -> tuple[Any, Any, Array, Array]:
    S, delta = _form("S", S), _form("delta", delta)
    if S.shape != delta.shape:
        raise InvalidInputError(f"S has shape {S.shape} and delta {delta.shape}; they must agree.")
    P, Q = (
        fields.weight(
            name,
            fields.symmetric_matrix(name, price, S.shape[0]),
            S.shape[0],
            1,
            definite=False,
            scalar_plant=False,
        )
        for name, price in (("p", p), ("q", q))
    )
    return S, delta, P, Q


def _form(name: str, value: Any) -> Any:
    form = (
        value if isinstance(value, cp.Expression) else cp.Constant(fields.real_array(name, value))
    )
    if form.size == 1:
        form = cp.reshape(form, (1, 1), order="C")
    if form.ndim != 2 or form.shape[0] != form.shape[1] or not form.is_affine():
        raise InvalidInputError(
            f"{name} must be a square matrix, constant or affine, but it has shape {form.shape} "
            f"and is {form.curvature.lower()}."
        )
    return form


def _number(name: str, value: Any, most: float) -> float:
    number = fields.real_array(name, value)
    if number.ndim or not 0 <= number <= most:
        span = "of 0 or more" if most == math.inf else f"from 0 to {most:g}"
        raise InvalidInputError(f"{name} must be a number {span}, but it is {value!r:.60}.")
    return float(number)
