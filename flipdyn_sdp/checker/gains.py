"""That a solution's gains follow from η (Theorem 3), and its P̄ from them (Corollaries 1 to 3)."""

from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import GameRecord
from . import tolerance
from .arithmetic import Ball
from .labels import uncontrolled
from .lines import stage_value
from .stages import PLAYERS, Claims, Stages, Tolerant
from .tolerance import allowance

# The θ in K and in W under each label. θ = 1 is the LQR gain, and θ = 0 is no control.
_PURE_THETAS = {
    "idle": (1, 1),
    "adversary_takes": (0, 1),
    "defender_takes": (1, 0),
    "split": (1, 1),
}
_CLEARLY_ABOVE = 1.000001  # any less, and the root of η·Δ = s may be too near the cap to find


def gain_claims(game: GameRecord, label: str) -> Claims:
    for alpha, gain in enumerate("KW"):
        yield (
            f"{gain} does not follow from eta and the label {label} (Theorem 3)",
            Tolerant(partial(_fits_or_borrows if game.n == 1 else _fits_label, alpha)),
        )
    step, source = (_scalar_step_holds, 1) if game.n == 1 else (_step_holds, 3)
    for alpha in (0, 1):
        yield (
            f"P[{alpha}] does not follow from the next stage (Corollary {source})",
            Tolerant(partial(step, alpha)),
        )


def has_own_gains(stages: Stages) -> Array:
    """Whether both gains fit the label. The report names scalar stages where that is unproved."""
    return _fits_label(0, True, stages) & _fits_label(1, True, stages)


def _label(stages: Stages) -> str:
    return stages.solution.regime[stages.k[0]]


def _fits_or_borrows(alpha: int, sharp: bool, stages: Stages) -> Array:
    """Where no candidate is an equilibrium, a scalar stage keeps a pure regime's gains.

    That cannot be if Δ clearly exceeds max(a, d) with no control, since η·Δ = s then has a root.
    """
    fits = _fits_label(alpha, sharp, stages)
    if fits.all():
        return fits
    free = (uncontrolled(stages, 1) - uncontrolled(stages, 0)).upper()[:, 0, 0]
    dear = stages.dear
    rootless = free <= _CLEARLY_ABOVE * dear + tolerance.tie(stages, sharp, dear)[:, 0]
    pure = [
        _fits(0, in_K, sharp, stages) & _fits(1, in_W, sharp, stages)
        for in_K, in_W in set(_PURE_THETAS.values())
    ]
    return fits | (rootless & np.any(pure, axis=0))


def _fits_label(alpha: int, sharp: bool, stages: Stages) -> Array:
    label = _label(stages)
    if label == "mixed":
        eta = stages.exact(stages.solution.eta[stages.k, alpha, None, None])
        return _fits(alpha, (1 - eta) * (1 + eta), sharp, stages)
    if label != "boundary":
        return _fits(alpha, _PURE_THETAS[label][alpha], sharp, stages)
    # The challenger plays LQR. The holder has a θ of its own, which is guessed and then checked.
    pull, price = stages.gain_equation("P", "KW"[alpha])
    guess = np.clip(np.nan_to_num(-((pull.mT @ price) / (pull.mT @ pull)).centre()), 0.0, 1.0)
    holder = (stages.d < stages.a) == alpha
    return _fits(alpha, np.where(holder[:, None, None], guess, 1.0), sharp, stages)


def _fits(alpha: int, theta: Any, sharp: bool, stages: Stages) -> Array:
    """Theorem 3: θ·BᵀP0(E + BK) + MK = 0 with θ = 1 − η², and likewise for W."""
    gain = PLAYERS[alpha][1]
    pull, price = stages.once(("equation", gain), lambda: stages.gain_equation("P", gain))
    share = theta.centre() if isinstance(theta, Ball) else theta
    terms, size = tolerance.gain_terms_and_size(stages, alpha, share)
    return (pull * theta + price).is_within(allowance(stages, sharp, terms, size))


def _step_holds(alpha: int, sharp: bool, stages: Stages) -> Array:
    """Each P̄ is a running cost, plus one T, plus a multiple of I or of S."""
    label, a, d = _label(stages), stages.a, stages.d
    eta = stages.solution.eta[stages.k, alpha]
    match label, alpha:  # whose T it is, the multiple, and the price in that multiple
        case "mixed", 0:
            holder, constant, price = 0, d - stages.s * eta, d
        case "mixed", 1:
            holder, constant, price = 1, stages.s * eta - a, a
        case "adversary_takes", 0:
            holder, constant, price = 1, stages.exact(-a), a
        case "defender_takes", 1:
            holder, constant, price = 0, stages.exact(d), d
        case _:
            holder, constant, price = alpha, stages.exact(0.0), np.zeros_like(a)
    step = stages.priced(stages.running_cost(alpha) + stages.entering("P", holder), constant)

    terms = tolerance.cost_terms(stages, alpha) + tolerance.entering_terms(stages, holder)
    if stages.S is None:
        np.einsum("kii->ki", terms)[...] += 2 * price[:, None]
    else:
        terms += 2 * price[:, None, None] * tolerance.price_terms(stages.S)
    P = stages.solution.P[alpha, stages.k]
    return (step - P).is_within(allowance(stages, sharp, terms, tolerance.value_size(P)))


def _scalar_step_holds(alpha: int, sharp: bool, stages: Stages) -> Array:
    """P̄ − Cα lies between Theorem 1's values with both T moved down, and with both moved up."""
    P = stages.solution.P[alpha, stages.k]
    a, d = stages.a[:, None, None], stages.d[:, None, None]
    T = [stages.entering("P", i) for i in (0, 1)]
    # Half is for moving the T, which moves the value no further, and half is for the sum.
    size = np.abs(P) / 2
    moves = [allowance(stages, sharp, tolerance.entering_terms(stages, i), size) for i in (0, 1)]
    lowered = [(T[i] - moves[i]).upper() for i in (0, 1)]
    raised = [(T[i] + moves[i]).lower() for i in (0, 1)]
    least = stage_value(stages.exact, +1, alpha, lowered[0], lowered[1], a, d)
    most = stage_value(stages.exact, -1, alpha, raised[0], raised[1], a, d)
    slack = allowance(stages, sharp, tolerance.cost_terms(stages, alpha) + np.abs(most), size)
    value = P - stages.running_cost(alpha)
    return ((least <= (value + slack).lower()) & ((value - slack).upper() <= most))[:, 0, 0]
