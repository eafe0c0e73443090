"""How closely an equation between stored floats must hold, since it cannot hold exactly.

Each entry may miss by a fixed share of the size of its own terms: the same entry of the same
expression, with every matrix replaced by its absolute value. So a huge mode lends no slack to a
small one. The conditions of the pure regimes, which can be ties, get that slack on the diagonal.

Where cancellation or underflow makes that slack too wide to mean much, `is_sharp` says so, and the
report does not call the equations of that stage proved.
"""

import numpy as np

from .._types import Array
from ..certificate.records import (
    Certificate,
)
from .arithmetic import Ball
from .stages import PLAYERS, Stages

_LEAST_SHARE = 1e-12
_UNDERFLOW = 1e-300
_MOST_CANCELLATION = 1e4


def tolerance(result: Certificate) -> float:
    """The share. It depends on the sizes alone, and grows only where long sums demand it."""
    n, m, p = result.game.n, result.game.m, result.game.p
    return max(_LEAST_SHARE, 4 * (n + max(m, p)) * 2.0**-53)


def allowance(stages: Stages, terms: Array) -> Array:
    """For each entry. It is NaN, which admits nothing, where the terms overflow."""
    largest = terms.max(axis=(-2, -1), keepdims=True)
    allowed = tolerance(stages.result) * terms + _UNDERFLOW * (1 + largest)
    return np.where(np.isfinite(largest), allowed, np.nan)


def is_small(stages: Stages, residual: Ball, terms: Array) -> Array:
    return np.all(residual.magnitude() <= allowance(stages, terms), axis=(-2, -1))


def is_sharp(stages: Stages) -> Array:
    """Whether the slack is a small share of the numbers themselves, judged on T's diagonal.

    It is not where a gain's entries cancel in BK or HW, or where underflow's share is the greater.
    """
    sharp = np.ones(len(stages.k), dtype=bool)
    for alpha, gain in enumerate("KW"):
        weights = following_size(stages, alpha).diagonal(axis1=-2, axis2=-1)[:, None]
        net = size(stages, "E") + np.abs(stages.loop(gain).centre())
        terms, kept = ((weights @ np.square(X))[:, 0] for X in (loop_size(stages, alpha), net))
        sharp &= (terms <= _MOST_CANCELLATION * kept).all(axis=-1)
        terms += size(stages, f"G{alpha}").diagonal(axis1=-2, axis2=-1)
        underflow = _UNDERFLOW * (1 + terms.max(axis=-1, keepdims=True))
        sharp &= (underflow <= _LEAST_SHARE * np.where(terms > 0, terms, 1e-200)).all(axis=-1)
    return sharp


def tie(stages: Stages) -> Array:
    """The slack on the diagonal of an inequality on Δ."""
    return allowance(stages, delta_size(stages)).diagonal(axis1=-2, axis2=-1)


def size(stages: Stages, name: str) -> Array:
    return np.abs(stages.floats(name))


def loop_size(stages: Stages, alpha: int) -> Array:
    inputs, gain, _, _ = PLAYERS[alpha]
    return stages.once(
        ("|loop|", alpha), lambda: size(stages, "E") + size(stages, inputs) @ size(stages, gain)
    )


def following_size(stages: Stages, alpha: int) -> Array:
    return np.abs(stages.solution.P[alpha, stages.k + 1])


def entering_size(stages: Stages, alpha: int) -> Array:
    loop = loop_size(stages, alpha)
    return stages.once(("|T|", alpha), lambda: loop.mT @ following_size(stages, alpha) @ loop)


def delta_size(stages: Stages) -> Array:
    return entering_size(stages, 0) + entering_size(stages, 1)
