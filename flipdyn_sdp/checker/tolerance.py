"""How closely an equation between stored floats must hold.

An entry may miss by a small share of its *terms*, which is what rounding can do. A `sharp` test
also holds it to a share of its *size*, which cancellation cannot inflate. A stage that passes only
without that is named as not proved.

The share is t = max(1e-12, 4·q·2⁻⁵³), since no sum has more than q = n + max(m, p) products. Below,
|X| is entrywise, P is the next P̄0, A = E + BK and Ā = |E| + |B||K|. The adversary has P̄1, H, W, N.

θ·BᵀPA + MK = 0, with θ = 1 − η²
    terms  θ·|B|ᵀ|P|Ā + |M||K|, since rounding K moves A by a share of Ā
    size   the column's largest of θ·|B|ᵀ|P||E|, with inputs scaled to unit curvature
P̄ = G + KᵀMK + T + c·I, for n > 1
    terms  |G| + |K|ᵀ|M||K| + T̃, and on the diagonal twice the price in c. Only the label's T takes
           part. T̃ is the symmetric part of (|A| + tĀ)ᵀ|P|Ā, since an error in A meets A itself.
    size   max(|P̄ᵢⱼ|, √|P̄ᵢᵢP̄ⱼⱼ|)
P̄ = G + KᵀMK + Theorem 1's value, for n = 1
    terms  T̃ for each T, which lends slack only as far as it moves the value; and
           |G| + |K|ᵀ|M||K| + |value| for the sum
    size   |P̄|/2 for each
Δ against a price, in a label's condition
    terms  on the diagonal, Āᵀ|P|Ā for both players, since a tie is decided before gains are rounded
    size   that price, or the other if it is 0
η·Δ = s
    terms  η times those of Δ
    size   s

With prices a·S and d·S, the price's terms in P̄'s step are 2·price·√(SᵢᵢSⱼⱼ), the scale of Sᵢⱼ's
rounding, and its size in a label's condition is price·Sᵢᵢ.

An entry with no terms is held to its size too, unless that is 0: its terms may have underflowed
beside a size that did not.

No number in the file can buy itself slack. η enters only once 0 ≤ η ≤ 1 is proved. The gains enter
no size. The stage's own P̄ enters no terms, and the next stage's must pass its own step.
"""

from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import GameRecord
from .arithmetic import Ball
from .stages import PLAYERS, Stages

SHARE_OF_SIZE = 1e-8
_LEAST_SHARE_OF_TERMS = 1e-12
_UNDERFLOW = 1e-300
_WITHOUT_TERMS = 1e-200


def share_of_terms(game: GameRecord) -> float:
    return max(_LEAST_SHARE_OF_TERMS, 4 * (game.n + max(game.m, game.p)) * 2.0**-53)


def allowance(stages: Stages, sharp: bool, terms: Array, size: Any) -> Array:
    """For each entry. It is NaN, which admits nothing, where the terms overflow."""
    largest = terms.max(axis=(-2, -1), keepdims=True)
    underflow = np.where(np.isfinite(largest), _UNDERFLOW * (1 + largest), np.nan)
    allowed = share_of_terms(stages.result.game) * terms + underflow
    if not sharp:
        return allowed
    size = np.where(np.isfinite(size), size, 0.0)  # one that overflowed lends nothing
    allowed = np.where(terms > 0, allowed, np.minimum(allowed, _WITHOUT_TERMS))
    return np.where((terms > 0) | (size > 0), np.minimum(allowed, SHARE_OF_SIZE * size), allowed)


def tie(stages: Stages, sharp: bool, price: Array) -> Array:
    """The slack on the diagonal, where Δ is compared with price·I, or price·S."""
    size = np.where(price > 0, price, np.maximum(stages.a, stages.d))[:, None, None]
    if stages.S is not None:
        size = size * _least_diagonal(stages.S)[:, None]
    return allowance(stages, sharp, delta_terms(stages), size)[:, 0]


def delta_terms(stages: Stages) -> Array:
    """The diagonal of Āᵀ|P|Ā for both players together, as a row."""
    first, second = (_loop_terms(stages, i) * _weighted_loop(stages, i) for i in (0, 1))
    return (first + second).sum(axis=-2, keepdims=True)


def entering_terms(stages: Stages, alpha: int) -> Array:
    """T̃: the symmetric part of (|A| + t·Ā)ᵀ|P|Ā."""
    inputs, gain, _, _ = PLAYERS[alpha]
    loop = np.abs(stages.floats("E") + stages.floats(inputs) @ stages.floats(gain))
    loop += share_of_terms(stages.result.game) * _loop_terms(stages, alpha)
    half = loop.mT @ _weighted_loop(stages, alpha) / 2
    return half + half.mT


def cost_terms(stages: Stages, alpha: int) -> Array:
    """|G| + |K|ᵀ|M||K|."""
    gain, cost = (_absolute(stages, name) for name in PLAYERS[alpha][1:3])
    return _absolute(stages, f"G{alpha}") + gain.mT @ cost @ gain


def gain_terms_and_size(stages: Stages, alpha: int, theta: Array) -> tuple[Array, Array]:
    """Of θ·BᵀP(E + BK) + MK = 0."""
    inputs, gain, cost = (_absolute(stages, name) for name in PLAYERS[alpha][:3])
    pull = theta * (inputs.mT @ _following(stages, alpha))
    terms = pull @ _loop_terms(stages, alpha) + cost @ gain
    unit = np.sqrt((pull * inputs.mT).sum(axis=-1) + cost.diagonal(axis1=-2, axis2=-1))[..., None]
    load = pull @ _absolute(stages, "E") / unit
    return terms, unit * load.max(axis=-2, keepdims=True)


def price_terms(S: Ball) -> Array:
    """√(SᵢᵢSⱼⱼ)."""
    root = np.sqrt(_least_diagonal(S))
    return root[..., None] * root[..., None, :]


def value_size(P: Array) -> Array:
    root = np.sqrt(np.abs(P.diagonal(axis1=-2, axis2=-1)))
    return np.maximum(np.abs(P), root[..., None] * root[..., None, :])


def _least_diagonal(S: Ball) -> Array:
    """A statement is about every S in the ball, so the larger price may lend the other nothing."""
    return S.diagonal().clearance()


def _absolute(stages: Stages, name: str) -> Array:
    return np.abs(stages.floats(name))


def _following(stages: Stages, alpha: int) -> Array:
    """|P|."""
    return stages.once(("|P|", alpha), lambda: np.abs(stages.solution.P[alpha, stages.k + 1]))


def _loop_terms(stages: Stages, alpha: int) -> Array:
    """Ā = |E| + |B||K|."""
    inputs, gain, _, _ = PLAYERS[alpha]
    return stages.once(
        ("Ā", alpha),
        lambda: _absolute(stages, "E") + _absolute(stages, inputs) @ _absolute(stages, gain),
    )


def _weighted_loop(stages: Stages, alpha: int) -> Array:
    return stages.once(
        ("|P|Ā", alpha), lambda: _following(stages, alpha) @ _loop_terms(stages, alpha)
    )
