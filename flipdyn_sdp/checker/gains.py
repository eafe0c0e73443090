"""That a solution's gains follow from η (Theorem 3), and its P̄ from them (Corollary 3)."""

from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import (
    GameRecord,
)
from .arithmetic import Ball
from .labels import uncontrolled
from .stages import PLAYERS, Claims, Stages
from .tolerance import delta_size, entering_size, following_size, is_small, loop_size, size, tie

# The θ in K and in W under each label. θ = 1 is the LQR gain, and θ = 0 is no control.
_PURE_THETAS = {
    "idle": (1, 1),
    "adversary_takes": (0, 1),
    "defender_takes": (1, 0),
    "split": (1, 1),
}


def gain_claims(game: GameRecord, label: str) -> Claims:
    for alpha, gain in enumerate("KW"):
        yield (
            f"{gain} does not follow from eta and the label {label} (Theorem 3)",
            partial(_fits_or_borrows if game.n == 1 else _fits_label, alpha),
        )
    for alpha in (0, 1):
        yield (
            f"P[{alpha}] does not follow from the next stage (Corollary 3)",
            partial(_step_holds, alpha),
        )


def has_own_gains(stages: Stages) -> Array:
    """Whether both gains fit the label. The report names the scalar stages where they do not."""
    return _fits_label(0, stages) & _fits_label(1, stages)


def _label(stages: Stages) -> str:
    return str(stages.solution.regime[stages.k[0]])


def _fits_or_borrows(alpha: int, stages: Stages) -> Array:
    """Where no candidate is an equilibrium, a scalar stage keeps a pure regime's gains.

    That cannot be if Δ clearly exceeds max(a, d) with no control, since η·Δ = s then has a root.
    """
    fits = _fits_label(alpha, stages)
    if fits.all():
        return fits
    free = (uncontrolled(stages, 1) - uncontrolled(stages, 0)).upper()[:, 0, 0]
    rootless = free <= 1.000001 * np.maximum(stages.a, stages.d) + tie(stages)[:, 0]
    pure = [_fits(0, K, stages) & _fits(1, W, stages) for K, W in set(_PURE_THETAS.values())]
    return fits | (rootless & np.any(pure, axis=0))


def _fits_label(alpha: int, stages: Stages) -> Array:
    label = _label(stages)
    if label == "mixed":
        eta = stages.exact(stages.solution.eta[stages.k, alpha, None, None])
        return _fits(alpha, (1 - eta) * (1 + eta), stages)
    if label != "boundary":
        return _fits(alpha, _PURE_THETAS[label][alpha], stages)
    # The challenger plays LQR. The holder has a θ of its own, which is guessed and then checked.
    pull, price = stages.gain_equation("P", "KW"[alpha])
    guess = np.clip(np.nan_to_num(-((pull.mT @ price) / (pull.mT @ pull)).centre()), 0.0, 1.0)
    holder = (stages.d < stages.a) == alpha
    return _fits(alpha, np.where(holder[:, None, None], guess, 1.0), stages)


def _fits(alpha: int, theta: Any, stages: Stages) -> Array:
    """Theorem 3: θ·BᵀP0(E + BK) + MK = 0 with θ = 1 − η², and likewise for W."""
    inputs, gain, cost, _ = PLAYERS[alpha]
    pull, price = stages.once(("equation", gain), lambda: stages.gain_equation("P", gain))
    share = np.abs(theta.centre() if isinstance(theta, Ball) else theta)
    pull_size = size(stages, inputs).mT @ following_size(stages, alpha) @ loop_size(stages, alpha)
    terms = share * pull_size + size(stages, cost) @ size(stages, gain)
    return is_small(stages, pull * theta + price, terms)


def _step_holds(alpha: int, stages: Stages) -> Array:
    """Each P̄ is a running cost, plus one T, plus a multiple of I."""
    label, (_, gain, cost, sign) = _label(stages), PLAYERS[alpha]
    own, rival = (stages.a, stages.d) if alpha else (stages.d, stages.a)
    eta = stages.solution.eta[stages.k, alpha]
    holder, constant, price = alpha, stages.exact(0.0), np.zeros_like(own)
    if label == "mixed":
        constant, price = (own - stages.s * eta).signed(sign), own
    elif label == ("adversary_takes", "defender_takes")[alpha]:
        holder, constant, price = 1 - alpha, stages.exact(-sign * rival), rival
    step = (stages.running_cost(alpha) + stages.entering("P", holder)).shift(constant)

    terms = size(stages, gain).mT @ size(stages, cost) @ size(stages, gain)
    terms += size(stages, f"G{alpha}") + entering_size(stages, holder)
    np.einsum("kii->ki", terms)[...] += 2 * price[:, None]
    if terms.shape[-1] == 1:  # Theorem 1's value also moves with Δ: at the rate η² in mixed play
        terms += delta_size(stages) * (eta[:, None, None] ** 2 if label == "mixed" else 1)
    return is_small(stages, stages.present("P", alpha) - step, terms)
