"""How closely an equation between stored floats must hold. docs/guarantees.md derives each line.

An entry may miss by a small share of its *terms*, which is what rounding can do. A `sharp` test
also holds it to a share of its *size*, which cancellation cannot inflate. A stage that passes only
without that is named as not proved.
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
