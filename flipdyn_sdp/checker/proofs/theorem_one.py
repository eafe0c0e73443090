"""Theorem 1's takeover move: V0 = C0 + T0 + φ, and V1 = C1 + T1 − φ.

P is the challenger's price, Q the holder's, and Δ is T1 − T0 times the chance that a lone attempt
succeeds. With p, q and δ their forms at a state,

    φ = q − pq/δ  if δ > max(p, q),      max(δ − p, 0)  otherwise.

It lies between 0 and q, and never falls when δ grows. A node's matrix stands for a form S in the
place of φ. Its multipliers are λ, η, τ and the cap. No test here has a tolerance.
"""

import numpy as np

from ..._types import Array
from ..arithmetic import Ball
from .takeover import Inequalities, TakeoverMove, sum_toward

_SHARE, _ETA, _TAU, _CAP = range(4)


def inequalities(move: TakeoverMove) -> Inequalities:
    exact, sign_of_phi = move.exact, -1 if move.alpha else 1
    P, Q = (move.price(name) for name in ("da" if move.alpha else "ad"))
    # Rounding always goes against the claim: S towards φ, and Δ so that φ moves towards S.
    outward, form = sign_of_phi * move.sign, (move.matrices - move.kept).signed(sign_of_phi)
    if move.slack is None:
        yield (
            "prices that are multiples of I, or else a slack",
            move.game.game.has_plain_prices and not move.game.scale.any(),
        )
    else:
        # A dearer P lowers the premium, and a dearer Q raises it, by no more than the change.
        P, Q = _raised(P, move.slack[:, 0]), _raised(Q, move.slack[:, 1])
        form = form.plus_diagonal(-outward * move.slack[:, int(outward < 0)])
        yield "P >= 0", exact(P).is_positive()
        yield "Q >= 0", exact(Q).is_positive()
    S = form.loewner_bound(-outward)
    if move.success == 0:
        yield "S >= 0" if outward > 0 else "S <= 0", exact(outward * S).is_positive()
    elif move.lead is not None:
        lead = move.lead if move.success == 1 else move.lead * move.success
        delta = lead.signed(sign_of_phi).loewner_bound(outward)
        yield from (_above if outward > 0 else _below)(move, S, delta, P, Q)
    elif outward > 0:  # the holder always guards
        yield "S >= Q", (exact(S) - Q).is_positive()
    elif move.other_is_unbounded and move.alpha == 0:  # the defender must, and so φ = q
        yield "S <= Q", (exact(Q) - S).is_positive()
    else:  # the challenger never attempts
        yield "S <= 0", exact(-S).is_positive()


def _above(move: TakeoverMove, S: Array, delta: Array, P: Array, Q: Array) -> Inequalities:
    """Wherever φ > 0, both δ − p and q − pq/δ are at least φ; and pq/δ ≥ 2η√(pq) − η²δ."""
    exact, share, eta = move.exact, move.multiplier(_SHARE), move.multiplier(_ETA)
    yield "S >= 0", exact(S).is_positive()
    if move.slack is None:
        p, q = exact(P[:, :1, :1]), exact(Q[:, :1, :1])
        tangent = (eta * (eta * delta)).shift((q - 2 * eta * p.sqrt() * q.sqrt())[:, 0, 0])
    else:
        Z = np.zeros_like(S) if move.couplings is None else move.couplings
        yield "[[P, Z], [Z', Q]] >= 0", exact(np.block([[P, Z], [Z.mT, Q]])).is_positive()
        tangent = Q - eta * (exact(Z) + Z.mT) + eta * (eta * delta)
    floor = share * (exact(delta) - P) + (1 - share) * tangent
    yield (
        "S >= lambda (Delta - P) + (1 - lambda)(Q - eta (Z + Z') + eta^2 Delta)",
        (S - floor).is_positive(),
    )


def _below(move: TakeoverMove, S: Array, delta: Array, P: Array, Q: Array) -> Inequalities:
    """S₁ = S/λ is below φ. Since φ ≥ 0 and λ ≤ 1, so is S.

    With the cap 0, that is because φ ≥ min(δ, q) − p. Otherwise the block at (x, ηx) gives
    xᵀS₁x ≤ q − 2ηr + η²δ for every η from 0 to the cap, where r = xᵀRx. If δ > max(p, q), then
    η = r/δ is one of them, and r² ≥ pq. Elsewhere the first inequality serves.
    """
    exact, cap = move.exact, move.multiplier(_CAP)
    S1 = exact(S) / move.multiplier(_SHARE)
    yield "S <= lambda (Delta - P)", (exact(delta) - P - S1).is_positive()
    if not move.multipliers[:, _CAP].any():
        yield "S <= lambda (Q - P)", (exact(Q) - P - S1).is_positive()
        return
    R, is_mean = _mean_price(move, P, Q)
    yield "sqrt(pq) <= x'Rx <= cap max(p, q)", is_mean
    Y = np.zeros_like(S) if move.couplings is None else move.couplings
    lift = (exact(Y) + Y.mT - 2 * R) / cap
    yield "Lambda = (Y + Y' - 2R)/cap >= 0", lift.is_positive()
    block = np.block([[(Q - S1).loewner_bound(-1), -Y.mT], [-Y, (lift + delta).loewner_bound(-1)]])
    yield "[[Q - S/lambda, -Y'], [-Y, Delta + Lambda]] >= 0", exact(block).is_positive()


def _mean_price(move: TakeoverMove, P: Array, Q: Array) -> tuple[Ball, Array]:
    """R, and whether its form lies between √(pq) and cap·max(p, q) at every state."""
    exact, cap, tau = move.exact, move.multiplier(_CAP), move.multiplier(_TAU)
    if move.slack is None:
        cheap, dear = np.minimum(P, Q)[:, :1, :1], np.maximum(P, Q)[:, :1, :1]
        R = cap * dear * np.eye(P.shape[-1])
        return R, ((cheap == 0) | ((cap * dear * cap).lower() >= cheap))[:, 0, 0]
    R = (tau * P + exact(Q) / tau) * 0.5
    holds = ((2 * cap - tau - exact(np.ones(1)) / tau).lower() >= 0)[:, 0, 0]
    if not holds.all():  # proportional prices allow the paper's smaller cap
        dearer = np.where(move.multipliers[:, _TAU, None, None] > 1, Q, P)
        holds = holds | (cap * dearer - R).is_positive()
    return R, holds


def _raised(prices: Array, slack: Array) -> Array:
    """Each diagonal entry rises by between 0 and its slack, whichever way the sum rounds."""
    raised = prices.copy()
    diagonal = np.einsum("kii->ki", raised)
    diagonal[...] = np.maximum(diagonal, sum_toward(diagonal, slack, -1))
    return raised
